"""Tables with dates as columns, turned into one row for each cell."""

from dataclasses import replace

import numpy as np
import polars as pl

from meanwatch.reading._coded import as_text
from meanwatch.reading._grid import Grid, OtherLines, Piece, grid_of
from meanwatch.reading._notes import ReadingNotes, Reason, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.layout._cells import date_headings, kind
from meanwatch.reading.layout._names import distinct_names, is_unnamed, matches, role
from meanwatch.reading.times._text import MONTHS


def time_axis(grid: Grid, options: ReadOptions) -> tuple[dict[int, str], str | None]:
    """The columns that are times, if any, and the column of years that goes with months as columns."""
    if grid.roles or any(matches(grid.names, name) for name in options.value):
        return {}, None
    years = [name for name in grid.names if role(name) == "year"]
    months = {place: name for place, name in enumerate(grid.names) if name.lower().rstrip(".") in MONTHS}
    if years and [MONTHS[name.lower().rstrip(".")] for name in months.values()] == list(range(1, 13)):
        return months, years[0]
    dates = date_headings(grid.names)
    if not dates or any(matches(grid.names, name) for name in options.time):
        return {}, None
    first = grid.cells(grid.names[0])
    if 0 not in dates and len(set(first)) == len(first) > 1 and all(kind(cell) == "time" for cell in first):
        return {}, None
    return dates, None


def lengthen(grid: Grid, options: ReadOptions, notes: ReadingNotes) -> Grid:
    """The grid with its dates as rows, if it has them as columns."""
    dates, year = time_axis(grid, options)
    if not dates:
        return grid
    pieces = list(grid.pieces(grid.names))
    if not pieces:
        return grid
    frame = pl.concat([piece.frame for piece in pieces], how="diagonal")
    lines = np.concatenate([piece.lines for piece in pieces])
    others = OtherLines()
    for piece in pieces:
        others.add(replace(piece.others, headings=[], padded=[]))
    cells = [frame.to_series(position) for position in dates]
    if len({column.dtype for column in cells}) > 1:
        numeric = all(column.dtype.is_numeric() for column in cells)
        cells = [column.cast(pl.Float64) if numeric else as_text(column) for column in cells]
    labels = [
        part
        for position, name in enumerate(grid.names)
        # Past the first date, a column without a name holds the flags of its neighbour.
        if position not in dates and not (position > min(dates) and (year or is_unnamed(name)))
        for part in _split(as_text(frame[name]))
    ]
    empty = np.logical_and.reduce([column.is_null().to_numpy() for column in cells])
    # A legend or a footnote has text under the first dates, and nothing under the others.
    filled = np.add.reduce([column.is_not_null().to_numpy() for column in cells], dtype=np.int32)
    for row in np.flatnonzero((filled > 0) & (filled <= min(3, len(cells) / 2))).tolist():
        kinds = {kind(str(column[row] or "")) for column in cells[:3]}
        empty[row] = "text" in kinds and "number" not in kinds and all(c[row] is None for c in cells[3:])
    for row in np.flatnonzero(empty).tolist():
        others.rejects.append((int(lines[row]), Reason.NO_VALUES, (labels[0][row] or "") if labels else ""))
    kept = np.flatnonzero(~empty)
    rows, columns = np.repeat(kept, len(cells)), np.tile(np.arange(len(cells)), len(kept))
    time = options.time[0] if options.time and not year else "month" if year else "time"
    names = distinct_names([*(column.name for column in labels), time, (options.value or ("value",))[0]])
    long = [column.cast(pl.Categorical).gather(rows) for column in labels]
    long.append(pl.Series(list(dates.values())).cast(pl.Categorical).gather(columns))
    long.append(pl.concat([column.alias("") for column in cells]).gather(columns * frame.height + rows))
    table = pl.DataFrame(dict(zip(names, long, strict=True)))
    first, *_, last = dates.values()
    notes.assume(
        f"the {len(dates):,} columns from {quote(first)} to {quote(last)} are times; "
        "each of their cells counts as a row"
    )
    longer = grid_of([Piece(table, lines[rows], others)], grid.delimiter, grid.typed)
    step = max(1, table.height // 1000)  # a sample from every series, not from the first alone
    times = (year, names[-2]) if year else (names[-2],)
    return replace(longer, roles=(times, names[-1], None), first_rows=lambda: table.gather_every(step))


def _split(column: pl.Series) -> list[pl.Series]:
    """Several keys that share one column, under a name such as "unit,geo\\time", as a column each."""
    names = column.name.partition("\\")[0].split(",")
    if len(names) < 2 or not (column.str.count_matches(",", literal=True) == len(names) - 1).all():
        return [column]
    parts = column.str.split_exact(",", len(names) - 1).struct.unnest()
    return [part.alias(name) for part, name in zip(parts, names, strict=True)]
