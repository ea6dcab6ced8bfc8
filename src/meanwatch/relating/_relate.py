"""Takes a batch of rows a time at a time, and gives each group's index and the move of each row's peers."""

import math
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Floats, Ints, Record
from meanwatch._native import Kernel
from meanwatch.relating import _indexes as indexes, _peers as peers, _scale as scale
from meanwatch.relating._records import GROUP, INDEX_ROW, LINK, MEMBER, PRESENT
from meanwatch.relating._slices import Groups, marks
from meanwatch.series import Stacked

_LARGEST_LOG = 400.0


class Related(NamedTuple):
    """`peers` has the rows that were given, with a factor and a shift in place of the value and the divisor.

    A value less its peers' move is (value + shift) / factor - shift. Without peers, the factor is NaN.
    `indexes` has a series for each group, in the units of a typical member, over the number that had a value.
    """

    peers: Stacked
    indexes: Stacked


def relate(
    members: Record, links: Record, levels: Record, groups: Groups, rows: Stacked, until: int
) -> Related:
    """Update the `MEMBER`, `LINK` and `INDEX` records. Rows up to the time `until` have come too late.

    Members are taken in the order of their keys, so that no sum depends on the order in which they came.
    """
    if not (len(rows.times) and len(members)):
        return Related(rows._replace(divisors=rows.values), Stacked.of({})._replace(divisors=np.empty(0)))
    known, scratch = groups.numbers >= 0, np.zeros(len(levels), GROUP)
    joined, own_marks = known & (members["count"][: len(known), None] > 1), marks(len(known))
    np.add.at(scratch["marks"], groups.numbers[joined], own_marks[joined.nonzero()[0]])
    scratch["size"], scratch["index"] = np.bincount(groups.numbers[joined], minlength=len(levels)), levels

    owners = rows.places.repeat(rows.lengths)
    ranks = groups.ranks[rows.places]
    order = np.arange(len(owners))
    if (np.diff(ranks) < 0).any():
        order = rows._replace(times=order).only(ranks.argsort()).times
    order = order[rows.times[order].argsort(kind="stable")]
    times = np.count_nonzero(np.diff(rows.times[order])) + 1
    found = np.empty(min(len(order) * known.shape[1], times * len(levels)) + 1, INDEX_ROW)
    factors, shifts = np.full(len(order), np.nan), np.zeros(len(order))
    count = _relating(
        *(order, owners, rows.times, rows.values, members, links, scratch),
        *(groups.numbers, groups.links, groups.has_peers, own_marks, np.array([until])),
        *(np.zeros(len(members) + 1, PRESENT), np.zeros(len(members), np.int64), factors, shifts, found),
    )
    levels[:] = scratch["index"]
    found = found[:count]
    return Related(
        rows._replace(values=factors, divisors=shifts),
        Stacked.sorted(found["group"], *(found[name] for name in ("time", "value", "exposure"))),
    )


def _arrive(one: Record, member: Record, links: Record, time: int, value: float) -> bool:
    """Put a value on its member's scale, and say whether it is to be related.

    A first value is not. It could only set an offset, and a watch cannot know to wait for it.
    """
    if math.isnan(value) or (member.count and time <= member.time):
        return False
    member.time = time
    if scale.rescale(member, value):
        member.moved = 0.0
        for link in links:
            link.rows = link.regressed = 0
    one.log, one.resolution = scale.logarithm(member, value), scale.resolution(member, value)
    one.peers, one.move = math.nan, member.moved
    return bool(member.count > 1)


def _meet(groups: Record, own: Ints, kind: int, now: int) -> bool:
    """Begin a time for one of a member's groups. It counts unless an earlier one has the same members."""
    group = groups[own[kind]]
    group.met, group.distinct, group.present, group.linked = now, group.size > 1, 0, 0
    group.spreads = group.exposure = group.resolution = 0.0
    for earlier in own[:kind]:
        group.distinct &= earlier < 0 or groups[earlier].marks != group.marks
    return bool(group.distinct)


def _run(
    order: Ints,
    owners: Ints,
    times: Ints,
    values: Floats,
    members: Record,
    links: Record,
    groups: Record,
    numbers: Ints,
    own_links: Ints,
    has_peers: Ints,
    own_marks: Ints,
    until: Ints,
    all_present: Record,
    all_met: Ints,
    factors: Floats,
    shifts: Floats,
    found: Record,
) -> int:
    """The arrays are as `relate` and `Groups` have them. Gives the number of rows that were `found`."""
    kinds, width = len(own_links), len(links) // len(members)
    done = count = 0
    while done < len(order):
        time, size = times[order[done]], 0
        while done < len(order) and times[order[done]] == time:
            row, one = order[done], all_present[size]
            done += 1
            at, member = owners[row], members[owners[row]]
            if member.count == 1 and not math.isnan(values[row]) and time > member.time:
                for number in numbers[at * kinds : (at + 1) * kinds]:
                    if number >= 0:
                        groups[number].marks += own_marks[at]
                        groups[number].size += 1
            if (
                _arrive(one, member, links[at * width : (at + 1) * width], time, values[row])
                and time > until[0]
            ):
                one.row, one.member = row, at
                size += 1
        present = all_present[:size]

        for kind in range(kinds):
            size = 0
            for one in present:
                own = numbers[one.member * kinds : (one.member + 1) * kinds]
                one.group, one.link = own[kind], one.member * width + own_links[kind]
                if one.group >= 0 and groups[one.group].met != done and _meet(groups, own, kind, done):
                    all_met[size] = one.group
                    size += 1
                if one.group >= 0 and groups[one.group].distinct:
                    groups[one.group].present += 1
                    groups[one.group].linked += links[one.link].rows > 0
                else:
                    one.group = -1
            met = all_met[:size]
            indexes.begin(present, groups)
            indexes.estimate(present, links, groups, met)
            for one in present[: len(present) * has_peers[kind]]:
                if one.group >= 0:
                    others = indexes.index_of_others(one, links[one.link], groups[one.group])
                    peers.regress(one, members[one.member], links[one.link], others, kind == 0)
            indexes.learn(present, links, groups, met)
            for number in met:
                group, new = groups[number], found[count]
                new.group, new.time, new.exposure = number, time, group.exposure
                new.value = indexes.value_of(group)
                count += group.linked > 0

        for one in present:
            if not math.isnan(one.peers):
                factors[one.row] = math.exp(max(-_LARGEST_LOG, min(one.move, _LARGEST_LOG)))
                shifts[one.row] = members[one.member].shift
    return count


_relating = Kernel(_run, MEMBER, LINK, GROUP, PRESENT, INDEX_ROW)
