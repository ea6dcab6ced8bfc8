"""`auto` as a user of `scan` meets it. tests/monitoring/auto has the behaviour of the forecast itself."""

import json
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import meanwatch as mw
from tests.watching.helpers import command

START = date(2024, 1, 1)  # a Monday


def day(number):
    return START + timedelta(number)


def daily(*changes, size=400, seed=0, noise=2.0):
    """100 on working days and 60 at weekends, plus each change (first day, day after it, height)."""
    rows = np.arange(size)
    values = np.random.default_rng(seed).normal(100 - 40.0 * (rows % 7 >= 5), noise)
    for start, stop, height in changes:
        values[start:stop] += height
    return pl.DataFrame({"day": [day(row) for row in range(size)], "x": values})


def spaced(step, size=300):
    times = [datetime(2024, 1, 1) + step * row for row in range(size)]
    return pl.DataFrame(
        {"at": times, "x": np.random.default_rng(0).normal(size=size) + 20.0 * (np.arange(size) >= 100)}
    )


def scan(frame, **keywords):
    return mw.scan(frame, auto=True, **keywords)


def printed(frame, folder, *flags):
    frame.write_csv(folder / "in.csv")
    return command("scan", folder / "in.csv", "--auto", *flags)


@pytest.mark.parametrize(
    ("changes", "status", "endings"),
    [
        ([], "quiet", []),
        ([(390, 400, 20)], "alarm", [(False, False)]),
        ([(300, 315, 20)], "recovered", [(False, True)]),
        ([(300, 400, 20)], "shifted", [(True, False)]),
        ([(200, 300, 20)], "recovered", [(True, True)]),
        ([(200, 400, 20), (300, 400, 20)], "shifted", [(True, False), (True, False)]),
        ([(300, 400, 20), (312, 322, 40)], "shifted", [(True, False), (False, True)]),
    ],
)
def test_the_status_tells_cleared_from_accepted(changes, status, endings):
    found = scan(daily(*changes))
    assert set(found.series["status"]) == {status}
    assert found.alarms.select(pl.col("accepted", "cleared").is_not_null()).rows() == endings


def test_json_gives_the_model_and_the_change_in_the_datas_units(tmp_path):
    (one,) = json.loads(printed(daily((301, 400, 20)), tmp_path, "--format", "json").out)["series"]
    (alarm,), model = one["alarms"], one["model"]
    assert list(model) == ["seasons", "trend", "correlation", "expected", "spread"]
    assert model["seasons"] == ["1w"]
    assert (model["expected"], model["spread"]) == (pytest.approx(120, abs=3), pytest.approx(2, rel=0.4))
    assert alarm["mean"] - alarm["expected"] == pytest.approx(20, rel=0.2)
    assert date.fromisoformat(alarm["accepted"]) - date.fromisoformat(alarm["time"]) == timedelta(30)
    assert (one["baseline"]["count"], one["baseline"]["to"], one["last"]) == (50, str(day(49)), str(day(399)))
    assert one["baseline"]["variance"] == pytest.approx(daily()["x"][:50].var())


def test_the_table_gives_expected_seen_and_the_change_in_percent(tmp_path):
    frame = pl.DataFrame({"t": range(105), "x": [99, 101, 100, 100] * 25 + [150] * 5})
    header, _, row = printed(frame, tmp_path, "--time", "t").out.splitlines()[:3]
    cells = dict(zip(header.split(), row.split(), strict=True))
    assert (cells["seen"], cells["change"]) == ("150", "+50%")
    assert float(cells["expected"]) == pytest.approx(100, abs=0.3)


def test_the_trace_has_a_forecast_for_each_row_tested_and_ends_an_alarm_at_its_acceptance():
    found = scan(daily((300, 400, 20)), direction="up")
    calm = found.trace[100:300]
    assert found.trace["expected"].null_count() == 50
    assert ((calm["value"] - calm["expected"]) / calm["spread"]).std() == pytest.approx(1, abs=0.2)
    assert found.trace["alarm"].sum() == 30


@pytest.mark.parametrize(
    ("step", "alpha"),
    [
        (timedelta(1), 1e-3),
        (timedelta(hours=1), 1 / 2160),
        (timedelta(minutes=1), 1 / 129_600),
        (timedelta(seconds=1), 1e-6),
    ],
)
def test_the_default_rate_is_the_rarer_of_one_in_a_thousand_and_once_in_90_days(step, alpha):
    assert scan(spaced(step)).series["alpha"].to_list() == pytest.approx([alpha / 2] * 2)


