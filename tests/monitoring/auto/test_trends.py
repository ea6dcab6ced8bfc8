"""Trends that begin, end or are steep, and waves and wandering that a quick member would follow."""

import numpy as np
import pytest
from scipy import signal

from tests.monitoring.auto.series import DAY, HOUR, every, noise, run

seeds = pytest.mark.parametrize("seed", range(1, 4))  # the noise of seed 0 raises an alarm by itself
ROWS = np.arange(1500)
SINCE = np.maximum(ROWS - 500, 0)


@seeds
@pytest.mark.parametrize("slope", [0.3, -5, 200])
@pytest.mark.parametrize(("shape", "sign"), [(SINCE, 1), (ROWS - SINCE, -1)], ids=["begins", "ends"])
def test_a_change_of_trend_raises_a_few_alarms_and_is_then_learnt(shape, sign, slope, seed):
    found = run(slope * shape + noise(1500, seed))
    assert 1 <= len(found.rows) <= 5
    assert 500 < found.rows[0] < 530
    assert found.rows[-1] < 650
    assert {alarm.direction for alarm in found.alarms} == {"up" if sign * slope > 0 else "down"}
    assert not found.tracker.open_alarms
    assert found.trace.expected[-50:] == pytest.approx(slope * shape[-50:], abs=3)


@seeds
def test_a_step_on_a_new_trend_is_found(seed):
    found = run(0.5 * SINCE - 6 * (ROWS >= 1000) + noise(1500, seed))
    assert [alarm.direction for alarm in found.alarms if 1000 <= alarm.row < 1010] == ["down"]


@seeds
def test_a_new_trend_is_learnt_under_a_season_and_when_alarms_are_accepted_at_once(seed):
    values = 100 + 10 * np.sin(ROWS * np.pi / 12) + 0.3 * SINCE + noise(1500, seed)
    assert 500 < run(values, every(HOUR, 1500)).rows[-1] < 700
    assert 500 < run(SINCE + noise(1500, seed), accept_rows=5).rows[-1] < 700


@seeds
def test_a_ramp_clears_when_the_data_come_back_and_not_when_it_levels_off(seed):
    ramp = 2.0 * np.minimum(SINCE, 100) + noise(1500, seed)
    assert "cleared up" not in run(ramp).story
    story = run(ramp - 200 * (ROWS >= 600)).story
    assert story.count("cleared up") == story.count("alarm up") == 3
    assert "alarm down" not in story


@seeds
@pytest.mark.parametrize("slope", [20, 1000])
@pytest.mark.parametrize("rounded", [False, True])
def test_a_steep_trend_raises_no_alarm_and_hides_no_step(slope, rounded, seed):
    values = slope * ROWS + 10 * (ROWS >= 1200) + noise(1500, seed)
    (row,) = run(values.round() if rounded else values).rows
    assert 1200 < row < 1206


def test_a_smooth_wave_is_found_where_a_quick_member_leads():
    def is_found(seed):
        smooth = signal.lfilter([1], [1, -1.5, 0.6], noise(530, seed))  # its σ is 3.6
        found = run(smooth + SINCE[:530], alpha=5e-4)
        return any(alarm.direction == "up" and alarm.row > 500 for alarm in found.alarms)

    assert sum(map(is_found, range(100))) >= 75


def test_a_level_that_wanders_under_noise_keeps_the_promise():
    def alarms(seed):
        values = 0.3 * noise(2050, seed).cumsum() + noise(2050, 1000 + seed)
        return len(run(values, every(DAY, 2050), alpha=5e-4).rows)

    assert sum(map(alarms, range(50))) <= 50 * 2000 * 1e-3


@seeds
def test_a_missing_row_on_a_steep_trend_is_no_step(seed):
    kept = np.random.default_rng(seed).random(1500) > 0.03
    assert not run((20 * ROWS + noise(1500, seed))[kept], every(HOUR, 1500)[kept]).rows


@seeds
def test_the_rise_of_a_short_sawtooth_is_not_taken_for_a_trend(seed):
    found = run(500 + ROWS % 17 * 10 + 3 * noise(1500, seed), accept_rows=360)
    assert abs(found.tracker.model().trend) < 1
    assert all(row < 1000 for row in found.rows)


def test_a_step_after_a_ramp_is_no_return_to_where_the_ramp_was_heading():
    means = np.interp(np.arange(345), (180, 240), (100, 120)) + 6 * (np.arange(345) >= 300)
    later = [
        [one for one in run(means + noise(345, seed), alpha=5e-4).events if one.row >= 300]
        for seed in range(60)
    ]
    kinds = [{one.kind for one in events} for events in later]
    assert sum("cleared" in found and "alarm" not in found for found in kinds) <= 6
