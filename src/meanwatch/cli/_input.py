"""The table that a command is given, and progress through it."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from meanwatch import monitoring, reading, reporting, series
from meanwatch._errors import MeanwatchError

File = Annotated[str, typer.Argument(metavar="FILE", help="CSV, xlsx, Parquet, JSON and more; - for stdin.")]


def read_input(file: str, settings: "monitoring.Settings") -> "series.Tidy":
    """Read the file, or stdin for `-`."""
    if file != "-":
        return reading.read_table(Path(file), settings.read_options)
    if sys.stdin is None or sys.stdin.isatty():
        raise MeanwatchError("- reads stdin, but nothing is piped in. Pipe a table in, or name a file.")
    return reading.read_table(sys.stdin.buffer.read(), settings.read_options, "stdin")


def with_progress(parts: range) -> Iterable[int]:
    """The parts of a table, with a progress bar on a terminal if there are enough of them to wait for."""
    return parts if len(parts) < 5 else reporting.progress_bar(parts, "Scanning")
