"""Finding the header and the first row of data among the first rows of a text or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from meanwatch._errors import MeanwatchError
from meanwatch.tables._cells import TYPED, Kind, date_headings, kind
from meanwatch.tables._ledger import Ledger, counted
from meanwatch.tables._names import distinct_names, fold, is_unnamed, role
from meanwatch.tables._number_text import FAMILIES

_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰°$€£#].{0,6}|\w{1,6}/\w{1,6}|(?:in|per) .*|units?|einheit|count|anzahl|number|percent|"
    r"persons|people|utc|deg ?[cf]|[dmyhs]{2,4}(?:[-/.: ][dmyhs]{1,4})+|\d{4} ?= ?100|\d+[dsn]",
    re.IGNORECASE,
)
_LONG_RUN = 20
_JUDGED_COLUMNS = 300


@dataclass(frozen=True)
class Header:
    """The columns' names, and the rows at which the header ends and the data begin, counted from 0."""

    names: list[str]
    row: int | None  # None without a header
    start: int
    fields: int  # how many a row must have; columns past these have no name
    data_rows: int  # how many of the rows looked at are plainly data
    is_certain: bool  # whether more rows are unlikely to change this

    def report(self, lines: Sequence[int], ledger: Ledger) -> None:
        """Say what was passed over."""
        if self.row is None:
            ledger.assume('there is no header, so the columns are named "column 1", "column 2" and so on')
        if above := self.start if self.row is None else self.row:
            what = "data begin" if self.row is None else "header is"
            where = f"{ledger.place} {lines[above]}"
            ledger.assume(
                f"the {what} on {where}, below {counted(above, ledger.place)} of titles or comments"
            )


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and re.match(r"#(?!\w)|//", row[0]) is not None


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) or any(cell in family for family in FAMILIES)


