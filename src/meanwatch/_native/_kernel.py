"""Calling machine code with arrays."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from inspect import get_annotations
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._kernel_sources import sources_digest
from meanwatch._native._disk import cached
from meanwatch._native._entry import SYMBOL, caller

_ANNOTATED: dict[Any, type] = {Floats: np.float64, Ints: np.int64}
_loading = threading.Lock()


class Kernel:
    """A function of flat arrays that gives an integer. It runs free of the interpreter's lock."""

    def __init__(self, function: Callable[..., int], *kinds: Any) -> None:
        """`kinds` are those of its arrays in order, but for any that are annotated `Floats` or `Ints`."""
        hints, others = get_annotations(function), iter(kinds)
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        self._function = function
        self._kinds = [np.dtype(_ANNOTATED.get(hints.get(name)) or next(others)) for name in names]
        self._call: Callable[..., int] | None = None

    def __call__(self, *arrays: Any) -> int:
        """The arrays must be of the kinds that were named, and in one piece."""
        for array, kind in zip(arrays, self._kinds, strict=True):
            typed = isinstance(array, np.ndarray) and (array.dtype is kind or array.dtype == kind)
            if not (typed and array.flags.c_contiguous):
                raise TypeError(f"{self._function.__name__} takes contiguous arrays of {kind}")
        return (self._call or self._load())(*arrays)

    def _load(self) -> Callable[..., int]:
        with _loading:
            if self._call is None:
                try:
                    self._call = caller(self._address(), self._function.__name__, len(self._kinds))
                except Exception as error:  # a direct call relies on internals of numba and llvmlite
                    from meanwatch._compile import through_numba

                    logging.getLogger("meanwatch").debug("calling a kernel through numba: %r", error)
                    self._call = through_numba(self._function, self._kinds)
        return self._call

    def _build(self, machine: Any) -> bytes:
        from meanwatch._compile import build

        return build(self._function, self._kinds, machine)

    def _address(self) -> int:
        import llvmlite
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target, processor, features = llvm.Target.from_default_triple(), llvm.get_host_cpu_name(), ""
        with suppress(RuntimeError):
            features = llvm.get_host_cpu_features().flatten()
        machine = target.create_target_machine(processor, features, opt=3, jit=True)
        inputs = sources_digest(), llvmlite.__version__, target.triple, processor, features
        # It is kept even if empty, so that later runs do not try again.
        content = cached(self._function.__name__, ".kernel", inputs, lambda: self._build(machine))
        if not content:
            raise LookupError("its machine code does not run without numba")
        self._engine = engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)  # owns the code
        engine.add_object_file(llvm.ObjectFileRef.from_data(content))
        engine.finalize_object()
        return int(engine.get_function_address(SYMBOL))


def allocating_kernel(function: Callable[..., Any], signature: str, *helpers: Any) -> Callable[..., Any]:
    """A function that makes arrays, as may these `helpers`. It needs numba, which its first call loads."""

    @cache
    def load() -> Any:
        from meanwatch._compile import compiled

        with _loading:
            return compiled(function, signature, *helpers)

    return lambda *arguments: load()(*arguments)
