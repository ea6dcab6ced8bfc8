import numpy as np
import pytest
from hypothesis import given, strategies as st

from tests.monitoring.auto.series import DAY, HOUR, MINUTE, ROWS, SECOND, every, levels, noise, run


def alarms_only_after(found, row, within=10, direction="up"):
    assert found.story[:1] == [f"alarm {direction}"]
    assert len(found.rows) == 1
    assert row <= found.rows[0] <= row + within


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-12, 0), (1e150, 0), (1, 1e9), (1, -1e9), (1e-12, 1e-10), (1e150, 1e152)]
)
def test_the_units_do_not_matter(scale, shift):
    values = levels((0, 300), (5, 100))
    found = run(values * scale + shift, every(DAY, 400))
    alarms_only_after(found, 300)
    assert found.trace.spread[299] == pytest.approx(scale, rel=0.2)


@pytest.mark.parametrize("flat", [0, 1, 100, 0.00495, -3.7, 1e9, 1e-12, 1e150])
@pytest.mark.parametrize("change", [0.001, -0.5, 1000])
@pytest.mark.parametrize("rows", [12, 400])
def test_a_flat_series_alarms_when_it_leaves_for_good(flat, change, rows):
    values = np.repeat([flat, flat + change * (abs(flat) or 1e-9)], [rows, 200])
    found = run(values, every(HOUR, rows + 200), learn=10)
    alarms_only_after(found, rows, direction="up" if change > 0 else "down")


def test_a_flat_series_that_turns_noisy_alarms_once():
    values = np.r_[np.full(360, 0.00495), 2.5 + 0.1 * noise(640)]
    alarms_only_after(run(values, every(MINUTE, 1000)), 360, 5)


@pytest.mark.parametrize("wild", [-9999, 1e12, np.inf])
@pytest.mark.parametrize("rows", [[0], [1], [0, 1], [3, 8, 40], range(5, 290, 40)])
@pytest.mark.parametrize("spread", [0, 1])
def test_wild_values_neither_alarm_nor_hide_a_step(wild, rows, spread):
    values = 100.5 + spread * noise(340) + 6 * (np.arange(340) >= 300)
    values[list(rows)] = wild
    alarms_only_after(run(values, every(DAY, 340)), 300)


def test_a_positive_series_may_turn_negative():
    values = np.exp(levels((3, 300)) / 2)
    found = run(np.r_[values, levels((-50, 200), (-100, 20))])
    assert found.story == ["alarm down", "accepted down", "alarm down"]


@pytest.mark.parametrize(("before", "after"), [(0, 1), (0.02, 1), (0.5, 3), (100, 160), (20, 0)])
def test_counts(before, after):
    values = np.random.default_rng(0).poisson(np.repeat([before, after], [1000, 100]))
    alarms_only_after(run(values, every(HOUR, 1100)), 1000, 20, "up" if after > before else "down")


def test_values_rounded_to_more_than_their_noise():
    values = np.round(20.02 + 0.015 * noise(1100) + 0.2 * (np.arange(1100) >= 1000), 1)
    alarms_only_after(run(values), 1000)


def test_a_small_step_is_seen_again_after_an_upheaval():
    values = np.r_[noise(200), 1e4 + 1e3 * noise(100, 1), levels((0, 400), (6, 20), seed=2)]
    found = run(values)
    assert found.story == ["alarm up", "accepted up", "cleared up", "alarm up"]


def test_noise_that_grows_is_learnt():
    rows = run(noise(3000) * np.repeat([1, 30], [500, 2500])).rows
    assert len(rows) <= 2
    assert all(row < 550 for row in rows)


def test_missing_values_are_forecast_but_not_tested():
    values = levels((10, 300), (16, 40))
    values[::3] = values[100:200] = np.nan
    found = run(values, every(HOUR, 340))
    alarms_only_after(found, 300)
    assert (np.isnan(found.trace.up[50:]) == np.isnan(values[50:])).all()
    assert found.trace.expected[100:200] == pytest.approx(10, abs=2)


def test_a_trend_goes_on_through_a_gap():
    kept = np.r_[0:300, 400:600]
    assert run((0.2 * np.arange(600) + noise(600))[kept], every(DAY, 600)[kept]).story == []


