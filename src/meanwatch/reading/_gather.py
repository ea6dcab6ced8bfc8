"""One pass over a grid, keeping only the columns in use, each in its most compact form."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from meanwatch.reading._coded import Coded, Coder, Codes, extend
from meanwatch.reading._grid import Grid, Piece, Reject, Table
from meanwatch.reading.numbers._numbers import NumberCells, NumberCollector

_LARGE = 10_000  # rows


@dataclass
class Gathered:
    """Whole columns. A time column that has a type of its own is in `typed_time`, and otherwise a label."""

    lines: Codes
    labels: dict[str, Coded]
    numbers: dict[str, NumberCells]
    typed_time: pl.Series | None = None
    rejects: list[Reject] = field(default_factory=list)
    headings: list[tuple[int, list[str]]] = field(default_factory=list)
    padded: list[int] = field(default_factory=list)
    blanks: int = 0
    tables: list[Table] = field(default_factory=list)


def _read_ahead(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """After a large piece, the next is parsed while the caller works on that one."""
    rest = iter(pieces)
    with ThreadPoolExecutor(1) as pool:
        piece = next(rest, None)
        while piece is not None:
            ahead = pool.submit(next, rest, None) if piece.frame.height > _LARGE else None
            yield piece
            piece = ahead.result() if ahead else next(rest, None)


def gather(
    grid: Grid, labels: Sequence[str], numbers: dict[str, str | None], time: str | None = None
) -> Gathered:
    """The `labels` and `time` as codes, and the `numbers`, each with its decimal mark if that is known."""
    coders = {name: Coder() for name in labels}
    collectors = {name: NumberCollector(name, decimal) for name, decimal in numbers.items()}
    found = Gathered(np.empty(0, np.int32), {}, {})
    lines, typed = array("i"), []
    for piece in _read_ahead(
        grid.pieces(list(dict.fromkeys([*labels, *numbers, *([time] if time else [])])))
    ):
        found.rejects += piece.rejects
        found.headings += piece.headings
        found.padded += piece.padded
        found.tables += piece.tables
        found.blanks += piece.blanks
        if not piece.frame.height:
            continue
        if piece.lines[-1] >= 1 << 31 and lines.typecode == "i":
            lines = array("q", lines)
        extend(lines, piece.lines)
        if time and ((dtype := piece.frame[time].dtype).is_temporal() or dtype.is_numeric()):
            typed.append(piece.frame[time])
        elif time and time not in coders:
            coders[time] = Coder(may_be_distinct=True)
        for name, coder in coders.items():
            coder.add(piece.frame[name])
        for name, collector in collectors.items():
            collector.add(piece.frame[name])
    found.lines = np.asarray(lines)
    found.labels = {name: coder.finish() for name, coder in coders.items()}
    found.numbers = {name: collector.finish() for name, collector in collectors.items()}
    if typed:
        found.typed_time = pl.concat(typed) if len(typed) > 1 else typed[0]
    return found