@pytest.mark.parametrize(
    ("step", "given", "wait"),
    [
        (timedelta(hours=1), None, timedelta(hours=30)),
        (timedelta(minutes=5), None, timedelta(hours=6)),
        (timedelta(minutes=5), 12, timedelta(hours=1)),
        (timedelta(minutes=5), "2h", timedelta(hours=2)),
        (timedelta(hours=1), "never", None),
    ],
)
def test_a_change_is_accepted_after_the_wait(step, given, wait):
    alarms = scan(spaced(step), accept_after=given, season="none").alarms
    assert (alarms["accepted"] - alarms["time"]).to_list() == [wait]


def test_a_longer_file_changes_no_alarm():
    frame, columns = daily((150, 170, 9), (220, 400, -12), noise=4), ["time", "onset", "direction"]
    whole = scan(frame).alarms
    for size in (51, 160, 230, 300):
        assert scan(frame[:size]).alarms[columns].equals(whole.filter(pl.col("time") < day(size))[columns])
    assert whole.height >= 2


def test_one_value_alarms_only_if_one_confirms():
    frame = daily((300, 301, 6000))
    assert scan(frame).alarms.height == 0
    assert scan(frame, confirm=1).alarms["time"].to_list() == [day(300)]


def test_a_change_well_under_the_factor_is_ignored():
    frame = daily((300, 400, 12))
    assert (scan(frame).alarms.height, scan(frame, factor=2).alarms.height) == (1, 0)


def test_an_alarm_before_a_season_could_be_learnt_says_so():
    found = scan(spaced(timedelta(hours=1)))
    assert "1w season" in found.alarms["note"][0]
    assert "1w season" in found.series["notes"][0]
    assert scan(daily((300, 400, 20))).alarms["note"].to_list() == [None]


def test_drift_that_was_followed_gets_a_note_with_its_amount():
    values = np.random.default_rng(0).normal(np.linspace(100, 150, 1000), 2)
    (note,) = scan(pl.DataFrame({"x": values}), direction="up").series["notes"]
    assert "drifted from 10" in note
    assert "(+49%)" in note or "(+48%)" in note
    assert "level=" in note


@pytest.mark.parametrize("form", ["code", "file", "dates"])
def test_holidays_are_expected_like_a_sunday(form, tmp_path):
    off = [date(2024, 12, 25), date(2024, 12, 26)]
    frame = daily((359, 361, -40))
    (tmp_path / "days.csv").write_text("\ufeffdate,name\n2024-12-25,Christmas # 1\n\n2024/12/26\n")
    given = {"code": "de-by", "file": tmp_path / "days.csv", "dates": off}[form]
    trace = scan(frame, holidays=given, direction="down").trace.filter(pl.col("time").is_in(off))
    assert trace["expected"].to_list() == pytest.approx([60, 60], abs=5)
    assert scan(frame, direction="down").trace["expected"][359] > 90


def test_a_month_is_tested_though_it_begins_on_a_holiday():
    months = pl.date_range(date(2010, 1, 1), date(2019, 12, 1), "1mo", eager=True)
    frame = pl.DataFrame({"month": months, "x": np.random.default_rng(0).normal(size=120)})
    assert scan(frame, holidays="US").trace.equals(scan(frame).trace)


def test_a_series_that_begins_after_the_baseline_learns_from_its_own_first_values():
    frame = pl.concat(
        [
            daily().with_columns(site=pl.lit("old")),
            daily((350, 400, 20))[200:].with_columns(site=pl.lit("new")),
        ]
    )
    series = scan(frame, by="site", baseline="..2024-04-01", direction="up").series.sort("site")
    assert series.select("status", "baseline_count").rows() == [("shifted", 50), ("quiet", 92)]


