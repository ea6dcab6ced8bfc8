import math

import pytest
from scipy import special, stats

import meanwatch as mw
from tests.calibration.references import BETA_DESIGNS

RISE = {"mean": 0.2, "variance": 0.16 / 21, "level": 0.21, "bounds": (0, 1)}
FALL = {"mean": 0.8, "variance": 0.16 / 21, "level": 0.79, "bounds": (0, 1)}
RULES = {
    "small-gap": mw.small_gap_threshold,
    "moderate-gap": mw.moderate_gap_threshold,
    "tail-bound": mw.tail_bound_threshold,
}
RATIO = 40 / 47


@pytest.mark.parametrize("problem", [RISE, FALL])
@pytest.mark.parametrize(
    ("rule", "alpha", "threshold"), [row[1:4] for row in BETA_DESIGNS if row[1] in RULES]
)
def test_the_papers_thresholds_on_its_example_and_its_mirror_image(problem, rule, alpha, threshold):
    assert RULES[rule](**problem, alpha=alpha) == pytest.approx(threshold, rel=1e-6)


def test_the_gap_ratio_of_the_papers_example():
    assert mw.gap_ratio(**RISE) == pytest.approx(0.8510638297872339)


def test_the_bessel_bound_follows_its_formula_and_tends_to_the_tail_bound():
    z = RATIO**2 * 0.005 * 3 / RISE["variance"]
    assert mw.bessel_bound(**RISE, threshold=3) == pytest.approx(
        2 * RATIO * 600 * special.k1(z) * math.exp(-z)
    )
    far = mw.tail_bound_threshold(**RISE, alpha=1e-100)
    assert mw.bessel_bound(**RISE, threshold=far) / 1e-100 == pytest.approx(1, rel=0.01)


def test_first_order_delays_agree_for_a_gaussian_shift():
    expected = pytest.approx(math.log(1000) / 2)
    assert mw.small_gap_delay(mean=0, variance=1, level=-2, alpha=0.001) == expected
    assert mw.tilted_delay(stats.norm(), level=2, alpha=0.001) == expected
    assert mw.page_delay(stats.norm(), stats.norm(2), alpha=0.001) == expected


def test_the_moderate_gap_delay_is_longer_by_the_gap_ratio_squared():
    expected = math.log(100) * RISE["variance"] / (2 * 0.005**2 * RATIO**2)
    assert mw.moderate_gap_delay(**RISE, alpha=0.01) == pytest.approx(expected)


def test_pages_delay_for_counts():
    expected = math.log(100) / (4 * math.log(2) - 2)
    assert mw.page_delay(stats.poisson(2), stats.poisson(4), alpha=0.01) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"alpha": 1}, "between 0 and 1"),
        ({"variance": -1}, "above 0"),
        ({"variance": 0.9}, "impossible"),
        ({"level": 0.2}, "equals the mean"),
        ({"level": 2}, "outside the bounds"),
        ({"mean": "0.2"}, "finite number"),
        ({"bounds": None}, "finite lower and upper bound"),
        ({"bounds": (0, None)}, "finite lower and upper bound"),
        ({"bounds": 1}, "two numbers"),
        ({"variance": 1e-5, "level": 0.9, "alpha": 0.9}, "no root"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, words):
    with pytest.raises(mw.MeanwatchError, match=words):
        mw.tail_bound_threshold(**{**RISE, "alpha": 0.01, **change})
