"""Series that are scanned together give just what they give one by one."""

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
    assert together._findings.series.columns.series.height >= 60
    summary, alarms, data = (
        printed(together),
        together.alarms,
        findings_json(mw.scan(frame, **choices)._findings),
    )
    monkeypatch.setattr("meanwatch.scanning._many.FEWEST_SERIES", 10**9)
    alone = mw.scan(frame, **choices)
    assert alone._findings.series.columns is None
    assert alarms.height > 10
    assert_frame_equal(alarms, alone.alarms, check_exact=True)
    assert_frame_equal(together.series, alone.series, check_exact=True)
    assert data == findings_json(alone._findings)
    assert sorted(summary.splitlines()) == sorted(printed(alone).splitlines())
    assert summary.split("───")[-1] == printed(alone).split("───")[-1]


def test_a_step_in_a_baseline_is_told_by_the_means_of_its_two_parts():
    values = [0.0] * 40 + [1.1, 1.3] * 20 + [1.2] * 80
    assert "from 0 to 1.2." in mw.scan(pl.DataFrame({"x": values}), baseline_rows=80).series["notes"][0]
