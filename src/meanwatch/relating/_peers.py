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
    prior = _PRIOR * link.spread**2 / min(link.regressed + 1, 2 * _MEMORY) + 1e-30
    slope = (link.product + prior * is_first) / (link.square + prior)
    slope, away = max(-_STEEPEST, min(slope, _STEEPEST)), level - link.slow
    one.move += slope * away
    if is_first:  # it follows small moves in a straight line in its own units, and large ones in proportion
        one.move += slope * (1 - slope) * away * away / (2 + 2 * (away * (1 + abs(slope))) ** 2)
        member.mean = one.log - one.residual * (1 - 1 / _QUICK)
    link.slow += away / _SLOW
    member.moved += slope * away / _SLOW
    _learn(one, link, level - link.quick, slope)


def _learn(one: Record, link: Record, away: float, slope: float) -> None:
    link.regressed += 1
    limit, gain = _OUTLIER * link.spread, max(2 / (link.regressed + 1), 1 / _MEMORY)
    if link.regressed > _SLOW and link.square > 0:  # a step of the peers may be none of the member's
        gain /= (1 + away * away / (_OUTLIER**2 * link.square)) ** 2
    one.residual -= slope * away
    link.product += (away * (max(-limit, min(one.residual, limit)) + slope * away) - link.product) * gain
    link.square += (away * away - link.square) * gain
    link.quick += away / _QUICK
