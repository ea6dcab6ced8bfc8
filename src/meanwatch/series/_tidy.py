"""The rows of several series, end to end in shared arrays; the tidy table; and the steps between times."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._words import counted
from meanwatch.series._clock import Clock

Rows = tuple[Ints, Floats, Floats | None]  # one series' times, values and any divisors
NO_ROWS: Rows = (np.empty(0, np.int64), np.empty(0), None)
_ENDS = np.arange(2)

RECENT_TIMES = 64
SPACINGS_IN_A_GAP, SPACINGS_IN_A_LEAP = 1.5, 10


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


@dataclass(frozen=True)
class Tidy:
    """Every series of a table, end to end in shared arrays.

    Series `i` has `keys[i]` and the rows `starts[i]:starts[i + 1]`, in time order (ties in file order).
    A missing value is NaN. An infinite one is passed on, for the caller to refuse or to skip.
    """

    key_columns: tuple[str, ...]
    keys: list[tuple[str, ...]]
    starts: Ints
    times: Ints
    values: Floats
    clock: Clock
    value_name: str = "value"
    divisors: Floats | None = None  # the `per` column, row by row
    skipped: dict[int, str] = field(default_factory=dict)  # why a series cannot be tested
    series_notes: dict[int, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rows_read: int = 0  # always the sum of the next two
    rows_used: int = 0
    rows_reported: int = 0

    def key(self, index: int) -> dict[str, str]:
        """One series' key, by column."""
        return dict(zip(self.key_columns, self.keys[index], strict=True))

    def rows(self, index: int) -> Rows:
        """One series' times, values and divisors."""
        return part((self.times, self.values, self.divisors), slice(*self.starts[index : index + 2]))

    def stacked(self, start: int = 0, stop: int | None = None) -> Stacked:
        """The series from `start` to `stop`, with places from 0."""
        rows = Stacked(self.starts[:-1], self.starts, self.times, self.values, self.divisors)
        return rows.between(start, len(self.keys) if stop is None else stop)


def median_steps(rows: Ints) -> tuple[Ints, Ints]:
    """The lower and the upper median of each row's steps between distinct times; 0 if there is none."""
    steps = np.sort(np.diff(rows, prepend=rows[:, :1]))
    each, count = np.arange(len(rows)), np.count_nonzero(steps > 0, axis=1)
    return steps[each, -1 - count // 2], steps[each, -1 - np.maximum(count - 1, 0) // 2]


def usual_spacing(times: Ints) -> int:
    """The lower of `median_steps`, for one series."""
    return int(median_steps(times[None])[0][0]) if len(times) else 0


def gap_notes(rows: Stacked, clock: Clock) -> dict[int, str]:
    """By place, a remark on the steps that are over one and a half times a series' usual one."""
    notes, label = {}, cache(clock.label)
    for indexes, at in rows.by_length(3):
        times = rows.times[at]
        steps = np.diff(times)
        uneven = np.flatnonzero(steps.max(axis=1) > SPACINGS_IN_A_GAP * steps.min(axis=1))
        times, steps, each = times[uneven], steps[uneven], np.arange(len(uneven))
        counts = np.count_nonzero(steps > SPACINGS_IN_A_GAP * median_steps(times)[0][:, None], axis=1)
        widest = steps.argmax(axis=1)
        facts = rows.places[indexes[uneven]], counts, times[each, widest], times[each, widest + 1]
        for place, count, start, end in np.column_stack(facts)[counts > 0].tolist():
            gaps = counted(count, "gap")
            notes[place] = f"The times have {gaps}; the longest is from {label(start)} to {label(end)}."
    return notes


def latest_times(rows: Stacked) -> Any:
    """A row of the latest times of each series. A short one repeats its first, and an empty one has any."""
    at = np.maximum(rows.starts[1:, None] + np.arange(-RECENT_TIMES, 0), rows.starts[:-1, None])
    return rows.times.take(at, mode="clip") if len(rows.times) else at


def longest_pauses(latest: Ints) -> Floats:
    """How long series with these `latest_times` may go without a value; infinite if they cannot tell."""
    median, longest = np.add(*median_steps(latest)) / 2, np.diff(latest).max(axis=1, initial=0)
    return np.where(median > 0, np.maximum(3 * median, 1.5 * longest), math.inf)


def longest_pause(times: Ints) -> float:
    """`longest_pauses` for one series."""
    return float(longest_pauses(times[None, -RECENT_TIMES:])[0]) if len(times) else math.inf


def reliable_times(latest: Ints) -> Any:
    """Of each row, the latest time that did not come after a leap, as one with a mistyped year would."""
    steps, median = np.diff(latest, prepend=latest[:, :1]), np.add(*median_steps(latest)) / 2
    usual = (steps > 0) & (steps <= SPACINGS_IN_A_LEAP * median[:, None])
    return latest[np.arange(len(latest)), (usual * np.arange(latest.shape[1])).max(axis=1)]
