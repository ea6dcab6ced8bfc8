import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import meanwatch as mw
from tests.detection.naive import mean_change_step, naive_run, triples

MODES = ["hold", "continue", "restart"]
modes = st.sampled_from(MODES)
# Halves make the statistic land exactly on 0 and on the threshold.
values = st.lists(
    st.one_of(st.floats(-4, 4), st.integers(-8, 8).map(lambda n: n / 2), st.just(math.nan)), max_size=80
)


@st.composite
def designs(draw):
    level = draw(st.sampled_from([-2, -0.7, 0.3, 1]))
    cap = draw(st.sampled_from([None, 2 * level]))
    return mw.design(mw.Baseline(0, 1), level, threshold=draw(st.sampled_from([0.5, 2, 4.3])), cap=cap)


def shifting(seed, size=600):
    """Noise whose mean rises and falls back twice."""
    return np.random.default_rng(seed).normal(size=size) + 2.0 * (np.arange(size) // 120 % 2)


@given(design=designs(), data=values, mode=modes)
def test_run_and_update_equal_the_naive_loop_bit_for_bit(design, data, mode):
    statistic, alarms = naive_run(data, mean_change_step(design), design.threshold, mode)
    run, detector = design.run(data, mode), design.detector(mode)
    seen = [(detector.update(x), detector.statistic) for x in data]
    assert run.statistic.tolist() == statistic == [value for _, value in seen]
    assert triples(run) == alarms
    assert [i for i, (raised, _) in enumerate(seen) if raised] == [index for index, _, _ in alarms]
    assert run.first_alarm == (alarms[0][0] if alarms else None)
    assert detector.alarming == bool(alarms and alarms[-1][2] is None)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", ["tilted", "page"])
def test_likelihood_tests_follow_their_formula(method, mode):
    # For a unit Gaussian and a level of 1, both steps are x − 1/2.
    if method == "page":
        design = mw.page(stats.norm(), stats.norm(1), threshold=4)
    else:
        design = mw.design(mw.Baseline.from_distribution(stats.norm()), 1, method="tilted", threshold=4)
    data = shifting(1, 300)
    data[::17] = np.nan
    statistic, alarms = naive_run(data, lambda x: x - 0.5, 4, mode)
    run, detector = design.run(data, mode), design.detector(mode)
    assert run.statistic == pytest.approx(statistic, abs=1e-6)
    assert triples(run) == alarms
    assert [(detector.update(x), detector.statistic)[1] for x in data] == run.statistic.tolist()


@given(designs(), values, modes, st.data())
def test_pickling_or_storing_at_any_point_changes_nothing(design, data, mode, choice):
    detector, statistic, raised = design.detector(mode), [], []
    for index, x in enumerate(data):
        how = choice.draw(st.sampled_from(["keep", "pickle", "json"]))
        if how == "pickle":
            detector = pickle.loads(pickle.dumps(detector))
        elif how == "json":
            detector = mw.Detector.from_state(json.loads(json.dumps(detector.state(), allow_nan=False)))
        if detector.update(x):
            raised.append((index, detector.onset))
        statistic.append(detector.statistic)
    run = design.run(data, mode)
    assert statistic == run.statistic.tolist()
    assert raised == [alarm[:2] for alarm in triples(run)]
    assert detector.design == design


def test_more_alarms_than_the_kernel_has_room_for_are_all_kept():
    run = mw.design(mw.Baseline(0, 1), 1, threshold=1).run(np.tile([5.0, -5.0], 40_000))
    assert triples(run) == [(i, i, i + 1) for i in range(0, 80_000, 2)]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("threshold", ["guaranteed", "small-gap"])
@pytest.mark.parametrize(("scale", "shift"), [(1e6, 0), (1e-6, 0), (1, 1e9), (-1, 0)])
def test_scaling_shifting_or_mirroring_moves_no_alarm(seed, threshold, scale, shift):
    def alarms(data, direction):
        design = mw.design(mw.Baseline.fit(data[:120]), threshold=threshold, direction=direction)
        return design.promise, triples(design.run(data[120:]))

    expected = alarms(shifting(seed), "up")
    assert expected[1]
    assert alarms(shifting(seed) * scale + shift, "up" if scale > 0 else "down") == expected


@given(designs(), values, modes)
def test_a_missing_value_equals_leaving_it_out(design, data, mode):
    kept = [i for i, x in enumerate(data) if not math.isnan(x)]
    dense = design.run([data[i] for i in kept], mode)
    run = design.run(data, mode)
    assert run.statistic[kept].tolist() == dense.statistic.tolist()
    assert triples(run) == [tuple(None if i is None else kept[i] for i in alarm) for alarm in triples(dense)]


@given(designs(), values, values, modes)
def test_appending_data_changes_no_earlier_alarm(design, data, more, mode):
    earlier = [alarm[:2] for alarm in triples(design.run(data, mode))]
    later = [alarm[:2] for alarm in triples(design.run(data + more, mode))]
    assert [alarm for alarm in later if alarm[0] < len(data)] == earlier


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("mode", ["hold", "continue"])
def test_one_lasting_step_far_past_the_level_is_one_alarm(seed, mode):
    data = np.random.default_rng(seed).normal(size=3000) + 6.0 * (np.arange(3000) >= 200)
    (alarm,) = mw.design(mw.Baseline.fit(data[:150])).run(data[150:], mode).alarms
    assert 50 <= alarm.index <= 56
    assert alarm.cleared is None


def test_hold_clears_soon_after_the_data_come_down_and_continue_does_not():
    design, data = mw.design(mw.Baseline(0, 1), 2, threshold=3), [3] * 100 + [0] * 100
    assert triples(design.run(data, "hold")) == [(1, 0, 102)]
    assert triples(design.run(data, "continue")) == [(1, 0, None)]


def test_a_value_that_only_one_law_allows_decides_at_once():
    design = mw.page(stats.uniform(0, 1), stats.uniform(0.5, 1), threshold=3)
    assert triples(design.run([0.7, 1.2, 0.2, 0.7], "continue")) == [(1, 1, 2)]
    with pytest.raises(mw.MeanwatchError, match=r"position 1 is 2\.5"):
        mw.page(stats.poisson(1), stats.poisson(2), threshold=3).run([1, 2.5])
