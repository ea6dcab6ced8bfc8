import math

import numpy as np
import pytest
from scipy import stats

from meanwatch import AccuracyError, MeanwatchError
from meanwatch.calibration._steps import LinearStep, RatioStep
from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.run_lengths import _excursion
from meanwatch.calibration.run_lengths._run_length import exact_threshold, run_length
from tests.calibration import references
from tests.calibration.twins import simulated_run_length, whole_number_run_length

parse = Distribution.parse
BEFORE, AFTER = parse("beta(4,16)"), parse("beta(4.5,16)")
BETA_STEPS = {
    "mct": LinearStep(1, 0.205),
    "tilted": LinearStep(1.267904298323589, 0.2598479861042633),
    "page": RatioStep(BEFORE, AFTER),
}


def ratio(before, after):
    return RatioStep(parse(before), parse(after))


@pytest.mark.parametrize(("reference", "threshold", "mean", "expected"), references.SPC_GAUSSIAN_RUN_LENGTHS)
def test_gaussian_run_lengths_match_spc(reference, threshold, mean, expected):
    found = run_length(LinearStep(1, reference), Distribution.of(stats.norm(mean)), threshold)
    assert found == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize(("reference", "length", "expected"), references.SPC_GAUSSIAN_THRESHOLDS)
def test_gaussian_thresholds_match_spc_from_above(reference, length, expected):
    assert 1 <= exact_threshold(LinearStep(1, reference), parse("norm"), 1 / length) / expected < 1.0005


@pytest.mark.parametrize(("mean", "reference", "threshold", "expected"), references.SPC_POISSON_RUN_LENGTHS)
def test_poisson_run_lengths_match_spc(mean, reference, threshold, expected):
    found = run_length(LinearStep(1, reference), Distribution.of(stats.poisson(mean)), threshold)
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("method", "rule", "alpha", "threshold", "length", "delay"), references.BETA_DESIGNS)
def test_the_papers_example(method, rule, alpha, threshold, length, delay):
    step = BETA_STEPS[method]
    assert run_length(step, AFTER, threshold) == pytest.approx(delay, rel=0.005)
    if length is not None:
        assert run_length(step, BEFORE, threshold) == pytest.approx(length, rel=0.01)
    if rule == "exact":
        assert exact_threshold(step, BEFORE, alpha) == pytest.approx(threshold, rel=0.002)


@pytest.mark.parametrize("case", references.SKEWED)
def test_run_lengths_of_distributions_with_a_pole(case):
    before, level, _, threshold, expected, _ = case
    step = LinearStep(1, (parse(before).mean + level) / 2)
    assert run_length(step, parse(before), threshold) == pytest.approx(expected, rel=0.01)


