"""Rows into series: grouping by key, and ordering by time."""

from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Ints
from meanwatch.reading._coded import Coded, Codes, Mask, combinations, stable_order


@dataclass(frozen=True)
class Grouping:
    """Series in the order of their keys. `order` lists the rows series by series, and is None if they are."""

    keys: list[tuple[str, ...]]
    starts: Ints
    order: Codes | None
    times: Ints

    def arrange(self, column: np.ndarray) -> np.ndarray:
        """A column in the order of the series."""
        return column if self.order is None else column[self.order]

    def series(self) -> Codes:
        """The series of each row, in order."""
        return np.repeat(np.arange(len(self.keys), dtype=np.int32), np.diff(self.starts))

    def turns_back(self) -> bool:
        """Whether, in the order of the file, the times of series both rise and fall."""
        if self.order is None:
            return False
        rises = np.delete(self.order[1:] > self.order[:-1], self.starts[1:-1] - 1)
        return bool(rises.any() and not rises.all())

    def repeats(self) -> Mask:
        """Which rows, in order, have the time of the row before them in their series."""
        same = np.zeros(len(self.times), bool)
        np.equal(self.times[1:], self.times[:-1], out=same[1:])
        same[self.starts[:-1]] = False
        return same


def group(keys: list[Coded], ticks: Ints | None, rows: int) -> Grouping:
    """Group rows by ranked labels that are all in use. Without `ticks`, times count the rows from 1."""
    order: Codes | None = None
    names: list[tuple[str, ...]] = [()] if rows else []
    starts = np.array([0, rows] if rows else [0], np.int64)
    if keys and rows:
        codes, labels = combinations(keys)
        names = list(zip(*(column.to_list() for column in labels), strict=True))
        count = len(names)
        starts = np.zeros(count + 1, np.int64)
        np.add.at(starts[1:], codes, 1)  # `bincount` would first copy the codes as 64 bits
        starts = np.cumsum(starts)
        if (codes[1:] < codes[:-1]).any():
            order = stable_order(codes, count)
    if ticks is None:
        return Grouping(
            names, starts, order, np.arange(1, rows + 1) - np.repeat(starts[:-1], np.diff(starts))
        )
    times = ticks if order is None else ticks[order]
    backwards = times[1:] < times[:-1]
    backwards[starts[1:-1] - 1] = False
    if backwards.any():
        del times, order
        order = np.argsort(ticks, kind="stable")
        if keys:
            order = order[stable_order(codes[order], count)]
        times = ticks[order]
    return Grouping(names, starts, order, times)
