"""A table of named columns, whatever it was read from, given a piece at a time."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from meanwatch.reading import _limits
from meanwatch.reading._coded import Codes, as_text
from meanwatch.reading._notes import ReadingNotes, Reason
from meanwatch.reading.layout._cells import kind

Reject = tuple[int, Reason, str]  # the line, why it is no row, and its text


class Table(NamedTuple):
    """A later table of a text, with its first row. It is read if it has the columns in use."""

    line: int
    names: list[str]
    row: list[str]
    is_read: bool


@dataclass
class OtherLines:
    """The lines that are not plain rows."""

    rejects: list[Reject] = field(default_factory=list)
    headings: list[tuple[int, list[str]]] = field(default_factory=list)  # text after a blank: a new table?
    padded: list[int] = field(default_factory=list)  # rows that lacked their last fields
    blanks: int = 0
    tables: list[Table] = field(default_factory=list)

    def add(self, later: "OtherLines") -> None:
        """Take in those of the next piece."""
        self.rejects += later.rejects
        self.headings += later.headings
        self.padded += later.padded
        self.blanks += later.blanks
        self.tables += later.tables

    def report(self, notes: ReadingNotes) -> None:
        """Enter the lines that never became rows, and say where tables start that are not read."""
        notes.leave_out(Reason.BLANK, self.blanks)
        for line, reason, text in self.rejects:
            notes.leave_out(reason, 1, [(line, text)])
        if firsts := {", ".join(one.names): one.line for one in reversed(self.tables) if not one.is_read}:
            where = notes.cite(len(firsts), sorted((line, names) for names, line in firsts.items()))
            notes.faults.append(f"a table with other columns is left out, unless --value names one: {where}")


@dataclass(frozen=True)
class Piece:
    """Some rows, with the line of each, and the other lines among them."""

    frame: pl.DataFrame
    lines: Codes
    others: OtherLines = field(default_factory=OtherLines)

    def with_columns(self, names: Sequence[str]) -> "Piece":
        """The same rows with just these columns, which are empty where their table lacks them."""
        if self.frame.columns == names:
            return self
        absent = (pl.lit(None, pl.String).alias(name) for name in set(names) - set(self.frame.columns))
        return replace(self, frame=self.frame.with_columns(absent)[list(names)])


@dataclass(frozen=True)
class Grid:
    """`pieces(columns)` gives every row, with at least those columns, each time that it is called.

    A pass over the rows adds to `names` if a later table of a text has more columns.
    """

    names: list[str]
    pieces: Callable[[Sequence[str]], Iterable[Piece]]
    first_rows: Callable[[], pl.DataFrame]
    delimiter: str | None = None
    typed: bool = False  # the format has numbers of its own
    roles: tuple[tuple[str, ...], str, tuple[str, ...] | None] | None = None  # time, value and keys, if fixed
    time_format: str | None = None
    hint: str = ""  # for messages about columns: the guess that may be their cause
    counts_days: bool = False  # a log of clock times, which may pass midnight
    inherited: Collection[str] = ()  # columns that describe a whole series, not one of its rows

    @cached_property
    def sample(self) -> pl.DataFrame:
        """The first rows."""
        return self.first_rows().head(_limits.SAMPLE_ROWS)

    def cells(self, name: str) -> list[str]:
        """One column of the sample, as trimmed text."""
        if name not in self.sample:
            return [""] * self.sample.height
        return [(cell or "").strip() for cell in as_text(self.sample[name]).to_list()]


def grid_of(pieces: list[Piece], delimiter: str | None = None, typed: bool = False) -> Grid:
    """A grid of rows that are all in memory."""
    filled = [piece.frame for piece in pieces if piece.frame.height] or [pieces[0].frame]
    return Grid(pieces[0].frame.columns, lambda _: pieces, lambda: pl.concat(filled[:50]), delimiter, typed)


def numbered(frame: pl.DataFrame, first: int = 1) -> Piece:
    """Rows that follow one another."""
    return Piece(frame, np.arange(first, first + frame.height, dtype=np.int32))


def text_piece(names: Sequence[str], rows: dict[int, list[str | None]], others: OtherLines) -> Piece:
    """Rows of text, by their lines."""
    frame = pl.DataFrame(list(rows.values()), dict.fromkeys(names, pl.String), orient="row")
    return Piece(frame, np.array(list(rows), np.int64), others)


def as_heading(row: Sequence[str | None]) -> list[str]:
    """The cells of a row that could be the header of another table; else none."""
    if not all(kind(cell) in ("text", "empty") for cell in row if cell):
        return []
    filled = [cell.strip() for cell in row if cell and cell.strip()]
    return filled if len(filled) > 1 else []


def without_blanks(piece: Piece) -> Piece:
    """Take out the blank rows and the comments from a piece of text columns, and add them to its `others`."""
    frame = piece.frame
    if not frame.height or not frame.to_series(-1).has_nulls():
        return piece
    first = frame.to_series(0).fill_null("").str.strip_chars()
    comment = first.str.contains(r"^#(?:\W|$)").to_numpy()
    gone = comment | (first == "").to_numpy()
    if gone.any() and frame.width > 1:
        is_empty = pl.all().fill_null("").str.strip_chars() == ""
        gone[gone] = frame.filter(gone)[:, 1:].select(pl.all_horizontal(is_empty)).to_series().to_numpy()
    others = piece.others
    others.rejects += [(line, Reason.COMMENT, "") for line in piece.lines[gone & comment].tolist()]
    after = np.flatnonzero(gone[:-1] & ~gone[1:])[:1000] + 1
    rows = zip(piece.lines[after].tolist(), frame[after].rows(), strict=True)
    others.headings += [(line, found) for line, row in rows if (found := as_heading(row))]
    others.headings.sort()
    others.blanks += int(np.count_nonzero(gone & ~comment))
    return Piece(frame.filter(~gone), piece.lines[~gone], others)
