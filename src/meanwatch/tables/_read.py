"""The two ways in: a file, or a frame."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch.tables._assemble import Choices, assemble, check_options
from meanwatch.tables._divisors import JoinedTable
from meanwatch.tables._formats import open_grid
from meanwatch.tables._frames import frame_grid
from meanwatch.tables._grid import Grid
from meanwatch.tables._ledger import Ledger
from meanwatch.tables._options import ReadOptions
from meanwatch.tables._tidy import Tidy
from meanwatch.tables._wide import lengthen


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Put the name of the file before any message."""
    try:
        yield
    except MeanwatchError as error:
        raise MeanwatchError(f"{name}: {error}") from None


def _tidy(grid: Grid, options: ReadOptions, ledger: Ledger, choices: Choices) -> Tidy:
    joined = None if options.join is None else JoinedTable(options)
    return assemble(lengthen(grid, options, ledger), options, choices, joined, ledger)


def read_table(
    source: Path | bytes, options: ReadOptions, name: str | None = None, *, tolerant: bool = False
) -> Tidy:
    """Read a file, a pipe, or the bytes of standard input. Messages begin with `name`.

    If `tolerant`, bad rows are reported however many they are, and a table without rows has no series.
    """
    check_options(options)
    with named_errors(name or ("stdin" if isinstance(source, bytes) else str(source))):
        ledger = Ledger(tolerant)
        return _tidy(open_grid(source, options, ledger), options, ledger, Choices())


def read_frame(frame: Any, options: ReadOptions, *, tolerant: bool = False) -> Tidy:
    """Read a polars, pandas or Arrow table."""
    check_options(options)
    ledger = Ledger(tolerant)
    return _tidy(frame_grid(frame, ledger), options, ledger, Choices())
