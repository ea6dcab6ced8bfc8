import numpy as np
import pytest

from meanwatch.monitoring import accept
from tests.monitoring.auto.series import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    busy_hours,
    every,
    levels,
    noise,
    remembered,
    run,
    started,
)

seeds = pytest.mark.parametrize("seed", range(5))


@seeds
def test_a_lasting_step_is_raised_with_its_onset_and_size_and_then_accepted(seed):
    found = run(levels((100, 300), (108, 200), seed=seed))
    assert found.story == ["alarm up", "accepted up"]
    alarm, accepted = found.events
    assert 302 <= alarm.row <= 303
    assert 295 * SECOND <= alarm.onset <= 300 * SECOND
    assert alarm.statistic >= found.tracker.threshold
    assert (accepted.row, accepted.raised, accepted.onset) == (alarm.row + 30, alarm.time, alarm.onset)
    assert accepted.expected == pytest.approx(100, abs=0.5)
    assert accepted.mean == pytest.approx(108, abs=1.2)
    assert found.tracker.model().expected == pytest.approx(108, abs=0.5)
    assert remembered(found.tracker, "time") == [alarm.time]
    assert not found.tracker.open_alarms


@seeds
def test_the_forecast_stands_still_in_an_alarm_which_clears_when_the_data_come_back(seed):
    found = run(levels((100, 300), (90, 15), (100, 100), seed=seed))
    assert found.story == ["alarm down", "cleared down"]
    assert 317 <= found.events[1].row <= 319
    assert found.trace.expected[304:330] == pytest.approx(100, abs=1)
    assert (found.trace.down[304:315] == found.tracker.threshold).all()


