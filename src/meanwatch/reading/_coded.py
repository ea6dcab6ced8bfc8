"""Columns of text held as distinct labels and a code for each row, so that each label is parsed once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Codes = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

_FEW = 64  # below this, Python is quicker than a call to polars
_ZEROS = str.maketrans("123456789", "0" * 9)
_ZERO_BYTES = bytes.maketrans(b"123456789", b"0" * 9)
_SPACE = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"
_INVISIBLE = "\xad\u200b\u200e\u200f\u2060\ufeff"
_ODD_SPACE = f"[\xa0\u2000-\u200a\u202f\u205f\u3000{_INVISIBLE}]"


@dataclass(frozen=True)
class Coded:
    """Row `i` holds `labels[codes[i]]`. Labels are trimmed, never null, and may repeat."""

    labels: pl.Series
    codes: Codes

    def text(self, row: int | np.integer[Any]) -> str:
        """One row's label."""
        return str(self.labels[int(self.codes[row])])

    def counts(self) -> Codes:
        """How many rows have each label."""
        return np.bincount(self.codes, minlength=len(self.labels))

    def matching(self, pattern: str) -> Mask:
        """Which rows have a label that contains a pattern."""
        return self.labels.str.contains(pattern).to_numpy()[self.codes]

    def take(self, rows: Codes | Mask) -> Coded:
        """Some of the rows, without the labels that they do not use."""
        codes = self.codes[rows]
        used = np.zeros(len(self.labels), bool)
        used[codes] = True
        return Coded(self.labels.filter(used), (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def ranked(self, plain: bool = False) -> Coded:
        """The same rows, with labels that are distinct and sorted.

        Labels that differ only in their kind of space are one. If `plain`, all have ordinary spaces.
        """
        labels = self.labels
        if len(labels) == 1 and labels[0].isascii():
            return self
        if not labels.str.join("").item().isascii():
            labels = labels.str.normalize("NFC")
        if labels.str.contains(_ODD_SPACE).any():
            simple = plain_spaces(labels)
            spellings = pl.DataFrame({"written": labels, "simple": simple})
            several = spellings.select(pl.col("written").n_unique().over("simple") > 1).to_series()
            labels = simple if plain else simple.zip_with(several, labels)
        ranks = labels.rank("dense").to_numpy().astype(np.int32) - 1
        return Coded(labels.gather(one_row_each(ranks, ranks.max(initial=-1) + 1)), ranks[self.codes])


def plain_spaces(labels: pl.Series) -> pl.Series:
    """Labels with ordinary spaces for the no-break ones and their like, and without the invisible ones."""
    return labels.str.replace_all(f"[{_INVISIBLE}]", "").str.replace_all(_ODD_SPACE, " ")


def as_text(column: pl.Series) -> pl.Series:
    """Any column as text. Whole floats lose their ".0", which a missing value in pandas gave them."""
    if column.dtype == pl.String:
        return column
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Duration, pl.Binary):
        return pl.Series([None if cell is None else str(cell) for cell in column.to_list()], dtype=pl.String)
    return column.cast(pl.String)


class Growing:
    """An array that takes rows at its end. Joining pieces instead would hold every column twice."""

    def __init__(self, dtype: type) -> None:
        self.rows: np.ndarray = np.empty(0, dtype)
        self._room = self.rows

    def add(self, rows: np.ndarray) -> None:
        """Take the next rows."""
        start, end = len(self.rows), len(self.rows) + len(rows)
        if end > len(self._room):
            self._room = np.empty(end + 8 * start, self.rows.dtype)  # takes no memory until it is written to
            self._room[:start] = self.rows
        self._room[start:end] = rows
        self.rows = self._room[:end]


class Coder:
    """Codes a column that comes in pieces. With `may_be_distinct`, it gives up where nothing repeats."""

    def __init__(self, may_be_distinct: bool = False) -> None:
        self._may_be_distinct = may_be_distinct
        self._labels = pl.Series(dtype=pl.String)  # without `_categories`, one for each row
        self._categories: pl.Series | None = None  # polars forgets them unless a column has them
        self._codes = Growing(np.int32)

    def add(self, column: pl.Series) -> None:
        """Take the next rows."""
        text = as_text(column)
        if self._labels.is_empty() and len(text) > _FEW:
            start = text.head(50_000)
            if not (self._may_be_distinct and start.n_unique() > 0.9 * len(start)):
                self._categories = pl.Series(dtype=pl.Categorical(pl.Categories.random()))
        text = text.fill_null("") if text.has_nulls() else text
        if self._categories is None:
            self._labels.append(text)
        elif len(text):
            self._codes.add(self._look_up(text, self._categories.dtype))

    def _look_up(self, text: pl.Series, categories: pl.DataType) -> Codes:
        # Keys often go through the known labels in order, at each time of a file. Checking that is many
        # times quicker than looking each row up among a million labels.
        count = len(self._labels)
        if count and text[-1] == self._labels[(int(self._codes.rows[-1]) + len(text)) % count]:
            in_order: Codes = (np.arange(1, len(text) + 1, dtype=np.int32) + self._codes.rows[-1]) % count
            if self._labels.rechunk(in_place=True).gather(in_order).equals(text):
                return in_order
        codes = text.cast(categories).to_physical().to_numpy()
        if len(new := np.arange(count, int(codes.max()) + 1, dtype=np.uint32)):
            self._labels.append(pl.Series(new).cat.to(categories).cast(pl.String))
        return codes

    def finish(self) -> Coded:
        """All the rows."""
        labels = self._labels
        if self._categories is not None:
            return Coded(labels.str.strip_chars(_SPACE), self._codes.rows)
        if self._may_be_distinct and len(labels) > _FEW:
            return Coded(labels.str.strip_chars(_SPACE), np.arange(len(labels), dtype=np.int32))
        return code(labels)


def code(column: pl.Series) -> Coded:
    """One whole column of text."""
    if len(column) <= _FEW:
        seen: dict[str, int] = {}
        codes = [seen.setdefault(cell.strip(_SPACE), len(seen)) for cell in column.to_list()]
        return Coded(pl.Series(list(seen), dtype=pl.String), np.array(codes, np.int32))
    coder = Coder()
    coder.add(column)
    return coder.finish()


def count_byte(data: bytes, byte: str) -> int:
    """How often an ASCII character occurs; several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def shape_of(text: str) -> str:
    """A text with every digit as 0. Cells of one shape have their fields in the same places."""
    return text.translate(_ZEROS)


def shapes(labels: pl.Series) -> Coded:
    """The shapes of many trimmed texts."""
    if len(labels) <= _FEW:
        return code(pl.Series([shape_of(label) for label in labels.to_list()], dtype=pl.String))
    lengths = labels.str.len_bytes()
    if lengths.min() == lengths.max():  # often they all have one shape, which is quick to see
        text = np.frombuffer(labels.str.join("").item().encode().translate(_ZERO_BYTES), np.uint8)
        rows = text.reshape(len(labels), len(text) // len(labels))
        if (rows == rows[0]).all():
            return Coded(pl.Series([shape_of(labels[0])]), np.zeros(len(labels), np.int32))
    return code(labels.str.replace_many(list("123456789"), ["0"] * 9))


def combine(codes: Codes, *others: Codes) -> tuple[Codes, int]:
    """A code from 0 for each distinct combination of the codes, in their order, and how many there are."""
    count = int(codes.max()) + 1
    for other in others:
        width = int(other.max()) + 1
        pairs = codes.astype(np.int64) * width + other
        if count * width > 4 * len(pairs) + 1024:
            codes = np.unique(pairs, return_inverse=True)[1]
        else:
            used = np.zeros(count * width, bool)
            used[pairs] = True
            codes = (np.cumsum(used, dtype=np.int32) - 1)[pairs]
        count = int(codes.max()) + 1
    return codes, count


def combinations(columns: list[Coded]) -> tuple[Codes, list[pl.Series]]:
    """A code for each row's labels taken together, and each column's label for each code."""
    if len(columns) == 1:
        return columns[0].codes, [columns[0].labels]
    codes, count = combine(*(column.codes for column in columns))
    rows = one_row_each(codes, count)
    return codes, [column.labels.gather(column.codes[rows]) for column in columns]


def one_row_each(codes: Codes, count: int) -> Codes:
    """For each code, a row that has it."""
    rows = np.zeros(count, np.int32)
    rows[codes] = np.arange(len(codes), dtype=np.int32)
    return rows


def stable_order(codes: Codes, count: int) -> Codes:
    """The order that sorts codes and keeps ties. numpy is quick for 16 bits, and for plain sorting."""
    if count <= 1 << 16 or len(codes) >= 1 << 31:
        return np.argsort(codes.astype(np.uint16 if count <= 1 << 16 else np.int64), kind="stable")
    pairs = np.arange(len(codes), dtype="<i8")
    pairs.view("<i4")[1::2] = codes  # the high half of each row's number
    pairs.sort()
    return pairs.astype(np.int32)
