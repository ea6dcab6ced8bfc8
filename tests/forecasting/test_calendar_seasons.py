"""Daily data remember their month and their year, without being told to."""

import numpy as np
import pytest

from tests.monitoring.auto.series import DAY, every, run, tick

SEEDS = range(20)
USUAL = 5e-4


def calendar(start, count):
    """The times; and for each its month from 1, its day from 1, and whether it is at a weekend."""
    times = every(DAY, count, start)
    dates = (times // DAY).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return times, months.astype(int) % 12 + 1, (dates - months).astype(int) + 1, (times // DAY + 3) % 7 >= 5


def alarms(means, times, seed):
    values = means * np.exp(np.random.default_rng(seed).normal(0, 0.04, len(means)))
    return run(values, times, alpha=USUAL).alarms


def sales(lost_from="2100"):
    times, month, day, weekend = calendar("2019-03-01", 2130)
    peak = (month == 11) & (day >= 8) & (day <= 28) & (times < tick(lost_from))
    return 500 * np.where(weekend, 1.3, 1) * np.where(peak, 1.7, 1), times


def test_a_yearly_peak_raises_no_alarm_from_its_fourth_year():
    def at_a_peak(alarm):
        return any(tick(f"{year}-11-08") <= alarm.time < tick(f"{year}-12-05") for year in (2022, 2023, 2024))

    assert sum(not any(map(at_a_peak, alarms(*sales(), seed))) for seed in SEEDS) >= 17


def test_a_yearly_peak_that_fails_to_come_is_an_alarm():
    def missed(alarm):
        return alarm.direction == "down" and tick("2024-11-08") <= alarm.time <= tick("2024-11-17")

    assert sum(any(map(missed, alarms(*sales("2024"), seed))) for seed in SEEDS) >= 18


@pytest.mark.parametrize("start", ["2021-01-01", "2021-06-17"])
def test_a_rise_is_seen_between_busy_turns_of_the_month(start):
    times, _, day, weekend = calendar(start, 900)
    means = 800 * np.where(weekend, 0.6, 1) * np.where((day <= 3) | (day >= 29), 1.5, 1)
    means[860:] *= 1.2
    assert sum(any(860 <= one.row < 874 for one in alarms(means, times, seed)) for seed in SEEDS) >= 18
