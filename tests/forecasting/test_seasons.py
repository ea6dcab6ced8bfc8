import calendar
from datetime import date, timedelta

import numpy as np
import pytest

from meanwatch.forecasting import PANEL, candidates, season_name, start
from meanwatch.forecasting._patterns import slot_of
from meanwatch.series import parse_duration
from tests.monitoring.auto.series import DAY, HOUR, MINUTE, SECOND, every, tick


def seasons(spacing, extra=None, first=0, dated=True):
    return candidates(first, spacing, dated, extra and parse_duration("--season", extra))


def name(season, dated):
    panels = np.zeros(1, PANEL)
    start(panels, np.arange(2)[None], np.ones((1, 2)), None, [season])
    return season_name(panels[0], 1, dated)


def slots(times, spacing, extra=None, holiday=False):
    """Each time's slot in the last of the seasons."""
    panels, found = np.zeros(1, PANEL), seasons(spacing, extra, int(times[0]))
    start(panels, times[None, :2], np.ones((1, 2)), None, found)
    season = panels[0]["seasons"].view(np.recarray)[len(found)]
    return [slot_of(season, int(time), row, holiday) for row, time in enumerate(times)]


@pytest.mark.parametrize(
    ("spacing", "extra", "expected"),
    [
        (SECOND, None, {"1d": 288, "1w": 2016}),
        (HOUR, "8h", {"1d": 24, "1w": 168, "8h": 8}),
        (HOUR, "24h", {"1d": 24, "1w": 168}),
        (DAY, None, {"1w": 7, "1mo": 31, "1y": 372}),
        (DAY, "1mo", {"1w": 7, "1mo": 31, "1y": 372}),
        (DAY, "10", {"1w": 7, "1y": 372, "10": 10}),
        (DAY, "1h", {"1w": 7, "1mo": 31, "1y": 372}),
        (7 * DAY, "1y", {"1y": 52}),
        (31 * DAY, "1q", {"1y": 12, "3mo": 3}),
        (365 * DAY, None, {}),
    ],
)
def test_the_spacing_decides_the_seasons(spacing, extra, expected):
    assert {name(season, True): season.slots for season in seasons(spacing, extra)} == expected


def test_row_numbers_have_only_the_season_that_is_named():
    assert seasons(SECOND, dated=False) == []
    assert [(name(one, False), one.slots) for one in seasons(SECOND, "12", dated=False)] == [("12", 12)]


def test_a_months_last_day_has_a_slot_of_its_own():
    days = [date(1899, 12, 1) + timedelta(n) for n in (*range(500), *range(36_500, 37_000))]
    expected = [30 if day.day == calendar.monthrange(day.year, day.month)[1] else day.day - 1 for day in days]
    of_year = [31 * (day.month - 1) + slot for day, slot in zip(days, expected, strict=True)]
    assert slots(np.array([tick(day) for day in days]), DAY) == of_year


def test_a_week_begins_on_monday_and_a_holiday_is_a_sunday():
    times = every(HOUR, 168)
    assert slots(times, HOUR) == list(range(168))
    assert slots(times, HOUR, holiday=True) == list(range(144, 168)) * 7


def test_times_that_are_a_little_off_keep_their_slots():
    jitter = np.random.default_rng(0).integers(-10 * MINUTE, 10 * MINUTE, 168)
    assert slots(every(HOUR, 168) + jitter, HOUR) == list(range(168))


@pytest.mark.parametrize("early", [0, HOUR])
def test_months_keep_their_slots_whichever_side_of_midnight_they_are_stamped(early):
    times = np.arange("2020-01", "2022-01", dtype="datetime64[M]").astype("datetime64[us]").astype(np.int64)
    found = slots(times - early * (np.arange(24) % 2 == 0), 31 * DAY)
    assert (np.diff(found) % 12 == 1).all()
