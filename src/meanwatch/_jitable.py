"""Marks the functions that compiled code may call, without loading a compiler."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
MARKED: list[Callable[..., Any]] = []
_PACKAGE = Path(__file__).parent


def jitable(function: Function) -> Function:
    """Let a kernel call this function. It must not allocate, and it divides without checking for zero."""
    MARKED.append(function)
    return function


@cache
def sources_digest() -> bytes:
    """Changes with any file that a kernel could be made of."""
    folders = (
        _PACKAGE / name
        for name in (
            "_native",
            "calibration",
            "detection",
            "forecasting",
            "monitoring",
            "series",
            "watching/live",
        )
    )
    files = sorted([*_PACKAGE.glob("_*.py"), *(file for folder in folders for file in folder.rglob("*.py"))])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
