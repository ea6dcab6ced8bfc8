import pickle

import numpy as np
import polars as pl
import pytest
from river import checks, drift, naive_bayes

import meanwatch as mw
import meanwatch.river
from meanwatch.river import MeanChange


def drifts(detector, values):
    found = []
    for position, x in enumerate(values):
        detector.update(x)
        if detector.drift_detected:
            assert not detector.warning_detected
            found.append(position)
    return found


def steps(seed=0):
    return np.random.default_rng(seed).normal(np.repeat([0, 3, 0, 5], 400)).tolist()


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"baseline_size": 50, "factor": 2.0, "direction": "both", "bounds": (0, 1)},
        {"auto": True, "season": 7},
    ],
)
def test_it_passes_rivers_estimator_checks(parameters):
    checks.check_estimator(MeanChange(**parameters))


@pytest.mark.parametrize("keywords", [{}, {"direction": "both"}, {"sigmas": 2, "alpha": 0.01}])
def test_its_drifts_are_the_alarms_of_a_scan_that_relearns(keywords):
    values = steps()
    found = mw.scan(
        pl.DataFrame({"x": values}), value="x", baseline_rows=120, after_alarm="relearn", **keywords
    )
    assert drifts(MeanChange(**keywords), values) == [row - 1 for row in found.alarms["time"]] != []


def test_it_relearns_and_so_reports_each_change_once():
    runs = [drifts(MeanChange(direction="both"), steps(seed)) for seed in range(50)]
    prompt = sum(position >= 400 and position % 400 < 20 for found in runs for position in found)
    assert 145 <= prompt <= 150  # a false alarm just before a change hides it in the next baseline
    assert sum(map(len, runs)) - prompt <= 0.001 * 50 * 4 * 280


def test_false_alarms_on_a_steady_error_rate_stay_within_alpha():
    random = np.random.default_rng(1)
    count = sum(len(drifts(MeanChange(), (random.random(1120) < 0.1).tolist())) for _ in range(100))
    assert count <= 0.001 * 100 * 1000


@pytest.mark.parametrize("background", [True, False])
def test_it_swaps_the_model_of_a_retraining_classifier(background):
    random = np.random.default_rng(2)
    wrapped = drift.DriftRetrainingClassifier(naive_bayes.GaussianNB(), MeanChange(), background)
    first, alone, errors = wrapped.model, naive_bayes.GaussianNB(), np.zeros(2)
    for step, x in enumerate(random.normal(size=1500).tolist()):
        label = bool(x + random.normal(0, 0.3) > 0) != (step >= 1000)
        assert wrapped.model is first or step >= 1000
        for index, model in enumerate((wrapped, alone)):
            errors[index] += step >= 1100 and model.predict_one({"x": x}) != label
            model.learn_one({"x": x}, label)
    assert wrapped.model is not first
    assert errors[0] / 400 < 0.2 < 0.7 < errors[1] / 400


def test_a_model_that_made_no_error_can_still_drift():
    assert drifts(MeanChange(), [False] * 200 + [True] * 20)[0] < 215


def test_a_baseline_that_allows_no_test_is_learnt_again():
    with pytest.warns(UserWarning, match="cannot go any lower"):
        assert drifts(MeanChange(direction="down"), [0] * 120 + steps()[600:900]) != []


def test_a_flat_baseline_drifts_when_the_values_leave_it():
    assert 130 <= drifts(MeanChange(), [0.5] * 130 + [0.5001] * 20)[0] <= 135


def test_it_carries_on_after_pickling_and_passes_over_missing_values():
    values, detector = steps(), MeanChange()
    drifts(detector, [*values[:300], None, float("nan")])
    later = drifts(pickle.loads(pickle.dumps(detector)), values[300:])
    assert [300 + position for position in later] == drifts(MeanChange(), values)
    assert (len(detector.designs), detector.clone().designs) == (1, [])


def test_bad_input_is_refused():
    for keywords in ({"baseline_size": 5}, {"alpha": 2}, {"sigmas": 1, "factor": 2}, {"warning": 3}):
        with pytest.raises(mw.MeanwatchError):
            MeanChange(**keywords)
    for value in (float("inf"), 2, "x"):
        with pytest.raises(mw.MeanwatchError):
            MeanChange(bounds=(0, 1)).update(value)


def test_under_auto_its_drifts_are_the_alarms_of_scan_and_survive_a_pickle():
    values = (np.array(steps()) + 8 * (np.arange(1600) % 7 == 0)).tolist()
    found = mw.scan(pl.DataFrame({"x": values}), value="x", auto=True, baseline_rows=120, season=7)
    detector = MeanChange(auto=True, season=7)
    early = drifts(detector, values[:410])
    later = [410 + at for at in drifts(pickle.loads(pickle.dumps(detector)), values[410:])]
    assert early + later == [row - 1 for row in found.alarms["time"]]
    assert 400 <= early[0] < 410
    assert any(1200 <= at < 1210 for at in later)


def test_the_keywords_of_auto_are_refused_without_it():
    with pytest.raises(mw.MeanwatchError, match="auto=True"):
        MeanChange(season=7)
