from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from meanwatch import MeanwatchError
from meanwatch.monitoring import Settings, as_json, from_json
from meanwatch.series import SECOND, Clock, Stacked
from meanwatch.watching import LiveStates, event_record, feed, upgrade_live
from meanwatch.watching._progress import Reading
from meanwatch.watching.live._remembering import remember

SETTINGS = Settings.of(mean=0, variance=1, level=2, threshold=5, after_alarm="restart")
NUMBERS = Clock("number")


def new_series():
    (states := LiveStates(SETTINGS)).start(0)
    return states


class Fed:
    """A series that passes through its stored form before every batch."""

    def __init__(self, clock=NUMBERS):
        self.states, self.clock, self.reading = new_series(), clock, Reading()

    def feed(self, times, values):
        stored, self.states = as_json(self.states), LiveStates(SETTINGS)
        from_json(self.states, stored)
        rows = Stacked.of({0: (np.array(times, dtype=np.int64) * SECOND, np.array(values, float), None)})
        update = feed(self.states, rows, self.clock, reading=self.reading)
        self.update = SimpleNamespace(events=update.events.get(0))
        return update.new, update.late.get(0, 0), update.revised.get(0, 0)

    def again(self, times, values, overlaps=None):
        self.reading = Reading(self.reading.number + 1, overlaps)
        return self.feed(times, values)


@given(
    st.lists(st.tuples(st.integers(0, 2), st.sampled_from([0.0, 1.0, np.nan])), min_size=2, max_size=200),
    st.data(),
)
def test_a_replay_in_any_batches_adds_only_the_rows_beyond_it(rows, data):
    times, values = np.cumsum([gap for gap, _ in rows]), [value for _, value in rows]
    known, cut = (data.draw(st.integers(1, len(rows) - 1)) for _ in range(2))
    fed = Fed()
    fed.feed(times[:known], values[:known])
    counts = np.add(fed.again(times[:cut], values[:cut], True), fed.feed(times[cut:], values[cut:]))
    assert counts.tolist() == [len(rows) - known, 0, 0]


@given(st.lists(st.floats(), min_size=1, max_size=80), st.integers(-(10**9), 10**9))
def test_rows_one_at_a_time_leave_the_same_memory_as_a_batch(values, start):
    times, single, batched = np.arange(start, start + len(values)) * SECOND, new_series(), new_series()
    remember(batched, Stacked.of({0: (times, np.array(values), None)}))
    for row in range(len(values)):
        remember(single, Stacked.of_one(times[row], values[row]))
    assert as_json(single) == as_json(batched)
    assert single.recent(0) == times[-64:].tolist()


def test_late_and_revised_rows_are_counted_once():
    fed = Fed()
    fed.feed([1, 2, 4, 5], [1, 2, 4, 5])
    assert fed.again([1, 2, 3, 4, 5, 6], [1, 9, 3, 4, 9, 6]) == (1, 1, 2)
    assert fed.again([1, 2, 3, 4, 5, 6], [1, 9, 3, 4, 9, 6]) == (0, 0, 0)


def test_a_change_to_rows_older_than_the_memory_shows_in_a_whole_replay():
    fed, values = Fed(), np.zeros(500)
    fed.feed(range(0, 1000, 2), values)
    assert fed.again(range(400, 1000, 2), values[200:]) == (0, 0, 0)
    values[7] = 1
    assert fed.again(range(0, 1000, 2), values) == (0, 0, 1)
    assert fed.again(sorted([*range(0, 1000, 2), 301, 303]), [*values, 0, 0]) == (0, 2, 0)


def test_rows_that_go_back_within_a_reading_are_late_unless_they_were_seen():
    fed = Fed()
    fed.feed(range(0, 400, 2), np.zeros(200))
    assert fed.feed([3, 395, 400], [0, 0, 0]) == (1, 2, 0)
    assert [fed.feed([time], [0]) for time in (396, 398, 400, 402)] == [(0, 0, 0)] * 3 + [(1, 0, 0)]


def test_new_rows_of_a_tie_are_found_on_top_in_a_newest_first_file():
    fed = Fed()
    fed.feed([1, 2, 2], [0, 0.5, 0.25])
    assert fed.again([1, 2, 2, 2], [0, 7, 0.5, 0.25]) == (1, 0, 0)
    assert fed.update.events[0].value == 7


def test_rows_without_times_are_known_again_by_their_values():
    fed, values = Fed(Clock("row")), np.random.default_rng(0).normal(size=90).round(3)
    assert fed.again(range(40), values[:40]) == (40, 0, 0)
    assert fed.again(range(60), values[:60]) == (20, 0, 0)
    assert fed.again(range(30), values[60:]) == (30, 0, 0)
    assert fed.again(range(30), values[60:]) == (0, 0, 0)
    assert fed.again(range(90), values) == (0, 0, 0)
    assert [fed.again([1], [1]) for _ in range(3)] == [(1, 0, 0)] * 3
    assert fed.states.last_times(0) == 93 * SECOND


def test_ids_differ_for_one_time_and_between_generations():
    fed = Fed()
    fed.feed([1, 1], [9, 9])
    ids = [
        event_record(event, {}, NUMBERS, number, generation)["id"]
        for number, event in enumerate(fed.update.events)
        for generation in (0, 1)
    ]
    assert len(set(ids)) == len(ids) == 8


def test_the_state_does_not_grow_with_the_rows():
    fed, sizes = Fed(), []
    for start in (10**6, 2 * 10**6):
        fed.feed(range(start, start + start // 10), np.zeros(start // 10))
        sizes.append(len(as_json(fed.states)))
    assert sizes[1] < 1.05 * sizes[0] < 5000


def test_a_state_of_a_later_release_is_refused():
    with pytest.raises(MeanwatchError, match="Upgrade"):
        upgrade_live(LiveStates(SETTINGS), 0, {"format": 99})
