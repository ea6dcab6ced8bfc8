"""A kernel's entry point, which takes all its arrays as one argument: ctypes is slow to convert each."""

import ctypes
import struct
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

SYMBOL = "entry"
_FAILED = -(2**63)
_DATA_OFFSET = object.__basicsize__  # of an array's data pointer, as numpy's C interface reads it
_size = attrgetter("size")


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
