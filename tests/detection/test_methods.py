"""The contract that every method keeps."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import meanwatch as mw
from meanwatch.detection._design import METHODS

GAUSSIAN = mw.Baseline.from_distribution(stats.norm())
DESIGNS = {
    "mct": lambda: mw.design(mw.Baseline(0, 1, (-50, 50)), 1, alpha=0.02, cap=3),
    "mct down": lambda: mw.design(mw.Baseline(0, 1), -1, alpha=0.02),
    "tilted": lambda: mw.design(GAUSSIAN, 1, alpha=0.02, method="tilted"),
    "ladder": lambda: mw.design(mw.Baseline(0, 1, (-50, 50)), 0.4, alpha=0.02, method="ladder"),
    "ladder down": lambda: mw.design(GAUSSIAN, -2, alpha=0.01, method="ladder", confirm=2),
    "page": lambda: mw.page(stats.norm(), stats.norm(1), alpha=0.02),
}


@pytest.fixture(scope="module", params=DESIGNS)
def design(request):
    return DESIGNS[request.param]()


@pytest.fixture(params=["hold", "continue", "restart"])
def mode(request):
    return request.param


def rising_and_falling(size=500):
    random = np.random.default_rng(3)
    values = random.normal(size=size) + 2.5 * np.array([0, 1, 0, -1])[np.arange(size) // 25 % 4]
    return np.where(random.random(size) < 0.05, np.nan, values)


def test_every_method_is_held_to_the_contract():
    assert {make().method for make in DESIGNS.values()} == set(METHODS)


def test_values_batches_and_fleets_agree_to_the_last_bit(design, mode):
    values, single, fleet = rising_and_falling(), design.detector(mode), mw.Fleet([design] * 2, mode)
    run, raised = design.run(values, mode), []
    assert len(run.alarms) > 2
    for index, x in enumerate(values):
        alarm = single.update(x)
        raised += [(index, single.onset)] * alarm
        assert [(a.series, a.index, a.onset) for a in fleet.update([0, x]) if a.series] == [
            (1, index, single.onset)
        ] * alarm
        assert single.statistic == run.statistic[index] == fleet.statistic[1]
        assert single.alarming == fleet.alarming[1]
        assert fleet.onset[1] == (-1 if single.onset is None else single.onset)
    assert raised == [(alarm.index, alarm.onset) for alarm in run.alarms]


def test_state_and_pickles_carry_on_from_any_point(design, mode):
    values, detector, fleet = rising_and_falling(130), design.detector(mode), mw.Fleet([design], mode)
    run = design.run(values, mode)
    for index, x in enumerate(values):
        stored = json.dumps(detector.state(), allow_nan=False)
        detector = (
            mw.Detector.from_state(json.loads(stored)) if index % 2 else pickle.loads(pickle.dumps(detector))
        )
        fleet = pickle.loads(pickle.dumps(fleet))
        assert (
            detector.update(x) == any(alarm.index == index for alarm in run.alarms) == bool(fleet.update([x]))
        )
        assert detector.statistic == run.statistic[index] == fleet.statistic[0]
    assert pickle.loads(pickle.dumps(design)) == design


def test_a_value_that_is_refused_changes_nothing(design):
    detector, fleet = design.detector(), mw.Fleet([DESIGNS["page"](), design])
    detector.update(1.5)
    before = detector.state()
    with pytest.raises(mw.MeanwatchError, match="position 1 is inf"):
        detector.update(np.inf)
    with pytest.raises(mw.MeanwatchError, match="row 1 of series 1 is inf"):
        fleet.update([[2, 2], [2, np.inf]])
    assert (detector.state(), fleet.statistic.tolist()) == (before, [0, 0])


def test_the_run_length_keeps_the_promise_and_matches_a_simulation(design):
    alarms = design.run(np.random.default_rng(0).normal(size=200_000), "restart").alarms
    lengths = np.diff([-1, *(alarm.index for alarm in alarms)])
    solved, error = design.average_run_length(stats.norm()), lengths.std() / len(lengths) ** 0.5
    assert abs(lengths.mean() - solved) < 4 * error
    assert solved * 1.001 >= design.worst_case_run_length() >= 0.999 / design.alpha


def test_a_fleet_of_mixed_methods_keeps_its_series_apart():
    designs, values = [make() for make in DESIGNS.values()] * 2, rising_and_falling()
    block = np.column_stack([np.roll(values, 7 * shift) for shift in range(len(designs))])
    alone = [
        (a.index, series, a.onset)
        for series, one in enumerate(designs)
        for a in one.run(block[:, series]).alarms
    ]
    assert [(a.index, a.series, a.onset) for a in mw.Fleet(designs).update(block)] == sorted(alone)


def test_a_long_series_and_an_empty_one_run_as_in_a_fleet(design, mode):
    values, fleet = rising_and_falling(140_000), mw.Fleet([design], mode)
    run, alarms = design.run(values, mode), fleet.update(values[:, None])
    assert [(a.index, a.onset) for a in run.alarms] == [(a.index, a.onset) for a in alarms]
    assert run.statistic[-1] == fleet.statistic[0]
    with pytest.raises(mw.MeanwatchError, match="position 140000 is inf"):
        design.run(np.append(values, np.inf), mode)
    assert design.run([], mode).alarms == []
