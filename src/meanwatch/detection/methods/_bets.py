"""The ladder: bets on every size of change at once, and the sums that they build up.

For a value z in standard deviations from the mean, a rung of depth d bets

    min(cap, 0.05 + 0.95 · max(0, z + d)² / (1 + d²))

which has a mean of at most 1 whenever z, given the past, has mean ≤ 0 and variance ≤ 1. Each rung keeps the
Shiryaev-Roberts sum R ← (1 + R) · bet, and the statistic is ΣwR. With an alarm at ΣwR ≥ 1/α, the mean run
length is at least 1/α.
"""

import math

import numpy as np

from meanwatch._arrays import Floats, Ints

_LARGEST_RUNG = 4
_WEIGHT_RATIO = 0.6
_KEPT_BACK = 0.05  # of each bet, so that no one value wipes out the evidence
_CEILING = 1e250  # sums that run on after an alarm must stay finite


def rungs(change: float) -> tuple[Floats, Floats]:
    """The depths and weights of the rungs for a smallest change of δ > 0 standard deviations."""
    if not change > 0:
        raise ValueError(f"the smallest change must be above 0, not {change}")
    sizes, shares = [min(change, 1.0)], [1.0]
    while 2 * sizes[-1] <= _LARGEST_RUNG:
        sizes.append(2 * sizes[-1])
        shares.append(_WEIGHT_RATIO * shares[-1])
    return 2 / np.array(sizes), np.array(shares) / math.fsum(shares)


def offset(change: float) -> float:
    """What to take off z, so that a change of well under half of δ is ignored."""
    return max(0.0, (change - 1) / 2)


def cap(alpha: float, confirm: int) -> float:
    """The largest bet, such that an alarm takes about `confirm` observations or more."""
    return float((1 / alpha) ** (1 / (confirm - 0.5)))


def bet_on(z: float, depth: float, largest_bet: float) -> float:
    """One rung's bet on a z that has had the offset taken off."""
    height = max(0.0, z + depth)
    return min(largest_bet, _KEPT_BACK + (1 - _KEPT_BACK) * height * height / (1 + depth * depth))


def add_bet(bet: float, rung: int, weights: Floats, sums: Floats) -> float:
    """Take a bet into its rung's sum, and give that rung's part of the statistic."""
    sums[rung] = min(_CEILING, (1 + sums[rung]) * bet)
    return float(weights[rung] * sums[rung])


def advance(
    z: float,
    now: int,
    largest_bet: float,
    depths: Floats,
    weights: Floats,
    sums: Floats,
    cusums: Floats,
    onsets: Ints,
) -> float:
    """Bet on one z, which is not NaN and has had the offset taken off, and give the statistic ΣwR.

    `sums`, `cusums` and `onsets` have an entry for each rung, and start as zeros. A rung's CUSUM of ln(bet)
    is kept as its exponential less 1, which needs no logarithm and is 0 when the CUSUM is. Its onset is
    the `now` at which the CUSUM last left 0.
    """
    statistic = 0.0
    for rung in range(len(depths)):
        bet = bet_on(z, depths[rung], largest_bet)
        onsets[rung] = now if cusums[rung] == 0 else onsets[rung]
        cusums[rung] = min(_CEILING, max(0.0, (1 + cusums[rung]) * bet - 1))
        statistic += add_bet(bet, rung, weights, sums)
    return statistic


def leading_rung(weights: Floats, sums: Floats) -> int:
    """The rung that adds most to the statistic. Its onset is the ladder's."""
    leader = 0
    for rung in range(1, len(weights)):
        if weights[rung] * sums[rung] > weights[leader] * sums[leader]:
            leader = rung
    return leader


def review(
    statistic: float,
    threshold: float,
    alarming: bool,
    hold: bool,
    weights: Floats,
    sums: Floats,
    cusums: Floats,
) -> tuple[float, int]:
    """After a bet: the statistic, and 1 if it raises an alarm, -1 if it clears one, or else 0.

    An alarm clears when the CUSUM beside the leading rung is back at 0.
    """
    if alarming and cusums[leading_rung(weights, sums)] == 0:
        return 0.0, -1
    if hold and statistic > threshold:
        for rung in range(len(sums)):
            sums[rung] *= threshold / statistic
            cusums[rung] = min(cusums[rung], sums[rung])
        statistic = threshold
    return statistic, int(statistic >= threshold and not alarming)
