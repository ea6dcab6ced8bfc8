import numpy as np
import polars as pl
import pytest

import meanwatch as mw
from tests.incidents.tables import crossed, frame
from tests.spark.test_spark_watch import arrive, run_once

pytestmark = pytest.mark.slow
CHOICES = {"time": "time", "value": "value", "by": ["shop", "zone", "pod"], "together": True, "alpha": 1e-3}


def shops():
    random = np.random.default_rng(0)
    values = 100 + random.normal(size=(260, 36)) + 3 * random.normal(size=(260, 1))
    values[150:170, :6] += 6
    values[200:, 30] -= 8
    return frame(values, crossed(shop=2, zone=3, pod=6), "h")


@pytest.mark.parametrize("within", ["shop", None])
def test_a_table_gives_the_incidents_of_a_scan(spark, tmp_path, within):
    from meanwatch.spark import scan

    shops().write_parquet(tmp_path / "shops.parquet")
    result = scan(spark.read.parquet(str(tmp_path / "shops.parquet")), within=within, **CHOICES)
    expected = mw.scan(shops(), within=within, **CHOICES)
    assert "shop=shop0 zone=zone0" in expected.incidents["where"]
    assert sorted(map(tuple, result.incidents.collect()), key=str) == sorted(
        expected.incidents.rows(), key=str
    )
    assert {row.incident for row in result.alarms.collect()} == set(expected.alarms["incident"])


def test_a_stream_resumed_from_its_checkpoint_gives_them_too(spark, tmp_path):
    for start, stop in ((0, 3000), (3000, 5450), (5450, 9360)):  # each cut is within a time
        path = arrive(tmp_path, start, shops()[start:stop])
        events = run_once(spark, tmp_path, spark.read.parquet(str(path)).schema, within="shop", **CHOICES)
    expected = mw.scan(shops(), within="shop", **CHOICES).incidents
    told = events.where("event in ('incident', 'incident_grew')").orderBy("time", "event").collect()
    latest = {row.incident: (row.incident, row.shop, row.zone, row.pod, row.raised) for row in told}
    assert set(latest.values()) == set(expected.select("id", "shop", "zone", "pod", "time").rows())
    closed = {row.incident for row in events.where("event = 'incident_closed'").collect()}
    assert closed == set(expected.filter(pl.col("status") != "alarm")["id"]) != set()
