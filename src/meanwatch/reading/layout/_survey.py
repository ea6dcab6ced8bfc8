"""What the first rows show of each column."""

import re
from collections import Counter
from functools import cached_property

import numpy as np
import polars as pl

from meanwatch._arrays import Floats
from meanwatch.reading._coded import as_text, shape_of
from meanwatch.reading._grid import Grid
from meanwatch.reading.layout._cells import kind
from meanwatch.reading.layout._names import SERIAL, is_identifier, is_unnamed, names_quantity, words
from meanwatch.reading.numbers._text import number_shape
from meanwatch.reading.times._parts import is_dotted_clock

_PLAIN = re.compile(r"[-+]?\d{1,20}(?:[.,]\d*)?(?:[eE][-+]?\d\d?)?")


class Survey:
    """What the first rows show of each column, worked out only when it is asked for."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._kinds: dict[str, str] = {}
        self._cells: dict[str, list[str]] = {}

    def cells(self, name: str) -> list[str]:
        """The sample's cells that are not missing."""
        if name not in self._cells:
            self._cells[name] = [c for c in self.grid.cells(name) if kind(c) not in ("empty", "missing")]
        return self._cells[name]

    def look_further(self, names: list[str]) -> None:
        """Find cells further down for the columns that start with none."""
        blank = [name for name in names if not self.cells(name) and not is_unnamed(name)]
        for piece in self.grid.pieces(blank) if blank else ():
            for name in blank:
                found = as_text(piece.frame[name]).drop_nulls().unique(maintain_order=True).head(50)
                self._cells[name] += [c.strip() for c in found if kind(c) not in ("empty", "missing")]
                self._kinds.pop(name, None)

    def kind(self, name: str) -> str:
        """The kind of most of a column's cells."""
        if name in self.grid.sample and self.grid.sample[name].dtype == pl.Duration:
            return "number"
        if name not in self._kinds:
            cells = self.cells(name)
            seen = Counter(map(kind, cells[:: len(cells) // 200 + 1]))
            if seen["time"] and seen["time"] * 4 >= seen["number"]:
                seen["time"] += seen.pop("number", 0)  # years or serial numbers among dates
            self._kinds[name] = max(seen, key=lambda k: (seen[k], k != "text"), default="empty")
            undated = all(cell.startswith(("1899-12-3", "1904-01-01 ")) for cell in cells[:20])
            if self._kinds[name] == "time" and (undated or is_dotted_clock(name, cells[:20])):
                self._kinds[name] = "clock"
        return self._kinds[name]

    def numbers(self, name: str) -> Floats:
        """The sample's plain numbers."""
        return np.array([float(c.replace(",", ".")) for c in self.cells(name) if _PLAIN.fullmatch(c)])

    def distinct(self, *names: str) -> int:
        """How many different rows the sample has in these columns."""
        return len(set(zip(*map(self.grid.cells, names), strict=True)))

    def has_numbers(self, name: str) -> bool:
        """Whether a column of text has several numbers, anywhere in the table."""
        cells = (as_text(piece.frame[name]) for piece in self.grid.pieces([name]))
        return any(texts.str.contains(f"^{_PLAIN.pattern}$").sum() >= 3 for texts in cells)

    def is_ordered(self, name: str) -> bool:
        """Whether a column's numbers mostly rise, or mostly fall."""
        steps = np.sign(np.diff(self.numbers(name)))
        return bool(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) <= 0.25 * len(steps))

    def is_duration(self, name: str) -> bool:
        """Whether a column that is named like a count of time holds measurements, which go up and down."""
        return "elapsed" in words(name) and not self.is_ordered(name)

    def is_serial(self, name: str) -> bool:
        """Whether a column numbers the blocks of rows."""
        return name == SERIAL and self.kind(name) == "number" and all(map(str.isalnum, self.cells(name)))

    def could_be_value(self, name: str) -> bool:
        """Whether a column is numbers, or is empty so far, or has numbers with one unknown unit."""
        if (of := self.kind(name)) != "text":
            return of in ("number", "truth") or (of == "empty" and not is_unnamed(name))
        cells = self.cells(name)[:100]
        suffixes = Counter(form.suffix for cell in cells if (form := number_shape(shape_of(cell))))
        return 2 * max(suffixes.values(), default=0) > len(cells)

    def is_code(self, name: str) -> bool:
        """Whether a column's numbers are labels: by its name, or by their leading zeros."""
        padded = (cell[0] == "0" and cell.isdigit() and len(cell) > 1 for cell in self.cells(name))
        return is_identifier(name) or any(padded)

    def is_label(self, name: str) -> bool:
        """Whether a column is text, or is named as a code."""
        return self.kind(name) == "text" or is_identifier(name)

    def counts_up(self, name: str) -> bool:
        """Whether a column goes up in equal steps, as row numbers do."""
        steps = np.diff(self.numbers(name))
        return len(steps) > 1 and steps[0] > 0 and bool(np.allclose(steps, steps[0]))

    def value_of_quantity(self, free: list[str]) -> str | None:
        """Where a column says what is measured, the one named as its value: "metric_value", not "p_value"."""
        named = set()
        for quantity in (words(name) for name in free if names_quantity(name) and self.is_label(name)):
            for name in free:
                *before, last = words(name) or [""]
                is_value = last == "value" or (last == "state" and "entity" in quantity)
                if is_value and set(before) <= {"data", *quantity}:
                    named.add(name)
        numeric = [name for name in named if self.kind(name) == "number" or self.has_numbers(name)]
        return numeric[0] if len(numeric) == 1 else None

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the columns of numbers agree on."""
        if self.grid.typed:
            return None
        columns = [name for name in self.grid.names[:100] if self.kind(name) == "number"]
        shapes = {number_shape(shape_of(cell)) for name in columns for cell in self.cells(name)}
        telling = (one for one in shapes if one and not one.suffix and one.fits_point != one.fits_comma)
        marks = {"." if one.fits_point else "," for one in telling}
        return marks.pop() if len(marks) == 1 else None
