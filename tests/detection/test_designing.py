import math
import re

import numpy as np
import pytest
from scipy import stats

import meanwatch as mw

BETA = mw.Baseline.from_distribution(stats.beta(4, 16))
STATED = mw.Baseline(BETA.mean, BETA.variance, (0, 1))
NOISE = np.random.default_rng(3).normal(size=400)


def autoregressive(correlation, size):
    values = np.random.default_rng(5).normal(size=size)
    for i in range(1, size):
        values[i] += correlation * values[i - 1]
    return values


@pytest.mark.parametrize(
    ("baseline", "choices", "rule", "promise"),
    [
        (BETA, {}, "exact", "guaranteed"),
        (BETA, {"method": "tilted", "threshold": "log-alpha"}, "log-alpha", "guaranteed"),
        (STATED, {}, "guaranteed", "guaranteed"),
        (mw.Baseline(0.2, 0.0076, correlation=0.3), {}, "guaranteed", "estimated"),
        (mw.Baseline.fit(0.2 + NOISE / 20), {}, "guaranteed", "estimated"),
        (STATED, {"threshold": "moderate-gap"}, "moderate-gap", "approximate"),
        (STATED, {"threshold": 3.5}, "number", None),
    ],
)
def test_each_rule_says_what_it_promises(baseline, choices, rule, promise):
    design = mw.design(baseline, 0.3, **choices)
    assert (design.rule, design.promise) == (rule, promise)


@pytest.mark.parametrize(
    ("rule", "expected"), [("small-gap", 5.263052), ("moderate-gap", 7.266301), ("tail-bound", 15.468274)]
)
def test_the_papers_thresholds_reach_the_design_for_a_rise_and_a_fall(rule, expected):
    mirrored = mw.Baseline(1 - STATED.mean, STATED.variance, (0, 1))
    assert mw.design(STATED, 0.21, threshold=rule).threshold == pytest.approx(expected, rel=1e-6)
    assert mw.design(mirrored, 0.79, threshold=rule).threshold == pytest.approx(expected, rel=1e-6)


def test_a_fit_is_the_samples_and_its_cap_lies_past_its_extreme():
    baseline = mw.Baseline.fit([None, *NOISE])
    assert (baseline.mean, baseline.variance, baseline.count) == pytest.approx(
        (NOISE.mean(), NOISE.var(ddof=1), 400)
    )
    reach = 3 * NOISE.std(ddof=1)
    assert mw.design(baseline, 2).cap == pytest.approx(
        max(NOISE.max(), NOISE.mean() + reach) + 2 - NOISE.mean()
    )
    assert mw.design(baseline, -2).cap == pytest.approx(
        min(NOISE.min(), NOISE.mean() - reach) - 2 - NOISE.mean()
    )
    assert mw.design(baseline, 2, threshold="small-gap").cap is None
    assert mw.design(mw.Baseline.fit([0, 1] * 50, (0, 1)), 0.9).cap == 1


def test_correlation_is_calibrated_as_a_wider_variance_with_stretched_bounds():
    correlated = mw.design(mw.Baseline(0, 1, (-2, 4), correlation=0.6), 1)  # f = 4
    assert correlated.threshold == pytest.approx(mw.design(mw.Baseline(0, 4, (-4, 8)), 1).threshold)
    assert mw.Baseline.fit(autoregressive(0.6, 4000)).correlation == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("alpha", [1e-3, 1e-6])
@pytest.mark.parametrize(
    "history", [NOISE[:200], autoregressive(0.8, 200), 1e6 + NOISE[:200]], ids=["plain", "correlated", "far"]
)
def test_a_level_too_near_earns_no_promise_and_the_remark_names_one_that_does(history, alpha):
    baseline = mw.Baseline.fit(history)
    near = mw.design(baseline, baseline.mean + 0.1, alpha)
    assert near.promise is None
    named = float(re.search(r"a level of (\S+),", " ".join(near.notes))[1])
    assert mw.design(baseline, named, alpha).promise == "estimated"
    assert mw.design(baseline, alpha=alpha).promise == "estimated"
    assert mw.design(baseline, alpha=alpha).level >= baseline.mean + math.sqrt(baseline.variance) * (1 - 1e-9)


def test_a_baseline_of_44_is_the_shortest_that_earns_the_default_promise():
    short = mw.design(mw.Baseline.fit(NOISE[:43]))
    assert short.promise is None
    assert "needs 44 values" in short.notes[0]
    assert mw.design(mw.Baseline.fit(NOISE[:44])).promise == "estimated"


def test_the_shortest_delay_is_what_the_largest_jump_takes():
    design = mw.design(STATED, 0.21, alpha=1e-4, cap=0.4)
    assert design.run([1.0] * 100).first_alarm + 1 == design.shortest_delay > 10
    assert f"fewer than {design.shortest_delay}" in design.notes[0]
    coin = mw.page(stats.bernoulli(0.1), stats.bernoulli(0.3), threshold=4)
    assert coin.shortest_delay == math.ceil(4 / math.log(3)) == coin.run([1] * 9).first_alarm + 1


@pytest.mark.parametrize("seed", range(8))
def test_a_lone_wild_value_raises_no_alarm_and_hides_no_later_rise(seed):
    data = np.random.default_rng(seed).normal(size=400)
    data[300:] += 2.5
    data[150] = 1000
    (alarm,) = mw.design(mw.Baseline.fit(data[:100])).run(data[100:]).alarms
    assert 200 <= alarm.index <= 215


def test_a_wild_value_in_the_baseline_is_remarked_on():
    assert any("One value, 1000," in note for note in mw.design(mw.Baseline.fit([*NOISE, 1000])).notes)


def test_a_year_of_zeros_is_fitted_as_one_count_and_an_outbreak_is_found():
    design = mw.design(mw.Baseline.fit([0] * 52))
    assert design.threshold == pytest.approx(mw.design(mw.Baseline.fit([0] * 51 + [1])).threshold)
    assert design.run([0, 1, 0, 9, 12, 15, 11]).first_alarm in (3, 4, 5)


def test_any_other_flat_baseline_alarms_on_the_first_value_past_the_reference():
    assert mw.design(mw.Baseline.fit([0.1] * 60), 0.3).run([0.1, 0.19, 0.201]).first_alarm == 2


@pytest.mark.parametrize("seed", range(8))
def test_a_rise_from_2_to_15_percent_in_a_series_of_0_and_1_is_found(seed):
    random = np.random.default_rng(seed)
    design = mw.design(mw.Baseline.fit(random.random(500) < 0.02))
    assert design.run(random.random(500) < 0.15).first_alarm is not None
