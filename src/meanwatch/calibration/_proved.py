"""Thresholds and run lengths that are proved for every law, in units of σ with the mean at 0."""

import math

from meanwatch.calibration._roots import first_true


def bennett_rate(drift: float, upper: float) -> float:
    """The θ > 0 that solves exp(θu) − 1 − θu = θΔu², so that E exp(θ·step) ≤ 1; 0 with no upper bound."""
    if math.isinf(target := drift * upper):
        return 0.0

    def past(y: float) -> bool:
        return (math.expm1(y) - y if y > 1e-4 else y * y / 2 * (1 + y)) >= y * target

    return first_true(past, 0.0, min(2 * target, 700.0)) / upper


def proved_threshold(alpha: float, drift: float, upper: float) -> float:
    """The lower of 1/√α and Bennett's −ln α / θ."""
    rate = bennett_rate(drift, upper)
    return min(1 / math.sqrt(alpha), -math.log(alpha) / rate if rate else math.inf)


def proved_run_length(threshold: float, drift: float, upper: float) -> float:
    """The inverse of `proved_threshold`."""
    return max(threshold * threshold, math.exp(min(bennett_rate(drift, upper) * threshold, 700.0)))
