"""The asymptotic formulas of Liang and Veeravalli (arXiv 2101.05423; its journal version is 2108.11348).

Below, μ is the mean, σ² the variance, η the level and Δ = |η − μ|/2. The level may lie on either side.
"""

import math
from typing import Any

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.calibration import _checks
from meanwatch.calibration._roots import first_true
from meanwatch.calibration._tilt import tilt
from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.distributions._quadrature import centre_and_spread, weighted_points

Bounds = tuple[float | None, float | None] | None


def small_gap_threshold(
    *, mean: float, variance: float, level: float, alpha: float, bounds: Bounds = None
) -> float:
    """Compute the Mean-Change Test's threshold for a level near the mean: −ln α · σ² / 2Δ.

    Parameters
    ----------
    mean, variance
        μ and σ², before the change.
    level
        η, the mean after the change, above or below μ. Δ is |η − μ|/2.
    alpha
        α, the false-alarm rate.
    bounds
        The lowest and highest possible values. Optional: they only serve to check the other arguments.

    Returns
    -------
    float
        The threshold. It is asymptotic, so the mean run length may fall short of 1/α.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.small_gap_threshold(mean=0, variance=1, level=1, alpha=0.001), 4)
    6.9078
    """
    drift = _drift_and_reach(mean, variance, level, bounds)[0]
    return _checks.log_run_length(alpha) * float(variance) / (2 * drift)


def gap_ratio(*, mean: float, variance: float, level: float, bounds: Bounds = None) -> float:
    """Compute the correction factor of the moderate-gap formulas: R = σ² / (σ² + ΔM/3).

    Parameters
    ----------
    mean, variance, level, bounds
        As in `small_gap_threshold`, but both bounds must be finite. M is the distance from μ to the further.

    Returns
    -------
    float
        R, between 0 and 1.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.gap_ratio(mean=0, variance=1, level=1, bounds=(-3, 3)), 4)
    0.6667
    """
    drift, reach = _drift_and_reach(mean, variance, level, bounds)
    if math.isinf(reach):
        raise MeanwatchError(
            "bounds: the moderate-gap and tail-bound formulas need a finite lower and upper bound. "
            "State both, or choose another threshold."
        )
    return float(variance / (variance + drift * reach / 3))


def moderate_gap_threshold(
    *, mean: float, variance: float, level: float, alpha: float, bounds: Bounds = None
) -> float:
    """Compute the Mean-Change Test's threshold for a moderate gap: the small-gap one over `gap_ratio`².

    Parameters
    ----------
    mean, variance, level, alpha, bounds
        As in `small_gap_threshold`, but both bounds must be finite.

    Returns
    -------
    float
        The threshold. It is asymptotic, so the mean run length may fall short of 1/α.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.moderate_gap_threshold(mean=0, variance=1, level=1, bounds=(-3, 3), alpha=0.001), 2)
    15.54
    """
    ratio = gap_ratio(mean=mean, variance=variance, level=level, bounds=bounds)
    return small_gap_threshold(mean=mean, variance=variance, level=level, alpha=alpha) / ratio**2


def tail_bound_threshold(
    *, mean: float, variance: float, level: float, alpha: float, bounds: Bounds = None
) -> float:
    """Compute the Mean-Change Test's threshold from the paper's tail bound.

    It is the larger root b of sqrt(2πσ²b/Δ³) · exp(−2R²Δb/σ²) = α, where R is `gap_ratio`.

    Parameters
    ----------
    mean, variance, level, alpha, bounds
        As in `small_gap_threshold`, but both bounds must be finite.

    Returns
    -------
    float
        The threshold. It is asymptotic, so the mean run length may fall short of 1/α.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.tail_bound_threshold(mean=0, variance=1, level=1, bounds=(-3, 3), alpha=0.001), 2)
    23.5
    """
    ratio = gap_ratio(mean=mean, variance=variance, level=level, bounds=bounds)
    drift = abs(level - mean) / 2
    # With y = 4R²Δb/σ² the equation reads y − ln y = height, whose roots meet at y = 1.
    log_scale = math.log(variance / ratio / drift**2)
    height = 2 * _checks.log_run_length(alpha) + math.log(math.pi / 2) + 2 * log_scale
    if height < 1:
        raise MeanwatchError(
            f"alpha: at this level the tail bound is under {alpha:g} for every threshold, so it has no root. "
            "Give a smaller alpha, or choose another threshold."
        )
    root = first_true(lambda y: y - math.log(y) >= height, 1.0, 2 * height)
    return float(root * variance / (4 * ratio**2 * drift))


