"""The array types that pass between packages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Record = Any  # one element of a structured array, or such an array


def columns(whole: str, real: str = "", **nested: Any) -> np.dtype[np.void]:
    """A record type with these integers and floats, and no padding."""
    numbers = [(name, "<i8") for name in whole.split()] + [(name, "<f8") for name in real.split()]
    return np.dtype(numbers + list(nested.items()))
