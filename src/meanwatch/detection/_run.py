"""The result of running a design over a whole series."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from meanwatch._arrays import Floats, Ints

if TYPE_CHECKING:
    from altair import VConcatChart

    from meanwatch.detection._design import Design


@dataclass(frozen=True)
class Alarm:
    """One alarm of a `Run`, as positions in the series, counted from 0.

    Attributes
    ----------
    index
        Where the statistic reached the threshold.
    onset
        The estimated change point: the first value after the statistic was last 0.
    cleared
        Where the alarm cleared, or None if it is still on.

    Examples
    --------
    >>> import meanwatch as mw
    >>> mw.design(mw.Baseline(0, 1), level=2, threshold=3).run([0, 3, 3, -2, -2]).alarms
    [Alarm(index=2, onset=1, cleared=3)]
    """

    index: int
    onset: int
    cleared: int | None


@dataclass(frozen=True, eq=False)
class Run:
    """The result of testing a whole series with `Design.run`.

    Attributes
    ----------
    design
        The test that was run.
    statistic
        The CUSUM statistic after each value.

    Examples
    --------
    >>> import meanwatch as mw
    >>> run = mw.design(mw.Baseline(0, 1), level=2, threshold=3).run([0, 3, 3, -2, -2])
    >>> run.statistic.tolist(), run.first_alarm
    ([0.0, 2.0, 3.0, 0.0, 0.0], 2)
    """

    design: Design
    statistic: Floats
    _values: Floats = field(repr=False)
    _events: Ints = field(repr=False)
    _clears_at_once: bool = field(repr=False)

    @cached_property
    def alarms(self) -> list[Alarm]:
        """Every `Alarm`, in order."""
        events = self._events.tolist()
        if self._clears_at_once:
            return [Alarm(index, onset, index) for index, onset in events]
        clearings = [index for index, _ in events[1::2]] + [None]
        return [Alarm(index, onset, end) for (index, onset), end in zip(events[::2], clearings, strict=False)]

    @property
    def first_alarm(self) -> int | None:
        """The position of the first alarm, or None."""
        return int(self._events[0, 0]) if len(self._events) else None

    def plot(self) -> VConcatChart:
        """Plot the values above the statistic.

        Returns
        -------
        altair.VConcatChart
            Show it in a notebook, or `.save()` it.

        Examples
        --------
        >>> import meanwatch as mw
        >>> chart = mw.design(mw.Baseline(0, 1), level=2, threshold=3).run([0, 3, 3, -2, -2]).plot()
        >>> type(chart).__name__
        'VConcatChart'
        """
        from meanwatch.reporting import run_chart

        return run_chart(self)
