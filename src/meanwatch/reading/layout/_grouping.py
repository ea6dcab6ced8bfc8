"""Rows into series: grouping by key, ordering by time, and notes on repeated times and similar keys."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch._words import counted
from meanwatch.reading._coded import Coded, Codes, Mask, combinations, stable_order
from meanwatch.reading._notes import ReadingNotes, listing, quote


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

    def ties(self) -> Codes:
        """For each series, how many rows have the time of the row before."""
        return np.diff(np.searchsorted(np.flatnonzero(self.repeats()), self.starts))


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
        numbers = np.arange(1, rows + 1) - np.repeat(starts[:-1], np.diff(starts))
        return Grouping(names, starts, order, numbers)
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


def note_repeats(grouping: Grouping, skipped: Collection[int], notes: ReadingNotes) -> dict[int, list[str]]:
    """Note the repeated times of the series that are tested, and give a remark for each of them."""
    ties = grouping.ties()
    kept = [index for index in np.flatnonzero(ties).tolist() if index not in skipped]

    def remark(count: int) -> str:
        return f"times repeat in {counted(count, 'row')}, and such rows keep file order"

    if kept:
        where = f", in {counted(len(kept), 'series')}" if len(ties) > 1 else ""
        notes.counts.append(f"{remark(int(ties[kept].sum()))}{where} (--aggregate combines them)")
    return {index: [remark(int(ties[index]))] for index in kept if len(ties) > 1}


def note_lookalikes(names: Sequence[str], keys: Sequence[tuple[str, ...]], notes: ReadingNotes) -> None:
    """Name labels of a key column that differ only in case, width or a closing full stop."""
    # They stay apart, since "a" and "A" can be two things.
    for place, name in enumerate(names if len(keys) > 1 else ()):
        labels = pl.Series([key[place] for key in keys], dtype=pl.String).unique(maintain_order=True)
        plain = labels.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
        if (alike := plain.is_duplicated()).any():
            first = labels.filter(plain == plain.filter(alike)[0]).to_list()
            others = plain.filter(alike).n_unique() - 1
            more = f" (and {others:,} more like that)" if others else ""
            notes.counts.append(
                f"{listing(first)} in {quote(name)} look alike{more}, but are separate series. "
                "If they are one, spell them one way"
            )
