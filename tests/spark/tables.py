"""Tables for the Spark tests, and comparing Spark's with those of `meanwatch.scan`."""

from datetime import UTC, datetime

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal


def hourly(size=900):
    """Six series across the night that Vienna's clocks go back, with nulls, NaNs and a null key."""
    random = np.random.default_rng(0)
    times = pl.datetime_range(
        datetime(2024, 10, 5, tzinfo=UTC), datetime(2025, 1, 1, tzinfo=UTC), "1h", eager=True
    )
    parts = []
    for number, site in enumerate(["007", "7", "a.b", "flat", "é", None]):
        values = (
            random.gamma(9, size=size)
            + 9.0 * (np.arange(size) // (480 + 20 * number) % 2)
            - 12.0 * (np.arange(size) > 800)
        )
        values[random.random(size) < 0.02] = np.nan
        column = pl.Series(np.full(size, 0.5) if site == "flat" else values).scatter(
            range(number, size, 37), None
        )
        parts.append(
            pl.DataFrame(
                {"at": times[:size], "site": pl.Series([site] * size, dtype=pl.String), "x.y": column}
            )
        )
    return pl.concat(parts).with_columns(
        pl.col("at").dt.convert_time_zone("Europe/Vienna"), z=pl.col("x.y") * -2
    )


def shuffled(spark, frame, folder):
    frame.sample(fraction=1, shuffle=True, seed=1).write_parquet(folder / "rows.parquet")
    return spark.read.parquet(str(folder / "rows.parquet"))


def assert_same(found, expected):
    table = pl.DataFrame(found.toArrow()).select(expected.columns)
    zoned = [name for name, kind in expected.schema.items() if getattr(kind, "time_zone", None)]
    table, expected = (
        one.with_columns(pl.col(zoned).dt.convert_time_zone("UTC")) for one in (table, expected)
    )
    assert_frame_equal(table, expected, check_row_order=False, check_exact=True)
