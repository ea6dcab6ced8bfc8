import numpy as np
import polars as pl
import pytest

import meanwatch as mw
from tests.spark.tables import assert_same, shuffled

pytestmark = pytest.mark.slow
MASTER = "local-cluster[2,1,1024]"


def test_separate_executors_find_the_same_in_all_counties(spark, real_data, tmp_path):
    from meanwatch.spark import scan

    file = real_data / "covid" / "counties.csv.gz"
    choices = {"time": "date", "value": "cases", "by": "fips", "cumulative": True, "smooth": 3, "factor": 3.3}
    choices |= {
        "join": real_data / "covid" / "population.csv",
        "per": "population",
        "baseline_rows": "121..151",
    }
    rows = pl.read_csv(file, schema_overrides={"fips": pl.String, "date": pl.Date})
    found, expected = scan(shuffled(spark, rows, tmp_path), **choices), mw.scan(file, **choices)
    assert expected.series.height == 3218
    assert_same(found.alarms, expected.alarms)
    assert_same(found.series, expected.series.select("fips", "status", "threshold", "statistic"))


def test_separate_executors_keep_long_series_whole(spark, tmp_path):
    from meanwatch.spark import scan

    steps = np.tile(np.arange(130_001), 7)
    values = np.random.default_rng(0).normal(size=len(steps)) + (steps > 100_000) * 2
    rows = pl.DataFrame(
        {
            "at": pl.Series(steps * 60_000_000 + 1).cast(pl.Datetime("us")),
            "k": np.repeat(np.arange(7), 130_001),
            "x": values,
        }
    )
    assert_same(scan(shuffled(spark, rows, tmp_path), by="k").alarms, mw.scan(rows, by="k").alarms)
