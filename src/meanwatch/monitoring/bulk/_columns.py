"""What was found of many series, as columns."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch.monitoring.bulk._records import NEVER, SERIES, Record

Result = TypeVar("Result")
_ROWS_AT_ONCE, _SERIES_AT_ONCE = 200_000, 2000


class Stacked(NamedTuple):
    """Prepared series, end to end. `row_one` is the place in each of its row 1, or -1 for its first value."""

    starts: Ints
    times: Ints
    values: Floats
    divisors: Floats | None
    row_one: Ints


@dataclass
class Results:
    """Frames whose column `series` is the place in the table. Declined series are in none of them.

    `series` has a row for each, `tests` one for each direction, and `alarms` one for each alarm, under the
    names that `mw.scan` gives. Series with the same `kind` agree in their doubt, promise and kinds of
    remark. Those with the same `wording`, unless that is null, have the very same remarks.
    """

    series: pl.DataFrame
    tests: pl.DataFrame
    alarms: pl.DataFrame
    remarks: Callable[[int], list[str]] | None = None  # gives a series', if that is quicker than scanning it


def series_table(rows: Stacked) -> Record:
    """A `SERIES` record for each, with its rows."""
    table = np.zeros(len(rows.row_one), SERIES)
    table["start"], table["stop"], table["row_one"] = rows.starts[:-1], rows.starts[1:], rows.row_one
    return table


def series_frame(table: Record, places: Ints) -> pl.DataFrame:
    """The columns that both kinds of test have, for these `SERIES` records."""
    baseline = {
        "from": "first_time",
        "to": "last_time",
        "count": "count",
        "mean": "mean",
        "variance": "variance",
    }
    return frame_of(
        table[["observations", "last", "due", "reach", "spacing", "whole_seconds", "remarks"]],
        series=places,
        missing=table["stop"] - table["start"] - table["observations"],
        **{f"baseline_{name}": table[field].copy() for name, field in baseline.items()},
    )


def in_parts(starts: Ints, work: Callable[[slice], Result]) -> list[Result]:
    """Do the work on runs of whole series, on as many threads as polars uses."""
    parts = np.r_[0, np.maximum(np.diff(starts), _ROWS_AT_ONCE // _SERIES_AT_ONCE).cumsum()] // _ROWS_AT_ONCE
    cuts = np.union1d(np.flatnonzero(np.diff(parts, prepend=-1)), len(starts) - 1)
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        return list(pool.map(work, (slice(*ends) for ends in pairwise(cuts.tolist()))))


def with_status(series: pl.DataFrame, alarms: pl.DataFrame) -> pl.DataFrame:
    """The series with their `status` and `alarm_time`, by the alarm that `Finding.latest_alarm` chooses."""
    accepted, uncleared = pl.col("accepted"), pl.col("cleared").is_null()
    is_on = uncleared & accepted.is_null()
    stands = uncleared & (accepted >= pl.col("time").max().over("series"))
    status = (
        pl.when(is_on)
        .then(pl.lit("alarm"))
        .when(uncleared)
        .then(pl.lit("shifted"))
        .otherwise(pl.lit("recovered"))
    )
    ranked = alarms.select(
        "series", status=status, alarm_time="time", on=is_on, stands=stands.fill_null(False)
    )
    latest = ranked.sort("on", "stands", "alarm_time").unique("series", keep="last").drop("on", "stands")
    return series.join(latest, "series", "left", maintain_order="left").with_columns(
        pl.col("status").fill_null("quiet"), pl.col("alarm_time").fill_null(NEVER)
    )


def frame_of(records: Any, **more: Any) -> pl.DataFrame:
    """An array of records as a frame."""
    return pl.DataFrame({name: np.ascontiguousarray(records[name]) for name in records.dtype.names} | more)
