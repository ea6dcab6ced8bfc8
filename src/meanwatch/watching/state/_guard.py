"""Keeps everything but SQLite from opening a state file that this process has open.

Closing any handle on a file drops all of a process's locks on it, and another process may then corrupt it.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from meanwatch._errors import MeanwatchError

_guarded: list[tuple[int, int]] = []  # device and inode, once for each time that a file is open


def _identity(path: Any) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = Path(os.fsdecode(path)).stat()
        return status.st_dev, status.st_ino
    return None


def _refuse_open(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _guarded and not isinstance(arguments[0], int):  # noqa: SIM102
        if _identity(arguments[0]) in _guarded:
            raise MeanwatchError(f"{os.fsdecode(arguments[0])} is the state of a watch. Name another file.")


@cache
def _install() -> None:
    sys.addaudithook(_refuse_open)


@contextmanager
def guarded(*paths: Path) -> Iterator[None]:
    """Context manager within which Python refuses to open these files, under any name."""
    _install()
    files = list(filter(None, map(_identity, paths)))
    _guarded.extend(files)
    try:
        yield
    finally:
        for file in files:
            _guarded.remove(file)
