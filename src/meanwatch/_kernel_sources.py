"""What a kernel is made of, found without loading a compiler."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_PACKAGE = Path(__file__).parent
_FOLDERS = (
    "_native",
    "calibration",
    "detection",
    "forecasting",
    "incidents",
    "monitoring",
    "relating",
    "series",
    "watching/live",
)


def called_by(kernel: Callable[..., Any]) -> list[Callable[..., Any]]:
    """The functions of its own package that a kernel names, and those that they name."""
    found, package = [kernel], kernel.__module__.partition(".")[0]
    for function in found:
        names, scope = function.__code__.co_names, function.__globals__
        named = [scope.get(name) for name in names]
        modules = [one for one in named if isinstance(one, ModuleType) and one.__name__.startswith(package)]
        for one in (*named, *(getattr(module, name, None) for module in modules for name in names)):
            if isinstance(one, FunctionType) and one.__module__.startswith(package) and one not in found:
                found.append(one)
    return found[1:]


@cache
def sources_digest() -> bytes:
    """Changes with any file that a kernel could be made of."""
    inner = (file for name in _FOLDERS for file in (_PACKAGE / name).rglob("*.py"))
    files = sorted([*_PACKAGE.glob("_*.py"), *inner])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
