"""A group's index at one time: a robust mean of its members' logarithms, each less its usual offset.

A member that joins is given the offset that leaves the index where it was. Each function takes the members
that are present, and `met`: the groups of one kind that they are in.
"""

import math

from meanwatch._arrays import Ints, Record

_MEMORY = 64  # rows, for offsets and spreads
_FULL_WEIGHT = 8  # rows, after which a member's offset is known well enough
_TAIL = 6.0  # a residual's square over the variance, at which its weight is halved
_PASSES = 3
_LARGEST_LOG = 480.0


def _weight(one: Record, link: Record, group: Record, robust: bool) -> float:
    """The typical spread is added to a member's own, or a constant series would hold the index still."""
    excess = max(0.0, abs(one.log - link.offset - group.estimate) - one.resolution) if robust else 0.0
    variance = link.spread**2 + group.index.spread**2 + 1e-30
    return float(min(link.rows, _FULL_WEIGHT) / (variance + excess * excess / _TAIL))


def begin(present: Record, groups: Record) -> None:
    """Start any new index at its members' mean, so that it reads as a typical one's value."""
    for one in present:
        if one.group >= 0 and not groups[one.group].index.begun:
            groups[one.group].index.level += one.log / groups[one.group].present


def estimate(present: Record, links: Record, groups: Record, met: Ints) -> None:
    """Set each group's `estimate`: a weighted mean, taken again with less weight on those far from it."""
    for number in range(_PASSES):
        for at in met:
            groups[at].weight = groups[at].total = 0.0
        for one in present:
            if one.group >= 0:
                link, group = links[one.link], groups[one.group]
                one.weight = _weight(one, link, group, number > 0)
                group.weight += one.weight
                group.total += one.weight * (one.log - link.offset)
        for at in met:
            group = groups[at]
            group.estimate = group.total / group.weight if group.linked else group.index.level


def _weight_of_others(one: Record, link: Record, group: Record) -> float:
    """0 if the member is new, or alone."""
    rest = group.weight - one.weight
    return float(rest) if link.rows > 0 and group.linked > 1 and rest > 1e-9 * group.weight else 0.0


def index_of_others(one: Record, link: Record, group: Record) -> float:
    """The estimate without this member, and without its push on their offsets; or NaN."""
    rest = _weight_of_others(one, link, group)
    if rest == 0:
        return math.nan
    return float((group.total - one.weight * (one.log - link.offset)) / rest - link.pushed)


def learn(present: Record, links: Record, groups: Record, met: Ints) -> None:
    """Update the offsets and spreads. An offset moves by the residual as the index counted it."""
    for one in present:
        if one.group < 0:
            continue
        link, group = links[one.link], groups[one.group]
        residual = one.log - link.offset - group.estimate
        if link.rows:
            pull = residual * one.weight / min(link.rows + 1, _MEMORY)
            link.pushed += pull / (_weight_of_others(one, link, group) or math.inf)
            link.offset += pull / _weight(one, link, group, False)
            link.spread += (abs(residual) - link.spread) / min(link.rows, _MEMORY)
            group.spreads += link.spread
            group.resolution += one.resolution * one.weight / group.weight / group.linked
            group.exposure += min(link.rows, _FULL_WEIGHT) / _FULL_WEIGHT
        else:
            link.offset, link.spread = one.log - group.estimate, 0.0
        link.rows += 1
    for at in met:
        group = groups[at]
        group.index.level, group.index.begun = group.estimate, True
        if group.linked:
            group.index.spread = group.spreads / group.linked


def value_of(group: Record) -> float:
    """The index in a typical member's units. It is rounded to about one count, to be tested as counts are."""
    level = math.exp(min(group.estimate, _LARGEST_LOG))
    if group.resolution < 1e-9:
        return level
    unit = 2.0 ** math.floor(math.log2(level * group.resolution / 1.5))
    return float(math.floor(level / unit + 0.5) * unit)
