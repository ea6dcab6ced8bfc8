"""Calling a kernel with arrays. Its entry point takes them all as one argument: ctypes is slow with each."""

import ctypes
import logging
import struct
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from inspect import get_annotations
from operator import attrgetter
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._native._disk import cached, sources_digest

SYMBOL = "entry"
_FAILED = -(2**63)
_DATA_OFFSET = object.__basicsize__  # of an array's data pointer, as numpy's C interface reads it
_size = attrgetter("size")

_ANNOTATED: dict[Any, type] = {Floats: np.float64, Ints: np.int64}
_loading = threading.Lock()

# numpy would keep to a field's own width, and add two booleans to a boolean.
_FULL_WIDTH = {"f": np.float64, "i": np.int64, "u": np.int64, "b": bool}


def entry_source(kernel: str, widths: Sequence[int]) -> str:
    """LLVM IR that calls this symbol. Its argument points to the address of each array, then their sizes.

    numba's calling convention is the places for the result and for an error, then seven words for each array:
    two owners, the count, the item's size, the data, the shape and the stride.
    """
    loads, arguments = [], ["i64* %result", "i8** %error"]
    for at, width in enumerate(widths):
        loads.append(f"""
            %array.{at} = getelementptr i64, i64* %words, i64 {at}
            %object.{at} = load i64, i64* %array.{at}
            %offset.{at} = add i64 %object.{at}, {_DATA_OFFSET}
            %field.{at} = inttoptr i64 %offset.{at} to i8**
            %data.{at} = load i8*, i8** %field.{at}
            %count.{at} = getelementptr i64, i64* %words, i64 {len(widths) + at}
            %size.{at} = load i64, i64* %count.{at}""")
        extent = f"i64 %size.{at}", f"i64 {width}"
        arguments += "i8* null", "i8* null", *extent, f"i8* %data.{at}", *extent
    return f"""
        declare i32 @"{kernel}"({", ".join(one.split()[0] for one in arguments)})
        define i64 @{SYMBOL}(i64* %words) {{
            %result = alloca i64
            %error = alloca i8*{"".join(loads)}
            %status = call i32 @"{kernel}"({", ".join(arguments)})
            %succeeded = icmp eq i32 %status, 0
            %value = load i64, i64* %result
            %answer = select i1 %succeeded, i64 %value, i64 {_FAILED}
            ret i64 %answer
        }}"""


def caller(address: int, name: str, count: int) -> Callable[..., int]:
    """The entry point at this address, as a function of `count` numpy arrays. It does not check them."""
    probe = np.empty(1)
    if ctypes.c_void_p.from_address(id(probe) + _DATA_OFFSET).value != probe.ctypes.data:
        raise LookupError("numpy keeps an array's data pointer elsewhere")
    entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(address)
    pack = struct.Struct(f"{2 * count}Q").pack

    def call(*arrays: Any) -> int:
        result: int = entry(pack(*map(id, arrays), *map(_size, arrays)))
        if result == _FAILED:
            raise ArithmeticError(f"{name} failed")
        return result

    return call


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


class Interpreted:
    """An array or a record. Fields are attributes, even `mean`, and numbers are read at full width."""

    _data: Any

    def __init__(self, data: Any) -> None:
        vars(self)["_data"] = data

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, key: Any) -> Any:
        value = self._data[key]
        return Interpreted(value) if value.ndim or value.dtype.names else _FULL_WIDTH[value.dtype.kind](value)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._data[key] = value._data if isinstance(value, Interpreted) else value

    __getattr__, __setattr__ = __getitem__, __setitem__
