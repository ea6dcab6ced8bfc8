"""Thresholds and run lengths that are proved for every distribution, in units of σ with the mean at 0.

Both proofs are in docs/promise.md.
"""

import math

from meanwatch.calibration._roots import first_true


def one_jump_threshold(alpha: float, drift: float, lower: float) -> float:
    """The b at which the best chance of alarming in one step from 0 is α. It may be negative.

    With no lower bound near this is Cantelli's √(1/α − 1) − Δ. It is the worst case itself when one step
    can reach it.
    """
    odds = (1 - alpha) / alpha
    return min(math.sqrt(odds), -lower * odds) - drift


def one_jump_run_length(threshold: float, drift: float, lower: float) -> float:
    """The inverse of `one_jump_threshold`: no distribution has a shorter mean run length."""
    jump = threshold + drift
    return 1 + jump * max(jump, -1 / lower)


def bennett_rate(drift: float, upper: float) -> float:
    """The θ > 0 that solves exp(θu) − 1 − θu = θΔu², so that E exp(θ·step) ≤ 1; 0 with no upper bound."""
    if not 0 < (target := drift * upper) < math.inf:
        return 0.0

    def past(y: float) -> bool:
        return (math.expm1(y) - y if y > 1e-4 else y * y / 2 * (1 + y)) >= y * target

    return first_true(past, 0.0, min(2 * target, 700.0)) / upper


def proved_threshold(alpha: float, drift: float, lower: float, upper: float) -> float:
    """The lower of the one-jump threshold and Bennett's −ln α / θ."""
    rate = bennett_rate(drift, upper)
    return min(one_jump_threshold(alpha, drift, lower), -math.log(alpha) / rate if rate else math.inf)


def proved_run_length(threshold: float, drift: float, lower: float, upper: float) -> float:
    """The inverse of `proved_threshold`."""
    bennett = math.exp(min(bennett_rate(drift, upper) * threshold, 700.0))
    return max(one_jump_run_length(threshold, drift, lower), bennett)