def test_an_open_alarm_gives_its_means_so_far():
    values = levels((100, 300), (120, 10))
    tracker = run(values).tracker
    (alarm,) = tracker.open_alarms
    assert alarm.mean == pytest.approx(values[alarm.onset // SECOND :].mean())
    assert alarm.expected == pytest.approx(100, abs=0.3)
    assert tracker.statistics["up"] == tracker.threshold > tracker.statistics["down"]


@seeds
@pytest.mark.parametrize("alpha", [5e-4, 1e-5])
def test_each_further_step_is_an_alarm_of_its_own(seed, alpha):
    found = run(levels((50, 200), (55, 15), (60, 45), (65, 60), seed=seed), alpha=alpha, directions=("up",))
    assert len(found.rows) == 3
    assert all(0 < row - step < 10 for row, step in zip(found.rows, (200, 215, 260), strict=True))
    assert found.story.count("accepted up") == 3
    assert found.alarms[1].expected == pytest.approx(55, abs=1.5)


@seeds
def test_a_further_step_can_clear_alone(seed):
    found = run(levels((0, 200), (10, 12), (30, 8), (10, 100), seed=seed))
    assert found.story == ["alarm up", "alarm up", "cleared up", "accepted up"]
    assert [change.raised for change in found.events[2:]] == [one.time for one in found.alarms[::-1]]


def test_every_alarm_of_a_long_staircase_ends():
    found = run(levels((0, 100), *((20 * step, 15) for step in range(1, 9)), (160, 400)), accept_rows=200)
    assert found.story.count("alarm up") == found.story.count("accepted up") == 8


@seeds
@pytest.mark.parametrize("size", [3, 8, 1000])
def test_a_return_after_acceptance_clears_and_is_no_new_alarm(seed, size):
    found = run(levels((100, 300), (100 + size, 150), (100, 200), seed=seed))
    assert found.story == ["alarm up", "accepted up", "cleared up"]
    assert 450 < found.events[2].row < 460
    assert not remembered(found.tracker, "time")


@pytest.mark.parametrize(("rows", "between"), [(15, []), (100, ["accepted up"])])
def test_a_reversal_past_the_old_level_is_a_new_alarm(rows, between):
    found = run(levels((100, 300), (110, rows), (90, 20)))
    assert found.story == ["alarm up", *between, "cleared up", "alarm down"]
    assert found.rows[1] <= 304 + rows


@pytest.mark.parametrize(("rows", "between"), [(15, []), (100, ["accepted up"])])
def test_a_fall_part_of_the_way_back_is_a_new_alarm(rows, between):
    found = run(levels((100, 300), (130, rows), (115, 10)))
    assert found.story == ["alarm up", *between, "alarm down"]
    assert found.alarms[1].onset == (300 + rows) * SECOND
    assert found.alarms[1].expected == pytest.approx(130, abs=1)


@seeds
def test_alarms_both_ways_clear_together_or_are_accepted_in_turn(seed):
    both = (100, 300), (130, 12), (115, 12)
    back, stays = (run(levels(*both, (last, 200), seed=seed)).story[2:] for last in (100, 115))
    assert (back, stays) == (["cleared down", "cleared up"], ["accepted up", "accepted down"])
    found = run(levels(*both, seed=seed), directions=("up",))
    assert [alarm.direction for alarm in found.tracker.open_alarms] == ["up"] == [found.story[0][6:]]


@pytest.mark.parametrize("confirm", [1, 3])
@pytest.mark.parametrize(("row", "value"), [(315, 100), (315, -9999), (380, 100)])
def test_no_single_value_clears_an_alarm(confirm, row, value):
    values = levels((100, 300), (120, 100))
    values[row] = value
    spike = ["alarm down", "cleared down"] * (confirm == 1 and value < 0)
    assert run(values, confirm=confirm).story == ["alarm up", *spike, "accepted up"]


@pytest.mark.parametrize("confirm", [1, 2, 3, 6])
def test_a_huge_step_takes_as_many_values_as_were_asked_for(confirm):
    assert run(levels((0, 200), (1e6, 20)), confirm=confirm).rows == [199 + confirm]


def test_a_lone_spike_alarms_only_if_one_value_is_enough():
    values = levels((0, 200), (1e4, 1), (0, 50))
    assert run(values).story == []
    assert run(values, confirm=1).story == ["alarm up", "cleared up"]


def test_acceptance_waits_for_both_the_rows_and_the_time():
    values, times = levels((0, 200), (10, 600)), every(MINUTE, 800)
    alarm, accepted = run(values, times, accept_ticks=6 * HOUR).events
    assert accepted.time - alarm.time == 6 * HOUR


@pytest.mark.parametrize("step", [HOUR, DAY])
def test_a_change_that_is_never_accepted_does_not_seep_into_the_season(step):
    times = every(step, 4000)
    values = levels((100, 1000), (110, 3000)) + 20 * busy_hours(times + 12 * HOUR)
    assert run(values, times, learn=600, accept_rows=10**30, accept_ticks=10**30).story == ["alarm up"]


def test_a_direction_that_is_not_watched_is_followed_in_silence():
    found = run(levels((100, 200), (50, 100), (100, 100), (50, 100), (60, 20)), directions=("up",))
    assert found.story == ["alarm up"]
    assert 500 < found.rows[0] < 505
    assert np.isnan(found.trace.down).all()


@pytest.mark.parametrize("options", [{"sigmas": 20}, {"factor": 1.2}, {"factor": 1 / 1.2}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_change_far_smaller_than_asked_for_is_followed_with_no_alarm(options, sign):
    found = run(levels((100, 200), (100 + 6 * sign, 200), (100 + 30 * sign, 20)), **options)
    assert found.story == ["alarm up" if sign > 0 else "alarm down"]
    assert 400 < found.rows[0] < 406
    assert found.trace.expected[399] == pytest.approx(100 + 6 * sign, abs=1)


def test_a_step_among_the_untested_rows_is_only_learnt_from():
    found = run(levels((0, 500), (1000, 100), (1005, 20)), learn=550)
    assert found.story == ["alarm up"]
    assert 600 < found.rows[0] < 610
    assert np.isnan(found.trace.up[:550]).all()


def test_an_incident_alarms_again_when_it_recurs():
    assert len(run(levels(*[(100, 200), (0, 25)] * 8, (100, 50))).alarms) == 8


def test_an_alarm_names_a_season_that_could_not_have_been_learnt():
    times = every(HOUR, 1000)
    values = levels((0, 70), (10, 10), (0, 820), (10, 100))
    assert ["1w season" in (alarm.note or "") for alarm in run(values, times).alarms] == [True, False]


@seeds
def test_the_onset_of_a_large_jump_is_its_first_row_whatever_came_just_before(seed):
    values = levels((100, 300), (150, 5), seed=seed)
    values[296:300] = 101.2
    (alarm,) = run(values).alarms
    assert (alarm.onset, alarm.mean) == (300 * SECOND, pytest.approx(values[300 : alarm.row + 1].mean()))


@seeds
@pytest.mark.parametrize("middle", [[(120, 100)], [(120, 100), (130, 100)], [(130, 100), (120, 100)]])
def test_a_return_to_the_first_level_clears_every_change_since(seed, middle):
    found = run(levels((100, 300), (110, 100), *middle, (100, 100), seed=seed))
    cleared = [change for change in found.events if change.kind == "cleared"]
    assert len(found.alarms) == 1 + len(middle)
    assert sorted(change.raised for change in cleared) == [alarm.time for alarm in found.alarms]
    assert not remembered(found.tracker, "time")


def test_steps_that_are_undone_one_by_one_clear_one_by_one():
    found = run(levels((100, 300), (110, 100), (120, 100), (110, 100), (100, 100)))
    assert found.story == ["alarm up", "accepted up"] * 2 + ["cleared up"] * 2
    assert [change.row // 100 for change in found.events[4:]] == [5, 6]


def test_a_jump_to_a_level_that_a_wandering_series_left_long_ago_is_an_alarm():
    walk = noise(3000).cumsum()
    walk[300:] -= np.linspace(0, walk[-1] - walk[300], 2700) + 20
    found = run(np.r_[walk, walk[-1] + 20 + noise(10, 1).cumsum()])
    assert found.story[:2] == ["alarm down", "accepted down"]
    assert (found.story[-1], found.rows[-1] // 10) == ("alarm up", 300)


def test_a_change_that_recurs_is_raised_as_fast_as_the_first_and_marked():
    found = run(levels(*[(0, 100), (10, 8)] * 5, (0, 100), (100, 8)), alpha=5e-4)
    assert [row % 108 for row in found.rows] == pytest.approx([102] * 6, abs=1)
    assert [alarm.recurring for alarm in found.alarms] == [False, False, True, True, True, False]


def test_an_alarm_that_is_accepted_on_request_fares_alike_after_a_restart():
    tracker, (times, values, *others) = started(levels((100, 300), (120, 100), (100, 50)))
    tracker.feed(times[:310], values[:310], *others, 50)
    twins = tracker, tracker.reopened()
    for twin in twins:
        accept(twin.states, 0, [])
        assert [alarm.accepted for alarm in twin.open_alarms] == [times[309]]
        (change,) = twin.feed(times[310:], values[310:], *others, 0).events
        assert (change.kind, change.time // SECOND // 10) == ("cleared", 40)
    assert twins[0].stored == twins[1].stored
