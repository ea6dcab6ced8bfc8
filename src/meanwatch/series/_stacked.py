"""The rows of several series, end to end in shared arrays."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints

Rows = tuple[Ints, Floats, Floats | None]  # one series' times, values and any divisors
NO_ROWS: Rows = (np.empty(0, np.int64), np.empty(0), None)
_ENDS = np.arange(2)


def part(rows: Rows, which: Any) -> Rows:
    """Some of the rows."""
    return rows[0][which], rows[1][which], None if rows[2] is None else rows[2][which]


def joined(*parts: Rows) -> Rows:
    """All of these rows. If only some have divisors, those of the others are missing."""
    times, values, divisors = zip(NO_ROWS, *parts, strict=True)
    if all(one is None for one in divisors):
        return np.concatenate(times), np.concatenate(values), None
    filled = [np.full(len(one[0]), np.nan) if one[2] is None else one[2] for one in parts]
    return np.concatenate(times), np.concatenate(values), np.concatenate(filled)


class Stacked(NamedTuple):
    """The series at `places[i]` of its table has the rows `starts[i]:starts[i + 1]`, in time order."""

    places: Ints
    starts: Ints
    times: Ints
    values: Floats
    divisors: Floats | None = None

    @classmethod
    def of(cls, parts: Mapping[int, Rows]) -> Stacked:
        """From each place's rows."""
        starts = np.cumsum([0, *(len(rows[0]) for rows in parts.values())])
        return cls(np.array(list(parts), np.int64), starts, *joined(*parts.values()))

    @classmethod
    def of_one(cls, time: int, value: float, divisor: float | None = None) -> Stacked:
        """One row of the series at place 0."""
        divisors = None if divisor is None else np.array([divisor])
        return cls(_ENDS[:1], _ENDS, np.array([time]), np.array([value]), divisors)

    @classmethod
    def sorted(cls, places: Ints, times: Ints, values: Any, divisors: Floats | None = None) -> Stacked:
        """From rows that each have their place, and are in time order within each series."""
        order = places.argsort(kind="stable")
        firsts = np.flatnonzero(np.diff(places := places[order], prepend=-1))
        return cls(places[firsts], np.append(firsts, len(order)), *part((times, values, divisors), order))

    @property
    def lengths(self) -> Ints:
        """How many rows each series has."""
        return self.starts[1:] - self.starts[:-1]

    def rows(self, index: int) -> Rows:
        """Those of the series at `places[index]`."""
        return part(self[2:], slice(self.starts.item(index), self.starts.item(index + 1)))

    def owners(self, rows: Ints) -> Ints:
        """The index of the series that each of these rows belongs to."""
        return self.starts.searchsorted(rows, "right") - 1

    def counts(self, marked: Any) -> Ints:
        """How many of each series' rows are marked."""
        return np.diff(np.flatnonzero(marked).searchsorted(self.starts))

    def where(self, marked: Any) -> Stacked:
        """With only the rows that are marked."""
        if marked.all():
            return self
        kept = np.flatnonzero(marked)
        return Stacked(self.places, kept.searchsorted(self.starts), *part(self[2:], kept))

    def without(self, places: Collection[int]) -> Stacked:
        """With no rows for the series at these places."""
        return self.where(~np.isin(self.places, list(places)).repeat(self.lengths)) if places else self

    def including(self, places: Any) -> Stacked:
        """With the series at any of these places that it lacks, which have no rows."""
        if not len(places):
            return self
        more = np.asarray(places)[~np.isin(places, self.places)]
        starts = np.append(self.starts, np.full(len(more), self.starts[-1]))
        return Stacked(np.append(self.places, more), starts, *self[2:])

    def only(self, which: Any) -> Stacked:
        """With only some of the series, given by index or by a mask."""
        if getattr(which, "dtype", None) == np.bool_ and which.all():
            return self
        return _runs(self.places[which], self.starts[:-1][which], self.lengths[which], self[2:])

    def between(self, start: int, stop: int) -> Stacked:
        """The series at these indexes, with places from 0."""
        starts = self.starts[start : stop + 1]
        rows = part(self[2:], slice(starts[0], starts[-1]))
        arrays: Any = (one if one is None else np.ascontiguousarray(one) for one in rows)
        return Stacked(np.arange(len(starts) - 1), starts - starts[0], *arrays)

    def replacing(self, parts: Mapping[int, Rows]) -> Stacked:
        """With other rows for the series at these indexes."""
        if not parts:
            return self
        other, firsts, lengths = Stacked.of(parts), self.starts[:-1].copy(), self.lengths
        firsts[other.places], lengths[other.places] = len(self.times) + other.starts[:-1], other.lengths
        return _runs(self.places, firsts, lengths, joined(self[2:], other[2:]))

    def after(self, kept: dict[int, Rows]) -> Stacked:
        """With the rows that were kept for these series, by place, before their own. Those are taken out."""
        pairs = enumerate(self.places.tolist() if kept else ())
        return self.replacing({at: joined(kept.pop(one), self.rows(at)) for at, one in pairs if one in kept})

    def by_length(self, fewest: int = 1, first: int | None = None) -> Iterator[tuple[Ints, Ints]]:
        """Groups of equally long series: their indexes, and a matrix of their rows, or of their `first`."""
        lengths = self.lengths if first is None else np.minimum(self.lengths, first)
        for length in np.unique(lengths[lengths >= fewest]).tolist():
            indexes = np.flatnonzero(lengths == length)
            yield indexes, self.starts[indexes, None] + np.arange(length)


def _runs(places: Ints, firsts: Ints, lengths: Ints, rows: Rows) -> Stacked:
    starts = np.concatenate(([0], lengths.cumsum()))
    taken = (firsts - starts[:-1]).repeat(lengths) + np.arange(starts[-1])
    return Stacked(places, starts, *part(rows, taken))