class _Head:
    """The first rows, with the kind of every cell, and the kind that each column has in the body."""

    def __init__(self, rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> None:
        self.rows = rows
        self.wanted = {fold(name) for name in wanted}
        self.kinds: list[list[Kind]] = []
        self.body = self._find_body()
        widths = Counter(len(rows[i]) for i in self.body)
        self.width = widths.most_common(1)[0][0] if widths else max(map(len, rows))
        self.columns: dict[int, str] = {}
        for column in range(min(self.width, _JUDGED_COLUMNS)):
            seen = Counter(self.kind(i, column) for i in self.body)
            best = max(TYPED, key=lambda name: seen[name])  # type: ignore[index]
            if seen[best] > seen["text"]:  # type: ignore[index]
                self.columns[column] = best

    def _find_body(self) -> list[int]:
        """The first long run of rows with a number or a time in them, or else the longest."""
        typed, run = [], 0
        for row in self.rows:
            self.kinds.append([kind(cell) for cell in row[:_JUDGED_COLUMNS]])
            typed.append(not _is_comment(row) and any(k in TYPED for k in self.kinds[-1]))
            run = run + 1 if typed[-1] else 0
            if run == 3 * _LONG_RUN:
                break
        runs = [list(rows) for is_typed, rows in groupby(range(len(typed)), typed.__getitem__) if is_typed]
        if not runs:
            return []
        dated = [run for run in runs if any("time" in self.kinds[i] for i in run[len(run) // 2 :])]
        longest = max(reversed(runs), key=len)
        body = next((run for run in runs if len(run) >= _LONG_RUN), longest)
        if len(body) < _LONG_RUN and dated and dated[-1][0] > body[0] and self._names_time(dated[-1][0] - 1):
            body = dated[-1]
        return body

    def kind(self, row: int, column: int) -> Kind:
        kinds = self.kinds[row]
        return kinds[column] if column < len(kinds) else "empty"

    def _names_time(self, row: int) -> bool:
        return any(role(cell) for cell in self.rows[row][:_JUDGED_COLUMNS])

    def is_data(self, row: int) -> bool:
        seen = [self.kind(row, column) for column in self.columns]
        timed = all(self.kind(row, c) in TYPED for c, of in list(self.columns.items())[:1] if of == "time")
        typed = sum(k in TYPED for k in seen)
        wide_enough = 2 * len(self.rows[row]) > self.width
        return timed and wide_enough and typed > seen.count("text") and not _is_comment(self.rows[row])

    def is_heading(self, row: int) -> bool:
        cells = self.rows[row]
        shift = int(len(cells) == self.width - 1)  # the first column may have no cell at all
        judged = [c for c, of in self.columns.items() if of == "number"] or self.columns or range(self.width)

        def is_name(column: int) -> bool:
            return 0 <= column < len(cells) and (
                self.kind(row, column) == "text" or cells[column] in ("x", "X")
            )

        if self.matches(row) and len(cells) >= self.width - 1:
            return True
        if any(c < len(cells) and role(cells[c]) for c in self.columns) and sum(map(bool, cells)) > 1:
            return True
        shift = shift if len(cells) > 1 else 0
        return 2 * sum(is_name(c) or is_name(c - shift) for c in judged) > len(judged)

    def matches(self, row: int) -> int:
        return len(self.wanted & {fold(cell.lstrip("#")) for cell in self.rows[row]}) if self.wanted else 0

    def merit(self, row: int) -> tuple[int, ...]:
        cells = self.rows[row]
        names = {cell for cell, k in zip(cells, self.kinds[row], strict=False) if k == "text" or cell == "x"}
        timed = any(c < len(cells) and role(cells[c].lstrip("# ")) for c in self.columns)
        units = 2 * sum(map(_is_unit, names)) >= len(names) and not timed
        fits = self.width - 1 <= len(cells) and not any(cells[self.width + 1 :])
        titled = cells[0].lower() == "title"
        count = min(len(names), self.width)
        return self.matches(row), fits, not _is_comment(cells), not units, count, timed, titled, row

    def dates_across(self) -> int | None:
        """The row that has dates as its headings, over columns of numbers."""
        for row in range(min(self.body[0] + 3, len(self.kinds) - 1) if self.body else 0):
            dates = [column for column in date_headings(self.rows[row]) if column < _JUDGED_COLUMNS]
            below = [i for i in self.body if i > row][:10]
            if dates and below and not _is_comment(self.rows[row]) and len(self.rows[row]) >= self.width - 1:
                dated = sum(self.kind(i, c) == "time" for i in below for c in dates)
                numbers = sum(of == "number" for of in self.columns.values())
                if (
                    2 * dated < len(dates)
                    and 3 * len(dates) > numbers
                    and not date_headings(self.rows[below[0]])
                ):
                    return row
            if (
                self.is_heading(row)
                and 2 * len(set(self.rows[row][:_JUDGED_COLUMNS])) > len(self.kinds[row]) >= self.width > 2
            ):
                if all(self.rows[row][c] for c in self.columns):
                    return None
        return None


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str], delimiter: str | None = None) -> Header:
    """The layout of trimmed rows, of which some have text. A row that names `wanted` columns is preferred."""
    distinct_names(max(rows, key=len))
    head = _Head(rows, wanted)
    judged = range(len(head.kinds))
    header = head.dates_across()
    across = header is not None
    if header is None:
        header = _best_heading(head)
    data = [row for row in judged if head.is_data(row) and (header is None or row > header)]
    if header is None:
        start = data[0] if data else next(i for i, row in enumerate(rows) if any(row))
        while start and len(rows[start - 1]) == head.width and "missing" in head.kinds[start - 1]:
            start -= 1
        plain = bool(data) and "number" in head.kinds[data[0]] and head.kind(data[0], 0) != "text"
        certain = len(data) >= 3 or (plain and all(map(is_unnamed, wanted)))
        return Header(distinct_names([""] * head.width), None, start, head.width, len(data), certain)
    start = header + 1
    while data and start < data[0] and _is_subheading(head, start):
        start += 1
    cells = _names(head, header, start, across)
    filled = Counter(max((c + 1 for c, cell in enumerate(rows[i]) if cell), default=0) for i in data)
    if filled and filled.most_common(1)[0][0] > len(cells):
        cells = _widen(head, cells, data, delimiter)
    named = max((c + 1 for c, cell in enumerate(cells) if cell), default=1)
    if data and not any(rows[data[0]][len(cells) :]):  # a delimiter ends every row but the header
        cells += [""] * (len(rows[data[0]]) - len(cells))
    return Header(distinct_names(cells), header, start, named, len(data), bool(data))


def _best_heading(head: _Head) -> int | None:
    last = head.body[0] + 1 if head.body else len(head.kinds)
    if head.wanted:  # the table asked for may be the second in the file
        named = [i for i, row in enumerate(head.rows) if len(row) > 1 and head.matches(i) == len(head.wanted)]
        if named and named[0] >= last:
            head.kinds += [[kind(c) for c in row[:_JUDGED_COLUMNS]] for row in head.rows[len(head.kinds) :]]
            return named[0]
    candidates: list[int] = []
    data_above = 0
    for row in range(min(last + _LONG_RUN, len(head.kinds))):
        if head.is_heading(row) and (row < last or head.matches(row) or not candidates):
            if data_above < 3 or head.merit(row)[0] or head.merit(row)[5]:
                candidates.append(row)
        elif head.is_data(row):
            data_above += 1
            if row >= last + 2 or (candidates and head.merit(max(candidates, key=head.merit))[1:3] == (1, 1)):
                break
    if not head.body:
        return max(candidates, key=lambda row: (*head.merit(row)[:-1], -row), default=None)
    best = max(candidates, key=head.merit, default=None)
    if best is not None and _is_comment(head.rows[best]) and not head.merit(best)[1]:
        return None
    return best


def _is_subheading(head: _Head, row: int) -> bool:
    seen = [head.kind(row, column) for column in head.columns]
    return not any(head.rows[row]) or ("text" in seen and not any(k in TYPED for k in head.kinds[row]))


def _names(head: _Head, header: int, start: int, across: bool) -> list[str]:
    """The header's cells. Its gaps and its repeats are made good from the rows next to it."""
    cells = list(head.rows[header])
    if cells[0].startswith("#") and cells[0] != "#" and not cells[0].startswith("# of"):
        cells[0] = cells[0].lstrip("# ")
    elif cells[0] == "#" and len(cells) == head.width + 1:
        del cells[0]
    above = list(head.rows[header - 1]) if header and not _is_comment(head.rows[header - 1]) else []
    others = [list(head.rows[row]) for row in range(header + 1, start)]
    if any(above[1:]) and not across:
        others.insert(0, above)
    for other in others:
        repeats = {cell for cell, count in Counter(cells).items() if cell and count > 1}
        group = ""
        for column, (cell, extra) in enumerate(zip_longest(cells[:], other[: len(cells)], fillvalue="")):
            group = extra or (group if other is above else "")
            if cell in repeats and group:
                cells[column] = f"{group} {cell}" if other is above else f"{cell} {group}"
            elif not cell and not _is_unit(extra):
                cells[column] = extra
    return cells


def _widen(head: _Head, cells: list[str], data: list[int], delimiter: str | None) -> list[str]:
    """Names for rows that have more fields than their header."""
    rows = [head.rows[row] for row in data if len(head.rows[row]) == head.width]
    split = any(
        all(re.fullmatch(r"[-+]?[\d.]+", row[c - 1]) and re.fullmatch(r"[\d.]+", row[c]) for row in rows)
        and not all("." in row[c - 1] and "." in row[c] for row in rows)
        for c in range(2, head.width)
    )
    if delimiter == "," and split:
        raise MeanwatchError(
            f"the header has {counted(len(cells), 'field')} and the rows have {head.width}, as if commas inside "
            "numbers had split them. Put such numbers in quotes, or name every column in the header."
        )
    if delimiter == " " and head.columns.get(1) == "clock":
        return [cells[0], "", *cells[1:]]
    if len(cells) == head.width - 1 and not (role(cells[0]) and head.columns.get(0) == "time"):
        return ["", *cells]  # R writes no heading over the row names
    return cells + [""] * (head.width - len(cells))
