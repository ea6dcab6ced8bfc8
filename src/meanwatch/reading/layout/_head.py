"""The first rows of a text or a sheet: which look like data, and which like a header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from meanwatch.reading.layout._cells import TYPED, Kind, date_headings, kind
from meanwatch.reading.layout._names import fold, role
from meanwatch.reading.numbers._text import FAMILIES

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰°$€£#].{0,6}|\w{1,6}/\w{1,6}|(?:in|per) .*|units?|einheit|count|anzahl|number|percent|"
    r"persons|people|utc|deg ?[cf]|[dmyhs]{2,4}(?:[-/.: ][dmyhs]{1,4})+|\d{4} ?= ?100|\d+[dsn]",
    re.IGNORECASE,
)
LONG_RUN = 20
_JUDGED_COLUMNS = 300


class Merit(NamedTuple):
    """How well a row would do as the header. The first field counts most."""

    wanted: int
    fits: bool
    uncommented: bool
    not_units: bool
    names: int
    names_time: int
    is_title: bool


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row starts as a comment does."""
    return bool(row) and re.match(r"#(?!\w)|//", row[0]) is not None


def is_unit(cell: str) -> bool:
    """Whether a cell reads as a unit."""
    return bool(_UNIT.fullmatch(cell)) or any(cell in family for family in FAMILIES)


