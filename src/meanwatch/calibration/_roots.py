"""Root finding that loads no scipy, for functions that rise and may jump."""

import math
from collections.abc import Callable


def first_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least x in (low, high] at which a condition holds, given that it holds from there on."""
    while low < (middle := (low + high) / 2) < high:
        if holds(middle):
            high = middle
        else:
            low = middle
    return high


def first_crossing(
    excess: Callable[[float], float],
    low: tuple[float, float],
    high: tuple[float, float],
    tolerance: float,
    period: float = math.inf,
) -> float:
    """A point with excess ≥ 0, within a relative `tolerance` above the first such, in few evaluations.

    `low` and `high` are points with their excess, under 0 and not under 0. The excess may jump just
    after each multiple of `period`. This is false position, with the Anderson-Björck correction.
    """
    (left, under), (right, over) = low, high
    widths, last_side = [math.inf] * 3, 0
    while right - left > tolerance * right:
        stalled = right - left > widths[-3] / 2 or math.isinf(over)
        widths.append(right - left)
        guess = left + (right - left) * (0.5 if stalled else under / (under - over))
        nudge = min(tolerance * guess, right - left) / 2
        guess = min(max(guess, left + nudge), right - nudge)
        jump = round(guess / period) * period if right - left < period < math.inf else math.nan
        if sides := [x for x in (jump, jump + nudge) if left < x < right]:
            guess = min(sides, key=lambda x: abs(x - guess))
        value = excess(guess)
        if value >= 0:
            if last_side > 0:
                under *= 1 - value / over if value < 0.9 * over < math.inf else 0.5
            right, over, last_side = guess, value, 1
        else:
            if last_side < 0:
                over *= 1 - value / under if value > 0.9 * under else 0.5
            left, under, last_side = guess, value, -1
    return right
