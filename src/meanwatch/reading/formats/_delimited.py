"""Delimited text: finding its layout, and its rows, by polars where the lines are regular."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
from polars.exceptions import PolarsError

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._grid import OtherLines, Piece, Table, as_heading, numbered, text_piece, without_blanks
from meanwatch.reading._notes import ReadingNotes, Reason
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats._delimiter import SPACES, find_delimiter, records, unfinished_lines
from meanwatch.reading.formats._lines import SMALL_BLOCK, Block, first_lines
from meanwatch.reading.formats._tables import Tables, needed_columns, probe_column
from meanwatch.reading.layout._cells import TYPED, kind
from meanwatch.reading.layout._header import first_table_end, header_for, header_mark, line_up
from meanwatch.reading.layout._names import is_summary, is_unnamed, matches
from meanwatch.stored import StoredDelimited, built_from

_DECLARED = re.compile(rb'"?sep=([^"\n\x80-\xff])"?[,;\t]*\n', re.IGNORECASE)


@built_from(StoredDelimited)
@dataclass(frozen=True)
class Delimited:
    """The layout of a delimited text. All of it is JSON data.

    Parsing moves `tables` on, and may add to `names`. Without `tables`, the first header holds throughout.
    """

    delimiter: str
    names: list[str]
    fields: int
    body_line: int
    subheadings: list[tuple[int, str]] = field(default_factory=list)
    tables: Tables | None = None

    @property
    def _header(self) -> list[str]:
        return self.tables.current if self.tables else self.names

    def for_a_pass(self) -> Delimited:
        """A layout to parse with, which leaves this one at the start of the text."""
        return replace(self, tables=self.tables and replace(self.tables))

    def unfinished(self, data: bytes) -> int:
        """How many of the last lines are a record that goes on."""
        return unfinished_lines(data, self.delimiter, len(self._header))

    def parse(self, block: Block, columns: Sequence[str] = ()) -> Iterator[Piece]:
        """The rows of whole records. If `columns` are named, the others may be left out."""
        if block.first_line < self.body_line:
            above = self.body_line - block.first_line
            parts = block.data.split(b"\n", above)
            here = range(block.first_line, block.first_line + len(parts) - 1)
            rejects = [
                (n, Reason.SUBHEADING if text else Reason.BLANK, text)
                for n, text in self.subheadings
                if n in here
            ]
            if rejects:
                yield text_piece(self.names, {}, OtherLines(rejects))
            block = replace(block, data=parts[-1], first_line=self.body_line)
        if block.data:
            yield from block.parse(partial(self._regular, columns=columns), self._by_record)

    def _placed(self, piece: Piece, columns: Sequence[str] = ()) -> Piece:
        """Rows under the current header as rows of the table that is read, or as lines that are not."""
        piece = without_blanks(piece)
        if self.tables and not self.tables.is_wanted:
            rejects = [(line, Reason.OTHER_TABLE, "") for line in piece.lines.tolist()]
            for line, why, text in piece.others.rejects:
                rejects.append((line, Reason.OTHER_TABLE if why == Reason.WRONG_WIDTH else why, text))
            return text_piece(self.names, {}, OtherLines(rejects, blanks=piece.others.blanks))
        return piece if self._header == self.names else piece.with_columns(columns or self.names)

    def _regular(self, block: Block, columns: Sequence[str] = ()) -> Piece | None:
        """The rows as polars reads them, if every line is one record with all of its fields."""
        data, mark, header, tables = block.data, self.delimiter.encode(), self._header, self.tables
        quoted, last = b'"' in data, len(header) - 1
        if self.delimiter == SPACES or data.count(b"\n\n", 0, SMALL_BLOCK) > 8:
            return None
        if block.height * len(header) > len(data):  # too few delimiters, and polars would fill in every gap
            return None
        if quoted and any(odd in data for odd in (mark + b' "', mark + b'="', b'\n="')):
            return None
        # Some columns are quicker to read than all. The last one shows that no row is short.
        needed = {last, tables.probe if tables else last, *map(header.index, {*columns} & {*header})}
        places = sorted(needed) if columns and not quoted else None
        # A first line of our own keeps polars from judging the width, or a compression, by the data.
        top = mark.join(b"c%d" % place for place in range(len(header))) + b"\n"
        try:
            dialect: dict[str, Any] = {"separator": self.delimiter, "quote_char": '"' if quoted else None}
            frame = pl.read_csv(top + data, columns=places, infer_schema=False, **dialect)
        except PolarsError:
            return None
        frame.columns = [header[int(name[1:])] for name in frame.columns]
        has_gaps = frame.to_series(-1).has_nulls()
        if frame.height != block.height or (tables and tables.may_change(frame)):
            return None
        if places or has_gaps:
            text = np.frombuffer(data, np.uint8)
            delimiters = text == mark[0]
            if quoted:
                delimiters &= ~np.logical_xor.accumulate(text == ord('"'))
            if np.count_nonzero(delimiters) != frame.height * last:
                return None
        if has_gaps and frame.width < len(header):  # it takes every column to tell a blank row
            return self._regular(block)
        return self._placed(numbered(frame, block.first_line), columns)

    def _by_record(self, block: Block) -> Iterator[Piece]:
        tables, spaced = self.tables, self.delimiter == SPACES
        rows: dict[int, list[str | None]] = {}
        found, after_gap = OtherLines(), bool(tables and tables.after_gap)
        for offset, cells in records(block.data.decode(), self.delimiter):
            line, gap, after_gap = block.first_line + offset, after_gap, False
            comment = cells[0].startswith("#") and (spaced or not self._could_be_row(cells))
            if not any(map(str.strip, cells)):
                found.blanks, after_gap = found.blanks + 1, True
            elif tables and (reason := tables.announce(cells, line, gap, spaced)):
                after_gap = cells[0].startswith("#")
                found.rejects.append((line, Reason.COMMENT if after_gap else reason, ""))
            elif comment:
                found.rejects.append((line, Reason.COMMENT, ""))
                after_gap = True
            else:
                if tables and tables.announced and (names := tables.confirm(cells, self.names, spaced)):
                    if names != tables.current:
                        yield self._placed(text_piece(self._header, rows, found))
                        tables.begin(names, cells, self.names)
                        start = Table(tables.announced_line, names, cells, tables.is_wanted)
                        yield text_piece(self.names, {}, OtherLines(tables=[start]))
                        rows, found = {}, OtherLines()
                    if tables.announced_after_gap:
                        found.headings.append((tables.announced_line, names))
                    gap = False
                if row := self._row(cells, line, gap, block, found):
                    rows[line] = row
        if tables:
            tables.after_gap = after_gap
        yield self._placed(text_piece(self._header, rows, found))

    def _could_be_row(self, cells: list[str]) -> bool:
        """Whether a line that starts with "#" is data. InfluxDB's annotations have a cell for each column."""
        if len(cells) != len(self._header):
            return False
        return not is_unnamed(self._header[0]) or any(kind(cell) in ("number", "time") for cell in cells)

    def _row(
        self, cells: list[str], line: int, after_gap: bool, block: Block, found: OtherLines
    ) -> list[str | None] | None:
        """A record as a row of the table's width; None if it is rejected."""
        width, count = len(self._header), len(cells)
        fields = self.tables.fields if self.tables else self.fields
        # Whole-file reading fills in a few absent last fields, but not a row that is mostly absent.
        fewest = fields if block.tolerant or self.delimiter == SPACES else fields // 10
        heading = after_gap and as_heading(cells)
        if heading:
            found.headings.append((line, heading))
        if block.tolerant and block.damaged and any("\ufffd" in cell for cell in cells):
            found.rejects.append((line, Reason.BAD_BYTES, self.delimiter.join(cells)[:200]))
        elif count < fewest or (count > width and any(map(str.strip, cells[width:]))):
            reason = Reason.TOTALS if is_summary(cells[0]) else Reason.WRONG_WIDTH
            if heading and not block.tolerant:
                reason = Reason.SUBHEADING
            found.rejects.append((line, reason, self.delimiter.join(cells)[:200]))
        else:
            if count < fields:
                found.padded.append(line)
            return [cell or None for cell in cells[:width]] + [None] * (width - count)
        return None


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
    delimiter = find_delimiter(text, options, declared, guesses)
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
