import numpy as np
import pandas as pd
import pytest

from meanwatch.preparing._prepare import Preparation, Preparer
from meanwatch.series._clock import DAY, SECOND, Clock
from meanwatch.series._spans import in_words, parse_duration
from meanwatch.series._tidy import Stacked, gap_notes

HOUR = DAY // 24
DATES = Clock("date")


def prepared(times, values, clock=DATES, divisors=None, extent=None, every=None, **choices):
    preparation = Preparation(every and parse_duration("--every", every), **choices)
    preparer = Preparer(preparation)
    batch = preparer.feed(np.array(times), np.array(values, dtype=float), divisors, clock, True, extent)
    return (
        preparation.clock(clock).labels(batch.times).to_list(),
        batch.values,
        preparer.notes(clock, True, extent),
    )


@pytest.mark.parametrize("how", ["sum", "mean", "count"])
@pytest.mark.parametrize(
    ("every", "rule"), [("1h", "h"), ("1d", "D"), ("1w", "W-MON"), ("1mo", "MS"), ("1q", "QS"), ("1y", "YS")]
)
def test_periods_equal_those_of_pandas_across_clock_changes(every, rule, how):
    random = np.random.default_rng(0)
    ticks = np.sort(random.integers(19_400 * DAY, 19_900 * DAY, 3000))
    series = pd.Series(
        random.normal(size=3000), pd.to_datetime(ticks, unit="us", utc=True).tz_convert("America/New_York")
    )
    series.iloc[::11] = np.nan
    groups = series.resample(rule, closed="left", label="left")
    expected = groups.sum(min_count=1) if how == "sum" else groups.agg(how)
    times, values, _ = prepared(
        ticks, series, Clock("instant", zone="America/New_York"), every=every, aggregate=how
    )
    assert times == [time.isoformat()[: None if every == "1h" else 10] for time in expected.index]
    np.testing.assert_allclose(values, expected, atol=1e-12)


def test_differences_division_and_smoothing_apply_in_that_order():
    totals = pd.Series([1, 3, 6, 5, 9, np.nan, 20, 22, 25, 31])
    _, values, notes = prepared(
        np.arange(10) * DAY, totals, divisors=np.arange(1.0, 11), cumulative=True, smooth=2
    )
    np.testing.assert_allclose(values, (totals.diff() / np.arange(1, 11)).rolling(2).mean())
    assert "first at 1970-01-04" in notes[0]


def test_a_period_of_running_totals_takes_the_last_after_adding_rows_of_one_time():
    times = np.repeat(np.arange(4, 25) * DAY, 2)  # three weeks from a Monday, two regions
    _, values, _ = prepared(times, np.repeat(np.arange(21), 2), every="1w", aggregate="sum", cumulative=True)
    np.testing.assert_array_equal(values, [np.nan, 14, 14])


def test_counts_get_zeros_over_the_whole_table_and_keep_their_divisor():
    _, values, _ = prepared(
        [2 * DAY, 2 * DAY, 4 * DAY],
        [1, 1, 1],
        divisors=np.full(3, 10.0),
        extent=(0, 5 * DAY),
        every="1d",
        aggregate="count",
    )
    assert values.tolist() == [0, 0, 0.2, 0, 0.1, 0]


@pytest.mark.parametrize(("first", "last", "ends"), [(4, 17, []), (5, 17, ["first"]), (4, 16, ["last"])])
def test_a_partial_first_or_last_period_is_remarked_on(first, last, ends):
    days = np.arange(first, last + 1)
    assert [note.split()[1] for note in prepared(days * DAY, days, every="1w", aggregate="sum")[2]] == ends


def test_a_live_period_counts_when_its_last_row_is_in_and_a_later_row_for_it_is_counted_late():
    preparer, clock = Preparer(Preparation(parse_duration("--every", "1d"), "sum")), Clock("local")
    given = [
        preparer.feed(np.array([hour * HOUR]), np.ones(1), None, clock).values.tolist() for hour in range(30)
    ]
    assert given == [[]] * 23 + [[24.0]] + [[]] * 6
    preparer.feed(np.array([23 * HOUR + 1]), np.ones(1), None, clock)
    assert preparer.late == 1


def test_gaps_are_remarked_on_and_months_of_uneven_length_are_not():
    days = [[0, 31, 59, 90], [0, 1, 2, 4, 5, 9]]
    rows = Stacked.of(
        {place: (np.array(one) * DAY, np.ones(len(one)), None) for place, one in enumerate(days)}
    )
    assert gap_notes(rows, DATES) == {
        1: "The times have 2 gaps; the longest is from 1970-01-06 to 1970-01-10."
    }


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("500ms", 0.5), ("15m", 900), ("1h30m", 5400), ("2 days", 172_800), ("0.5y", 15_778_800)],
)
def test_lengths_of_time_are_read_as_people_write_them(text, seconds):
    assert parse_duration("--every", text).ticks == seconds * SECOND


def test_a_thousand_days_are_told_in_years():
    assert [in_words(days * DAY) for days in (1000, 100, 1)] == ["2.7 years", "100 days", "1 day"]


@pytest.mark.parametrize(
    "clock",
    [
        DATES,
        Clock("local"),
        Clock("number"),
        Clock("instant", zone="Asia/Kolkata"),
        Clock("instant", ((0, -3600), (DAY, 7200))),
    ],
)
def test_many_times_are_labelled_as_one_is(clock):
    ticks = np.array([0, -DAY, DAY + 500_000, 2 * DAY, 0])
    assert clock.labels(ticks).to_list() == [str(clock.label(int(tick))) for tick in ticks]
