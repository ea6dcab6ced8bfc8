"""Arrays for a kernel that runs as plain Python, which behave as they do in compiled code."""

from typing import Any

import numpy as np

# numpy would keep to a field's own width, and add two booleans to a boolean.
_FULL_WIDTH = {"f": np.float64, "i": np.int64, "u": np.int64, "b": bool}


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
