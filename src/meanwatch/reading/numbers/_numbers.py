"""A column of numbers: plain cells by polars, and the others by what the whole column shows."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._coded import Coded, Codes, Growing, Mask, as_text, code, count_byte
from meanwatch.reading._notes import ReadingNotes, quote
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.numbers._odd_cells import NumberStyle, read_odd

_GROUPED_OR_WHOLE = r"^(?:[-+]?[1-9]\d{0,2}\.\d{3}|[^.]*)$"
_SENTINELS = (-999.0, -9999.0, -99999.0, -99.99, -999.9, -999.99, -9999.9)


@dataclass(frozen=True)
class NumberCells:
    """A column with its plain numbers read. The cells at `odd_rows` are still text, in `odd`."""

    name: str
    values: Floats
    odd_rows: Ints
    odd: Coded
    points: int  # how many plain cells have a decimal point


@dataclass(frozen=True)
class Words:
    """The rows that have text in a column of numbers. If most do, `refusal` says so."""

    rows: Mask
    refusal: MeanwatchError | None


class NumberCollector:
    """Takes a column in pieces, and keeps the text of only those cells that need a second look."""

    def __init__(self, name: str, decimal: str | None, expected_rows: int = 0) -> None:
        self._name, self._decimal = name, decimal
        self._values = Growing(np.float64, expected_rows)
        self._rows: list[Ints] = [np.empty(0, np.int64)]
        self._texts: list[pl.Series] = []
        self._points = 0
        self._whole = True  # so far; whole numbers need no search for a decimal point

    def add(self, column: pl.Series) -> None:
        """Take the next rows."""
        dtype = column.dtype
        if dtype == pl.Duration:
            numbers = column.dt.total_microseconds() / 1e6
        elif dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
            numbers = column.cast(pl.Float64)
        elif dtype.is_temporal() or dtype.is_nested():
            raise MeanwatchError(f"{quote(self._name)} holds {dtype}, not numbers. Name another column.")
        else:
            numbers = self._split(as_text(column))
        self._values.add(numbers.to_numpy())

    def _split(self, text: pl.Series) -> pl.Series:
        if self._whole:
            integers = text.cast(pl.Int64, strict=False)
            self._whole = integers.null_count() == text.null_count()
            if self._whole:
                return integers.cast(pl.Float64)
        numbers = text.cast(pl.Float64, strict=False)
        odd = numbers.is_null() & text.is_not_null() if numbers.null_count() > text.null_count() else None
        plain = text if odd is None else text.filter(~odd)
        if self._decimal != "." and (points := count_byte(plain.str.join("").item().encode(), ".")):
            commas = odd is not None and text.filter(odd).str.contains(r"\d,\d").any()
            if self._decimal or commas or _could_all_be_grouped(plain):
                dotted = text.str.contains(".", literal=True).fill_null(False)
                odd = dotted if odd is None else odd | dotted
            else:
                self._points += points
        if odd is not None:
            self._rows.append(odd.arg_true().to_numpy().astype(np.int64) + len(self._values.rows))
            self._texts.append(text.filter(odd))
        return numbers

    def finish(self) -> NumberCells:
        """All the rows."""
        values, rows = self._values.rows, np.concatenate(self._rows)
        values[rows] = np.nan
        odd = code(pl.concat(self._texts) if self._texts else pl.Series(dtype=pl.String))
        return NumberCells(self._name, values, rows, odd, self._points)


def _could_all_be_grouped(text: pl.Series) -> bool:
    """Whether every point may mark thousands. The first few cells nearly always show that not."""
    return all(part.str.contains(_GROUPED_OR_WHOLE).all() for part in (text.head(100), text))


def read_odd_cells(
    cells: NumberCells, keep: Mask, lines: Codes, style: NumberStyle, survey: Survey, notes: ReadingNotes
) -> Words | None:
    """Complete `cells.values`. Only the rows to `keep` are evidence, and only they are reported."""
    name, values, kept = cells.name, cells.values, keep[cells.odd_rows]
    rows = cells.odd_rows[kept]
    marks: Counter[str] = Counter()
    unread, words, refusal = 0, np.zeros(len(values), bool), None
    if len(rows):
        odd = cells.odd.take(kept)
        plain = values[keep & ~np.isnan(values)]
        numbers, is_mark = read_odd(name, odd, lines[rows], plain, cells.points, style, survey, notes)
        values[rows] = numbers[odd.codes]
        counts = np.bincount(odd.codes, minlength=len(odd.labels))
        for label, count in zip(odd.labels.filter(is_mark), counts[is_mark].tolist(), strict=True):
            marks[label] += count
        bad = np.flatnonzero((np.isnan(numbers) & ~is_mark)[odd.codes])
        if unread := len(bad):
            where = notes.cite(unread, ((int(lines[rows[i]]), odd.text(i)) for i in bad))
            words[rows[bad]] = True
            if not notes.tolerant and unread > np.count_nonzero(keep & ~np.isnan(values)):
                refusal = MeanwatchError(
                    f"{quote(name)} is not a column of numbers: {where}. Name another with --value, check "
                    "--decimal, pick rows with --where, or count them with --aggregate count."
                )
            notes.faults.append(
                f"{quote(name)} has text in {counted(unread, 'cell')}, taken as missing: {where}"
            )
    if cells.points and not style.decimal:
        style.decimal = "."
    absent = np.isnan(values) & keep
    if style.unit is None and np.count_nonzero(absent) < np.count_nonzero(keep):
        style.unit = ""
    if missing := int(np.count_nonzero(absent)) - unread:
        marks[""] += missing - marks.total()
        kinds = ", ".join(f"{n:,} {quote(mark) if mark else 'empty'}" for mark, n in (+marks).most_common(6))
        notes.counts.append(f"{quote(name)} has {counted(missing, 'missing value')} ({kinds})")
    _remark_on_sentinel(name, values, keep, notes)
    return Words(words, refusal) if unread else None


def _remark_on_sentinel(name: str, values: Floats, keep: Mask, notes: ReadingNotes) -> None:
    lowest = np.fmin.reduce(values, initial=0.0)
    if lowest in _SENTINELS and not ((values < lowest / 2) & (values > lowest)).any():
        count = int(np.count_nonzero((values == lowest) & keep))
        notes.counts.append(
            f"{quote(name)} has {lowest:g} in {counted(count, 'cell')}, read as a number; "
            "if it marks a missing value, empty those cells"
        )
