"""A text with several headers: which one holds for the rows being read, and whether they are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from meanwatch.reading._notes import Reason
from meanwatch.reading.layout._cells import TYPED, kind
from meanwatch.reading.layout._header import CLOCKED, as_names, header_mark
from meanwatch.reading.layout._names import distinct_names, fold, is_summary, is_unnamed, matches, role
from meanwatch.stored import StoredTables, built_from


def needed_columns(names: Sequence[str], row: Sequence[str], values: Sequence[str], mark: str) -> list[str]:
    """What another table must have to go on from this one: its time, and its values or all its numbers."""
    if mark == CLOCKED:  # without dates, the rows of another table cannot be put in their place
        return list(names)
    kinds = {name: kind(cell) for name, cell in zip(names, row, strict=False)}
    times = [name for name in kinds if role(name)] or [name for name in kinds if kinds[name] == "time"]
    named = [name for value in values for name in matches(names, value)[:1]]
    numbers = [name for name, of in kinds.items() if of != "text" and not is_unnamed(name)]
    return list(dict.fromkeys([*times[:1], *(named or numbers or names)]))


def probe_column(row: Sequence[str]) -> int:
    """Where a row has a time or else a number, and so where a header would stand out."""
    kinds = [kind(cell) for cell in row]
    return next((kinds.index(of) for of in ("time", "clock", "number") if of in kinds), 0)


@built_from(StoredTables)
@dataclass
class Tables:
    """A row that looks like a header is `announced`, and becomes `current` if the next data agree with it."""

    needed: list[str]
    mark: str  # how the first header begins
    current: list[str]
    fields: int  # how many a row must have
    probe: int
    announced: list[str] = field(default_factory=list)
    announced_line: int = 0
    announced_after_gap: bool = False
    after_gap: bool = False

    @property
    def is_wanted(self) -> bool:
        """Whether the rows under the current header are read."""
        return set(self.needed) <= set(self.current)

    def may_change(self, frame: pl.DataFrame) -> bool:
        """Whether regular rows could hold a header, or follow one. It must be quick to say no."""
        if self.announced or self.after_gap or self.mark == CLOCKED:
            return True
        cells = frame[self.current[self.probe]]
        odd = cells.filter((cells >= "A") | (cells < "+")).drop_nulls()
        odd = odd.filter(~odd.str.contains(r"\d\d")).unique().head(1000) if len(odd) else odd
        return any(kind(cell) == "text" for cell in odd)

    def announce(self, cells: list[str], line: int, after_gap: bool, spaced: bool) -> Reason | None:
        """If a row could be a header, keep it until data follow, and give the reason to leave it out."""
        if self.probe < len(cells) == len(self.current) and kind(cells[self.probe]) in ("time", "number"):
            return None
        mark = header_mark(cells := [cell.strip() for cell in cells])
        if mark is None or (mark not in ("", self.mark) and (spaced or mark == CLOCKED)):
            return None
        if self.mark == CLOCKED and is_summary(cells[0]):
            return None
        names = as_names(cells, self.current, False)
        known = {fold(name) for name in (*self.needed, *self.current)}
        shared = sum(fold(name) in known for name in names)
        timed = bool(set(map(role, names)) & set(map(role, self.current)) - {None})
        apart = after_gap or mark == "#"
        is_new = timed or len(names) != len(self.current) or not self.is_wanted
        likely = shared > 0 or (apart and is_new)
        if mark == CLOCKED:
            likely = apart or shared > 2
        if not likely or (self.announced and not apart and shared < 2):  # a row of units, perhaps
            return None
        self.announced, self.announced_line, self.announced_after_gap = cells, line, after_gap
        return Reason.REPEATED if all(matches(names, name) for name in self.needed) else Reason.SUBHEADING

    def confirm(self, row: list[str], columns: Sequence[str], spaced: bool) -> list[str] | None:
        """The announced names, if this is a row of data that agrees with them, spelt as the `columns` are."""
        if not any(kind(cell) in TYPED for cell in row):
            return None
        row = [cell.strip() for cell in row]
        cells, self.announced = as_names(self.announced, row, spaced), []
        if cells == self.current:
            return cells
        names = distinct_names(cells + [""] * (len(row) - len(cells)))
        spellings = {found[0]: name for name in self.needed if (found := matches(names, name))}
        if any(row[len(cells) :]) or (any(cells[len(row) :]) and len(spellings) < len(self.needed)):
            return None
        known = {fold(name): name for name in columns}
        respelt = [spellings.get(name) or known.get(fold(name), name) for name in names]
        return respelt if len(set(respelt)) == len(names) else names

    def begin(self, names: list[str], row: list[str], columns: list[str]) -> None:
        """Go on under another header. If its table is wanted, its new names are added to the `columns`."""
        self.current, self.probe = names, min(probe_column(row), len(names) - 1)
        self.fields = max((place + 1 for place, name in enumerate(names) if not is_unnamed(name)), default=1)
        if self.is_wanted:
            columns += [name for name in names if name not in columns]
