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

from meanwatch._kernel_sources import called_by, sources_digest
from meanwatch._linking import Pipeline

_REPORT_EVERY = 30  # functions
_log = logging.getLogger("meanwatch")


@cache
def _announce() -> None:
    _log.info("compiling for this machine; later runs start faster")


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba sends this event only when the cache on disk has nothing to offer."""

    def __init__(self, functions: list[Callable[..., Any]]) -> None:
        self._left, self._count = set(functions), len(functions)

    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, ended: Any) -> None:
        function = ended.data["dispatcher"].py_func
        if function in self._left:
            self._left.remove(function)
            if (done := self._count - len(self._left)) % _REPORT_EVERY == 0:
                _log.info("compiled %d of at most %d functions", done, self._count)


_make_compilable = cache(register_jitable(error_model="numpy"))
# For a function that only machine code calls, and that makes no arrays.
BARE = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_inline = cache(register_jitable(**BARE, forceinline=True, pipeline_class=Pipeline))


@contextmanager
def compiling(kernel: Callable[..., Any], *allocating: Callable[..., Any]) -> Iterator[None]:
    """Context manager within which numba knows all that a kernel calls, and says if it has to compile.

    Those functions divide without checking for zero. They may make arrays only if named as `allocating`.
    """
    for function in (functions := called_by(kernel)):
        (_make_compilable if function in allocating else _inline)(function)
    with event.install_listener("numba:compile", _Announcer(functions)):
        yield


def compiled(
    function: Callable[..., Any], signature: Any, *allocating: Callable[..., Any], **options: Any
) -> Callable[..., Any]:
    """`function` as machine code for this one signature, free of the interpreter's lock.

    `allocating` is as for `compiling`, and `options` are numba's.
    """
    kernel: Callable[..., Any]
    with compiling(function, *allocating):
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
