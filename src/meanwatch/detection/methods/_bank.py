"""The series of a fleet whose methods share one kernel: their numbers, and nothing else of their designs."""

from __future__ import annotations

import os
from array import array
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.calibration import RatioStep
from meanwatch.detection._checks import UNBOUNDED, accepted_range, refusal
from meanwatch.detection._design import METHODS, Design
from meanwatch.detection.methods._method import inputs_of
from meanwatch.stored import StoredBank, built_from

# Below these, starting a thread costs more than it saves.
_VALUES_PER_THREAD = 500_000
_SERIES_PER_THREAD = 256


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
