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

from meanwatch._jitable import MARKED, sources_digest
from meanwatch._linking import Pipeline

_REPORT_EVERY = 30  # functions
_log = logging.getLogger("meanwatch")


@cache
def _announce() -> None:
    _log.info("compiling for this machine; later runs start faster")


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba sends this event only when the cache on disk has nothing to offer."""

    def __init__(self) -> None:
        self._done: set[Callable[..., Any]] = set()

    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, ended: Any) -> None:
        function = ended.data["dispatcher"].py_func
        if function in MARKED and function not in self._done:
            self._done.add(function)
            if len(self._done) % _REPORT_EVERY == 0:
                _log.info("compiled %d of at most %d functions", len(self._done), len(MARKED))


_make_compilable = cache(register_jitable)
# For a function that only machine code calls, and that makes no arrays.
BARE = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_inline = cache(register_jitable(**BARE, forceinline=True, pipeline_class=Pipeline))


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
