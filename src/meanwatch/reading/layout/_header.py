"""Finding the header and the first row of data among the first rows of a text or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._notes import ReadingNotes
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.layout._head import Head, is_comment, is_unit
from meanwatch.reading.layout._headings import as_names, first_table_end
from meanwatch.reading.layout._names import distinct_names, is_unnamed, role


@dataclass(frozen=True)
class Header:
    """The columns' names, and the rows at which the header ends and the data begin, counted from 0."""

    names: list[str]
    row: int | None  # None without a header
    start: int
    fields: int  # how many a row must have; columns past these have no name
    data_rows: int  # how many of the rows looked at are plainly data
    is_certain: bool  # whether more rows are unlikely to change this
    is_shifted: bool = False  # whether the names were moved one column to the right

    def report(self, lines: Sequence[int], notes: ReadingNotes) -> None:
        """Say what was passed over."""
        if self.row is None:
            notes.assume('there is no header, so the columns are named "column 1", "column 2" and so on')
        if above := self.start if self.row is None else self.row:
            what = "data begin" if self.row is None else "header is"
            notes.assume(
                f"the {what} on {notes.place} {lines[above]}, below {counted(above, notes.place)} of titles "
                "or comments (--header-row overrules this)"
            )
        if self.is_shifted:
            notes.assume(
                "the header has a name fewer than there are columns, so the first is taken to have none "
                "(--header-row 0 numbers them all)"
            )


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str], delimiter: str | None = None) -> Header:
    """The layout of trimmed rows, of which some have text. A row that names `wanted` columns is preferred."""
    distinct_names(max(rows, key=len))
    head = Head(rows, wanted)
    across = head.dates_across()
    header = head.best_heading() if across is None else across
    if across is None and wanted and (header is None or head.matches(header) < len(head.wanted)):
        # The table asked for may be a later one in the file.
        after_gaps = (i for i in range(1, len(rows)) if not any(rows[i - 1]) or is_comment(rows[i - 1]))
        complete = (i for i in after_gaps if head.matches(i) == len(head.wanted) and i > (header or 0))
        if later := next(complete, None):
            found = find_header(rows[later:], (), delimiter)
            return replace(found, row=later + (found.row or 0), start=later + found.start)
    if header is None:
        return _headless(head, wanted)
    first = rows.index(rows[header])  # a header that is repeated holds from its first row
    header = first if any(map(head.is_data, range(first + 1, header))) else header
    return _under(head, header, across is not None, delimiter)


def header_for(rows: Sequence[Sequence[str]], options: ReadOptions, delimiter: str | None = None) -> Header:
    """As `find_header`, unless the user says that the rows begin with their header, or have none."""
    if options.header_row is None:
        return find_header(rows, options.named, delimiter)
    distinct_names(max(rows, key=len))
    if options.header_row > 0:
        return _under(Head(rows[: first_table_end(rows)], ()), 0, False, delimiter)
    head = Head(rows, ())
    found = _headless(head, ())
    start = found.start
    while start and len(above := rows[start - 1]) == head.width and any(above) and not is_comment(above):
        start -= 1
    return replace(found, start=start, is_certain=bool(found.data_rows))


def _under(head: Head, header: int, across: bool, delimiter: str | None) -> Header:
    rows = head.rows
    data = [row for row in range(header + 1, len(head.kinds)) if head.is_data(row)]
    start = header + 1
    while data and start < data[0] and head.is_subheading(start):
        start += 1
    usual = next((rows[row] for row in data if len(rows[row]) == head.width), [""] * head.width)
    cells = _fill_gaps(head, header, as_names(rows[header], usual, delimiter == " "), start, across)
    filled = Counter(max((c + 1 for c, cell in enumerate(rows[i]) if cell), default=0) for i in data)
    shifted = False
    if filled and filled.most_common(1)[0][0] > len(cells):
        cells, shifted = _widen(head, cells, data, delimiter)
    named = max((c + 1 for c, cell in enumerate(cells) if cell), default=1)
    if data and not any(rows[data[0]][len(cells) :]):  # a delimiter ends every row but the header
        cells += [""] * (len(rows[data[0]]) - len(cells))
    return Header(distinct_names(cells), header, start, named, len(data), bool(data), shifted)


def _headless(head: Head, wanted: Sequence[str]) -> Header:
    data = [row for row in range(len(head.kinds)) if head.is_data(row)]
    start = data[0] if data else next((i for i, row in enumerate(head.rows) if any(row)), 0)
    while start and len(head.rows[start - 1]) == head.width:
        if "missing" not in head.kinds[start - 1] and not head.is_dated(start - 1):
            break
        start -= 1
    plain = bool(data) and "number" in head.kinds[data[0]] and head.kind(data[0], 0) != "text"
    certain = len(data) >= 3 or (plain and all(map(is_unnamed, wanted)))
    return Header(distinct_names([""] * head.width), None, start, head.width, len(data), certain)


def _fill_gaps(head: Head, header: int, cells: list[str], start: int, across: bool) -> list[str]:
    """The header's cells, with its gaps and its repeats made good from the rows next to it."""
    above = list(head.rows[header - 1]) if header and not is_comment(head.rows[header - 1]) else []
    if above and above[0].startswith("#"):  # an annotation
        above = []
    others = [list(head.rows[row]) for row in range(header + 1, start)]
    if any(above[1:]) and not across:
        others.insert(0, above)
    for other in others:
        if other and other is not above and role(other[0]) and not any(other[1:]) and not role(cells[0]):
            cells[0] = other[0]  # pandas gives the name of its index a row of its own
        repeats = {cell for cell, count in Counter(cells).items() if cell and count > 1}
        group = ""
        for column, (cell, extra) in enumerate(zip_longest(cells[:], other[: len(cells)], fillvalue="")):
            group = extra or (group if other is above else "")
            if cell in repeats and group:
                cells[column] = f"{group} {cell}" if other is above else f"{cell} {group}"
            elif not cell and not is_unit(extra):
                cells[column] = extra
    return cells


def _widen(head: Head, cells: list[str], data: list[int], delimiter: str | None) -> tuple[list[str], bool]:
    """Names for rows that have more fields than their header, and whether the names have moved."""
    rows = [head.rows[row] for row in data if len(head.rows[row]) == head.width]
    split = any(
        all(re.fullmatch(r"[-+]?[\d.]+", row[c - 1]) and re.fullmatch(r"[\d.]+", row[c]) for row in rows)
        and not all("." in row[c - 1] and "." in row[c] for row in rows)
        for c in range(2, head.width)
    )
    if delimiter == "," and split:
        raise MeanwatchError(
            f"the header has {counted(len(cells), 'field')} and the rows have {head.width}, as if commas "
            "in numbers had split them. Put such numbers in quotes, or pass --header-row 0 if they are "
            "separate columns."
        )
    if len(cells) == head.width - 1 and not (role(cells[0]) and head.columns.get(0) == "time"):
        return ["", *cells], True  # R writes no heading over the row names
    return cells + [""] * (head.width - len(cells)), False
