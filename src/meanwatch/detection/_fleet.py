"""Many series that are observed in step, each with its own design.

Those whose methods share one kernel make a bank, which keeps their numbers and nothing else of their designs.
"""

from __future__ import annotations

import os
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.calibration import RatioStep
from meanwatch.detection._checks import UNBOUNDED, accepted_range, as_array, refusal
from meanwatch.detection._design import METHODS, Design
from meanwatch.detection.methods._method import checked_mode, inputs_of
from meanwatch.stored import (
    FLEET_FORMAT,
    StoredBank,
    StoredFleet,
    built_from,
    dump,
    load,
    reading_state,
    upgraded_fleet,
)

# Below these, starting a thread costs more than it saves.
_VALUES_PER_THREAD = 500_000
_SERIES_PER_THREAD = 256


@dataclass(frozen=True)
class FleetAlarm:
    """One alarm of a fleet.

    Attributes
    ----------
    series, index, onset
        The series that raised it, the row at which it did, and the row of the onset. All count from 0.

    Examples
    --------
    >>> import meanwatch as mw
    >>> mw.Fleet([mw.design(mw.Baseline(0, 1), level=2, threshold=3)] * 2).update([0, 5])[0]
    FleetAlarm(series=1, index=0, onset=0)
    """

    series: int
    index: int
    onset: int


@dataclass(frozen=True, eq=False)
class FleetAlarms:
    """The alarms of one `Fleet.update`, by row and then series. Index or iterate it for each `FleetAlarm`.

    Attributes
    ----------
    series, index, onset
        The fields of `FleetAlarm`, as arrays.

    Examples
    --------
    >>> import meanwatch as mw
    >>> mw.Fleet([mw.design(mw.Baseline(0, 1), level=2, threshold=3)] * 3).update([5, 0, 5]).series
    array([0, 2])
    """

    series: Ints
    index: Ints
    onset: Ints

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, position: int) -> FleetAlarm:
        return FleetAlarm(int(self.series[position]), int(self.index[position]), int(self.onset[position]))

    def __iter__(self) -> Iterator[FleetAlarm]:
        return map(FleetAlarm, self.series.tolist(), self.index.tolist(), self.onset.tolist())


class Fleet:
    """Tests many series that are observed in step, with exactly the results of a detector for each.

    Parameters
    ----------
    designs
        One for each series, of any method. Only their numbers are kept, so this may be a generator.
    after_alarm
        "hold" (default), "continue" or "restart", as in `Design.run`.

    Examples
    --------
    >>> import meanwatch as mw
    >>> fleet = mw.Fleet([mw.design(mw.Baseline(mean=0, variance=1), level=2, threshold=3)] * 2)
    >>> len(fleet.update([[0, 3], [1, 3], [0, 3]])), fleet.alarming.tolist()
    (1, [False, True])
    """

    def __init__(self, designs: Iterable[Design], after_alarm: str = "hold") -> None:
        self._after_alarm, self._count = checked_mode(after_alarm), 0
        if isinstance(designs, Design):
            raise MeanwatchError("a fleet takes a design for each series: pass [design] * count.")
        self._banks = banks_of(designs)
        if not self._banks:
            raise MeanwatchError("a fleet needs at least one design.")

    def __len__(self) -> int:
        return sum(len(bank.statistic) for bank in self._banks)

    def _gathered(self, name: str) -> Any:
        column = np.empty(len(self), getattr(self._banks[0], name).dtype)
        for bank in self._banks:
            column[slice(None) if bank.series is None else bank.series] = getattr(bank, name)
        return column

    @property
    def statistic(self) -> Floats:
        """Each series' statistic after the latest row."""
        return np.asarray(self._gathered("statistic"))

    @property
    def alarming(self) -> NDArray[np.bool_]:
        """Whether each series has an alarm on."""
        raised: NDArray[np.bool_] = self._gathered("onset") < 0
        return raised & (self.statistic > 0) & (self._after_alarm != "restart")

    @property
    def onset(self) -> Ints:
        """Each series' onset, as `Detector.onset` gives it; -1 in place of None."""
        onset = self._gathered("onset")
        return np.where(self.statistic > 0, np.where(onset < 0, ~onset, onset), -1)

    def update(self, block: Any) -> FleetAlarms:
        """Test the next rows. A block with a value that is refused leaves the fleet as it was.

        Parameters
        ----------
        block
            One row with a value for each series, or an array of shape (time, series).

        Returns
        -------
        FleetAlarms
            The alarms that these rows raise. Rows count from the fleet's first.

        Examples
        --------
        >>> import meanwatch as mw
        >>> fleet = mw.Fleet([mw.design(mw.Baseline(0, 1), level=2, threshold=3)] * 2)
        >>> list(fleet.update([[0, 3], [1, 3], [0, 3]]))
        [FleetAlarm(series=1, index=1, onset=0)]
        """
        values, size = as_array(block), len(self)
        if values.ndim not in (1, 2) or values.shape[-1] != size:
            raise MeanwatchError(
                f"the block has shape {values.shape}, but the fleet has {size} series. "
                f"Pass one row of {size} values, or an array of shape (time, {size})."
            )
        values = values.reshape(-1, size)
        results = [bank.advanced(values, self._count, self._after_alarm) for bank in self._banks]
        self._banks = [bank for bank, _ in results]
        self._count += len(values)
        alarms = np.concatenate([found for _, found in results])
        return FleetAlarms(*alarms[np.lexsort((alarms[:, 0], alarms[:, 1]))].T)

    def __getstate__(self) -> dict[str, Any]:
        return dump(self, StoredFleet)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "format" in state else upgraded_fleet(state)
        with reading_state("fleet", state, FLEET_FORMAT):
            load(state, StoredFleet, self)


