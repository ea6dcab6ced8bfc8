"""How the series and slices of a table hold one another."""

import zlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from meanwatch._arrays import Ints
from meanwatch.relating import Slices, Where


class Nodes:
    """For the series that have these `keys`, by place. `_errors.py` says how nodes are numbered."""

    def __init__(self, slices: Slices, keys: Mapping[int, Where]) -> None:
        self._slices, self._keys = slices, keys
        self.groups = slices.assign(keys)
        self.slice_groups = slices.among_their_kind(self.groups)
        self._members: dict[int, Ints] = {}

    @property
    def count(self) -> int:
        """One more than the highest."""
        return 2 * max(len(self.groups.numbers), len(self.slice_groups.numbers))

    def where(self, node: int) -> Where:
        """A series is named by its whole key."""
        return self._slices.wheres[node // 2] if node % 2 else self._keys[node // 2]

    def order(self, node: int) -> tuple[bool, int]:
        """What to sort by: slices come first, and no order depends on when they were met."""
        return node % 2 == 0, (self.slice_groups if node % 2 else self.groups).ranks.item(node // 2)

    @cached_property
    def _shuffled(self) -> tuple[Ints, Ints]:
        """The places in an order that depends on their keys alone, and their slices by kind."""
        keys = self._keys
        sums = [zlib.crc32(ascii(sorted(key.items())).encode()) for key in keys.values()]
        places = np.array(list(keys))
        places = places[np.lexsort((self.groups.ranks[places], sums))]
        return places, np.ascontiguousarray(self.groups.numbers[places].T)

    def members(self, node: int) -> Ints:
        """The series in it, so shuffled that the first few are a fair sample."""
        if node % 2 == 0:
            return np.array([node])
        if node not in self._members:
            places, numbers = self._shuffled
            self._members[node] = 2 * places[(numbers == node // 2).any(axis=0)]
        return self._members[node]

    def around(self, node: int) -> list[int]:
        """The slices that hold all of it, the widest first. A slice is the last of its own."""
        numbers, where = self.groups.numbers[self.members(node)[0] // 2].tolist(), self.where(node).items()
        slices = (2 * number + 1 for number in numbers if number >= 0)
        return [one for one in slices if node % 2 == 0 or self.where(one).items() <= where]

    def holds(self, nodes: list[int], series: Ints) -> Any:
        """Whether each of these series is in any of these nodes."""
        own = np.column_stack((series, 2 * self.groups.numbers[series // 2] + 1))
        return np.isin(own, nodes, kind="sort").any(axis=1)

    def overlapping(self, members: Ints, share: float) -> Ints:
        """The slices and series that hold at least this share of these members."""
        numbers, counts = np.unique(self.groups.numbers[members // 2], return_counts=True)
        slices = 2 * numbers[(numbers >= 0) & (counts >= share * len(members))] + 1
        return np.append(slices, members if share * len(members) <= 1 else members[:0])

    def peer_groups(self, node: int) -> list[Ints]:
        """The groups of nodes that its peers' move is taken from. Each includes it."""
        if node % 2 == 0:
            numbers = self.groups.numbers[node // 2, self.groups.has_peers > 0]
            return [self.members(2 * number + 1) for number in numbers[numbers >= 0].tolist()]
        numbers = self.slice_groups.numbers
        own = [(at, number) for at, number in enumerate(numbers[node // 2].tolist()) if number >= 0]
        return [2 * np.flatnonzero(numbers[:, at] == number) + 1 for at, number in own]