def bessel_bound(
    *, mean: float, variance: float, level: float, threshold: float, bounds: Bounds = None
) -> float:
    """Compute the paper's bound on the probability that one excursion from 0 ends in a false alarm.

    It is 2R(b/Δ) · K₁(z) · exp(−z), where z = R²Δb/σ², R is `gap_ratio` and K₁ the modified Bessel function.

    Parameters
    ----------
    mean, variance, level, bounds
        As in `small_gap_threshold`, but both bounds must be finite.
    threshold
        b, the statistic at which an alarm is raised.

    Returns
    -------
    float
        The bound, which may pass 1 for a low threshold.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.bessel_bound(mean=0, variance=1, level=1, bounds=(-3, 3), threshold=20), 4)
    0.0047
    """
    from scipy import special

    ratio = gap_ratio(mean=mean, variance=variance, level=level, bounds=bounds)
    drift = abs(level - mean) / 2
    z = ratio**2 * drift * _checks.positive("threshold", threshold) / variance
    return float(2 * ratio * threshold / drift * special.k1e(z) * math.exp(-2 * z))


def small_gap_delay(
    *, mean: float, variance: float, level: float, alpha: float, bounds: Bounds = None
) -> float:
    """Approximate the detection delay under the small-gap threshold: −ln α · σ² / 2Δ².

    Parameters
    ----------
    mean, variance, level, alpha, bounds
        As in `small_gap_threshold`.

    Returns
    -------
    float
        The mean delay in observations, to first order as α → 0.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.small_gap_delay(mean=0, variance=1, level=1, alpha=0.001), 2)
    13.82
    """
    threshold = small_gap_threshold(mean=mean, variance=variance, level=level, alpha=alpha, bounds=bounds)
    return float(2 * threshold / abs(level - mean))


def moderate_gap_delay(
    *, mean: float, variance: float, level: float, alpha: float, bounds: Bounds = None
) -> float:
    """Approximate the detection delay under the moderate-gap threshold: −ln α · σ² / 2Δ²R².

    R is `gap_ratio`.

    Parameters
    ----------
    mean, variance, level, alpha, bounds
        As in `small_gap_threshold`, but both bounds must be finite.

    Returns
    -------
    float
        The mean delay in observations, to first order as α → 0.

    Examples
    --------
    >>> import meanwatch as mw
    >>> round(mw.moderate_gap_delay(mean=0, variance=1, level=1, bounds=(-3, 3), alpha=0.001), 2)
    31.08
    """
    threshold = moderate_gap_threshold(mean=mean, variance=variance, level=level, alpha=alpha, bounds=bounds)
    return float(2 * threshold / abs(level - mean))


def tilted_delay(distribution: Any, *, level: float, alpha: float) -> float:
    """Approximate the detection delay of the tilted test: −ln α over `Tilt.divergence`.

    Parameters
    ----------
    distribution
        The scipy distribution before the change.
    level
        The mean after the change, above or below that of `distribution`.
    alpha
        α, the false-alarm rate.

    Returns
    -------
    float
        The mean delay in observations, to first order as α → 0.

    Examples
    --------
    >>> import meanwatch as mw, scipy.stats
    >>> round(mw.tilted_delay(scipy.stats.norm(0), level=1, alpha=0.001), 2)
    13.82
    """
    return _checks.log_run_length(alpha) / tilt(distribution, level).divergence


def page_delay(before: Any, after: Any, *, alpha: float) -> float:
    """Approximate the detection delay of Page's test: −ln α / KL(after‖before).

    Parameters
    ----------
    before, after
        The scipy distributions before and after the change, both continuous or both discrete.
    alpha
        α, the false-alarm rate.

    Returns
    -------
    float
        The mean delay in observations, to first order as α → 0.

    Examples
    --------
    >>> import meanwatch as mw, scipy.stats
    >>> round(mw.page_delay(scipy.stats.norm(0), scipy.stats.norm(1), alpha=0.001), 2)
    13.82
    """
    first, second = Distribution.of(before), Distribution.of(after)
    if first.discrete != second.discrete:
        raise MeanwatchError("before and after: only one distribution is discrete. Give two of one kind.")
    points, log_weights = weighted_points(second, centre_and_spread(first)[0])
    points, weights = points[log_weights > -100], np.exp(log_weights[log_weights > -100])
    divergence = float(weights @ (second.log_density(points) - first.log_density(points)))
    if not divergence > 0:
        raise MeanwatchError("before and after are the same distribution. Give the one after the change.")
    return _checks.log_run_length(alpha) / divergence


def _drift_and_reach(mean: float, variance: float, level: float, bounds: Bounds) -> tuple[float, float]:
    """Δ and M, from checked arguments."""
    mean, variance = _checks.finite("mean", mean), _checks.positive("variance", variance)
    try:
        low, high = (None, None) if bounds is None else bounds
        lower, upper = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise MeanwatchError(f"bounds is {bounds!r}. Give two numbers, such as (0, 1).") from None
    if not lower <= mean <= upper:
        raise MeanwatchError(
            f"mean {mean:g} is outside the bounds {lower:g} to {upper:g}. Correct one of them."
        )
    # A sample variance may pass the most that the bounds allow by the factor n/(n − 1), at most 2.
    if variance > 2 * (most := (mean - lower) * (upper - mean)):
        raise MeanwatchError(f"variance {variance:g} is impossible within the bounds. Give at most {most:g}.")
    return abs(_checks.gap(mean, level, (lower, upper))) / 2, max(mean - lower, upper - mean)
