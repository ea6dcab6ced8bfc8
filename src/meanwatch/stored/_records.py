"""Converts objects to and from JSON data through a schema, which alone decides what is stored.

A schema's field has the name of the attribute that it reads and sets. To rename the attribute, rename the
field and keep its stored name with `field(name=...)`. An attribute without a field is not stored.
"""

import base64
import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any, TypeVar

import msgspec
import numpy as np

from meanwatch._errors import MeanwatchError

Factory = TypeVar("Factory", bound=Callable[..., Any])


class Record(msgspec.Struct, rename=lambda name: name.lstrip("_")):
    """The base of every schema. A private attribute is stored without its underscore."""


class Maybe(float):
    """A number that is stored as null when it is NaN."""

    absent = math.nan


class Lower(Maybe):
    """A lower limit, null if there is none."""

    absent = -math.inf


class Upper(Maybe):
    """An upper limit, null if there is none."""

    absent = math.inf


Schema = TypeVar("Schema", bound=Record)

_FACTORIES: dict[type, Callable[..., Any]] = {}
_SCALARS = frozenset({int, float, str, bool, type(None)})


def built_from(schema: type[Record]) -> Callable[[Factory], Factory]:
    """Register the class or function that makes an object from this schema's fields, as keywords."""

    def register(factory: Factory) -> Factory:
        _FACTORIES[schema] = factory
        return factory

    return register


def as_text(content: bytes) -> str:
    """Bytes as JSON holds them: in base64."""
    return base64.b64encode(content).decode()


def dump(source: Any, schema: type[Record]) -> dict[str, Any]:
    """An object's attributes, or a dict's entries, as JSON data. `load` takes bytes in either form."""
    data: dict[str, Any] = _plain(structured(source, schema, from_attributes=True))
    return data


def packed(source: Any, schema: type[Record]) -> bytes:
    """`dump` as MessagePack, which is much quicker to write than JSON. `load` takes it once decoded."""
    return _PACKER.encode(structured(source, schema, from_attributes=True))


def _packable(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else float(value) if math.isfinite(value) else None


_PACKER = msgspec.msgpack.Encoder(enc_hook=_packable)


def load(data: Any, schema: Any, into: Any = None) -> Any:
    """The object that `dump` described. A record with no registered factory fills `into`, or a namespace."""
    return revived(structured(data, schema), into)


def structured(data: Any, schema: type[Schema], from_attributes: bool = False) -> Schema:
    """Plain data, checked against its schema."""
    return msgspec.convert(data, schema, from_attributes=from_attributes, dec_hook=_custom)


def _custom(kind: Any, value: Any) -> Any:
    if isinstance(kind, type):
        return kind(kind.absent if value is None else value)  # type: ignore[attr-defined]
    array = np.asarray(value, dtype=kind.__args__[1].__args__[0])  # an NDArray, in which null is NaN
    if array.ndim != 1:
        raise ValueError("Expected a list of numbers")
    return array


def _plain(value: Any) -> Any:
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Record):
        pairs = zip(value.__struct_encode_fields__, msgspec.structs.astuple(value), strict=True)
        return {name: _plain(part) for name, part in pairs if part is not msgspec.UNSET}
    if isinstance(value, bytes):
        return as_text(value)
    if isinstance(value, Maybe):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        return [number if number == number else None for number in value.tolist()]
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    return [_plain(part) for part in value] if isinstance(value, list | tuple) else value


def revived(value: Any, into: Any = None) -> Any:
    """The object for a record, or for a part of one. `into` is as for `load`."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Record):
        pairs = msgspec.structs.asdict(value).items()
        fields = {name: part for name, part in pairs if name != "format" and part is not msgspec.UNSET}
        if factory := _FACTORIES.get(type(value)):
            return factory(**{name: revived(part) for name, part in fields.items()})
        into = SimpleNamespace() if into is None else into
        for name, part in fields.items():
            setattr(into, name, revived(part, getattr(into, name, None)))
        return into
    if isinstance(value, dict):
        return {name: revived(part) for name, part in value.items()}
    if isinstance(value, list | tuple) and value and isinstance(value[0], Record | Maybe):
        return type(value)(map(revived, value))
    return float(value) if isinstance(value, Maybe) else value


@contextmanager
def reading_state(kind: str, state: Any, newest: int) -> Iterator[None]:
    """Refuse a state from a later release, and turn any damage met while reading it into one clear error."""
    version = state.get("format") if isinstance(state, dict) else None
    if not isinstance(version, int):
        raise MeanwatchError(f"this is not a {kind} state: it has no format number. Pass what state() gave.")
    if version > newest:
        raise MeanwatchError(
            f"this {kind} state has format {version}, and this release reads up to {newest}. "
            "Upgrade meanwatch."
        )
    try:
        yield
    except (msgspec.DecodeError, zlib.error, LookupError, TypeError, ValueError, AttributeError) as error:
        if isinstance(error, MeanwatchError) and str(error).startswith("this "):  # from a state within it
            raise
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise MeanwatchError(f"this {kind} state is damaged ({cause}). Restore it from a copy.") from error
