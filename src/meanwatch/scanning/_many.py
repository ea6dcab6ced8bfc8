"""Scanning a table's usual series together, as columns."""

from contextlib import suppress

import numpy as np
import polars as pl

from meanwatch import monitoring
from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import Results, Settings, Stacked, kind_of
from meanwatch.preparing import Preparation, Prepared, Preparer
from meanwatch.series import Tidy

FEWEST_SERIES = 200  # fewer are done one by one sooner than the kernels are loaded


def scan_together(tidy: Tidy, settings: Settings, extent: tuple[int, int] | None) -> Results | None:
    """None if the settings or the table do not suit. Series that it leaves out must be scanned alone."""
    if len(tidy.keys) < FEWEST_SERIES or not (settings.auto or monitoring.suits(settings)):
        return None
    clock, notes = settings.preparation.clock(tidy.clock), dict(tidy.series_notes)
    times, values = np.ascontiguousarray(tidy.times), np.ascontiguousarray(tidy.values)
    rows = Stacked(tidy.starts, times, values, None, np.full(len(tidy.keys), -1))
    if settings.preparation != Preparation() or tidy.divisors is not None:
        rows = _prepared(tidy, settings, extent, notes)
    run = monitoring.run_auto if settings.auto else monitoring.run_fixed
    columns = run(rows, settings, clock) if len(rows.times) else None
    if columns is None:
        return None
    missing = (pl.col("missing") - (settings.cumulative + settings.smooth - 1)).clip(0)
    series = columns.series.with_columns(missing, silent=pl.col("reach") > pl.col("due"))
    if clock.kind == "row":  # row numbers say nothing of other series
        series = series.with_columns(due=np.inf, reach=pl.lit(None, pl.Int64))
    columns.series = _with_notes(series, notes).filter(~pl.col("series").is_in(list(tidy.skipped)))
    if remarks := columns.remarks:
        columns.remarks = lambda place: [*notes.get(place, ()), *remarks(place)]
    return columns


def _prepared(
    tidy: Tidy, settings: Settings, extent: tuple[int, int] | None, notes: dict[int, list[str]]
) -> Stacked:
    """A series that cannot be prepared, or has an infinite value, comes out empty."""
    nothing = Prepared(tidy.times[:0], tidy.values[:0], None, 1)
    final = not settings.duration("lag")
    parts = []
    infinite = set((tidy.starts.searchsorted(np.flatnonzero(np.isinf(tidy.values)), "right") - 1).tolist())
    for index in range(len(tidy.keys)):
        preparer, rows = Preparer(settings.preparation), nothing
        if index not in infinite:
            with suppress(MeanwatchError):
                rows = preparer.feed(*tidy.rows(index), tidy.clock, final, extent)
        if remarks := preparer.notes(tidy.clock, final, extent) if len(rows.times) else None:
            notes[index] = [*notes.get(index, ()), *remarks]
        parts.append(rows)
    times, values, divisors, firsts = zip(*parts, strict=True)
    divided = np.concatenate([nothing.values, *(one for one in divisors if one is not None)])
    starts, row_one = np.cumsum([0, *map(len, times)]), 1 - np.array(firsts)
    return Stacked(
        starts, np.concatenate(times), np.concatenate(values), divided if len(divided) else None, row_one
    )


def _with_notes(series: pl.DataFrame, notes: dict[int, list[str]]) -> pl.DataFrame:
    """Part the series further, by the remarks of reading and preparing."""
    if not notes:
        return series
    kinds = [" ".join(map(kind_of, texts)) for texts in notes.values()]
    own = pl.col("series").replace_strict(list(notes), kinds, default="")
    return series.with_columns(
        kind=pl.struct("kind", own).rank("dense"), wording=pl.when(own == "").then("wording")
    )
