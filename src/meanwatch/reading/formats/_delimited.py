"""Delimited text to rows: by polars where the lines are regular, and a record at a time where not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from polars.exceptions import PolarsError

from meanwatch.reading._grid import OtherLines, Piece, Table, as_heading, numbered, text_piece, without_blanks
from meanwatch.reading._notes import (
    BAD_BYTES,
    BLANK,
    COMMENT,
    OTHER_TABLE,
    REPEATED,
    SUBHEADING,
    TOTALS,
    WRONG_WIDTH,
)
from meanwatch.reading.formats._delimiter import SPACES, records, unfinished_lines
from meanwatch.reading.formats._lines import SMALL_BLOCK, Block
from meanwatch.reading.formats._tables import Tables
from meanwatch.reading.layout._cells import kind
from meanwatch.reading.layout._names import is_summary, is_unnamed
from meanwatch.stored import StoredDelimited, built_from


def with_columns(piece: Piece, names: Sequence[str]) -> Piece:
    """The same rows with just these columns, which are empty where their table lacks them."""
    have = set(piece.frame.columns)
    absent = [pl.lit(None, pl.String).alias(name) for name in names if name not in have]
    frame = piece.frame.with_columns(absent) if absent else piece.frame
    return replace(piece, frame=frame[list(names)])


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
            rejects = [(n, SUBHEADING if text else BLANK, text) for n, text in self.subheadings if n in here]
            if rejects:
                yield text_piece(self.names, {}, OtherLines(rejects))
            block = replace(block, data=parts[-1], first_line=self.body_line)
        if block.data:
            yield from block.parse(partial(self._regular, columns=columns), self._by_record)

    def _placed(self, piece: Piece, columns: Sequence[str] = ()) -> Piece:
        """Rows under the current header as rows of the table that is read, or as lines that are not."""
        piece = without_blanks(piece)
        if self.tables and not self.tables.is_wanted:
            rejects = [(line, OTHER_TABLE, "") for line in piece.lines.tolist()]
            for line, why, text in piece.others.rejects:
                rejects.append((line, OTHER_TABLE if why == WRONG_WIDTH else why, text))
            return text_piece(self.names, {}, OtherLines(rejects, blanks=piece.others.blanks))
        return piece if self._header == self.names else with_columns(piece, columns or self.names)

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
        places = None
        if columns and not quoted:
            places = sorted(
                {last, tables.probe if tables else last, *map(header.index, {*columns} & {*header})}
            )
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
        if (places or has_gaps) and _count_delimiters(data, mark) != frame.height * last:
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
            elif tables and tables.announce(cells, line, gap, spaced):
                reason = REPEATED if tables.has_needed(tables.announced) else SUBHEADING
                after_gap = cells[0].startswith("#")
                found.rejects.append((line, COMMENT if after_gap else reason, ""))
            elif comment:
                found.rejects.append((line, COMMENT, ""))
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
            found.rejects.append((line, BAD_BYTES, self.delimiter.join(cells)[:200]))
        elif count < fewest or (count > width and any(map(str.strip, cells[width:]))):
            reason = TOTALS if is_summary(cells[0]) else WRONG_WIDTH
            if heading and not block.tolerant:
                reason = SUBHEADING
            found.rejects.append((line, reason, self.delimiter.join(cells)[:200]))
        else:
            if count < fields:
                found.padded.append(line)
            return [cell or None for cell in cells[:width]] + [None] * (width - count)
        return None


def _count_delimiters(data: bytes, mark: bytes) -> int:
    """How many stand outside quotes."""
    text = np.frombuffer(data, np.uint8)
    found = text == mark[0]
    if b'"' in data:
        found &= ~np.logical_xor.accumulate(text == ord('"'))
    return int(np.count_nonzero(found))
