import json
import pickle
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import meanwatch as mw
from tests.scanning.test_auto import daily

FRAME = daily((150, 165, 15), (220, 330, -15), noise=3)
BERLIN = ZoneInfo("Europe/Berlin")


def events_of(monitor, rows):
    return [event for time, value in rows for event in (monitor.update(value, time), monitor.events)[1]]


@pytest.mark.parametrize(
    "keywords", [{}, {"direction": "down", "baseline_rows": 100, "accept_after": "2w"}, {"holidays": "US"}]
)
def test_its_events_are_those_of_scan(keywords):
    monitor, found = mw.Monitor(**keywords), mw.scan(FRAME, auto=True, **keywords)
    events = events_of(monitor, FRAME.rows())
    for kind, column in (("alarm", "time"), ("accepted", "accepted"), ("cleared", "cleared")):
        expected = found.alarms.drop_nulls(column).select("direction", "onset", "time", at=column).rows()
        assert [(e.direction, e.onset, e.raised, e.time) for e in events if e.kind == kind] == expected != []
    assert (monitor.expected, monitor.spread) == found.trace.select("expected", "spread").row(-1)


@pytest.mark.parametrize("cut", [0, 30, 70, 155, 300])
@pytest.mark.parametrize("store", ["pickle", "json"])
def test_it_carries_on_from_a_stored_state(cut, store):
    keywords = {"baseline_rows": 100, "bounds": (0, None), "holidays": [date(2024, 7, 4)]}
    whole, monitor = mw.Monitor(**keywords), mw.Monitor(**keywords)
    events = events_of(monitor, FRAME[:cut].rows())
    if store == "pickle":
        monitor = pickle.loads(pickle.dumps(monitor))
    else:
        monitor = mw.Monitor.from_state(json.loads(json.dumps(monitor.state(), allow_nan=False)))
    assert events + events_of(monitor, FRAME[cut:].rows()) == events_of(whole, FRAME.rows())
    assert monitor.state() == whole.state()


def test_its_state_does_not_grow_even_while_it_learns():
    monitor, sizes = mw.Monitor(baseline_rows=2000), []
    for row in range(3000):
        monitor.update(row * row % 7, date(2020, 1, 1) + timedelta(row))
        sizes += [len(json.dumps(monitor.state()))] * (
            row % 500 == 450 and row > 730
        )  # once its year is learnt
    assert max(sizes) < min(sizes) + 300 < 16_000


@pytest.mark.parametrize(
    ("time", "shown"),
    [
        (lambda row: None, 103),
        (lambda row: 0.5 * row, 51),
        (lambda row: 1_700_000_000 + row, datetime.fromtimestamp(1_700_000_102, UTC)),
        (lambda row: np.datetime64("2024-01-01") + row, date(2024, 4, 12)),
        (lambda row: pd.Timestamp("2024-01-01") + pd.Timedelta(minutes=row), datetime(2024, 1, 1, 1, 42)),
        (
            lambda row: datetime(2024, 1, 1, tzinfo=BERLIN) + timedelta(row),
            datetime(2024, 4, 12, tzinfo=BERLIN),
        ),
        (
            lambda row: (datetime(2024, 1, 1, tzinfo=BERLIN) + timedelta(row)).isoformat(),
            datetime(2024, 4, 12, tzinfo=timezone(timedelta(hours=2))),
        ),
    ],
)
def test_times_come_back_as_they_went_in(time, shown):
    values = [9, 10, 11] * 34 + [3000]
    (event,) = events_of(mw.Monitor(alpha=0.01, confirm=1), zip(map(time, range(103)), values, strict=True))
    assert (event.time, str(event.time)) == (shown, str(shown))


def test_a_ratio_is_given_as_its_two_parts():
    random = np.random.default_rng(0)
    totals = random.integers(100, 5000, 300)
    frame = pl.DataFrame({"bad": random.binomial(totals, np.repeat([0.02, 0.04], 150)), "all": totals})
    monitor = mw.Monitor()
    events = [event for bad, total in frame.rows() if (event := monitor.update(bad, per=total))]
    assert events[0].time == mw.scan(frame, value="bad", per="all", auto=True).alarms["time"][0]
    assert monitor.expected == pytest.approx(0.04, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        ((1, date(2023, 12, 31)), {}, "before 2024-01-01"),
        ((1,), {}, "were dates, and are now row numbers"),
        ((1, "soon"), {}, "not a time"),
        ((1, pd.NaT), {}, "not a time"),
        (("many", date(2024, 1, 2)), {}, "the value"),
        ((-1, date(2024, 1, 2)), {}, "bounds"),
        ((1, date(2024, 1, 2)), {"per": 3}, "per="),
    ],
)
def test_a_bad_update_is_refused_and_changes_nothing(arguments, keywords, words):
    monitor = mw.Monitor(bounds=(0, None))
    monitor.update(1, date(2024, 1, 1))
    before = monitor.state()
    with pytest.raises(mw.MeanwatchError, match=words):
        monitor.update(*arguments, **keywords)
    assert monitor.state() == before


def test_an_infinity_is_missing_with_a_warning():
    monitor = mw.Monitor()
    with pytest.warns(UserWarning, match="inf"):
        assert monitor.update(float("inf")) is None
    assert (repr(monitor), monitor.expected) == ("<Monitor: learning, after 0 values>", None)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"level": 3}, "factor="),
        ({"by": "site"}, "for tables"),
        ({"auto": False}, "always"),
        ({"sigma": 2}, "sigmas"),
    ],
)
def test_keywords_that_do_not_suit_it_are_refused(keywords, words):
    with pytest.raises(mw.MeanwatchError, match=words):
        mw.Monitor(**keywords)


def test_a_damaged_or_later_state_is_refused():
    monitor = mw.Monitor()
    events_of(monitor, FRAME.rows())
    state = monitor.state()
    with pytest.raises(mw.MeanwatchError, match="Upgrade"):
        mw.Monitor.from_state(state | {"format": 99})
    for text in ("AAAA", "é", state["monitor"][:-8], state["monitor"].swapcase()):
        with pytest.raises(mw.MeanwatchError, match="damaged"):
            mw.Monitor.from_state(state | {"monitor": text})
