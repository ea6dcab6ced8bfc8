import math

import numpy as np
import pytest
from scipy import stats

import meanwatch as mw

BEFORE, AFTER = stats.beta(4, 16), stats.beta(4.5, 16)
MOMENTS = mw.Baseline(mean=0.2, variance=0.16 / 21, bounds=(0, 1))
UNIT = mw.Baseline(mean=0, variance=1)
BOUNDED = mw.Baseline(mean=0, variance=1, bounds=(None, 4))
SERIES, ALPHA = 1000, 0.01


def two_points(top, rng):
    """Mean 0 and variance 1, with one atom at `top`."""
    return np.where(rng.random(SERIES) < 1 / (1 + top**2), top, -1 / top)


# Each gives the next value of every series, from the last value and the distance left to the threshold.
# Given the past, all have mean 0, a variance of at most 1, and no value over 4.
SEQUENCES = {
    "two points": lambda last, left, rng: two_points(4.0, rng),
    "three points": lambda last, left, rng: rng.choice([4.0, 0.0, -1.0], SERIES, p=[0.05, 0.75, 0.2]),
    "skewed": lambda last, left, rng: (rng.beta(0.2, 0.6, SERIES) - 0.25) / math.sqrt(0.1875 / 1.8),
    "wild after a high value": lambda last, left, rng: two_points(np.where(last > 0, 2.0, 4.0), rng),
    "aimed at the threshold": lambda last, left, rng: two_points(np.minimum(left + 0.5 + 1e-9, 4.0), rng),
}


def played(design, sequence):
    """The mean run length, and its standard error."""
    rng, fleet = np.random.default_rng(7), mw.Fleet([design] * SERIES, after_alarm="restart")
    lengths, values, time = np.full(SERIES, np.inf), np.zeros(SERIES), 0
    while np.isinf(lengths).any():
        time += 1
        left = design.threshold - np.where(fleet.statistic >= design.threshold, 0, fleet.statistic)
        values = sequence(values, left, rng)
        alarmed = fleet.update(values).series
        lengths[alarmed] = np.minimum(lengths[alarmed], time)
    return lengths.mean(), lengths.std() / math.sqrt(SERIES)


@pytest.mark.parametrize("name", SEQUENCES)
def test_the_guaranteed_threshold_keeps_the_promise(name):
    safe = mw.design(BOUNDED, 1, ALPHA)
    mean, error = played(safe, SEQUENCES[name])
    assert mean + 3 * error > safe.worst_case_run_length() >= 1 / ALPHA


@pytest.mark.parametrize("name", ["wild after a high value", "aimed at the threshold"])
def test_the_small_gap_threshold_breaks_it(name):
    mean, error = played(mw.design(BOUNDED, 1, ALPHA, threshold="small-gap"), SEQUENCES[name])
    assert mean + 3 * error < 1 / ALPHA


def test_on_a_skewed_law_the_small_gap_threshold_gives_sixteen_times_the_false_alarms():
    law = stats.beta(0.2, 19.8)
    baseline = mw.Baseline(law.mean(), law.var(), bounds=(0, 1))
    bold = mw.design(baseline, 0.1, 0.001, threshold="small-gap")
    assert bold.average_run_length(law) == pytest.approx(62.5, rel=0.01)  # a Markov chain of 1,200 states
    assert bold.worst_case_run_length() < 62.5
    assert mw.design(baseline, 0.1, 0.001).average_run_length(law) > 1000


def test_with_no_bound_the_worst_case_is_one_jump_and_the_threshold_is_no_higher_than_that_needs():
    design = mw.design(UNIT, 1, 0.001)
    for margin, holds in ((1.0, True), (1.01, False)):
        top = design.threshold / margin + 0.5 + 1e-6
        jumps = stats.rv_discrete(values=([-1 / top, top], [top**2 / (1 + top**2), 1 / (1 + top**2)]))
        lowered = mw.design(UNIT, 1, threshold=design.threshold / margin)
        assert (lowered.average_run_length(jumps) >= 1000) == holds


@pytest.mark.parametrize(
    ("baseline", "cap", "longest"),
    [(mw.Baseline.from_distribution(BEFORE), None, 105), (MOMENTS, None, 136), (MOMENTS, 0.5, 122)],
)
def test_the_delay_on_the_papers_problem(baseline, cap, longest):
    design = mw.design(baseline, 0.21, 0.001, cap=cap)
    assert design.average_run_length(AFTER) <= longest
    assert design.average_run_length(BEFORE) >= design.worst_case_run_length() >= 1000


def test_a_fall_has_the_run_lengths_of_the_mirrored_rise():
    rise = mw.design(MOMENTS, 0.21, cap=0.5)
    fall = mw.design(mw.Baseline(mean=0.8, variance=0.16 / 21, bounds=(0, 1)), 0.79, cap=0.5)
    assert fall.worst_case_run_length() == pytest.approx(rise.worst_case_run_length(), rel=1e-3)
    assert fall.average_run_length(stats.beta(16, 4.5)) == pytest.approx(
        rise.average_run_length(AFTER), rel=1e-3
    )


@pytest.mark.parametrize("cap", [None, 0.5])
def test_a_mean_that_drifts_above_the_level_is_caught_no_later_than_one_at_the_level(cap):
    design, time = mw.design(MOMENTS, 0.21, 0.001, cap=cap), np.arange(1500)[:, None]
    chances = np.random.default_rng(8).random((len(time), 60))

    def first_alarms(mean):
        values = stats.beta(16 * mean / (1 - mean), 16).ppf(chances)  # the same luck for every mean
        return np.array([design.run(column).first_alarm for column in values.T])

    steady, drifting = first_alarms(0.21), first_alarms(0.21 + 0.02 * np.sin(time / 30) ** 2)
    assert (drifting <= steady).all()
    assert drifting.mean() < steady.mean()
