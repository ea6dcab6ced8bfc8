"""One pass over a grid, keeping only the columns in use, each in its most compact form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from meanwatch.reading._coded import Coded, Coder, Codes, Growing
from meanwatch.reading._grid import Grid, OtherLines, read_ahead
from meanwatch.reading.numbers._numbers import NumberCells, NumberCollector

_LARGE = 10_000  # rows


@dataclass
class Gathered:
    """Whole columns. A time column that has a type of its own is in `typed_time`, and otherwise a label."""

    lines: Codes
    labels: dict[str, Coded]
    numbers: dict[str, NumberCells]
    typed_time: pl.Series | None
    others: OtherLines


def gather(
    grid: Grid, labels: Sequence[str], numbers: dict[str, str | None], time: str | None = None
) -> Gathered:
    """The `labels` and `time` as codes, and the `numbers`, each with its decimal mark if that is known."""
    coders = {name: Coder(grid.expected_rows) for name in labels}
    collectors = {
        name: NumberCollector(name, decimal, grid.expected_rows) for name, decimal in numbers.items()
    }
    lines, typed, others = Growing(np.int32, grid.expected_rows), [], OtherLines()
    pieces = grid.pieces(list(dict.fromkeys([*labels, *numbers, *([time] if time else [])])))
    for piece in read_ahead(pieces, lambda piece: piece.frame.height > _LARGE):
        others.add(piece.others)
        if not piece.frame.height:
            continue
        small = piece.lines[-1] < 1 << 31
        lines.add(piece.lines.astype(np.int32, copy=False) if small else piece.lines)
        if time and ((dtype := piece.frame[time].dtype).is_temporal() or dtype.is_numeric()):
            typed.append(piece.frame[time])
        elif time and time not in coders:
            coders[time] = Coder(grid.expected_rows, may_be_distinct=True)
        for name, coder in coders.items():
            coder.add(piece.frame[name])
        for name, collector in collectors.items():
            collector.add(piece.frame[name])
    coded = {name: coder.finish() for name, coder in coders.items()}
    cells = {name: collector.finish() for name, collector in collectors.items()}
    return Gathered(lines.rows, coded, cells, pl.concat(typed) if typed else None, others)