@built_from(StoredBank)
@dataclass(frozen=True)
class Bank:
    """`series` are its places in the fleet, None if it has them all. `terms` holds each term for all series.

    An onset is stored as its complement, so negative, once it has raised its alarm.
    """

    method: str
    series: Ints | None
    terms: Floats
    statistic: Floats
    onset: Ints
    memory: Floats  # whatever else the method keeps
    pages: list[SimpleNamespace]  # the `columns` whose inputs are the log-likelihood ratios of each `step`

    def advanced(self, block: Floats, first: int, after_alarm: str) -> tuple[Bank, Ints]:
        """The bank after the fleet's rows from `first` on, and the alarms as rows (series, index, onset)."""
        size = len(self.statistic)
        inputs = values = block if self.series is None else np.ascontiguousarray(block[:, self.series])
        if self.pages:
            inputs = values.copy()
            for page in self.pages:
                inputs[:, page.columns] = inputs_of(page.step, values[:, page.columns])
        kernel, terms = METHODS[self.method].fleet_kernel, self.terms.reshape(-1, size)
        statistic, onset, memory = self.statistic.copy(), self.onset.copy(), self.memory.copy()
        mode = after_alarm == "hold", after_alarm == "restart"

        def advance(start: int, stop: int) -> Any:
            return kernel(inputs, terms, statistic, onset, memory, start, stop, first, *mode)

        processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = min(processors, inputs.size // _VALUES_PER_THREAD, size // _SERIES_PER_THREAD)
        if threads > 1:
            edges = [size * part // threads for part in range(threads + 1)]
            with ThreadPoolExecutor(threads - 1) as pool:
                others = pool.map(advance, edges[1:-1], edges[2:])
                parts = [advance(0, edges[1]), *others]
        else:
            parts = [advance(0, size)]
        if not all(accepted for accepted, _ in parts):
            row, column = np.argwhere((inputs < terms[0]) | (inputs > terms[1]))[0]
            ends = zip(terms[:2, column].tolist(), accepted_range(UNBOUNDED), UNBOUNDED, strict=True)
            low, high = (open_side if term == widest else term for term, widest, open_side in ends)
            place = f"row {first + row} of series {column if self.series is None else self.series[column]}"
            raise refusal(place, values[row, column], (low, high))
        alarms = np.concatenate([found[found[:, 2] >= 0] for _, found in parts])
        if self.series is not None:
            alarms[:, 0] = self.series[alarms[:, 0]]
        return replace(self, statistic=statistic, onset=onset, memory=memory), alarms


def banks_of(designs: Iterable[Design]) -> list[Bank]:
    """A bank for each family of methods among the designs."""
    families: dict[str, Any] = defaultdict(lambda: (array("q"), array("d"), array("d"), {}))
    for number, design in enumerate(designs):
        if not isinstance(design, Design):
            raise MeanwatchError(f"series {number} has a {type(design).__name__}, not what design() gives.")
        method = METHODS[design.method]
        series, terms, memory, pages = families[method.family]
        if isinstance(step := design._step, RatioStep):
            pages.setdefault(id(step), (step, []))[1].append(len(series))
        series.append(number)
        terms.extend(method.terms(design))
        memory.extend(method.fresh_memory(design))
    return [
        Bank(
            family,
            np.array(series) if len(families) > 1 else None,
            np.frombuffer(terms).reshape(len(series), -1).T.ravel(),
            np.zeros(len(series)),
            np.zeros(len(series), dtype=np.int64),
            np.array(memory),
            [SimpleNamespace(step=step, columns=np.array(columns)) for step, columns in pages.values()],
        )
        for family, (series, terms, memory, pages) in families.items()
    ]
