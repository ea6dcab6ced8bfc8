"""`--ignore`: rows that are neither tested nor learnt from."""

import json
import pickle
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import meanwatch as mw
from tests.watching.helpers import Site, command, day, days, scanned

START = datetime(2025, 1, 1)
WORK = "2025-01-10T02:00..2025-01-10T07:00"  # rows 218 to 223
HOURS = np.arange(400)


def hourly(during=0.0, step=0.0):
    values = np.random.default_rng(0).normal(100, 1, 400) + step * (HOURS >= 350)
    values[218:224] += during
    return pl.DataFrame({"time": [START + timedelta(hours=hour) for hour in range(400)], "x": values})


@pytest.mark.parametrize(
    "flags",
    [
        {"auto": True},
        {"sigmas": 3},
        {"auto": True, "smooth": 4},
        {"auto": True, "every": "4h", "aggregate": "sum", "baseline_rows": 30},
        {"sigmas": 3, "baseline_rows": 300},
    ],
)
def test_what_the_rows_hold_changes_nothing(flags):
    calm, wild = (mw.scan(hourly(size, step=8), ignore=WORK, **flags) for size in (0, 500))
    assert wild.alarms.equals(calm.alarms)
    assert wild.trace.equals(calm.trace)
    assert len(wild.alarms) == 1
    assert not mw.scan(hourly(500, step=8), **flags).alarms.equals(calm.alarms)


def test_a_period_that_is_ignored_in_part_is_not_a_fall():
    rows = hourly().filter(~pl.col("time").is_between(datetime(2025, 1, 10, 2), datetime(2025, 1, 10, 7)))
    flags = {"auto": True, "every": "4h", "aggregate": "sum", "baseline_rows": 30, "confirm": 1}
    assert len(mw.scan(rows, **flags).alarms) == 1
    assert mw.scan(rows, ignore=WORK, **flags).alarms.is_empty()


def test_ignored_rows_are_neither_missing_nor_silence_nor_out_of_bounds():
    rows = hourly(-1000)
    found = scanned(rows, "--auto", "--bounds", "0,", "--ignore", WORK, "--ignore", "2025-01-16..2025-02")
    (series,) = found["series"]
    assert (series["status"], series["silent"], series["missing"]) == ("quiet", False, 0)
    assert series["observations"] == 360 - 6


@pytest.mark.parametrize(
    "given",
    [
        WORK,
        [WORK, "..2024"],
        (datetime(2025, 1, 10, 2), datetime(2025, 1, 10, 7)),
        [(date(2025, 1, 10), date(2025, 1, 10))],
        ("2025-01-10T04:00..2025-01-10T07:00", "2025-01-10 02:00 .. 2025-01-10 05:00"),
    ],
)
def test_the_forms_of_a_stretch(given):
    assert mw.scan(hourly(500), auto=True, ignore=given).alarms.is_empty()


def test_a_file_of_stretches(tmp_path):
    hourly(500).write_csv(data := tmp_path / "x.csv")
    (spans := tmp_path / "work.txt").write_text(f"maintenance\n\n{WORK}  # a new disk\n")
    assert "1 quiet" in command("scan", data, "--auto", "--ignore", spans).out
    spans.write_text("2025-01-10\n")
    assert "work.txt, line 1" in command("scan", data, "--ignore", spans, code=2).err


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("nowhere.txt", "neither a file nor FROM..TO"),
        ("2025-03..2025-02", "ends before"),
        ("3..5", "FROM..TO"),
    ],
)
def test_what_is_no_stretch_is_refused(given, words):
    with pytest.raises(mw.MeanwatchError, match=words):
        mw.scan(hourly(), ignore=given)


def test_a_monitor_keeps_its_stretches_in_its_state():
    monitor = pickle.loads(pickle.dumps(mw.Monitor(ignore=WORK)))
    monitor = mw.Monitor.from_state(json.loads(json.dumps(monitor.state())))
    assert not any(monitor.update(value, time) for time, value in hourly(500).rows())


def test_a_running_watch_takes_a_new_stretch(tmp_path):
    calm = [99, 101, 100, 100, 102, 98] * 20
    site = Site(tmp_path, ["--auto"]).write("date,x\n" + days(calm))
    site.watch()
    site.append(days([0] * 10 + calm[:10] + [150] * 5, 120))
    (alarm,) = site.watch("--ignore", f"{day(120)}..{day(129)}").events
    assert (alarm["direction"], alarm["onset"]) == ("up", day(140))
    assert site.watch().events == []
    assert site.only()["missing"] == 0


def test_a_config_finds_the_file_beside_it(tmp_path):
    hourly(500).write_csv(tmp_path / "x.csv")
    (tmp_path / "work.txt").write_text(WORK)
    config = '[[monitor]]\nname = "x"\nfile = "x.csv"\nauto = true\nignore = "work.txt"\n'
    (tmp_path / "meanwatch.toml").write_text(config)
    assert command("run", tmp_path / "meanwatch.toml", "--once").events == []
