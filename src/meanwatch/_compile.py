"""Compiling a kernel: into an object file that needs nothing of Python or numba, or for numba to call.

`Pipeline` keeps numba from optimising and assembling each function by itself, which doubles the wait.
"""

import ctypes
import gc
import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import codegen, compiler, event
from numba.extending import register_jitable

from meanwatch._native._disk import sources_digest
from meanwatch._native._kernel import Interpreted, entry_source

_REPORT_EVERY = 30  # functions
_log = logging.getLogger("meanwatch")


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is linked into its callers, and never loaded."""

    codegen = SimpleNamespace(set_env=lambda *_: None)
    inlined = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """One pass over the whole kernel. numba's other passes prune reference counts, and it has none."""
        if not self.inlined:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """numba's own outside `linking_only`, so that there is a way to compile if its internals change."""

    linking_only = False

    def define_pipelines(self) -> Any:
        state = self.state
        if self.linking_only:
            state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.inlined = state.flags.forceinline
        return super().define_pipelines()


@contextmanager
def linking_only() -> Iterator[None]:
    """Context manager within which `Pipeline` gives code to link or to save, but not to call."""
    Pipeline.linking_only, thresholds = True, gc.get_threshold()
    gc.set_threshold(0)  # sweeping numba's many objects would take a tenth of the time
    try:
        yield
    finally:
        Pipeline.linking_only = False
        gc.set_threshold(*thresholds)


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
_BARE = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True}
_inline = cache(register_jitable(**_BARE, forceinline=True, pipeline_class=Pipeline))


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


@contextmanager
def compiling(kernel: Callable[..., Any], *allocating: Callable[..., Any]) -> Iterator[None]:
    """Context manager within which numba knows all that a kernel calls, and says if it has to compile.

    Those functions divide without checking for zero. They may make arrays only if named as `allocating`.
    """
    for function in (functions := called_by(kernel)):
        (_make_compilable if function in allocating else _inline)(function)
    with event.install_listener("numba:compile", _Announcer(functions)):
        yield


def compiled(function: Callable[..., Any], signature: Any, *allocating: Any, **options: Any) -> Any:
    """`function` as machine code for this one signature, free of the interpreter's lock.

    `allocating` is as for `compiling`, and `options` are numba's.
    """
    jit = partial(numba.njit, signature, nogil=True, **options)
    with compiling(function, *allocating):
        try:
            with _checked_cache(function):
                return jit(cache=True)(function)
        except Exception:  # the cache cannot be used. An error in the function itself is raised again below
            return jit()(function)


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


def build(function: Callable[..., int], kinds: Sequence[np.dtype[Any]], machine: Any) -> bytes:
    """The object file, with its entry point; nothing if that would not run by itself.

    Neither the function nor any that it calls may allocate.
    """
    jit = numba.njit(_signature(kinds), **_BARE, no_cpython_wrapper=True, pipeline_class=Pipeline)
    with compiling(function), linking_only():
        (result,) = jit(function).overloads.values()
    name, module = result.fndesc.mangled_name, llvm.parse_assembly(result.library.get_llvm_str())
    known_convention = len(list(module.get_function(name).arguments)) == 2 + 7 * len(kinds)
    needed = [one.name for one in (*module.functions, *module.global_variables) if one.is_declaration]
    alone = all(symbol.startswith("llvm.") or _in_c_library(symbol) for symbol in needed)
    if not (known_convention and alone):
        return b""
    module.link_in(llvm.parse_assembly(entry_source(name, [kind.itemsize for kind in kinds])))
    return bytes(machine.emit_object(module))


def through_numba(function: Callable[..., int], kinds: Sequence[np.dtype[Any]]) -> Callable[..., int]:
    """The function as numba calls it, which under NUMBA_DISABLE_JIT is as plain Python."""
    kernel = compiled(function, _signature(kinds), error_model="numpy")

    def call(*arrays: Any) -> int:
        flat = [np.require(array, requirements="W").ravel() for array in arrays]  # copies a read-only one
        with np.errstate(all="ignore"):
            return int(kernel(*(map(Interpreted, flat) if numba.config.DISABLE_JIT else flat)))

    return call


def _signature(kinds: Sequence[np.dtype[Any]]) -> Any:
    return numba.int64(*(numba.from_dtype(kind)[::1] for kind in kinds))


def _in_c_library(symbol: str) -> bool:
    """Loading code that needs any other symbol would crash the process."""
    try:
        return not symbol.startswith(("Py", "_Py", "numba", "NRT")) and hasattr(ctypes.CDLL(None), symbol)
    except (OSError, TypeError):  # Windows has no such list
        return False