def test_a_step_during_a_gap_is_seen():
    kept = np.r_[0:300, 400:440]
    alarms_only_after(run(levels((0, 350), (6, 90))[kept], every(DAY, 440)[kept]), 300)


@pytest.mark.parametrize("repeats", [1, 4])
def test_uneven_and_repeated_times(repeats):
    steps = np.random.default_rng(0).exponential(HOUR / 2, 3000 // repeats).astype(np.int64)
    times = np.repeat(every(0, 1) + steps.cumsum(), repeats)
    values = levels((50, 2900), (57, 100)) + 5 * np.sin(2 * np.pi * times / DAY)
    alarms_only_after(run(values, times, learn=1000), 2900)


@pytest.mark.parametrize("seed", range(5))
def test_a_ratio_is_weighed_by_its_denominator(seed):
    rng, rows = np.random.default_rng(seed), np.arange(1400)
    requests = 1.0 + rng.poisson(np.where(rows % 144 < 36, 2, 2000))
    errors = rng.binomial(requests.astype(int), np.where(rows >= 1368, 0.04, 0.02))
    found = run(errors / requests, every(10 * MINUTE, 1400), exposures=requests)
    alarms_only_after(found, 1368, 6)


@pytest.mark.parametrize("own", [0, 0.01])
def test_both_parts_of_a_ratios_variance_are_learnt(own):
    exposures = np.random.default_rng(1).choice([100.0, 10_000.0], 3000)
    spreads = np.sqrt(own + 1 / exposures)
    found = run(5 + spreads * noise(3000), exposures=exposures)
    assert found.trace.spread[-50:] == pytest.approx(spreads[-50:], rel=0.3)


anything = st.floats() | st.sampled_from([0.0, 1.0, -9999.0, 1e-300, 1e308])


@given(
    st.lists(
        st.tuples(anything, st.integers(1, 60), st.sampled_from([0, 1e-9, 1]), anything),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([0, 1, MINUTE, DAY, 30 * DAY]),
    st.booleans(),
)
def test_nothing_makes_it_fall_silent(stretches, step, weighed):
    first, rest = np.ones(5), [(value, rows, spread) for value, rows, spread, _ in stretches]
    with np.errstate(over="ignore"):
        values = np.concatenate(
            [first, *(value * (1 + spread * noise(rows)) for value, rows, spread in rest)]
        )
    exposures = np.concatenate([first, *(np.full(rows, exposure) for _, rows, _, exposure in stretches)])
    found = run(values, every(step, len(values)), exposures=exposures if weighed else None, learn=10)
    tested = ~np.isnan(values) & ~((exposures <= 0) & weighed) & (np.arange(len(values)) >= 10)
    assert np.isfinite([found.trace.expected, found.trace.spread]).all()
    assert np.isfinite([found.trace.up[tested], found.trace.down[tested]]).all()
    assert np.isfinite([[change.mean, change.expected] for change in found.events]).all()
    assert not np.isnan([found.tracker.drift().spreads, found.tracker.model().trend]).any()
    found.tracker.reopened()


def test_a_random_walk_may_go_far_in_a_gap():
    rows = np.r_[0:300, 360:400]
    found = [
        run(noise(400, seed).cumsum()[rows], SECOND * rows, clock=ROWS, alpha=5e-4) for seed in range(50)
    ]
    assert sum(any(300 <= row < 310 for row in one.rows) for one in found) <= 12


def test_thin_nights_keep_the_promise():
    random, count = np.random.default_rng(0), 0
    for _ in range(100):
        requests = 1 + random.poisson(np.where(np.arange(1728) % 144 < 36, 2, 2000))
        rates = random.binomial(requests, 0.02) / requests
        count += len(run(rates, every(10 * MINUTE, 1728), exposures=1.0 * requests, alpha=4e-5).rows)
    assert count <= 100 * 1678 * 8e-5


def test_counts_that_are_zero_all_night_keep_the_promise():
    means, times = 50 * np.maximum(0, np.sin(2 * np.pi * np.arange(9000) / 288)), every(5 * MINUTE, 9000)
    rows = [row for seed in range(40) for row in run(np.random.default_rng(seed).poisson(means), times).rows]
    assert sum(row >= 1500 for row in rows) <= 40 * 7500 * 2e-5
