"""The rules for a baseline fitted to data, each pinned to a value worked out by hand.

z is from tables of the Gaussian: 0.674490 has 0.25 above it, 1.644854 has 0.05, 2.326348 has 0.01 and
3.719016 has 0.0001. At the default α of 0.001, z = 2.326348 and z² = 5.411894.
"""

import math

import numpy as np
import pytest

import meanwatch as mw
from meanwatch.detection import count_sizes, fit_values
from meanwatch.detection._fitted import serial_correlation, shortest_supported

# Deviations from 5 whose squares add up to 36, so σ² = 36/9. Their lag-1 products add up to −27.
TEN = [3, 7, 3, 7, 5, 5, 2, 8, 4, 6]
# 100 deviations of ±1 from 5, so σ² = 100/99. Of 99 neighbours 19 differ: r = (80 − 19)/100 = 0.61.
# Corrected, 0.61 + 2.83/100 = 0.6383, so f = 1.6383/0.3617 = 4.529444.
WAVE = ([6] * 5 + [4] * 5) * 10


def alternating(count, mean=5.0, deviation=2.0):
    """A fit with exactly this mean and σ, and no correlation: mean ± σ in turn, then the mean itself."""
    size = deviation * math.sqrt((count - 1) / (count - count % 2))
    return mw.Baseline.fit([mean + size, mean - size] * (count // 2) + [mean] * (count % 2))


def remark(design, start):
    return next((note for note in design.notes if note.startswith(start)), None)


def test_a_fit_is_the_sample_mean_and_variance_of_the_values_that_are_not_missing():
    baseline = mw.Baseline.fit([None, *TEN[:4], math.nan, *TEN[4:]])
    assert (baseline.mean, baseline.variance, baseline.correlation, baseline.count) == (5, 4, 0, 10)


def test_nine_values_are_too_few():
    with pytest.raises(mw.MeanwatchError, match="needs 10, has 9"):
        mw.Baseline.fit([*TEN[:9], None])


def test_a_value_may_lie_on_a_bound_but_not_past_it():
    assert mw.Baseline.fit(TEN, (2, 8)).bounds == (2, 8)
    for bounds, words in [((2.5, 8), r"position 6 is 2\.0"), ((2, 6.5), r"position 1 is 7\.0")]:
        with pytest.raises(mw.MeanwatchError, match=words):
            mw.Baseline.fit(TEN, bounds)


@pytest.mark.parametrize(("accepted", "refused"), [(1e150, 1.001e150), (1e-150, 0.999e-150)])
@pytest.mark.parametrize("sign", [1, -1])
def test_values_too_large_or_too_small_to_square_are_refused(accepted, refused, sign):
    assert mw.Baseline.fit([0, sign * accepted] * 5).variance / accepted**2 == pytest.approx(2.5 / 9)
    with pytest.raises(mw.MeanwatchError, match="Rescale"):
        mw.Baseline.fit([0, sign * refused] * 5)


def test_it_is_the_range_of_the_values_that_must_not_be_too_small_to_square():
    with pytest.raises(mw.MeanwatchError, match="Rescale"):
        mw.Baseline.fit([5e-150, 5.5e-150] * 5)


@pytest.mark.parametrize("value", [1024.0, -1024.0])
def test_values_within_a_relative_1e_15_of_each_other_are_flat(value):
    # Floats just past 1024 are 2⁻⁴² apart, 2.2e-16 of it: four such steps are flat, and five are not.
    assert mw.Baseline.fit([value, value * (1 + 4 * 2**-52)] * 5).variance == 0
    assert mw.Baseline.fit([value, value * (1 + 5 * 2**-52)] * 5).variance > 0


def test_the_correlation_is_corrected_for_its_bias():
    assert mw.Baseline.fit(WAVE).correlation == pytest.approx(0.6383)
    # r = (8 − 1)/10, and 0.7 + 3.1/10 = 1.01 is past the limit.
    assert mw.Baseline.fit([1] * 5 + [-1] * 5).correlation == 0.97


@pytest.mark.parametrize(
    ("count", "second", "expected"),
    [
        (100, 0.1160, 0),  # r = 0.114460, corrected 0.127894: under 1.28/10
        (100, 0.1162, 0.128091),  # r = 0.114652
        (400, 0.0612, 0),  # r = 0.060972, corrected 0.063929: under 1.28/20
        (400, 0.0614, 0.064128),  # r = 0.061169
    ],
)
def test_a_correlation_counts_only_above_1_28_over_root_n(count, second, expected):
    # For 1, t, 0, 0, 0, −1, −t, 0, 0, 0, repeated, the lag-1 autocorrelation is t/(1 + t²).
    baseline = mw.Baseline.fit([1, second, 0, 0, 0, -1, -second, 0, 0, 0] * (count // 10))
    assert baseline.correlation == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("correlation", "factor"), [(0.6, 4), (0.8, 9), (0.005, 1.005 / 0.995), (-0.6, 1)])
def test_correlation_inflates_the_variance_by_1_plus_r_over_1_minus_r(correlation, factor):
    # With no bounds the threshold is Cantelli's σ√f·√(1/α − 1) − Δ, plus 0.5%.
    design = mw.design(mw.Baseline(10, 4, correlation=correlation), level=16, alpha=0.01)
    assert design.threshold == pytest.approx(1.005 * (2 * math.sqrt(factor * 99) - 3))


@pytest.mark.parametrize("sign", [1, -1])
def test_correlation_stretches_the_distances_to_the_cap_and_the_bounds_but_not_the_applied_cap(sign):
    def design(variance, behind, ahead, cap, correlation):
        bounds = sorted((10 - sign * behind, 10 + sign * ahead))
        baseline = mw.Baseline(10, variance, bounds, correlation)
        return mw.design(baseline, 10 + sign * 3, 0.01, cap=cap and 10 + sign * cap)

    # r = 0.6 gives f = 4: four times the variance, and each distance doubled.
    capped = design(4, 1, 20, 7, 0.6)
    assert capped.threshold == pytest.approx(design(16, 2, 40, 14, 0).threshold)
    assert capped.threshold < design(4, 1, 20, None, 0.6).threshold
    assert capped.cap == 10 + sign * 7
    assert design(4, 1, 7, None, 0.6).threshold == pytest.approx(capped.threshold)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_near_bound_behind_the_mean_is_stretched_by_root_f(sign):
    # A fall of 0.1·√4 at most balances a jump of 0.2·99 with chance 0.01, short of Cantelli's 4·√99.
    baseline = mw.Baseline(10, 4, (9.9, None) if sign > 0 else (None, 10.1), correlation=0.6)
    assert mw.design(baseline, 10 + sign * 6, 0.01).threshold == pytest.approx(1.005 * (19.8 - 3))


def test_a_fitted_correlation_reaches_the_threshold():
    fitted = mw.design(mw.Baseline.fit(WAVE), 7)
    cap = 5 + (3 * math.sqrt(100 / 99) + 2) * math.sqrt(4.529444)
    solved = mw.design(mw.Baseline(5, 4.529444 * 100 / 99), 7, cap=cap)
    assert 0.995 <= fitted.threshold / solved.threshold <= 1.06  # a fit's threshold is read from a table


@pytest.mark.parametrize(
    ("history", "bounds", "level", "cap"),
    [
        (TEN, None, 9, 15),  # 5 + 3·2 is past the largest value, 8; then 4 more
        (TEN, None, 1, -5),  # 5 − 3·2 − 4
        ([4] * 15 + [12], None, 14, 21.5),  # mean 4.5, σ = √(60/15) = 2: 12 is past 10.5; then 9.5 more
        ([16] * 15 + [8], None, 6, -1.5),  # its mirror image
        (TEN, (-3, 12), 9, 12),
        (TEN, (-3, 12), 1, -3),
    ],
)
def test_the_cap_is_the_further_of_the_extreme_and_3_sigma_plus_the_gap(history, bounds, level, cap):
    assert mw.design(mw.Baseline.fit(history, bounds), level).cap == pytest.approx(cap)


@pytest.mark.parametrize("rule", ["small-gap", "moderate-gap", "tail-bound"])
def test_the_papers_rules_take_the_moments_as_they_are_with_no_cap(rule):
    design = mw.design(mw.Baseline.fit(WAVE, (0, 10)), 7, threshold=rule)
    assert design.cap is None
    assert design.threshold == pytest.approx(
        mw.design(mw.Baseline(5, 100 / 99, (0, 10)), 7, threshold=rule).threshold
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("count", "alpha", "deviations"),
    [
        (100, 0.001, 0.681745),  # w = 0.2326348, and 2(w + 2w²) = 2(0.2326348 + 0.1082379)
        (100, 0.005, 0.437193),  # w = 0.1644854
        (400, 1e-5, 0.510212),  # w = 0.1859508
        (100, 0.025, 0.153095),  # w = 0.0674490
        (100, 0.2, 0.153095),  # the same, as 10α is limited to 0.25
    ],
)
def test_the_promise_starts_at_the_nearest_supported_level(count, alpha, deviations, sign):
    baseline = alternating(count)
    assert mw.design(baseline, 5 + sign * 2 * (deviations + 2e-6), alpha).promise == "estimated"
    assert mw.design(baseline, 5 + sign * 2 * (deviations - 2e-6), alpha).promise is None


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_the_default_level_is_the_further_of_1_sigma_and_the_nearest_supported(direction, sign):
    def gap(baseline):
        return sign * (mw.design(baseline, direction=direction).level - 5)

    assert gap(mw.Baseline(5, 4)) == 2
    assert gap(alternating(100)) == pytest.approx(2)  # 0.68σ would be supported
    assert gap(mw.Baseline.fit(TEN)) == pytest.approx(2 * 3.636070)  # w = 2.326348/√10 = 0.735656
    # w = 2.326348·√0.04529444 = 0.495105, so 1.970724σ, with σ = 1.005038.
    assert gap(mw.Baseline.fit(WAVE)) == pytest.approx(1.980653)
    assert gap(mw.Baseline.fit(TEN, (0, 10))) == 5


@pytest.mark.parametrize("mean", [5, 1e9, -1e12])
@pytest.mark.parametrize("direction", ["up", "down"])
def test_rounding_never_costs_the_default_level_its_promise(mean, direction):
    for count in range(44, 54):  # all of which need more than 1σ
        assert mw.design(alternating(count, mean), direction=direction).promise == "estimated"


def test_a_level_may_fall_short_by_a_relative_1e_9_and_two_floats_and_no_more():
    error = 2.3263478740408408 / math.sqrt(45)
    needed = 2 * 2 * (error + 2 * error**2)
    assert mw.design(alternating(45, 0), needed * (1 - 0.9e-9)).promise == "estimated"
    assert mw.design(alternating(45, 0), needed * (1 - 1.1e-9)).promise is None
    far, spacing = alternating(45, 2.0**40), 2.0**-12  # of the floats there
    first = far.mean + math.ceil(needed / spacing) * spacing
    assert mw.design(far, first - 2 * spacing).promise == "estimated"
    assert mw.design(far, first - 3 * spacing).promise is None


def test_a_default_level_past_3_sigma_is_remarked_on():
    # 2(w + 2w²) is 3.147 for n = 12, and 2.956 for n = 13.
    assert "nearer than 3.1σ" in remark(mw.design(alternating(12)), "This baseline supports")
    assert "nearer than 3.1σ" in remark(
        mw.design(alternating(12), direction="down"), "This baseline supports"
    )
    assert not remark(mw.design(alternating(13)), "This baseline supports")
    assert not remark(mw.design(mw.Baseline.fit(TEN, (0, 11))), "This baseline supports")  # exactly 3σ


# 8z² is 21.6, 43.3 and 110.6.
@pytest.mark.parametrize(("alpha", "fewest"), [(0.005, 22), (0.001, 44), (1e-5, 111)])
def test_a_promise_needs_8_z_squared_values_however_far_the_level(alpha, fewest):
    assert mw.design(alternating(fewest), 25, alpha).promise == "estimated"
    short = mw.design(alternating(fewest - 1), 25, alpha)
    assert short.promise is None
    assert f"needs {fewest} values, and this one has {fewest - 1}." in remark(short, "No promise")


# A level dσ away needs 4w² + 2w ≤ d, so w = (√(1 + 4d) − 1)/4, and n = z²f/w². The level that is named
# is 0.2% further than the nearest supported: for 100 values with σ = 2, 1.002·2·0.681745 = 1.366217 away.
@pytest.mark.parametrize(
    ("baseline", "level", "cure"),
    [
        (alternating(100), 6, "a level of 6.3662, or a baseline of 162 values,"),  # w = 0.183013: 161.6
        (alternating(100), 4, "a level of 3.6338, or a baseline of 162 values,"),
        (alternating(100), 5.22, "a level of 6.3662, or a baseline of 2,165 values,"),  # w = 0.05: 2164.8
        # The level has four digits, and one more for each power of ten by which the mean passes the gap.
        (alternating(100, mean=0), 1, "a level of 1.366, or a baseline of 162 values,"),
        (alternating(100, mean=1), 2, "a level of 2.366, or a baseline of 162 values,"),
        (alternating(100, mean=-1000), -999, "a level of -998.6338, or a baseline of 162 values,"),
        # 0.75σ: w = 0.25, so 16·5.411894·4.529444 = 392.2. The level is 5 + 1.002·1.980653.
        (mw.Baseline.fit(WAVE), 5 + 0.75 * 1.005038, "a level of 6.9846, or a baseline of 393 values,"),
        (mw.Baseline.fit(TEN), 6.5, "a baseline of 87 values"),  # 0.75σ: 86.6, and no level would do
        (mw.Baseline.fit(TEN), 9, "a baseline of 44 values"),  # 2σ: w = 0.5 gives 21.6, under 8z²
    ],
)
def test_the_remark_gives_the_level_and_the_length_that_would_earn_a_promise(baseline, level, cure):
    assert remark(mw.design(baseline, level), "No promise").endswith(f"values; {cure} would earn one.")


def test_a_vanishing_gap_still_gives_a_finite_length():
    assert shortest_supported(0.001, 0.0) == pytest.approx(5.411894e30)  # w² is at least 1e-30


@pytest.mark.parametrize(
    ("level", "direction", "words"),
    [
        (10.5, "up", "outside the bounds"),
        (-0.5, "down", "outside the bounds"),
        (5, "up", "equals the baseline mean"),
        (math.nextafter(5, 6), "up", "equals the baseline mean"),  # no reference fits between them
        (4.999, "up", "is below the baseline mean 5, but a rise"),
        (5.001, "down", "is above the baseline mean 5, but a fall"),
    ],
)
def test_a_level_must_be_within_the_bounds_and_on_the_watched_side_of_the_mean(level, direction, words):
    with pytest.raises(mw.MeanwatchError, match=words):
        mw.design(mw.Baseline.fit(TEN, (0, 10)), level, direction=direction)


@pytest.mark.parametrize(
    ("count", "level", "mean", "cap"),
    [
        # One of 25 values moves by 1: the mean moves by 1/25, and σ² = (24/25² + 24²/25²)/24 = 1/25.
        # That value is past 3σ, so the cap is the gap, 1.96, beyond it.
        (0, 2, 0.04, 2.96),
        (7, 9, 7.04, 9.96),
        (7, 5, 6.96, 4.04),
        (1, -1, 0.96, -1.96),
    ],
)
def test_flat_counts_are_fitted_as_if_one_had_been_one_further_toward_the_level(count, level, mean, cap):
    design = mw.design(mw.Baseline.fit([count] * 25), level)
    assert (design.baseline.mean, design.baseline.variance, design.cap) == pytest.approx((mean, 0.04, cap))
    assert (design.baseline.count, design.baseline.correlation) == (25, 0)


def test_one_count_of_a_rate_is_one_over_the_mean_divisor():
    rates, divisors = np.zeros(10), np.array([2.0, 6.0] * 5)
    design = mw.design(fit_values(rates, size=count_sizes(rates, divisors)), 1)
    baseline = design.baseline
    assert design.cap == pytest.approx(0.025 + 3 * 0.25 / math.sqrt(10) + 0.975)  # 3σ is past 0.25
    assert (baseline.mean, baseline.variance) == pytest.approx((0.25 / 10, 0.25**2 / 10))
    assert count_sizes(3 / divisors, divisors) == 0.25
    assert count_sizes(2.5 / divisors, divisors) == 0


@pytest.mark.parametrize(
    ("values", "size"),
    [
        ([0, 3], 1),
        ([1000 + 0.999e-9], 1),
        ([1000 + 1.001e-9], 0),
        ([2, 0.5], 0),
        ([2.9], 0),
        ([-1], 0),
    ],
)
def test_counts_are_whole_to_a_relative_1e_12_and_not_negative(values, size):
    assert count_sizes(np.array(values, dtype=float)) == size


def test_flat_counts_cannot_move_below_0_or_past_a_bound():
    assert mw.design(mw.Baseline.fit([0] * 25, (0, 1))).baseline.mean == 0.04
    for count, bounds, direction, word in [
        (0, None, "down", "lower"),
        (3, (2.5, 9), "down", "lower"),
        (3, (0, 3.5), "up", "higher"),
    ]:
        with pytest.raises(mw.MeanwatchError, match=f"cannot go any {word}"):
            mw.design(mw.Baseline.fit([count] * 25, bounds), direction=direction)


def test_any_other_flat_baseline_needs_a_level_and_alarms_just_past_the_reference():
    baseline = mw.Baseline.fit([2.5] * 50)
    assert (baseline.mean, baseline.variance) == (2.5, 0)
    with pytest.raises(mw.MeanwatchError, match="State a level"):
        mw.design(baseline)
    assert mw.design(baseline, 3.5).run([2.5, 3.0, 3.000001]).first_alarm == 2


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("pairs", "distance", "wild"), [(5, 10.55, True), (5, 10.53, False), (50, 17.6, True), (50, 17.5, False)]
)
def test_a_value_is_wild_if_it_is_10_sigma_out_and_doubles_sigma(pairs, distance, wild, sign):
    # Ten values of 100.5 ± 1 have σ = √(10/9) = 1.054. A hundred have σ² = 100/99, and one more, d away,
    # makes that (100 + 100d²/101)/100, which is four times as much at d = 17.52.
    value, count = 100.5 + sign * distance, 2 * pairs
    fit = mw.Baseline.fit([99.5, 101.5] * pairs + [value])
    counted_at = 3 * math.sqrt(count / (count - 1)) if wild else distance
    assert fit.mean == pytest.approx(100.5 + sign * counted_at / (count + 1))
    assert bool(remark(mw.design(fit), f"One value, {value:g},")) is wild


@pytest.mark.parametrize(
    ("usual", "others", "size", "wild"),
    [
        (7, [17], 1, False),
        (7, [18], 1, True),
        (1.5, [2.9], 0, False),
        (1.5, [3.1], 0, True),
        (0, [-0.5], 0, True),
        (0, [0.5, 0.6, 0.7], 0, False),
    ],
)
def test_beside_flat_values_a_wild_one_is_judged_by_a_count_or_by_their_size(usual, others, size, wild):
    assert bool(fit_values(np.array([usual] * 99 + others, dtype=float), size=size)._sample.wild) is wild


@pytest.mark.parametrize(("spikes", "wild"), [(5, 5), (6, 0)])
def test_more_than_one_in_twenty_are_not_wild_but_the_shape_of_the_data(spikes, wild):
    values = np.resize([99.5, 101.5], 100)
    values[:spikes] = 500
    assert len(mw.Baseline.fit(values)._sample.wild) == wild


@pytest.mark.parametrize("method", ["mct", "ladder"])
def test_a_design_counts_a_wild_value_at_its_own_cap_and_promises_nothing_without_one(method):
    calm = [99.5, 101.5] * 50
    fit = mw.Baseline.fit([*calm, 5000])
    design = mw.design(fit, level=120, method=method)
    seen = np.array([*calm, design.cap])
    assert design.cap == pytest.approx(120 + 3 * math.sqrt(fit.variance))
    assert (design.baseline.mean, design.baseline.variance) == pytest.approx((seen.mean(), seen.var(ddof=1)))
    assert design.run([5000]).statistic == design.run([design.cap]).statistic
    assert (design.promise, mw.design(fit, level=120, method=method, cap=None).promise) == ("estimated", None)


def test_exactly_on_a_cut_off_a_correlation_does_not_count():
    assert serial_correlation(9.24 / 67, 64) == 0  # corrected, (67r + 1)/64 = 0.16 = 1.28/8
