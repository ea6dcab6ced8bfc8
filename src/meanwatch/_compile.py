"""Compiling a kernel with numba, once for each installation where the disk allows."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from meanwatch._jitable import MARKED
from meanwatch._native import sources_digest


@cache
def _announce() -> None:
    logging.getLogger("meanwatch").info("compiling for this machine; later runs start faster")


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba sends this event only when the cache on disk has nothing to offer."""

    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        pass


_make_compilable = cache(register_jitable)
_inline = cache(register_jitable(_nrt=False, error_model="numpy", forceinline=True))


@contextmanager
def compiling() -> Iterator[None]:
    """Context manager within which numba knows every `jitable` function, and says if it has to compile."""
    for function in MARKED:
        _inline(function)
    with event.install_listener("numba:compile", _Announcer()):
        yield


def compiled(
    function: Callable[..., Any], signature: Any, *helpers: Callable[..., Any], **options: Any
) -> Callable[..., Any]:
    """`function` as machine code for this one signature, free of the interpreter's lock.

    `helpers` are the plain functions that it calls, and `options` are numba's.
    """
    for helper in helpers:
        _make_compilable(helper)
    kernel: Callable[..., Any]
    with compiling():
        try:
            with _checked_cache(function):
                kernel = numba.njit(signature, cache=True, nogil=True, **options)(function)
        except Exception:  # the cache cannot be used. An error in the function itself is raised again below
            kernel = numba.njit(signature, nogil=True, **options)(function)
    return kernel


@contextmanager
def _checked_cache(function: Callable[..., Any]) -> Iterator[None]:
    """Remove numba's files for a function unless an empty file is named after their checksum.

    numba would crash on a damaged file, and it overlooks changes to any source but the function's own.
    """
    folder = Path(numba.njit(cache=True)(function).stats.cache_path)
    name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"

    def checksum_file() -> Path:
        contents = b"".join(file.read_bytes() for file in sorted(folder.glob(f"{name}-*.nb[ic]")))
        return folder / f"{name}-{hashlib.sha256(sources_digest() + contents).hexdigest()[:20]}.checked"

    if not checksum_file().exists():
        for file in folder.glob(f"{name}-*"):
            file.unlink(missing_ok=True)
    yield
    with suppress(OSError):
        checksum_file().touch()
