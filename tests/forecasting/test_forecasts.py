"""The forecasts, as seen through the one kernel that runs them."""

import numpy as np
import pytest
from scipy import signal

from meanwatch.series import Clock, parse_duration
from tests.monitoring.auto.series import DAY, HOUR, MINUTE, busy_hours, every, levels, noise, run, tick

BERLIN = Clock("instant", zone="Europe/Berlin")
MONTH = parse_duration("--season", "1mo")


def miss(found, means, last=200):
    """The root mean square of the forecast's distance from the true means, at the end."""
    return np.sqrt(np.mean((found.trace.expected - means)[-last:] ** 2))


def test_noise_is_forecast_by_its_mean():
    found = run(levels((100, 1000)), every(DAY, 1000))
    model = found.tracker.model()
    assert (model.seasons, model.trend) == ([], 0)
    assert model.correlation < 0.1
    assert model.spread == pytest.approx(1, rel=0.15)
    assert miss(found, 100) < 0.15


def test_a_trend_is_learnt():
    means = 100 + 0.05 * np.arange(1000)
    found = run(means + noise(1000))
    assert found.tracker.model().trend == pytest.approx(0.05, rel=0.05)
    assert miss(found, means) < 0.2


def test_a_correlation_is_learnt():
    model = run(signal.lfilter([1], [1, -0.7], noise(2000))).tracker.model()
    assert model.correlation == pytest.approx(0.7, abs=0.1)
    assert model.spread == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(
    ("step", "pattern", "season", "expected"),
    [
        (DAY, lambda times: busy_hours(times + 12 * HOUR), None, ["1w"]),
        (HOUR, busy_hours, None, ["1d", "1w"]),
        (HOUR, lambda times: times // HOUR % 24 < 6, None, ["1d"]),
        (HOUR, lambda times: times // HOUR % 5 == 0, "5h", ["5h"]),
        (7 * DAY, lambda times: np.sin(2 * np.pi * times / (365.25 * DAY)) / 2, None, ["1y"]),
        (DAY, lambda times: times // DAY % 10 < 3, "10", ["10"]),
    ],
)
def test_a_season_is_found_and_a_step_is_seen_through_it(step, pattern, season, expected):
    times = every(step, 1020)
    means = 100 + 20.0 * pattern(times)
    values = means + levels((0, 1000), (6, 20))
    options = {"season": season and parse_duration("--season", season), "learn": 500}
    found = run(values[:1000], times[:1000], **options)
    assert found.tracker.model().seasons == expected
    assert miss(found, means[:1000]) < 0.7
    (row,) = run(values, times, **options).rows
    assert 1000 < row < 1008


def test_seasons_can_be_turned_off():
    times = every(HOUR, 1000)
    tracker = run(20 * busy_hours(times) + noise(1000), times, seasons=False).tracker
    assert (tracker.model().seasons, tracker.states.slots.size) == ([], 0)


def test_a_season_that_grows_with_the_level():
    times = np.arange("2000-01", "2020-01", dtype="datetime64[M]").astype("datetime64[us]").astype(np.int64)
    means = 100 * 1.01 ** np.arange(240) * np.where(np.arange(240) % 12 == 11, 1.6, 1)
    found = run(means * (1 + 0.02 * noise(240)), times)
    assert found.story == []
    assert found.trace.expected[-24:] == pytest.approx(means[-24:], rel=0.05)
    assert found.tracker.model().trend / found.tracker.model().expected == pytest.approx(0.01, rel=0.2)


def test_a_slot_has_its_own_spread():
    times = every(HOUR, 3000)
    found = run(noise(3000) * np.where(times // HOUR % 24 < 12, 1, 5), times)
    night, day = (found.trace.spread[-240:][times[-240:] // HOUR % 24 == hour].mean() for hour in (6, 18))
    assert day > 2 * night


def test_a_wild_first_visit_does_not_stay_in_the_season():
    times = every(HOUR, 200)
    means = 100 + 20 * np.sin(2 * np.pi * times / DAY)
    values = means + noise(200)
    values[7] = -9999
    assert miss(run(values, times), means, last=100) < 1.5


@pytest.mark.parametrize("season", [MONTH, None])
def test_month_ends_raise_no_alarm_and_hide_no_step(season):
    times = every(DAY, 1096, "2022-01-01")
    last_days = (times + DAY).astype("datetime64[us]") == (times + DAY).astype("datetime64[us]").astype(
        "datetime64[M]"
    )
    found = run(30 * levels((33, 900), (38, 196)) + 3000 * last_days, times, season=season, alpha=5e-5)
    (row,) = found.rows
    assert 900 <= row <= 910
    if season:
        assert found.trace.expected[-1] == pytest.approx(4140, abs=100)


def office_load():
    times = every(5 * MINUTE, 56 * 288, "2025-02-24")
    hours = BERLIN.to_wall(times) // HOUR % 24
    return 100 + 15 * noise(len(times)) + 300 * ((hours >= 9) & (hours < 17)), times


def test_seasons_follow_the_wall_clock():
    found = run(*office_load(), clock=BERLIN, accept_ticks=6 * HOUR)
    assert [alarm for alarm in found.alarms if not alarm.note] == []


def test_a_daily_step_is_learnt_in_two_days():
    found = run(*office_load(), clock=BERLIN, accept_ticks=6 * HOUR)
    assert found.events[-1].row < 2 * 288


@pytest.mark.parametrize("seed", range(3))
def test_a_new_weekly_shift_that_outlasts_acceptance_is_learnt(seed):
    times, week = every(10 * MINUTE, 10 * 1008), np.arange(10 * 1008) // 1008
    means = 100 + 8 * np.sin(2 * np.pi * times / DAY) - 15 * ((times // DAY + 3) % 7 >= 5) * (week >= 3)
    found = run(means + noise(len(times), seed), times, accept_ticks=6 * HOUR)
    assert week[found.rows[0]] == 3
    assert week[found.rows[-1]] < 8


def test_a_daily_peak_that_fails_stays_in_alarm():
    values, times = (one[: 20 * 288] for one in office_load())
    values[19 * 288 :] = 100 + 15 * noise(288, 1)
    last = run(values, times, accept_ticks=DAY).events[-2:]
    assert [(change.kind, change.row % 288 // 12) for change in last] == [("alarm", 8), ("cleared", 16)]


def test_a_season_in_rows_is_learnt_from_data_with_no_times():
    means = 20.0 * (np.arange(600) % 12 < 3)
    found = run(means + noise(600), season=parse_duration("--season", "12"), learn=100)
    assert (found.tracker.model().seasons, found.story) == (["12"], [])
    assert miss(found, means) < 0.5


def test_a_clock_change_that_was_not_announced_is_learnt_within_a_week():
    found = run(*office_load(), accept_ticks=6 * HOUR)
    assert tick("2025-03-30") < found.alarms[-1].time < tick("2025-04-06")


def test_a_holiday_is_expected_like_a_sunday():
    times = every(HOUR, 1200)
    holidays = np.arange(1200) // 24 == 44
    values = 100 + 20 * (busy_hours(times) & ~holidays) + noise(1200)
    assert run(values, times, learn=500).story[:1] == ["alarm down"]
    found = run(values, times, learn=500, holidays=holidays)
    assert found.story == []
    assert found.trace.expected[holidays] == pytest.approx(100, abs=2)


def test_without_a_weekly_season_a_holiday_is_not_tested():
    holidays = np.arange(300) // 5 == 40
    found = run(levels((100, 300)) - 50 * holidays, every(DAY, 300), holidays=holidays)
    assert found.story == []
    assert np.isnan(found.trace.up[holidays]).all()


@pytest.mark.parametrize("swing", [0, 20])
def test_slow_drift_is_followed_and_measured(swing):
    times = every(HOUR, 3000)
    values = 100 + swing * busy_hours(times) + noise(3000)
    assert not run(values, times).tracker.drift().far
    drift = run(values + 0.005 * np.arange(3000), times, learn=500).tracker.drift()
    assert drift.far
    assert drift.amount == pytest.approx(15, abs=1.5)


def test_an_accepted_step_is_no_drift():
    assert not run(levels((100, 300), (150, 300))).tracker.drift().far
