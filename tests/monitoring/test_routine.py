import numpy as np
import pytest

from meanwatch.monitoring._settings import Settings
from meanwatch.series._clock import DAY, Clock
from tests.monitoring.one import One

HOUR = DAY // 24
START = 18_300 * DAY
CLOCKS = [
    Clock("local"),
    Clock("instant", zone="Europe/Vienna"),
    Clock("instant", ((0, -18_000), (START + 40 * DAY, -14_400))),
]


def random_case(seed):
    """Settings and a series that rises, falls and has holes, repeated times and an uneven divisor."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    choices = {
        "every": pick(None, None, "12h", "1d"),
        "aggregate": pick(None, None, "sum", "mean", "count"),
        "cumulative": pick(False, False, True),
        "smooth": pick(1, 1, 3),
        "season": pick(None, None, "1w"),
        "direction": pick("up", "both"),
        "after_alarm": pick("hold", "continue", "restart", "relearn"),
        "threshold": pick("guaranteed", "small-gap"),
        **pick({"baseline": "2020-02-10..2020-03-20"}, {"baseline_rows": "3..130"}),
        **pick({"alpha": 0.01}, {"false_alarm_every": "1y"}),
    }
    if seed % 3 == 0:
        choices |= {"method": "ladder", "threshold": None}
    size = 1600
    times = START + np.arange(size) * 6 * HOUR
    if choices["aggregate"] and seed % 2:
        times = np.sort(random.choice(times, size))
    level = (
        20
        + 3 * np.sin(times / (7 * DAY) * 2 * np.pi)
        + 14 * np.sign(np.sin(np.arange(size) / 50)) * (np.arange(size) > 700)
    )
    values = random.gamma(level)
    values = values.cumsum() if choices["cumulative"] else values
    values[random.random(size) < 0.02] = np.nan
    values[: pick(0, 5)] = np.nan
    return (
        Settings.of(**choices),
        times,
        values,
        pick(None, random.uniform(9, 10, size)),
        pick(*CLOCKS),
        random,
    )


@pytest.mark.parametrize("seed", range(80))
def test_any_batches_with_the_state_stored_between_them_give_the_same_events(seed):
    settings, times, values, divisors, clock, random = random_case(seed)
    # Repeated times that first appear after a long regular stretch cannot be foreseen; these come early.
    whole = One(settings)
    expected = whole.feed(times, values, divisors, clock)
    monitor, outcomes = One(settings), []
    for part in np.split(np.arange(len(times)), np.sort([0, 1, 2, *random.integers(len(times), size=25)])):
        outcomes.append(
            monitor.feed(times[part], values[part], None if divisors is None else divisors[part], clock)
        )
        monitor = One(settings, monitor.stored)
    assert [event for outcome in outcomes for event in outcome.events] == expected.events
    np.testing.assert_array_equal(np.concatenate([outcome.values for outcome in outcomes]), expected.values)
    assert monitor.tests == whole.tests
    assert monitor.states.sides.tobytes() == whole.states.sides.tobytes()
    seen_whole = One(settings).feed(times, values, divisors, clock, whole=True)
    assert [event for event in seen_whole.events if event.time <= expected.times[-1]] == expected.events


def test_the_random_cases_do_raise_alarms():
    cases = [random_case(seed) for seed in range(30)]
    assert sum(bool(One(settings).feed(*rows).events) for settings, *rows, _ in cases) >= 20


def test_a_live_series_learns_from_its_first_120_values_and_passes_over_bad_ones():
    values = np.random.default_rng(0).normal(size=200)
    values[[5, 150]] = np.inf
    monitor = One(Settings.of())
    outcome = monitor.feed(np.arange(200) * DAY, values, None, Clock("date"))
    assert (monitor.tests.count, monitor.tests.last, monitor.status) == (120, 120 * DAY, "quiet")
    assert outcome.refused[0].startswith("2 values left out: the value at 1970-01-06 is inf")


def test_a_stated_baseline_tests_the_values_that_it_held_back_for_their_spacing():
    monitor = One(Settings.of(mean=0, variance=1, level=2, false_alarm_every="100d", threshold=3))
    events = [
        monitor.feed(np.array([day * DAY]), np.array([3.0]), None, Clock("date")).events for day in range(12)
    ]
    (alarm,) = [event for found in events for event in found]
    assert (alarm.time, alarm.onset, alarm.design.alpha) == (DAY, 0, 0.01)


@pytest.mark.filterwarnings("error")
def test_values_near_the_largest_float_leave_a_state_that_can_be_stored():
    monitor = One(Settings.of(mean=0, variance=1, level=2, threshold=3))
    outcome = monitor.feed(np.arange(3) * DAY, np.full(3, 1e308), None, Clock("date"))
    assert [event.kind for event in outcome.events] == ["alarm"]
    assert One(monitor.states.settings, monitor.stored).states.sides["total"][0, 0] == np.finfo(float).max
