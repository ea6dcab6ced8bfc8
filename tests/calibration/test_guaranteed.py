import math
from types import SimpleNamespace

import numpy as np
import pytest

from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.worst_case import _guaranteed
from meanwatch.calibration.worst_case._adversary import discretised, solve, worst_case
from meanwatch.calibration.worst_case._guaranteed import guaranteed_threshold, worst_case_run_length
from tests.calibration import references
from tests.calibration.twins import simulated_run_length, whole_number_run_length

INF = math.inf
BETA_CASES = [
    *(("beta(4,16)", 0.21, row[2], row[3]) for row in references.BETA_DESIGNS if row[1] == "guaranteed"),
    *((row[0], row[1], row[2], row[5]) for row in references.SKEWED),
]


@pytest.mark.parametrize(("lower", "upper", "level", "alpha", "expected"), references.WORST_CASES)
def test_thresholds_lie_just_over_an_independent_solvers(lower, upper, level, alpha, expected):
    assert 1.001 < guaranteed_threshold(alpha, level / 2, lower, upper) / expected < 1.02


@pytest.mark.parametrize(("before", "level", "alpha", "expected"), BETA_CASES)
def test_thresholds_for_beta_moments_lie_just_over_an_independent_solvers(before, level, alpha, expected):
    distribution = Distribution.parse(before)
    unit = math.sqrt(distribution.variance)
    problem = (
        (level - distribution.mean) / 2 / unit,
        -distribution.mean / unit,
        (1 - distribution.mean) / unit,
    )
    assert 1.001 < unit * guaranteed_threshold(alpha, *problem) / expected < 1.02


@pytest.mark.parametrize("problem", [(6.0, 0.5, -INF, 4.0), (5.0, 0.1, -1.0, 3.0), (2.0, 0.25, -0.2, 2.0)])
def test_playing_the_adversarys_policy_recovers_the_worst_case(problem):
    threshold, drift, lower, upper = problem
    grid, scaled_drift, *bounds = discretised(*problem, fineness=1)
    _, atoms, chances = solve(grid, scaled_drift, *bounds)
    unit = drift / scaled_drift
    # The grid holds distances to the threshold, and its first node is the alarm.
    policy = SimpleNamespace(
        statistic=(grid[-1] - grid[:0:-1]) * unit, atoms=atoms[:0:-1] * unit, chances=chances[:0:-1]
    )
    assert policy.chances.sum(axis=1) == pytest.approx(1)
    assert (policy.chances * policy.atoms).sum(axis=1) == pytest.approx(0, abs=1e-6)
    assert (policy.chances * policy.atoms**2).sum(axis=1).max() < 1 + 1e-6
    assert lower - 1e-9 <= policy.atoms[policy.chances > 0].min()
    assert policy.atoms[policy.chances > 0].max() <= upper + 1e-9

    def play(statistic, rng):
        # Between nodes, the distribution of the node below: its jumps then clear what they were aimed at.
        node = np.searchsorted(policy.statistic, statistic + 1e-10, side="right") - 1
        pick = (rng.random((len(node), 1)) > policy.chances[node].cumsum(axis=1)[:, :2]).sum(axis=1)
        return policy.atoms[node, pick] - drift

    mean, error = simulated_run_length(play, threshold - 1e-9, 20_000, seed=2)
    assert worst_case_run_length(*problem) == pytest.approx(mean, abs=4 * error)


@pytest.mark.parametrize("alpha", [0.02, 1e-3, 1e-6])
@pytest.mark.parametrize(
    ("chance", "reference"), [(0.1, 0.4), (0.01, 0.05), (0.5, 0.6), (0.9, 0.95), (0.2, 0.25)]
)
def test_no_two_point_distribution_breaks_the_promise(chance, reference, alpha):
    unit = math.sqrt(chance * (1 - chance))
    threshold = unit * guaranteed_threshold(
        alpha, (reference - chance) / unit, -chance / unit, (1 - chance) / unit
    )
    steps = [round(20 * (1 - reference)), round(-20 * reference)]
    assert whole_number_run_length(steps, [chance, 1 - chance], 20 * threshold) >= 1 / alpha


@pytest.mark.parametrize("spike", [2, 3, 4])
def test_no_three_point_distribution_breaks_the_promise(spike):
    threshold = guaranteed_threshold(0.001, 0.5, -INF, 4.0)
    chances = [1 / (spike * (spike + 1)), 1 - 1 / spike, 1 / (spike + 1)]  # mean 0 and variance 1
    assert whole_number_run_length([2 * spike - 1, -1, -3], chances, 2 * threshold) >= 1000


@pytest.mark.parametrize("problem", [(9.0, 0.5, -INF, INF), (2.0, 0.01, -INF, 50.0), (3.0, 0.5, -0.1, 9.0)])
def test_the_solver_agrees_with_the_closed_form_where_one_step_reaches_the_threshold(problem):
    assert worst_case(*problem) == pytest.approx(worst_case_run_length(*problem), rel=1e-5)


def test_a_finer_grid_confirms_the_promise_and_the_two_per_cent():
    rng = np.random.default_rng(3)
    for _ in range(25):
        alpha, drift = 10 ** rng.uniform(-9, -4), 10 ** rng.uniform(-0.7, 1.3)
        upper = drift * rng.uniform(1.2, 3) + rng.uniform(1, 6)
        problem = (drift, -INF if rng.random() < 0.5 else -rng.uniform(0.5, 4) / upper, upper)
        threshold = guaranteed_threshold(alpha, *problem)
        fine = worst_case(threshold, *problem, fineness=2.5)
        assert 1 / alpha <= worst_case_run_length(threshold, *problem) <= fine
        assert worst_case(threshold / 1.02, *problem, fineness=2.5) < 1 / alpha


@pytest.mark.parametrize("alpha", [0.999, 0.2, 1e-9, 1e-250])
@pytest.mark.parametrize("drift", [0.01, 1000, 1e7])
@pytest.mark.parametrize(("lower", "room"), [(-INF, INF), (-0.3, INF), (-INF, 3.0)])
def test_the_promise_holds_to_the_ends_of_the_range(alpha, drift, lower, room):
    problem = (drift, lower, 2 * drift + room)
    threshold = guaranteed_threshold(alpha, *problem)
    assert 0 < threshold <= max(1.005 / math.sqrt(alpha), drift / 1000)
    assert worst_case_run_length(threshold, *problem) >= 1 / alpha


def test_where_any_threshold_would_do_it_is_a_thousandth_of_the_drift():
    assert guaranteed_threshold(0.01, 20.0, -INF, 50.0) == 0.02


def test_a_failed_solver_falls_back_on_bennetts_bound(monkeypatch):
    monkeypatch.setattr(_guaranteed, "worst_case", lambda *_: math.nan)
    threshold = guaranteed_threshold.__wrapped__(1e-6, 0.5, -INF, 4.0)
    rate = math.log(1e6) / (threshold / 1.005)
    assert math.expm1(4 * rate) - 4 * rate == pytest.approx(rate * 0.5 * 16, rel=5e-3)
