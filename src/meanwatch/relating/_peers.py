"""How far a member's peers say that it has moved: a regression on each of their indexes in turn.

The first is that of the whole table, and each later one is a slice's less that. None includes the member.
"""

import math

from meanwatch._arrays import Record

_RECENT = 16  # rows, for the means from which moves are measured
_MEMORY = 256  # rows, for the regression
_PRIOR_ROWS = 8  # in which a member is taken to have followed the whole exactly, and no slice
_OUTLIER = 5.0  # mean residuals
_STEEPEST = 4.0


def regress(one: Record, member: Record, link: Record, index: float, is_first: bool) -> None:
    """Add one group's part to the member's `move`, and learn from the row."""
    if is_first:
        one.peers = index
        member.mean = member.mean if link.regressed else one.log
    if math.isnan(index) or math.isnan(one.peers):
        return
    level = index if is_first else index - one.peers
    link.centre = link.centre if link.regressed else level
    learnt = link.product / link.square if link.square > 0 else 0.0
    slope = (link.regressed * learnt + _PRIOR_ROWS * is_first) / (link.regressed + _PRIOR_ROWS)
    slope, away = max(-_STEEPEST, min(slope, _STEEPEST)), level - link.centre
    one.move += slope * away

    link.regressed += 1
    limit, gain = _OUTLIER * link.spread, max(2 / (link.regressed + 1), 1 / _MEMORY)
    error = max(-limit, min(one.log - member.mean - (one.move - member.moved), limit))
    link.product += (away * (error + slope * away) - link.product) * gain
    link.square += (away * away - link.square) * gain
    link.centre += away / _RECENT


def follow(one: Record, member: Record) -> None:
    """After all of the groups, move the member's means as those of their indexes have moved."""
    member.mean += (one.log - member.mean) / _RECENT
    member.moved += (one.move - member.moved) / _RECENT
