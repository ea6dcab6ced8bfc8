"""The notes of `auto`: each is given where it applies, and not on steady series."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.watching.helpers import Site, day, days, scanned

seeds = pytest.mark.parametrize("seed", range(5))


def spaced(values, step, start=datetime(2025, 1, 6), **more):
    return pl.DataFrame({"time": [start + step * row for row in range(len(values))], "x": values, **more})


def only(frame, *flags):
    (series,) = scanned(frame, "--auto", *flags)["series"]
    return series


@seeds
def test_a_value_that_is_stuck_gets_a_note(seed):
    values = np.random.default_rng(seed).normal(20, 1, 400)
    assert only(spaced(values, timedelta(hours=1)))["notes"] == []
    values[330:] = 20.25
    assert "now stays at 20.25" in " ".join(only(spaced(values, timedelta(hours=1)))["notes"])


@seeds
@pytest.mark.parametrize("rate", [0, 0.01, 0.3, 40.0 * (np.arange(2000) % 288 < 144)])
def test_counts_that_are_often_zero_are_not_called_stuck(rate, seed):
    counts = np.random.default_rng(seed).poisson(rate, 2000)
    assert "stuck" not in " ".join(only(spaced(counts, timedelta(minutes=5)))["notes"])


@seeds
def test_noise_that_grows_is_not_taken_for_a_season(seed):
    values = np.random.default_rng(seed).normal(100, np.repeat([2, 8], [600, 300]))
    series = only(spaced(values, timedelta(hours=1)))
    assert series["model"]["seasons"] == []
    assert series["alarms"] or "spread has grown" in series["notes"][0]


@seeds
def test_a_steady_rate_with_thin_nights_has_not_drifted(seed):
    random = np.random.default_rng(seed)
    requests = 1 + random.poisson(np.where(np.arange(1500) % 144 < 40, 2, 1500))
    rows = spaced(random.binomial(requests, 0.03), timedelta(minutes=10), requests=requests)
    assert only(rows, "--value", "x", "--per", "requests")["notes"] == []


@seeds
def test_an_alarm_says_that_a_counted_series_is_new(seed):
    random, dates = np.random.default_rng(seed), np.datetime64("2025-01-06") + np.arange(200)
    rates = {"new": np.repeat([0, 30], [150, 50]), "old": np.repeat([30, 90], [150, 50])}
    rows = [
        pl.DataFrame({"day": dates.repeat(random.poisson(rate)), "site": site})
        for site, rate in rates.items()
    ]
    found = scanned(pl.concat(rows), "--auto", "--by", "site", "--every", "1d", "--aggregate", "count")
    notes = {one["key"]["site"]: one["alarms"][0]["note"] for one in found["series"]}
    assert notes == {"new": "The series is new, and counts as 0 before its first row.", "old": None}


@pytest.mark.parametrize(
    ("zone", "change"), [("Europe/Berlin", date(2025, 3, 30)), ("America/New_York", date(2025, 3, 9))]
)
def test_alarms_at_a_clock_change_name_the_flag_that_ends_them(zone, change):
    noise = np.random.default_rng(0).normal(100, 15, 66 * 288)
    rows = spaced(noise, timedelta(minutes=5), datetime(2025, 2, 3, tzinfo=UTC))
    open_hours = pl.col("time").dt.convert_time_zone(zone).dt.hour().is_between(9, 16)
    rows = rows.with_columns(pl.col("x") + 300 * open_hours)
    later = [one for one in only(rows)["alarms"] if one["time"] >= str(change)]
    assert f"--timezone {zone}" in later[0]["note"]
    assert not [one for one in only(rows, "--timezone", zone)["alarms"] if one["time"] >= str(change)]


def test_a_revised_row_names_the_flag_that_waits_for_it(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("date,x\n" + days([1, 2, 3] * 10))
    site.watch()
    site.write("date,x\n" + days([1, 2, 3] * 9 + [1, 2, 9, 1]))
    assert "the first value stands. --lag waits" in site.watch().err


def test_a_weekly_series_among_daily_ones_is_not_silent(tmp_path):
    def lines(start, stop):
        return "".join(
            f"{day(n)},a,{n % 3}\n{day(n)},b,{'' if n % 7 else n % 3}\n" for n in range(start, stop)
        )

    site = Site(tmp_path, ["--auto", "--by", "site", "--silent-after", "auto"])
    assert site.write("date,site,x\n" + lines(0, 100)).watch().events == []
    for number in range(100, 110):
        assert site.append(lines(number, number + 1)).watch().events == []