class Head:
    """The kind of every cell, and in `columns` the kind of each column that has numbers or times."""

    def __init__(self, rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> None:
        self.rows = rows
        self.wanted = {fold(name) for name in wanted}
        self.kinds: list[list[Kind]] = []
        self.body = self._find_body()
        widths = Counter(len(rows[i]) for i in self.body)
        self.width = widths.most_common(1)[0][0] if widths else max(map(len, rows))
        self.columns: dict[int, Kind] = {}
        for column in range(min(self.width, _JUDGED_COLUMNS)):
            seen = Counter(self.kind(i, column) for i in self.body)
            best = max(TYPED, key=seen.__getitem__)
            if seen[best] > seen["text"]:
                self.columns[column] = best

    def _find_body(self) -> list[int]:
        """The first long run of rows with a number or a time in them, or else the best of the short ones."""
        typed, length = [], 0
        for row in self.rows:
            self.kinds.append([kind(cell) for cell in row[:_JUDGED_COLUMNS]])
            typed.append(not is_comment(row) and any(k in TYPED for k in self.kinds[-1]))
            length = length + 1 if typed[-1] else 0
            if length == 3 * LONG_RUN:
                break
        runs = [list(rows) for is_typed, rows in groupby(range(len(typed)), typed.__getitem__) if is_typed]

        def score(run: list[int]) -> tuple[int, ...]:
            if len(run) >= LONG_RUN:
                return 2, -run[0]
            headed = run[0] > 0 and any(map(role, self.rows[run[0] - 1][:_JUDGED_COLUMNS]))
            dated = headed and {"time", "number"} <= set(self.kinds[run[-1]])
            return dated, sum(k in TYPED for row in run for k in self.kinds[row]), run[0]

        return max(runs, key=score, default=[])

    def kind(self, row: int, column: int) -> Kind:
        """The kind of one cell."""
        kinds = self.kinds[row]
        return kinds[column] if 0 <= column < len(kinds) else "empty"

    def is_dated(self, row: int) -> bool:
        """Whether a row has a time where the data have theirs."""
        return any(of == "time" == self.kind(row, column) for column, of in self.columns.items())

    def is_data(self, row: int) -> bool:
        """Whether a row is like those of the body."""
        seen = [self.kind(row, column) for column in self.columns]
        timed = all(self.kind(row, c) in TYPED for c, of in list(self.columns.items())[:1] if of == "time")
        alike = sum(k in TYPED for k in seen) > seen.count("text") and 2 * len(self.rows[row]) > self.width
        return timed and alike and not is_comment(self.rows[row])

    def is_subheading(self, row: int) -> bool:
        """Whether a row is blank, or has nothing but text where the data have numbers."""
        seen = [self.kind(row, column) for column in self.columns]
        return not any(self.rows[row]) or ("text" in seen and not any(k in TYPED for k in self.kinds[row]))

    def matches(self, row: int) -> int:
        """How many of the wanted names a row has."""
        return len(self.wanted & {fold(cell.lstrip("#")) for cell in self.rows[row]}) if self.wanted else 0

    def _is_heading(self, row: int) -> bool:
        cells = self.rows[row]
        if self.is_dated(row):
            return False
        if self.matches(row) and len(cells) >= self.width - 1:
            return True
        if any(c < len(cells) and role(cells[c]) for c in self.columns) and sum(map(bool, cells)) > 1:
            return True
        named = {c for c, k in enumerate(self.kinds[row]) if k == "text" or cells[c] in ("x", "X")}
        if 1 < len(cells) == self.width - 1:  # the first column may have no cell at all
            named |= {column + 1 for column in named}
        judged = [c for c, of in self.columns.items() if of == "number"] or self.columns or range(self.width)
        return 2 * len(named.intersection(judged)) > len(judged)

    def _merit(self, row: int) -> Merit:
        cells = self.rows[row]
        names = {cell for cell, k in zip(cells, self.kinds[row], strict=False) if k == "text" or cell == "x"}
        roles = {role(cells[c].lstrip("# ")) for c in self.columns if c < len(cells)} - {None}
        # A banner stands apart, and has a date where the rows have something else.
        apart = row + 1 < len(self.rows) and not any(self.rows[row + 1])
        banner = apart and self.kinds[row].count("time") == 1 and not roles
        is_last = row > 0 and not any(self.rows[row - 1]) and self.body[:1] == [row + 1]
        return Merit(
            wanted=self.matches(row),
            fits=self.width - 1 <= len(cells) and not any(cells[self.width + 1 :]) and not banner,
            uncommented=not is_comment(cells) or (is_last and bool(roles) and len(cells) == self.width),
            not_units=bool(roles) or 2 * sum(map(is_unit, names)) < len(names),
            names=min(len(names), self.width),
            names_time=bool(roles) + bool(roles - {"counter"}),
            is_title=cells[0].lower() == "title",
        )

    def best_heading(self) -> int | None:
        """The row above the data that does best as their header; of equals, the nearest."""
        last = self.body[0] + 1 if self.body else len(self.kinds)
        merits: dict[int, Merit] = {}
        data_above = 0
        for row in range(min(last + LONG_RUN, len(self.kinds))):
            if self._is_heading(row) and (row < last or self.matches(row) or not merits):
                merit = self._merit(row)
                if data_above < 3 or merit.wanted or merit.names_time:
                    merits[row] = merit
            elif self.is_data(row):
                data_above += 1
                best = max(merits.values(), default=None)
                if row >= last + 2 or (best and best.fits and best.uncommented and row >= last - 1):
                    break
                if best and best.fits and (best.names_time or self.is_dated(row)) and best.names > 1:
                    break
        found = max(merits, key=lambda row: (merits[row], row if self.body else -row), default=None)
        return found if found is not None and (merits[found].fits or merits[found].uncommented) else None

    def dates_across(self) -> int | None:
        """The row that has dates as its headings, over columns of numbers."""
        numbers = sum(of == "number" for of in self.columns.values())
        for row in range(min(self.body[0] + 3, len(self.kinds) - 1) if self.body else 0):
            cells = self.rows[row]
            dates = [column for column in date_headings(cells) if column < _JUDGED_COLUMNS]
            below = [i for i in self.body if i > row][:10]
            if dates and below and not is_comment(cells) and len(cells) >= self.width - 1:
                over_numbers = 2 * sum(self.kind(i, c) == "time" for i in below for c in dates) < len(dates)
                years_below = all(date_headings(self.rows[i]) for i in below)
                if over_numbers and 3 * len(dates) > numbers and not years_below:
                    return row
            full = len(cells) >= self.width and all(cells[column] for column in self.columns)
            if full and self._is_heading(row) and 2 * len(set(cells)) > len(cells):
                return None
        return None
