import os
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

import meanwatch as mw
from tests.spark.tables import assert_same, hourly

pytestmark = pytest.mark.slow
CHOICES = {
    "time": "at",
    "value": ["x.y", "z"],
    "by": "site",
    "baseline_rows": 200,
    "smooth": 2,
    "direction": "both",
}


def run_once(spark, folder, schema, **choices):
    """Take in the files that are new, one a micro-batch, and stop."""
    from meanwatch.spark import watch

    stream = spark.readStream.schema(schema).option("maxFilesPerTrigger", 1).parquet(str(folder / "in"))
    sink = watch(stream, **choices).writeStream.option("checkpointLocation", str(folder / "checkpoint"))
    sink.trigger(availableNow=True).start(str(folder / "out")).awaitTermination()
    return spark.read.parquet(str(folder / "out"))


def arrive(folder, number, rows):
    path = folder / "in" / f"{number}.parquet"
    path.parent.mkdir(exist_ok=True)
    rows.sample(fraction=1, shuffle=True, seed=number).write_parquet(path)
    os.utime(path, (path.stat().st_mtime + number,) * 2)
    return path


@pytest.mark.parametrize("buckets", [None, 2])
def test_a_stream_resumed_from_its_checkpoint_loses_and_repeats_no_event(spark, tmp_path, buckets):
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", "64")  # a key comes in several chunks
    rows = hourly().with_columns(n=pl.int_range(pl.len()).over("site"))
    # The cuts fall within the baseline, an alarm and the repeated hour, and the last file replays some rows.
    for run in ([(0, 150)], [(150, 505), (505, 529)], [(520, 900)]):
        for start, stop in run:
            path = arrive(tmp_path, start, rows.filter(pl.col("n").is_between(start, stop - 1)).drop("n"))
        schema = spark.read.parquet(str(path)).schema
        events = run_once(spark, tmp_path, schema, buckets=buckets, **CHOICES)
    alarms = mw.scan(hourly(), **CHOICES).alarms
    names = ("site", "column", "direction", "onset")
    assert alarms["cleared"].count() > 5
    assert_same(events.where("event = 'alarm'"), alarms.select(*names, "time"))
    assert_same(
        events.where("event = 'cleared'"), alarms.drop_nulls("cleared").select(*names, "mean", time="cleared")
    )
    assert events.select("id").distinct().count() == events.count()

    arrive(tmp_path, 999, rows.drop("n").tail(1))
    with pytest.raises(Exception, match="made with another smooth="):
        run_once(spark, tmp_path, schema, buckets=buckets, **CHOICES | {"smooth": 3})
    with pytest.raises(Exception, match="made with another buckets=" if buckets else "(?i)schema"):
        run_once(spark, tmp_path, schema, buckets=1, **CHOICES)


def test_bad_rows_are_noted_and_the_stream_goes_on(spark, tmp_path):
    rows = pl.DataFrame({"t": [1, 2, None, 3, 4, 5], "x": ["0", "n/a", "9", "inf", "9", "9"]})
    schema = spark.read.parquet(str(arrive(tmp_path, 0, rows))).schema
    found = run_once(
        spark, tmp_path, schema, time="t", value="x", mean=0, variance=1, level=2, threshold=10, notes=True
    ).collect()
    assert [(row.event, row.time, row.onset) for row in found if row.event != "note"] == [("alarm", 5, 4)]
    notes = " ".join(row.note or "" for row in found)
    assert all(words in notes for words in ("no readable time", "not a number", "is inf"))


@pytest.mark.parametrize("buckets", [None, 1])
def test_a_resumed_stream_under_auto_gives_the_events_of_scan(spark, tmp_path, buckets):
    choices = {"time": "at", "value": "x.y", "by": "site", "auto": True, "alpha": 0.002}
    rows = hourly().with_columns(n=pl.int_range(pl.len()).over("site"))
    for start, stop in ((0, 30), (30, 505), (505, 900)):
        path = arrive(tmp_path, start, rows.filter(pl.col("n").is_between(start, stop - 1)).drop("n"))
        events = run_once(spark, tmp_path, spark.read.parquet(str(path)).schema, buckets=buckets, **choices)
    alarms = mw.scan(hourly(), **choices).alarms
    assert alarms["accepted"].count() > 3
    assert_same(events.where("event = 'alarm'"), alarms.select("site", "onset", "time", "note"))
    accepted = alarms.drop_nulls("accepted").select(
        "site", "mean", "expected", raised="time", time="accepted"
    )
    assert_same(events.where("event = 'accepted'"), accepted)


def test_rows_of_1970_and_2099_blind_no_series(spark, tmp_path):
    start = datetime(2025, 1, 1, tzinfo=UTC)

    def minutes(numbers, x, *strays):
        rows = [(start + timedelta(minutes=at), site, x) for at in numbers for site in "ab"]
        return pl.DataFrame([*rows, *strays], ["t", "site", "x"], orient="row")

    arrive(tmp_path, 0, minutes(range(20), 0, (start.replace(year=1970), "a", 0)))
    arrive(tmp_path, 1, minutes([], 0, (start.replace(year=2099), "b", 0)))
    schema = spark.read.parquet(str(arrive(tmp_path, 2, minutes(range(20, 23), 9)))).schema
    stated = {"mean": 0, "variance": 1, "level": 2, "threshold": 5}
    found = run_once(spark, tmp_path, schema, by="site", every="1m", **stated).collect()  # columns guessed
    assert sorted((row.site, row.event, row.time.minute) for row in found) == [
        (site, "alarm", 20) for site in "ab"
    ]
