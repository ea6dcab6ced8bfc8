"""Finding the header among the first rows of a text or a sheet, and which word names which column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._notes import ReadingNotes
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.layout._cells import TYPED, is_half_day, kind
from meanwatch.reading.layout._head import LONG_RUN, Head, is_comment, is_unit
from meanwatch.reading.layout._names import distinct_names, fold, is_unnamed, role
from meanwatch.reading.times._text import is_zone

CLOCKED = "clock"
HALF_DAY = "AM/PM"
_LEAD = re.compile(r"#|//|#fields|#?[\w-]+:")  # what may stand before the first name
_Span = tuple[int, int]


def header_mark(row: Sequence[str]) -> str | None:
    """How a row of names begins: with "#", a clock time or nothing special. None if it is no such row."""
    clocked = kind(row[0]) == "clock"
    if any(kind(cell) in TYPED for cell in row[clocked:]) or sum(map(bool, row)) < 2:
        return None
    return CLOCKED if clocked else "#" if row[0].startswith("#") else ""


def as_names(header: Sequence[str], row: Sequence[str], spaced: bool) -> list[str]:
    """A header's cells, as names for the fields of a row below it."""
    cells = list(header)
    while len(cells) > len(row) and _LEAD.fullmatch(cells[0]) and (spaced or cells[0][0] == "#"):
        del cells[0]
    if cells[0] == "#" and spaced:
        # Over row numbers it is their name. Elsewhere it only marks the line as a comment.
        if len(parted := _with_time_parts(cells[1:], row)) == len(row):
            return parted
        cells[0] = "#" if row[0] in ("0", "1") else ""
    elif cells[0].startswith("#") and cells[0] != "#" and not cells[0].startswith("# of"):
        cells[0] = cells[0].lstrip("# ")
    if header_mark(cells) == CLOCKED:  # sar puts the time at which it began over the times
        cells[:2] = "time", HALF_DAY if is_half_day(cells[1]) else cells[1]
    return _with_time_parts(cells, row) if spaced else cells


def _with_time_parts(cells: list[str], row: Sequence[str]) -> list[str]:
    """Spaces cut a time into a date, a clock and so on, which have one name between them."""
    padded = list(cells)
    for place, (before, cell) in enumerate(pairwise(row), 1):
        ends_clock = (is_half_day(cell) or is_zone(cell)) and (kind(before) == "clock" or is_half_day(before))
        goes_on = ends_clock or (kind(before), kind(cell)) == ("time", "clock")
        if goes_on and place <= len(padded) < len(row):
            padded.insert(place, "")
    apart = any(role(one) and role(other) for one, other in pairwise(cells))
    return padded if len(padded) == len(row) and not (apart and kind(row[0]) != "time") else cells


def first_table_end(rows: Sequence[Sequence[str]]) -> int:
    """How many rows stand above the second header, if several tables have a time column of one name."""
    first: tuple[str, set[str]] | None = None
    count = 0
    for index, (row, below) in enumerate(pairwise(rows)):
        if (mark := header_mark(row)) is None or not any(kind(cell) in TYPED for cell in below):
            count += mark is None and any(row)
            continue
        names = as_names(row, below, True)
        if len(names) != len(below) or is_comment(below) or not any(map(role, names)):
            continue
        folded = set(map(fold, names))
        if first and count and any(map(role, shared := folded & first[1])):
            rest = rows[index + 1 : index + 1 + LONG_RUN]
            long = len(rest) == LONG_RUN and all(len(cells) == len(below) for cells in rest)
            preface = count < (LONG_RUN if long else 2) and 2 * len(shared) <= len(first[1])
            if not preface or (mark and mark == first[0]):
                return index
        first, count = (mark, folded), 0
    return len(rows)


def line_up(rows: list[list[str]], lines: Sequence[str]) -> None:
    """In text that is laid out in columns, give the headings above the data a cell for each column."""
    head = Head(rows, ())
    body = [row for row in head.body[:50] if len(rows[row]) == head.width]
    words = [[word.span() for word in re.finditer(r"\S+", lines[row].expandtabs())] for row in body]
    if not body or any(len(spans) != head.width for spans in words):
        return
    columns = [(min(spans)[0], max(end for _, end in spans)) for spans in zip(*words, strict=True)]
    if any(left[1] > right[0] for left, right in pairwise(columns)):
        return
    for row in range(max(0, head.body[0] - 4), head.body[0]):
        text = re.sub(r"^\s*#+", lambda mark: " " * len(mark[0]), lines[row].expandtabs())
        indented = len(text) - len(text.lstrip()) > columns[0][1]
        if not any(rows[row]) or '"' in text or "  " not in text.strip():
            continue
        agrees = len(as_names(rows[row], rows[body[0]], True)) == head.width
        if (indented or not agrees) and (cells := _by_place(text, columns)):
            rows[row] = [f"# {cells[0]}".strip(), *cells[1:]] if is_comment(rows[row]) else cells


def _by_place(text: str, columns: list[_Span]) -> list[str] | None:
    """The words that stand over each column. None if two separate phrases stand over one."""

    def overlaps(start: int, end: int) -> list[int]:
        return [min(end, right) - max(start, left) for left, right in columns]

    cells = [""] * len(columns)
    for phrase in re.finditer(r"\S+(?: \S+)*", text):
        whole, taken = overlaps(*phrase.span()), [bool(cell) for cell in cells]
        for word in re.compile(r"\S+").finditer(text, *phrase.span()):
            sizes = overlaps(*word.span()) if sum(size > 0 for size in whole) > 1 else whole
            if taken[place := sizes.index(max(sizes))]:
                return None
            cells[place] = f"{cells[place]} {word[0]}".strip()
    return cells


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