def test_a_key_keeps_a_name_that_a_later_column_wants():
    found = scan(
        daily((300, 400, 20)).with_columns(expected=pl.lit("a"), last=pl.lit("b")), by=["expected", "last"]
    )
    assert found.series.select("expected", "last", "result_last").row(0) == ("a", "b", day(399))
    assert found.alarms["result_expected"].dtype == pl.Float64


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--auto", "--level", "5"], "--level does not go with --auto: what is expected moves"),
        (["--auto", "--mean", "5", "--variance", "1"], "--mean does not go with --auto"),
        (["--auto", "--threshold", "5"], "Use --alpha"),
        (["--auto", "--cap", "none"], "Use --confirm"),
        (["--auto", "--after-alarm", "relearn"], "Use --accept-after"),
        (["--auto", "--method", "mct"], "always runs the ladder"),
        (["--auto", "--factor", "-2"], "above 0"),
        (["--auto", "--accept-after", "0"], "a count such as 30"),
        (["--auto", "--holidays", "XX"], "neither a file nor a country's code"),
        (["--auto", "--holidays", "DE-XX"], "neither a file nor a country's code"),
        (["--auto", "--timezone", "Europe/Berln"], "such as Europe/Berlin"),
        (["--auto", "--baseline-rows", "400"], "nothing after the baseline"),
        (["--holidays", "US"], "--holidays is for --auto"),
        (["--accept-after", "5"], "--accept-after is for --auto"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(flags, words, tmp_path):
    daily().write_csv(tmp_path / "in.csv")
    assert words in command("scan", tmp_path / "in.csv", *flags, code=2).err


def test_a_short_series_says_how_many_values_it_needs():
    with pytest.raises(mw.MeanwatchError, match="it has 40 values, and auto=True learns from 50"):
        scan(daily(size=40))


def test_the_weekly_deaths_show_the_waves_of_2020_and_not_every_winter(real_data):
    alarms = scan(real_data / "series/deaths-weekly-to-2021.csv.gz", by="series").alarms.filter(
        direction="up"
    )
    years = alarms.group_by(pl.col("time").dt.year()).agg(pl.col("series").unique())
    countries = dict(years.iter_rows())
    assert {"spain", "italy", "britain", "belgium", "united_states"} <= set(countries[2020])
    assert len(countries[2020]) > 3 * max(len(countries.get(year, ())) for year in (2018, 2019))


def test_the_table_dates_a_series_from_its_first_alarm_that_is_still_on(meanwatch):
    values = np.random.default_rng(0).normal(100, 1, 125) + np.repeat([0, 20, 60], [100, 15, 10])
    text = "x\n" + "\n".join(map(str, values))
    first, second = mw.scan(pl.DataFrame({"x": values}), auto=True).alarms["time"]
    header, _, row, *_ = meanwatch("scan", "-", "--auto", stdin=text).stdout.splitlines()
    assert "in alarm since" in header
    assert row.split()[3:5] == [str(first), str(second)]


@pytest.mark.parametrize(("least", "alarms"), [(None, 2), ("2%", 2), ("5%", 1), (50, 1), ("30%", 0)])
def test_a_change_under_min_change_raises_nothing_and_does_not_hide_a_larger_one(least, alarms):
    rows = np.arange(400)
    values = np.random.default_rng(0).normal(1000, 0.5, 400) + 30 * (rows >= 300) + 100 * (rows >= 320)
    found = mw.scan(pl.DataFrame({"x": values}), auto=True, min_change=least).alarms
    assert found["onset"].to_list() == [301, 321][2 - alarms :]


@pytest.mark.parametrize("least", ["-1", "five", "inf", "5%%", ""])
def test_a_min_change_that_is_no_size_is_refused(least):
    with pytest.raises(mw.MeanwatchError, match="a size of 0 or more"):
        mw.scan(daily(), auto=True, min_change=least)


def test_a_recurring_alarm_is_always_shown_and_fails_the_scan_unless_it_is_skipped(tmp_path):
    daily(*((start, start + 6, 25) for start in (155, 235, 315, 394))).write_csv(file := tmp_path / "x.csv")
    flags = "scan", file, "--auto", "--fail-on-alarm", "--format", "json"
    told, skipped = command(*flags, code=1), command(*flags, "--recurring", "skip")
    (series,) = json.loads(skipped.out)["series"]
    assert [alarm["recurring"] for alarm in series["alarms"]] == [False, False, True, True]
    assert told.out == skipped.out
    assert "is for --auto" in command("scan", file, "--recurring", "skip", code=2).err


def notes_of(values):
    return mw.scan(pl.DataFrame({"x": values}), auto=True).series["notes"][0] or ""


@pytest.mark.parametrize("seed", range(5))
def test_a_step_before_testing_and_a_wider_spread_get_a_note_and_steady_noise_none(seed):
    rows, noise = np.arange(900), np.random.default_rng(seed).normal(size=900)
    assert "level changed near 31, before testing" in notes_of(100 + noise + 30 * (rows >= 30))
    assert "Its spread has grown" in notes_of(100 + noise * np.where(rows >= 600, 5, 1))
    assert notes_of(100 + noise) == ""
