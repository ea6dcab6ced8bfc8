"""The two ways in: a file, or a frame."""

from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from meanwatch._errors import MeanwatchError
from meanwatch.tables._clock import SECOND, Clock
from meanwatch.tables._options import ReadOptions
from meanwatch.tables._tidy import Tidy


def _load(source: Any) -> pl.DataFrame:
    if isinstance(source, str | Path | bytes):
        data = source if isinstance(source, bytes) else Path(source).read_bytes()
        return pl.read_parquet(data) if data[:4] == b"PAR1" else pl.read_csv(data, infer_schema=False)
    frame = nw.from_native(source)
    return (frame.collect() if isinstance(frame, nw.LazyFrame) else frame).to_polars()


def read_table(source: Path | bytes, options: ReadOptions, name: str | None = None) -> Tidy:
    """Read a file, or the bytes of one."""
    return read_frame(_load(source), options)


def read_frame(frame: Any, options: ReadOptions) -> Tidy:
    """Read a polars, pandas or Arrow table."""
    table = _load(frame)
    for column in (*options.time, *options.value, *options.by):
        if column not in table.columns:
            raise MeanwatchError(f'there is no column "{column}".')
    for column, wanted in options.where:
        table = table.filter(pl.col(column).cast(pl.String) == wanted)
    by = list(options.by)
    time = (options.time or [c for c in table.columns if c in ("date", "time", "timestamp")] or [None])[0]
    value = (options.value or [c for c in table.columns if c != time and c not in by])[-1]
    table = table.with_columns(pl.col(by).cast(pl.String).fill_null(""))
    if options.join is not None:
        other = _load(options.join).with_columns(pl.col(by).cast(pl.String))
        table = table.join(other, on=by, how="left", maintain_order="left")
    if time is None:
        rows = pl.int_range(1, pl.len() + 1)
        clock, ticks = Clock("row"), table.select((rows.over(by) if by else rows) * SECOND).to_series()
    elif table[time].cast(pl.String).cast(pl.Float64, strict=False).null_count() == 0:
        clock, ticks = Clock("number"), (table[time].cast(pl.Float64) * SECOND).cast(pl.Int64)
    else:
        ticks = table[time].cast(pl.String).str.to_datetime(time_unit="us").cast(pl.Int64)
        clock = Clock("local" if (ticks % (86_400 * SECOND) != 0).any() else "date")
    table = table.with_columns(_ticks=ticks).sort([*by, "_ticks"], maintain_order=True)
    groups = table.group_by(by or pl.lit(0), maintain_order=True).len()
    return Tidy(
        tuple(by),
        groups.select(by).rows() if by else [()],
        np.concatenate([[0], np.cumsum(groups["len"].to_numpy(), dtype=np.int64)]),
        table["_ticks"].to_numpy(),
        table[value].cast(pl.Float64, strict=False).to_numpy(),
        clock,
        value,
        table[options.per].cast(pl.Float64).to_numpy() if options.per else None,
    )