HISTOGRAMS = [
    Distribution.of(stats.rv_histogram((h, np.arange(5.0)), density=False))
    for h in ([1, 3, 5, 2], [1, 2, 5, 4])
]
UNEVEN = Distribution.of(stats.rv_discrete(values=([-1, 0.3, math.sqrt(2), math.pi], [0.4, 0.3, 0.2, 0.1])))
AWKWARD = {
    "a heavy cap": (LinearStep(1, 0.1, 0.3), parse("norm"), 0.7),
    "a cap that just reaches": (LinearStep(1, 0.5, 1.0), parse("norm(1)"), 1.5),
    "a cap that just misses": (LinearStep(1, 0.5, 1.0), parse("norm(1)"), 1.5001),
    "a pole facing the threshold": (LinearStep(-1, -0.007), parse("beta(.2,19.8)"), 0.06),
    "an edge": (LinearStep(-1, -0.7), parse("expon"), 2.0),
    "no mean": (LinearStep(1, 0.5, 4), parse("cauchy"), 6.0),
    "an irrational reference": (LinearStep(1, 1.7 * math.e), parse("poisson(4)"), 6.0),
    "a cap between counts": (LinearStep(1, 4.63, 7.313), parse("poisson(4)"), 5.0),
    "large counts": (LinearStep(1, 1e8 + 5000), parse("poisson(1e8)"), 20_000),
    "heavy-tailed counts": (LinearStep(1, 1.7), parse("zipf(3)"), 3.5),
    "uneven values": (LinearStep(1, 0.6), UNEVEN, 4.5),
    "a ratio that falls and rises": (ratio("norm", "norm(0,2)"), parse("norm"), 1.5),
    "a ratio with a peak": (ratio("norm", "norm(0,.5)"), parse("norm"), 2.2),
    "a ratio with flat ends": (ratio("laplace", "laplace(1)"), parse("laplace"), 2.2),
    "a ratio with poles": (ratio("beta(.2,3)", "beta(.3,3)"), parse("beta(.2,3)"), 1.5),
    "a ratio that can be infinite": (ratio("uniform", "uniform(.1,1)"), parse("uniform(.1,1)"), 1.0),
    "a ratio of histograms": (RatioStep(*HISTOGRAMS), HISTOGRAMS[0], 1.3),
    "a ratio of counts": (ratio("poisson(3)", "nbinom(4,.5)"), parse("poisson(3)"), 1.0),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_run_lengths_match_a_simulation(name):
    step, data, threshold = AWKWARD[name]
    mean, error = simulated_run_length(
        lambda s, rng: step(data.sample(len(s), rng)), threshold, 10_000, seed=1
    )
    assert run_length(step, data, threshold) == pytest.approx(mean, abs=4 * error)


@pytest.mark.parametrize("threshold", [0.6, 1.8, 1.8001, 2.5])
def test_on_a_lattice_reaching_the_threshold_counts_as_an_alarm(threshold):
    expected = whole_number_run_length([6, -4], [0.1, 0.9], round(threshold * 10, 6))
    assert run_length(LinearStep(1, 0.4), parse("bernoulli(.1)"), threshold) == pytest.approx(
        expected, rel=1e-7
    )


def test_any_few_whole_steps_match_the_plain_linear_system_at_any_threshold():
    rng = np.random.default_rng(5)
    for _ in range(150):
        steps = np.append(
            -rng.integers(1, 13), rng.choice(np.arange(1, 25), rng.integers(1, 3), replace=False)
        )
        chances = rng.dirichlet(np.ones(len(steps)) * 3)
        threshold = rng.integers(1, 30) - rng.choice([0, 0.01, 0.5, 0.99])
        data = Distribution.of(stats.rv_discrete(values=(steps + 0.3, chances)))
        found = run_length(LinearStep(0.7, 0.7 * 0.3), data, 0.7 * threshold)
        assert found == pytest.approx(whole_number_run_length(steps, chances, threshold), rel=1e-6)


@pytest.mark.parametrize("threshold", [30, 100])
def test_a_run_length_far_past_1e9_keeps_its_digits(threshold):
    # A walk of ±1 that rises with chance p takes (rⁿ − 1)/(q − p) steps from n − 1 to n, with r = q/p.
    expected = sum((3**n - 1) / 0.5 for n in range(1, threshold + 1))
    assert run_length(LinearStep(2, 1), parse("bernoulli(.25)"), threshold) == pytest.approx(
        expected, rel=1e-7
    )


def test_a_gaussian_run_length_past_1e9_grows_at_the_rate_that_theory_gives():
    near, far = (run_length(LinearStep(1, 0.5), parse("norm"), threshold) for threshold in (25, 45))
    assert near > 1e11
    assert far / near == pytest.approx(math.exp(20), rel=1e-3)


@pytest.mark.parametrize(("drift", "threshold"), [(-0.01, 600), (0.01, 30_000)])
def test_a_threshold_of_many_deviations_matches_siegmunds_approximation(drift, threshold):
    x = -2 * drift * (threshold + 1.166)
    expected = (math.expm1(x) - x) / (2 * drift**2)
    assert run_length(LinearStep(1, -drift), parse("norm"), threshold) == pytest.approx(expected, rel=1e-3)


def test_the_run_length_is_infinite_where_no_alarm_is_possible():
    assert run_length(LinearStep(1, 1.0), parse("uniform"), 0.1) == math.inf
    assert run_length(LinearStep(1, 1.0), parse("bernoulli(.5)"), 0.1) == math.inf


def test_values_that_neither_distribution_allows_are_refused():
    with pytest.raises(MeanwatchError, match="neither"):
        run_length(BETA_STEPS["page"], parse("norm"), 1.0)


def test_a_solver_short_of_its_accuracy_says_so(monkeypatch):
    monkeypatch.setattr(_excursion, "_MOST_ENTRIES", 10_000)
    with pytest.raises(AccuracyError, match="Simulate"):
        run_length(LinearStep(1, 0.01), parse("norm"), 300)
    with pytest.raises(AccuracyError, match="guaranteed"):
        exact_threshold(LinearStep(1, 0.01), parse("norm"), 1e-9)


def test_an_exact_threshold_on_a_lattice_lies_between_two_of_its_points():
    assert (
        whole_number_run_length([6, -4], [0.1, 0.9], 18)
        < 1000
        < whole_number_run_length([6, -4], [0.1, 0.9], 19)
    )
    assert exact_threshold(LinearStep(1, 0.4), parse("bernoulli(.1)"), 0.001) == pytest.approx(1.9)


@pytest.mark.parametrize("alpha", [0.01, 1e-10])
@pytest.mark.parametrize("name", ["an edge", "an irrational reference", "a ratio with flat ends"])
def test_an_exact_threshold_is_the_lowest_that_keeps_the_promise(name, alpha):
    step, data, _ = AWKWARD[name]
    threshold = exact_threshold(step, data, alpha)
    assert run_length(step, data, threshold * 0.998) < 1 / alpha <= run_length(step, data, threshold)


def test_where_any_threshold_would_do_the_first_rise_alarms():
    threshold = exact_threshold(LinearStep(1, 5.0), parse("norm"), 0.001)
    assert 0 < threshold < 0.01
