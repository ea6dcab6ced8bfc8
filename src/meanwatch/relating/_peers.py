"""How far a member's peers say that it has moved: a regression on each of their indexes in turn.

The first is that of the whole table, and each later one is a slice's less that. None includes the member.
Slopes are learnt from moves about a quick mean, so that a step has a say for a few rows only. They are
applied to moves about a slow mean, so that a new slope does not shift the member's level.
"""

import math

from meanwatch._arrays import Record

_QUICK, _SLOW, _MEMORY = 4, 64, 256  # rows: for the two means, and for the regression
# The weight of a slope of 1 for the whole and 0 for a slice. It is that of a guess good to about a half.
_PRIOR = 6.0
_OUTLIER = 5.0  # times the usual size
_CHANCE = 4.0  # in units of the prior: a slope within about three standard errors of 0
_STEEPEST = 8.0


def regress(one: Record, member: Record, link: Record, index: float, is_first: bool) -> None:
    """Add one group's part to the member's `move`, and learn from the row."""
    if is_first:
        one.peers, one.residual = index, one.log - member.mean if link.regressed else 0.0
    if math.isnan(index) or math.isnan(one.peers):
        return
    level = index if is_first else index - one.peers
    if not link.regressed:
        link.quick, link.slow, link.product, link.square = level, level, 0.0, 0.0
    away = level - link.slow
    # The further the peers are from their slow mean, the more a change of slope would move the member.
    distance = _excess(link, away / 2)
    link.slope += (_best_slope(link, is_first) - link.slope) / (1 + distance) ** 3
    slope = link.slope
    one.move += slope * away
    if is_first:  # it follows small moves in a straight line in its own units, and large ones in proportion
        one.move += slope * (1 - slope) * away * away / (2 + 2 * (away * (1 + abs(slope))) ** 2)
        member.mean = one.log - one.residual * (1 - 1 / _QUICK)
    link.slow += away / _SLOW
    member.moved += slope * away / _SLOW
    _learn(one, member, link, level - link.quick, distance)


def _excess(link: Record, away: float) -> float:
    """The square of a move of the peers over that of the least outlier; or 0 while that is unknown."""
    is_known = link.regressed > _SLOW and link.square > 0
    return float(min(away * away / (_OUTLIER**2 * link.square), 1e30)) if is_known else 0.0


def _best_slope(link: Record, is_first: bool) -> float:
    prior = _PRIOR * link.spread**2 / min(link.regressed + 1, 2 * _MEMORY) + 1e-30
    slope = (link.product + prior * is_first) / (link.square + prior)
    if not is_first:  # a slope that may be chance would turn a step of the slice into noise of the member
        slope *= max(0.0, 1 - _CHANCE * link.square * prior / (link.product**2 + 1e-300))
    return float(max(-_STEEPEST, min(slope, _STEEPEST)))


def _learn(one: Record, member: Record, link: Record, away: float, distance: float) -> None:
    """A step of the peers may be none of the member's, so it has little say."""
    link.regressed += 1
    limit, excess = _OUTLIER * link.spread, _excess(link, away)
    gain = max(2 / (link.regressed + 1), 1 / _MEMORY) / (1 + excess + distance) ** 2
    if excess > 1:  # both quick means move to it, so that it has none in later rows
        member.mean += one.residual * (1 - 1 / _QUICK)
        link.quick += away * (1 - 1 / _QUICK)
    one.residual -= link.slope * away
    seen = max(-limit, min(one.residual, limit)) + link.slope * away
    link.product += (away * seen - link.product) * gain
    link.square += (away * away - link.square) * gain
    link.quick += away / _QUICK
