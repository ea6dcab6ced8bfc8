"""The two ways in: a file, or a frame."""

from pathlib import Path
from typing import Any

from meanwatch.reading._assemble import Choices, assemble, check_options
from meanwatch.reading._divisors import JoinedTable
from meanwatch.reading._grid import Grid
from meanwatch.reading._notes import ReadingNotes, prefixed_errors
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats._formats import note_unused, open_grid
from meanwatch.reading.formats._frames import frame_grid
from meanwatch.reading.layout._wide import lengthen
from meanwatch.series import Tidy


def _tidy(grid: Grid, options: ReadOptions, notes: ReadingNotes) -> Tidy:
    joined = None if options.join is None else JoinedTable(options)
    return assemble(lengthen(grid, options, notes), options, Choices(), joined, notes)


def read_table(
    source: Path | bytes, options: ReadOptions, name: str | None = None, *, tolerant: bool = False
) -> Tidy:
    """Read a file, a pipe, or the bytes of standard input. Messages begin with `name`.

    If `tolerant`, bad rows are reported however many they are, and a table without rows has no series.
    """
    check_options(options)
    name = name or ("stdin" if isinstance(source, bytes) else str(source))
    with prefixed_errors(f"{name}: "):
        notes = ReadingNotes(tolerant)
        return _tidy(open_grid(source, options, notes), options, notes)


def read_frame(frame: Any, options: ReadOptions, *, tolerant: bool = False) -> Tidy:
    """Read a polars, pandas or Arrow table."""
    check_options(options)
    notes = ReadingNotes(tolerant)
    note_unused(options, notes, "a data frame", "delimiter", "header_row")
    return _tidy(frame_grid(frame, notes), options, notes)
