"""Compiling a function of arrays: into an object file that needs nothing of Python or numba, or for numba."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from meanwatch._compile import BARE, compiled, compiling
from meanwatch._linking import Pipeline, linking_only
from meanwatch._native._entry import entry_source
from meanwatch._native._interpreted import Interpreted


def build(function: Callable[..., int], kinds: Sequence[np.dtype[Any]], machine: Any) -> bytes:
    """The object file, with its entry point; nothing if that would not run by itself.

    Neither the function nor any that it calls may allocate.
    """
    jit = numba.njit(_signature(kinds), **BARE, no_cpython_wrapper=True, pipeline_class=Pipeline)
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
