"""Finding the layout of a delimited text: its delimiter, its header, and which of its tables is wanted."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import islice

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._grid import Piece, Table
from meanwatch.reading._notes import ReadingNotes
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats._delimited import Delimited
from meanwatch.reading.formats._delimiter import (
    SPACES,
    find_delimiter,
    named_delimiter,
    records,
    unfinished_lines,
)
from meanwatch.reading.formats._lines import first_lines
from meanwatch.reading.formats._tables import Tables, needed_columns, probe_column
from meanwatch.reading.layout._cells import TYPED, kind
from meanwatch.reading.layout._header import header_for
from meanwatch.reading.layout._headings import first_table_end, header_mark, line_up
from meanwatch.reading.layout._names import matches

_DECLARED = re.compile(rb'"?sep=([^"\n\x80-\xff])"?[,;\t]*\n', re.IGNORECASE)


def find_delimited(data: bytes, options: ReadOptions, notes: ReadingNotes, more: bool) -> Delimited | None:
    """The layout of the first lines. None if they are blank, or if `more` may come and is needed."""
    skipped = max((options.header_row or 0) - 1, 0)
    declared = None
    if first := _DECLARED.match(data[:100]):
        declared, data = first[1].decode(), data[first.end() - 1 :]
    lines = data.count(b"\n") if skipped else 1
    text = first_lines(data.split(b"\n", skipped)[-1]).decode() if skipped < lines else ""
    if options.header_row and not text.partition("\n")[0].strip():
        if more and not text:
            return None
        cause = f"line {skipped + 1} is blank" if text else f"the last line is {lines}"
        raise MeanwatchError(f"--header-row is {skipped + 1}, but {cause}. Count the lines from 1.")
    guesses = ReadingNotes()
    if options.delimiter is not None:
        delimiter = named_delimiter(options.delimiter)
    else:
        delimiter = declared or find_delimiter(text, options.decimal, guesses)
    if more and (kept := unfinished_lines(text.encode(), delimiter, 0)):
        text = "".join(f"{line}\n" for line in text.split("\n")[: -kept - 1])
    found = list(islice(records(text, delimiter), _limits.SAMPLE_ROWS))
    rows = [[cell.strip() for cell in cells] for _, cells in found]
    if not any(map(any, rows)):
        return None
    top = rows[: first_table_end(rows)]
    if delimiter == SPACES:
        written = text.split("\n")
        line_up(top, [written[line] for line, _ in found])
    header = header_for(top, options, delimiter)
    if more and len(rows) < _limits.SAMPLE_ROWS and not header.is_certain:
        return None
    numbers = [skipped + line + 1 for line, _ in found] + [skipped + text.count("\n") + 1]
    notes.assumptions += guesses.assumptions
    header.report(numbers, notes)
    between = range(header.start if header.row is None else header.row + 1, header.start)
    subheadings = [(numbers[row], " ".join(filter(None, rows[row]))) for row in between]
    names, mark = header.names, "" if header.row is None else header_mark(top[header.row]) or ""
    data_rows = (row for row in top[header.start :] if len(row) >= header.fields)
    row = next((row for row in data_rows if any(kind(cell) in TYPED for cell in row)), [])[: len(names)]
    needed = needed_columns(names, row, options.value, mark)
    tables = Tables(needed, mark, list(names), header.fields, probe_column(row))
    return Delimited(delimiter, names, header.fields, numbers[header.start], subheadings, tables)


def count_named(names: Sequence[str], options: ReadOptions) -> tuple[int, int]:
    """How many of the user's value columns, and of all the user's columns, are among these."""
    found = [name for name in options.named if matches(names, name)]
    return sum(name in found for name in options.value), len(found)


def choose_table(
    layout: Delimited, options: ReadOptions, parse: Callable[[Delimited], Iterable[Piece]]
) -> tuple[Delimited, list[Table]]:
    """The layout that reads the table with the user's columns; and the later tables, if it had to look."""
    first, have = layout.tables, count_named(layout.names, options)
    if first is None or have[1] == len(options.named):
        return layout, []
    # Asking for what the first table lacks makes every row that could be a header count as one.
    search = replace(layout, names=list(layout.names), tables=replace(first, needed=options.named))
    later = [table for piece in parse(search) for table in piece.others.tables]
    best = max(later, key=lambda table: count_named(table.names, options), default=None)
    if best is None or options.header_row or count_named(best.names, options) <= have:
        return layout, later
    needed = needed_columns(best.names, best.row, options.value, first.mark)
    tables, names = replace(first, needed=needed), list(best.names)
    for table in [first.current, *(table.names for table in later)]:
        if set(needed) <= set(table):
            names += [name for name in table if name not in names]
    return replace(layout, names=names, tables=tables), later
