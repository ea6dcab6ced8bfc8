"""Where an alarm's change is, to judge by the errors of the series and slices since its onset."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Record
from meanwatch._words import fraction_change
from meanwatch.incidents._errors import WINDOW, Errors
from meanwatch.incidents._incident import Alarm
from meanwatch.incidents._nodes import Nodes

IsFree = Callable[[int], bool]  # whether a node's errors are not those of an earlier change

# Scores, which are standard normal where nothing has changed.
_CHANCE, _CLEAR, _SURE = 2.0, 3.0, 5.0
_SAMPLE = 64  # members, from which the rest are judged
_SHARE = 1 / 16  # of a place: the least that can raise its alarm, or that of a peer
_SURE_BY_CHANCE = 0.02  # the share of real series that may have a sure score at any time
_MARGIN = 1.5  # of log-likelihood ratio, by which a wider node must fit better
_MINORITY = 0.2  # of the members that moved, whose going the other way makes a change mixed
_FURTHEST = 0.85  # a quantile
_MOST_MOVED = 20


class Locator:
    """For one alarm, with the errors from its onset to this time.

    When it is looked at again they are later ones, which had no part in raising it.
    """

    def __init__(self, nodes: Nodes, errors: Errors, alarm: Alarm, time: int) -> None:
        self.nodes, self.alarm, self.time, self._errors = nodes, alarm, time, errors
        self._sign, self.is_new = 1 if alarm.direction == "up" else -1, time == alarm.time
        self._since = alarm.onset if self.is_new else alarm.fresh_after + 1
        self._own, self.table = self._scores([alarm.node])[0], [*nodes.around(alarm.node), alarm.node][0]
        self.has_peers = self._own["error"] != self._own["alone"]

    def at(self, node: int, way: int = 1) -> "Locator":
        """As if the alarm had been raised at this node, and for a `way` of -1, in the other direction."""
        direction = "up" if way == self._sign else "down"
        alarm = replace(self.alarm, node=node, direction=direction, change=None)
        return self if node == self.alarm.node else Locator(self.nodes, self._errors, alarm, self.time)

    def _scores(self, nodes: Any, most: int | None = None) -> Record:
        """Turned so that the alarm's direction is above 0."""
        return self._errors.scores(np.asarray(nodes, np.int64), self._since, self.time, self._sign, most)

    def _members(self, node: int, most: int | None = None) -> Record:
        return self._scores(self.nodes.members(node), most)

    @cached_property
    def _inside(self) -> Record:
        return self._members(self.alarm.node)

    @cached_property
    def _outside(self) -> Record:
        """A sample of the other series in the alarm's table."""
        sample = self._members(self.table, 4 * _SAMPLE)
        return sample[~self.nodes.holds([self.alarm.node], sample["node"])]

    def overlapping(self) -> list[int]:
        """The nodes that share a series with the alarm's."""
        return list(self.nodes.overlapping(self._inside["node"], 0).tolist())

    def large_slices(self) -> list[int]:
        """The slices outside the alarm's that are enough of its table to move its peers."""
        return [one for one in self.nodes.overlapping(self._outside["node"], _SHARE).tolist() if one % 2]

    def shown(self, without: list[int]) -> tuple[float, float]:
        """The mean score of the alarm's members, but for those in these nodes; and the score of that mean."""
        inside, outside = (
            some["alone"][~self.nodes.holds(without, some["node"])] for some in (self._inside, self._outside)
        )
        if self.has_peers and len(outside) > 2:  # the noise that they share cancels
            inside = (inside - _quantile(outside)) / min(1.0, max(_spread(outside), 1 / _SURE))
        total, count = inside.clip(-2 * _SURE, 2 * _SURE).sum(), max(1, len(inside))
        return total / count, total / np.sqrt(count)

    def is_shown(self) -> bool:
        """Whether the change is still there, and a slice's members show it: they may only have come or gone.

        If most are too new to have errors, it must be larger than replacing them all can make it.
        """
        if self.alarm.node % 2 == 0:
            return bool(self.is_new or self._own["error"] > _CLEAR)
        if 2 * np.count_nonzero(self._inside["alone"]) < len(self._inside):
            latest = self._errors.scores(np.array([self.alarm.node]), self.time, self.time, self._sign)
            if (latest["error"] > _SURE).any():
                return True
        return self.shown([])[1] > _CLEAR

    def is_due_to(self, others: list[int]) -> bool:
        """Whether, without the members of these nodes, a slice's change is halved, or may be chance."""
        (whole, _), (rest, score) = self.shown([]), self.shown(others)
        return rest < (whole / 2 if score > _CLEAR else whole)

    def stands_out(self, node: int, is_inside: bool, surely: bool = False) -> bool:
        """Whether the alarm's members have moved further than the others inside a slice, or outside it.

        A series is compared with the furthest few, so that a change which spreads is still one change.
        """
        others = self._members(node, _SAMPLE) if is_inside else self._outside
        others = others[self.nodes.holds([node], others["node"]) == is_inside]
        others, own = (
            others["alone"][~self.nodes.holds([self.alarm.node], others["node"])],
            self._inside["alone"],
        )
        if len(others) < 2:
            return bool(self._own["alone"] > _SURE)
        if (
            is_inside and not surely and _quantile(abs(others), _FURTHEST) < _CLEAR and _quantile(others) < 1
        ):  # they show no change
            return True
        middle = _quantile(others)
        # Shared noise cancels among series that have peers. Otherwise only sparse ones are closer together.
        spread = max(_spread(others), not self.has_peers)
        if self.alarm.node % 2:
            spread *= np.sqrt(1 / len(own) + 1 / len(others))
        usual = middle + spread if self.alarm.node % 2 else _quantile(others, _FURTHEST)
        return _quantile(own) - usual > (_SURE if surely else _CLEAR) * spread

    def is_beyond_table(self) -> bool:
        """Whether it is a series that stands out in its table, where onsets often agree by chance."""
        return (
            self.alarm.node % 2 == 0 and self.table % 2 == 1 and self.stands_out(self.table, is_inside=True)
        )

    def best(self, is_free: IsFree) -> "Locator":
        """At the node whose errors fit a change best.

        A wider node must be sure of it, and a narrower one must account for the alarm.
        """
        nodes, own, around = self.nodes, self.alarm.node, self.nodes.around(self.alarm.node)
        tried = [(self._scores(nodes.overlapping(self._inside["node"], _SHARE) if own % 2 else around), 1)]
        if self.has_peers and self._own["alone"] < _SURE:  # it may have stood still, while a peer moved
            groups = (self._scores(group, round(1 / _SHARE) + 1) for group in nodes.peer_groups(own))
            tried += [(peers, -1) for peers in groups if len(peers) * _SHARE <= 1]

        def size(score: Record, way: int) -> float:
            own_size = way * score["error" if is_free(score["node"]) else "evidence"]
            return float(own_size if way > 0 else own_size - score["alone"] - self._own["alone"])

        least, better = size(self._own, 1), []
        for scores, way in tried:
            for score in scores[way * scores["error"] > min(least, _CLEAR)]:
                if score["node"] != own and (found := size(score, way)) > least:
                    better.append((-found, nodes.order(score["node"]), score["node"].item(), way))
        for found, _, node, way in sorted(better):
            if -found > _SURE if way < 0 or node in around else self.is_due_to([node]):
                return self.at(node, way)
        return self

    def widened(self, has_cause: Callable[[int], bool]) -> "Locator":
        """At any slice around the node in which far more series moved, either way, than by chance.

        It is Kulldorff's scan statistic for shares. Series in a slice that has a cause do not count.
        """

        def fit(one: int, most: int | None = 4 * _SAMPLE) -> tuple[float, float]:
            members = self._members(one, most)
            evidence = members["evidence"]
            moved = members["node"][(abs(evidence) > _SURE) & (members["alone"] * np.sign(evidence) > _CLEAR)]
            if len(moved) <= max(1, _SURE_BY_CHANCE * len(members)):
                return 0.0, 0.0
            if len(members) == most:
                return fit(one, None)
            known = [at for at in self.nodes.overlapping(moved, _SHARE).tolist() if at % 2 and has_cause(at)]
            share = max(np.count_nonzero(~self.nodes.holds(known, moved)) / len(members), _SURE_BY_CHANCE)
            still = (1 - share) * np.log(max(1 - share, 1e-9) / (1 - _SURE_BY_CHANCE))
            return len(members) * (share * np.log(share / _SURE_BY_CHANCE) + still), share

        node = self.alarm.node
        best, most = node, max(fit(node)[0], -np.log(_SURE_BY_CHANCE)) + _MARGIN
        for one in self._scores([one for one in self.nodes.around(node) if one != node])["node"].tolist():
            own, share = fit(one)
            if own > most and (node % 2 == 0 or share > 0.6):
                best, most = one, own
        return self.at(best)

    def _change(self) -> float | None:
        """A series' own alarm says how large it is. A slice that has peers is measured against the rest."""
        if self.alarm.node % 2 == 0 and self.is_new and self.alarm.change is not None:
            return self.alarm.change
        own, rest = _typical_change(self._inside), _typical_change(self._outside) if self.has_peers else 0.0
        return None if own is None or rest is None else fraction_change(1 + own, 1 + rest)

    def describe(self) -> dict[str, Any]:
        """The fields of an `Incident` at the node.

        A member has moved if it is nearer to their mean than to no change, or clearly away from no change.
        """
        nodes, node, members, change = self.nodes, self.alarm.node, self._inside, self._change()
        sizes = np.maximum(members["evidence"], members["alone"])
        against, along = sizes < -_CLEAR, sizes > _CHANCE
        least = min(_CLEAR, max(0.0, sizes.mean() / 2))
        if is_mixed := along.any() and against.sum() >= _MINORITY * (against | along).sum():
            sizes, least, change = abs(sizes), _CLEAR, None
        moved = members["node"][np.argsort(-sizes, kind="stable")][: max(1, np.count_nonzero(sizes > least))]
        since = min(self.alarm.onset, self._errors.time_at(node, self.time, 1 - WINDOW) or 0)
        return {
            "node": node,
            "where": nodes.where(node),
            "direction": "mixed" if is_mixed else self.alarm.direction,
            "change": change if change and change * self._sign > 0 else None,
            "members": len(self._errors.scores(nodes.members(node), since, self.time)),
            "moved_count": len(moved),
            "moved": [nodes.where(one) for one in moved[:_MOST_MOVED].tolist()],
        }


def _typical_change(members: Record) -> float | None:
    """The median of their changes; or that of their sum, if most are too sparse for one of their own."""
    seen, expected = members["seen"], members["expected"]
    if np.count_nonzero(np.minimum(seen, expected) < 0) > _MINORITY * len(members):
        return None
    if _quantile(expected) < _SURE:
        return fraction_change(float(seen.sum()), float(expected.sum()))
    return fraction_change(_quantile(seen[expected > 0] / expected[expected > 0]), 1.0)


def _spread(numbers: Floats) -> float:
    return 1.5 * _quantile(abs(numbers - _quantile(numbers)))


def _quantile(numbers: Floats, share: float = 0.5) -> float:
    """The nearest of the numbers, or 0 if there is none. numpy's takes far longer for a few."""
    return np.sort(numbers).item(round(share * (len(numbers) - 1))) if len(numbers) else 0.0
