"""A data frame, or a Parquet file, to a grid. Columns keep their types, and only those used are converted."""

import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import polars as pl
from polars.exceptions import PolarsError

from meanwatch._errors import MeanwatchError
from meanwatch.reading._grid import Grid, Piece, numbered
from meanwatch.reading._limits import COLUMNS, PARQUET_ROWS, SAMPLE_ROWS
from meanwatch.reading._notes import ReadingNotes, quote
from meanwatch.reading.layout._names import distinct_names

_SLICE = 1 << 20
Fetch = Callable[[list[int], int | None], list[pl.Series]]  # some columns by position, and how many rows


def _grid(originals: Sequence[str], fetch: Fetch) -> Grid:
    unique = len(set(originals)) == len(originals) and all(originals) and len(originals) <= COLUMNS
    names = list(originals) if unique else distinct_names(originals)
    if not names:
        raise MeanwatchError("the table has no columns. Check what was passed.")

    def frame(columns: Sequence[str], rows: int | None) -> pl.DataFrame:
        found = fetch([names.index(name) for name in columns], rows)
        return pl.DataFrame(dict(zip(columns, found, strict=True)))

    def pieces(columns: Sequence[str]) -> Iterator[Piece]:
        whole = frame(columns or names[:1], None)
        for start in range(0, whole.height, _SLICE):
            yield numbered(whole.slice(start, _SLICE), start + 1)

    return Grid(names, pieces, lambda: frame(names, SAMPLE_ROWS), typed=True)


def _lazy_grid(frame: pl.LazyFrame, guard: Callable[[], AbstractContextManager[None]] = nullcontext) -> Grid:
    def fetch(columns: list[int], rows: int | None) -> list[pl.Series]:
        chosen = frame.select(pl.nth(columns))
        with guard():
            return (chosen if rows is None else chosen.head(rows)).collect().get_columns()

    return _grid(frame.collect_schema().names(), fetch)


def frame_grid(frame: Any, notes: ReadingNotes) -> Grid:
    """A frame of polars, pandas, Arrow or another library that narwhals knows."""
    notes.place = "row"
    if isinstance(frame, pl.LazyFrame):
        return _lazy_grid(frame)
    if isinstance(frame, pl.Series):
        frame = frame.to_frame(frame.name or "value")
    if isinstance(frame, pl.DataFrame):
        return _grid(frame.columns, lambda columns, rows: [frame.to_series(i)[:rows] for i in columns])
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.DataFrame | pandas.Series):
        return _pandas_grid(frame, pandas)
    import narwhals as nw

    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(frame, arrow.RecordBatch):
        frame = arrow.Table.from_batches([frame])
    wrapped = nw.from_native(frame, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if not isinstance(wrapped, nw.DataFrame):
        raise MeanwatchError(
            f"a {type(frame).__name__} is not a table. Pass a polars, pandas or Arrow frame, or a file."
        )
    return frame_grid(wrapped.to_polars(), notes)


def _pandas_grid(frame: Any, pandas: Any) -> Grid:
    if isinstance(frame, pandas.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    columns = []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        dated = isinstance(index, pandas.DatetimeIndex | pandas.PeriodIndex) or index.inferred_type == "date"
        label = str(name) if name is not None else "time" if "time" not in frame.columns else "index"
        if (name is not None or dated) and label not in frame.columns:
            columns.append((label, pandas.Series(index)))
    for position, name in enumerate(frame.columns):
        parts = name if isinstance(name, tuple) else (name,)
        columns.append((" ".join(map(str, parts)).strip(), frame.iloc[:, position]))

    def fetch(chosen: list[int], rows: int | None) -> list[pl.Series]:
        return [_from_pandas(columns[i][1].iloc[:rows], pandas) for i in chosen]

    return _grid([name for name, _ in columns], fetch)


def _from_pandas(column: Any, pandas: Any) -> pl.Series:
    if isinstance(column.dtype, pandas.CategoricalDtype):
        categories = _from_pandas(pandas.Series(column.cat.categories), pandas)
        return categories.gather(pl.Series(column.cat.codes.to_numpy()).cast(pl.Int64).replace(-1, None))
    if isinstance(column.dtype, pandas.PeriodDtype):
        column = column.dt.start_time
    # With mixed types, or no pyarrow to convert with, the text says it all.
    with suppress(ImportError, TypeError, ValueError, OverflowError, NotImplementedError, PolarsError):
        converted = pl.from_pandas(column)
        if isinstance(converted, pl.Series) and converted.dtype != pl.Object:
            return converted
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series([None if absent else str(cell) for cell, absent in cells], dtype=pl.String)


@contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except (PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = quote(str(error).partition("\n")[0], 100)
        raise MeanwatchError(
            f"the Parquet file is damaged or cut short ({cause}). Export it again."
        ) from None


def parquet_grid(source: Path | bytes, notes: ReadingNotes) -> Grid:
    """A Parquet file."""
    notes.place = "row"
    with _undamaged():
        origin = io.BytesIO(source) if isinstance(source, bytes) else source.absolute()
        scan = pl.scan_parquet(origin, glob=False, hive_partitioning=False)
        if (rows := scan.select(pl.len()).collect().item()) > PARQUET_ROWS:
            raise MeanwatchError(f"it has {rows:,} rows, and the limit is {PARQUET_ROWS:,}. Split it.")
        return _lazy_grid(scan, _undamaged)
