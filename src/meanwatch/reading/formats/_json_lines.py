"""JSON Lines to rows, and what all JSON shares: the depth limit, and records as flat text."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
import polars as pl
from polars.exceptions import PolarsError

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._grid import OtherLines, Piece, numbered, text_piece
from meanwatch.reading._notes import Reason
from meanwatch.reading.formats._lines import BAD_BYTE, Block, first_lines
from meanwatch.reading.layout._names import distinct_names, fold
from meanwatch.stored import StoredJsonLines, built_from

# Numbers stay as they were written, so keys keep their digits and values are rounded only once.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_STRING = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_OPENING = bytes(set(range(256)) - set(b"[{\n"))
_SURROGATE = re.compile("[\ud800-\udfff]")


def is_too_deep(data: bytes) -> bool:
    """Whether JSON text nests past the limit."""
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
    steps = (brackets & 2).astype(np.int8) - 1  # of the four, only [ and { have this bit
    return bool(np.cumsum(steps, dtype=np.int32).max(initial=0) > _limits.JSON_DEPTH)


def as_cell(value: Any) -> str | None:
    """A JSON value as the text of a cell."""
    if isinstance(value, str):
        return value if value.isascii() else _SURROGATE.sub("\ufffd", value)
    return None if value is None else json.dumps(value)


def flatten(record: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The leaves of a record, each with its path."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flatten(value, (*path, key))
        else:
            yield (*path, key), value


def path_names(paths: Sequence[Sequence[str]]) -> list[str]:
    """Column names for paths: "labels.host"."""
    return distinct_names([as_cell(".".join(path)) or "" for path in paths])


def check_spread(records: int, fields: int) -> None:
    """Refuse records with so few fields in common that their table would be huge, and nearly empty."""
    if records * fields > _limits.CELLS:
        raise MeanwatchError(
            f"{records:,} records with {fields:,} different fields are past the limit of {_limits.CELLS:,} "
            "cells. Give the records the same fields, or write them as CSV."
        )


def parse_record(line: bytes) -> dict[str, Any] | Reason:
    """One line as a record, or else what is wrong with it."""
    if not line.strip():
        return Reason.BLANK
    if line.count(b"[") + line.count(b"{") > _limits.JSON_DEPTH and is_too_deep(line):
        return Reason.TOO_DEEP
    try:
        record = DECODER.decode(line.decode().strip("\ufeff\x1e").rstrip(", "))
    except (ValueError, RecursionError):
        return Reason.BAD_JSON
    return record if isinstance(record, dict) else Reason.BAD_JSON


@built_from(StoredJsonLines)
@dataclass(frozen=True)
class JsonLines:
    """The layout of JSON Lines: the path of each column within a record. All of it is JSON data."""

    paths: list[list[str]]

    @property
    def names(self) -> list[str]:
        """The columns."""
        return path_names(self.paths)

    @classmethod
    def find(cls, data: bytes, wanted: Sequence[str]) -> Self | None:
        """The fields of the first records, and of the first with each `wanted` name; None with no record."""
        lines = first_lines(data).split(b"\n")[: _limits.SAMPLE_ROWS]
        for name in wanted:
            if (found := data.find(json.dumps(name.rpartition(".")[2], ensure_ascii=False).encode())) >= 0:
                lines.append(data[data.rfind(b"\n", 0, found) + 1 : data.find(b"\n", found)])
        records = [record for record in map(parse_record, lines) if isinstance(record, dict)]
        paths = dict.fromkeys(path for record in records for path, _ in flatten(record))
        parents = {path[:end] for path in paths for end in range(1, len(path))}
        layout = cls([list(path) for path in paths if path not in parents])
        return layout if layout.names else None

    def for_a_pass(self) -> Self:
        """Parsing changes nothing."""
        return self

    def unfinished(self, data: bytes) -> int:
        """A record never spans lines."""
        return 0

    def parse(self, block: Block, columns: Sequence[str] = ()) -> Iterator[Piece]:
        """The rows of whole lines. All columns are read, since a row without any is a bad line."""
        check_spread(block.height, len(self.paths))
        return block.parse(self._regular, self._by_record)

    def _regular(self, block: Block) -> Piece | None:
        """The rows, if every line is a record with a field that we know."""
        # The parser in polars has no limit of its own on the depth.
        opening = block.data.translate(None, _NOT_OPENING).replace(b"[", b"{")
        if not block.data.startswith(b"{") or b"{" * (_limits.JSON_DEPTH + 1) in opening:
            return None
        try:
            frame = pl.read_ndjson(block.data, schema=_schema(self.paths))
            columns = [reduce(lambda one, key: one.struct[key], p[1:], frame[p[0]]) for p in self.paths]
        except (PolarsError, UnicodeError):
            return None
        empty = np.logical_and.reduce([column.is_null().to_numpy() for column in columns])
        if frame.height != block.height or empty.any():
            return None
        return numbered(pl.DataFrame(dict(zip(self.names, columns, strict=True))), block.first_line)

    def _by_record(self, block: Block) -> Iterator[Piece]:
        paths = [tuple(path) for path in self.paths]
        folded = [tuple(map(fold, path)) for path in paths]
        rows, others = {}, OtherLines()
        for line, text in enumerate(block.data.split(b"\n")[:-1], block.first_line):
            is_bad = block.tolerant and block.damaged and BAD_BYTE in text
            record = Reason.BAD_BYTES if is_bad else parse_record(text)
            if record == Reason.BLANK:
                others.blanks += 1
                continue
            if isinstance(record, Reason):
                others.rejects.append((line, record, text[:400].decode(errors="ignore")))
                continue
            cells = dict(flatten(record))
            if not any(path in cells for path in paths):
                loose = {tuple(map(fold, path)): value for path, value in cells.items()}
                cells = {path: loose.get(key) for path, key in zip(paths, folded, strict=True)}
            rows[line] = [as_cell(cells.get(path)) for path in paths]
        yield text_piece(self.names, rows, others)


def _schema(paths: list[list[str]]) -> dict[str, Any]:
    below: dict[str, list[list[str]]] = {}
    for key, *rest in paths:
        below.setdefault(key, []).append(rest)
    return {key: pl.Struct(_schema(rests)) if rests[0] else pl.String for key, rests in below.items()}
