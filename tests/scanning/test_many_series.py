"""Series that are scanned together give just what they give one by one, and what a plain loop gives."""

import copy
import io
from contextlib import redirect_stderr, redirect_stdout
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import meanwatch as mw
from meanwatch.reporting import print_scan
from meanwatch.reporting._json import findings_json


def shapes(random, count):
    rows, noise = np.arange(count), random.normal(size=count)
    smooth = np.convolve(random.normal(size=count + 9), np.ones(10), "valid")
    yield from (
        noise + 50,
        noise,
        1e9 + noise,
        random.lognormal(0, 1.5, count),
        smooth,
        20 + smooth / 3 + noise,
    )
    yield from (random.poisson(rate, count) for rate in (0.01, 0.2, 3, 400))
    yield 30 + noise + rows * random.choice([0.01, 0.1])
    yield 30 + noise + 4 * (rows > random.integers(count // 3)) - 4 * (rows > random.integers(count // 2))
    yield 30 + noise + random.choice([1, 4]) * (rows % 7 < 2)
    yield 30 + noise + 2 * np.sin(rows / random.uniform(1.5, 4))
    yield 30 + noise - 9999 * (random.random(count) < 0.01)
    yield from (np.full(count, level) for level in (0.0, 7.0, 2.5, -3.0))
    yield np.cumsum(random.poisson(5, count) - 40 * (random.random(count) < 0.01))


def table(seed, step):
    random, parts = np.random.default_rng(seed), []
    for count in random.choice([12, 60, 130, 300, 700], 12):
        for values in shapes(random, count):
            rows, size = np.arange(count), random.choice([0, 1, 3, -3]) * (np.std(values[:50]) or 1)
            start = random.integers(count // 2, count)
            values = values + np.rint(size * 2) * ((rows >= start) & (rows < start + random.integers(40)))
            values[random.random(count) < random.choice([0, 0, 0.05])] = np.nan
            values[-1] = random.choice([values[-1], np.inf], p=[0.98, 0.02])
            kept = random.random(count) >= random.choice([0, 0, 0.02])
            times = np.datetime64(datetime(2024, 1, 1), "us") + (rows + 700 - count) * step
            part = pl.DataFrame({"t": times, "x": values, "k": f"s{len(parts)}"}).filter(kept)
            parts.append(part.head(-random.choice([1, 1, 1, 9])) if random.random() < 0.3 else part)
    return pl.concat(parts)


def printed(found):
    with redirect_stdout(out := io.StringIO()), redirect_stderr(out):
        print_scan(found._findings, "table", None)
    return out.getvalue()


DAY, HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")
CHOICES = [
    {},
    {"direction": "both"},
    {"direction": "down", "after_alarm": "continue", "alpha": 1e-5},
    {"factor": 1.5, "direction": "both", "baseline_rows": "3..45"},
    {"level": 33, "baseline": "..2025-09-01"},
    {"sigmas": -2, "bounds": (0, None)},
    {"false_alarm_every": "50y", "shared_budget": True},
    {"cumulative": True, "smooth": 2},
    {"every": "2d", "aggregate": "sum", "direction": "both"},
    {"step": HOUR, "timezone": "Asia/Kolkata"},
    {"step": 14 * DAY, "baseline_rows": 100},
    {"time": None},
    {"method": "ladder", "direction": "both"},
    {"after_alarm": "relearn", "season": "1w"},
    {"mean": 30, "variance": 2, "false_alarm_every": "1y", "after_alarm": "restart"},
    {"auto": True},
    {"auto": True, "direction": "down", "baseline_rows": "3..45", "accept_after": 5, "alpha": 0.01},
    {"auto": True, "baseline": "..2025-09-01", "sigmas": 0.5, "season": "1mo"},
    {"auto": True, "cumulative": True, "false_alarm_every": "1y", "confirm": 1},
    {"auto": True, "step": HOUR, "timezone": "Europe/Berlin", "confirm": 1},
    {"auto": True, "time": None, "season": 7},
    {"per": "n", "direction": "both"},
    {"lag": "3d", "every": "2d", "aggregate": "sum"},
    {"auto": True, "lag": "5d"},
    {"auto": True, "per": "n"},
    {"auto": True, "holidays": "DE", "per": "n", "smooth": 2},
    {"auto": True, "factor": 1.02, "holidays": "US"},
    {"auto": True, "holidays": "US", "step": 7 * DAY},
]


@pytest.mark.parametrize(("seed", "choices"), list(enumerate(CHOICES)), ids=map(str, CHOICES))
def test_together_is_the_same_as_alone_to_the_last_bit(seed, choices, monkeypatch):
    choices = {"time": "t", "value": "x", "by": "k"} | choices
    frame = table(seed, choices.pop("step", DAY))
    divisors = np.random.default_rng(seed).choice([0, 4, 5, 7], frame.height, p=[0.01, 0.33, 0.33, 0.33])
    frame = frame.with_columns(n=divisors) if "per" in choices else frame
    frame = frame if choices["time"] else frame.drop("t")
    together = mw.scan(frame, **choices)
    summary, alarms, data = (
        printed(together),
        together.alarms,
        findings_json(mw.scan(frame, **choices)._findings),
    )
    monkeypatch.setattr("meanwatch.scanning._scan._SERIES_AT_ONCE", 1)
    alone = mw.scan(frame, **choices)
    assert alone._findings.series.table["index"].max() == 0 < together._findings.series.table["index"].max()
    assert alarms.height > 10
    assert_frame_equal(alarms, alone.alarms, check_exact=True)
    assert_frame_equal(together.series, alone.series, check_exact=True)
    assert data == findings_json(alone._findings)
    assert sorted(summary.splitlines()) == sorted(printed(alone).splitlines())
    assert summary.split("───")[-1] == printed(alone).split("───")[-1]


def plain_alarms(values, design, after_alarm):
    """Each alarm's row, onset and clearing, by the library's detector and the rule that spares an outlier."""
    detector, baseline, alarms, outliers = design.detector(after_alarm), design.baseline, [], 0
    sign = 1 if design.direction == "up" else -1
    for row, value in enumerate(values):
        if value == value:
            outliers = outliers + 1 if sign * (value - baseline.mean) < -10 * baseline.variance**0.5 else 0
        trial, was_on = copy.deepcopy(detector), detector.alarming
        trial.update(value)
        if detector.update(np.nan if outliers == 1 and was_on and not trial.alarming else value):
            alarms.append([row, detector.onset, None if detector.alarming else row])
        elif was_on and not detector.alarming:
            alarms[-1][2] = row
    return alarms


@pytest.mark.parametrize("method", ["mct", "ladder"])
@pytest.mark.parametrize("after_alarm", ["hold", "continue", "restart"])
@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_table_gives_the_alarms_of_a_plain_loop(method, after_alarm, direction):
    random = np.random.default_rng(5)
    series = [np.array(values, float) for values in shapes(random, 140) if np.ptp(values[:50])]
    for values in series:
        values[70:100] += values[:50].std() * (4 if direction == "up" else -4)
        values[[80, 90, 91]], values[85] = -1e12 if direction == "up" else 1e12, np.nan
    frame = pl.DataFrame({"k": np.arange(len(series)).repeat(140), "x": np.concatenate(series)})
    choices = {"method": method, "direction": direction}
    found = mw.scan(frame, by="k", value="x", baseline_rows=50, after_alarm=after_alarm, **choices).alarms
    assert found["k"].n_unique() > 10
    for key, values in enumerate(series):
        expected = plain_alarms(values[50:], mw.design(mw.Baseline.fit(values[:50]), **choices), after_alarm)
        rows = found.filter(k=str(key)).select(pl.col("time", "onset", "cleared") - 51).rows()
        assert list(map(list, rows)) == expected
        for onset, end, mean in found.filter(k=str(key)).select("onset", "cleared", "mean").rows():
            if after_alarm == "restart" or onset > 92:  # an outlier that is spared is left out of the mean
                assert mean == pytest.approx(np.nanmean(values[onset - 1 : end]))


def test_a_step_in_a_baseline_is_told_by_the_means_of_its_two_parts():
    values = [0.0] * 40 + [1.1, 1.3] * 20 + [1.2] * 80
    assert "from 0 to 1.2." in mw.scan(pl.DataFrame({"x": values}), baseline_rows=80).series["notes"][0]
