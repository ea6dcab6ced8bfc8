"""What each value is divided by: a column of the table, or of a second one that is matched on the key."""

from collections import defaultdict
from os import PathLike
from pathlib import Path

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._grid import OtherLines
from meanwatch.reading._notes import ReadingNotes, listing, prefixed_errors, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading._selection import Selection
from meanwatch.reading.formats._formats import open_grid
from meanwatch.reading.formats._frames import frame_grid
from meanwatch.reading.layout._names import find, loose_label, matches
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.numbers._numbers import NumberColumn, NumberStyle

Key = tuple[str, ...]


def _loose(key: Key) -> Key:
    return tuple(map(loose_label, key))


class JoinedTable:
    """The table of --join. It is read once, when the keys to match on are known."""

    def __init__(self, options: ReadOptions) -> None:
        if not options.per:
            raise MeanwatchError("--join needs --per, to name the column to divide by.")
        self._decimal = options.decimal
        self._notes = ReadingNotes()
        self._exact: dict[Key, set[float]] = defaultdict(set)
        self._loose: dict[Key, set[float]] = defaultdict(set)
        self._shared: list[int] | None = None
        source = options.join
        is_file = isinstance(source, str | PathLike)
        self._name = f"the joined table {quote(source, 200)}" if is_file else "the joined table"
        with prefixed_errors(f"in {self._name}, "):
            if is_file:
                wanted = ReadOptions(value=(options.per,), decimal=options.decimal)
                self.grid = open_grid(Path(source), wanted, self._notes)
            else:
                self.grid = frame_grid(source, self._notes)
            self._per = find(self.grid.names, options.per, "--per")

    def _load(self, key_columns: Key, notes: ReadingNotes) -> list[int]:
        found = {i: matches(self.grid.names, name) for i, name in enumerate(key_columns)}
        shared = {i: names[0] for i, names in found.items() if names and names[0] != self._per}
        with prefixed_errors(f"in {self._name}, "):
            cells = NumberColumn(self._per, NumberStyle(self._decimal))
            table = Selection(self.grid, self._notes, list(shared.values()), [cells])
            words = cells.complete(table.keep, table.lines, Survey(self.grid), self._notes)
            if words and words.refusal:
                raise words.refusal
        if not shared and len(table.lines) != 1:
            keys = f"The keys are {listing(key_columns)}" if key_columns else "There are no keys"
            raise MeanwatchError(
                f"{self._name} has none of the key columns. {keys}, and it has {listing(self.grid.names)}. "
                "Name a column of both with --by."
            )
        ranked = [table.labels[name].ranked() for name in shared.values()]
        parts = [column.labels.gather(column.codes).to_list() for column in ranked]
        for number, *key in zip(cells.values.tolist(), *parts, strict=True):
            for lookup, entry in ((self._exact, tuple(key)), (self._loose, _loose(tuple(key)))):
                lookup[entry].update(() if np.isnan(number) else (number,))
        OtherLines(table.others.rejects).report(self._notes)
        notes.faults += [f"in {self._name}, {note}" for note in self._notes.problems()]
        return list(shared)

    def entries(self, key_columns: Key) -> tuple[list[str], list[tuple[str | float, ...]]]:
        """The key columns that it has, and its rows as those keys followed by the divisor."""
        shared = [key_columns[i] for i in self._load(key_columns, ReadingNotes())]
        return shared, [(*key, number) for key, numbers in self._exact.items() for number in numbers]

    def divisors(
        self, key_columns: Key, keys: list[Key], notes: ReadingNotes
    ) -> tuple[Floats, dict[int, str]]:
        """Each series' divisor, and the reason for each that has none."""
        if self._shared is None:
            self._shared = self._load(key_columns, notes)
        divisors, skipped, loosely = np.full(len(keys), np.nan), {}, 0
        for index, whole_key in enumerate(keys):
            key = tuple(whole_key[i] for i in self._shared)
            found = self._exact.get(key)
            if found is None:
                found = self._loose.get(_loose(key))
                loosely += found is not None
            if not found:
                skipped[index] = f"no {self._per} in the joined table"
            elif len(found) > 1:
                extremes = f"{min(found):.12g}, {max(found):.12g}"
                skipped[index] = f"the joined table has more than one {self._per} for it ({extremes})"
            elif not 0 < (number := min(found)) < np.inf:
                skipped[index] = f"its {self._per} is {number:.12g}, which cannot be divided by"
            else:
                divisors[index] = number
        if loosely:
            notes.counts.append(
                f"{counted(loosely, 'key')} matched the joined table but for leading zeros, case or spacing"
            )
        return divisors, skipped


def row_divisors(
    name: str, divisors: Floats, starts: Ints, notes: ReadingNotes
) -> tuple[Floats, dict[int, str]]:
    """A column of divisors with NaN for those that cannot be, and the series that have none at all."""
    usable = (divisors > 0) & (divisors < np.inf)
    if unusable := int(np.count_nonzero(~usable & ~np.isnan(divisors))):
        notes.faults.append(
            f"{quote(name)} is zero, negative or infinite in {counted(unusable, 'row')}, taken as missing"
        )
    none = np.flatnonzero(~np.logical_or.reduceat(usable, starts[:-1])).tolist()
    return np.where(usable, divisors, np.nan), dict.fromkeys(none, f"no {name} above zero to divide by")
