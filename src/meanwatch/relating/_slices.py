"""Which slices a table has: the series that share a value in one key column, or in two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError

Where = dict[str, str]  # some key columns, and their values
MOST_SLICES = 50_000


class Groups(NamedTuple):
    """`numbers` has a row for each member's place, with its group of each kind, or -1. Wider kinds come first.

    For each kind, `links` says which of a member's `LINK`s it uses, and `has_peers` whether it is regressed on.
    For each place, `ranks` has its order by key, and `marks` a random number.
    """

    numbers: Ints
    links: Ints
    has_peers: Ints
    ranks: Ints
    marks: Ints

    @classmethod
    def of(cls, numbers: Ints, links: Sequence[int], has_peers: Sequence[bool], ranks: Ints) -> "Groups":
        """With marks."""
        marks = np.random.default_rng(0).integers(2**40, size=len(numbers))
        return cls(
            np.ascontiguousarray(numbers), np.array(links), np.array(has_peers, np.int64), ranks, marks
        )


@dataclass
class Slices:
    """The slices that have been met. They are never renumbered. The whole table is the slice of no columns.

    With `within`, each of that column's values is a table, and part of the name of each of its slices.
    """

    within: str | None = None
    columns: list[str] = field(default_factory=list)  # the other key columns, as they were met
    wheres: list[Where] = field(default_factory=list)

    @property
    def kinds(self) -> list[tuple[str, ...]]:
        """The columns of each kind of slice, in an order that a further column only adds to."""
        kinds: list[tuple[str, ...]] = [()]
        for at, column in enumerate(self.columns):
            kinds += [(column,), *((other, column) for other in self.columns[:at])]
        return kinds

    def assign(self, keys: Mapping[int, Where]) -> Groups:
        """The groups of the series with these keys, by place. Adds the slices that are new."""
        names = dict.fromkeys(name for columns in set(map(tuple, keys.values())) for name in columns)
        self.columns += sorted(names.keys() - {self.within, *self.columns}, key=list(names).index)
        scope, places, listed = (self.within,) if self.within else (), np.array(list(keys)), [*keys.values()]
        codes = {name: _coded([key.get(name, "") for key in listed]) for name in (*scope, *self.columns)}
        known = {frozenset(where.items()): number for number, where in enumerate(self.wheres)}
        marks, met = np.random.default_rng(0).integers(2**32, size=len(places)), set[float]()
        columns, links = [], []
        for link, kind in sorted(enumerate(self.kinds), key=lambda pair: len(pair[1])):
            combined = np.zeros(len(places), np.int64)
            for name in (*scope, *kind):
                combined = combined * len(places) + codes[name]
            _, firsts, which, sizes = np.unique(combined, True, True, True)
            numbers, sums = np.full(len(firsts), -1), np.bincount(which, marks).tolist()
            for at in np.flatnonzero(sizes > 1).tolist():
                where = {name: listed[firsts[at]].get(name, "") for name in (*scope, *kind)}
                if sums[at] not in met:
                    numbers[at] = known.setdefault(frozenset(where.items()), len(known))
                    self.wheres += [where] * (len(known) > len(self.wheres))
                    met.add(sums[at])
            if not kind or numbers.max() >= 0:
                columns.append(numbers[which])
                links.append(link)
        if len(met) > MOST_SLICES:
            raise MeanwatchError(
                f"the key columns make {len(met):,} slices, and --together tests up to {MOST_SLICES:,}. "
                "Leave a column out of --by and add --aggregate, or take part of the table with --where."
            )
        numbers, ranks = np.full((places.max() + 1, len(links)), -1), np.zeros(places.max() + 1, np.int64)
        numbers[places] = np.column_stack(columns)
        ranks[places[np.lexsort([places, *(codes[name] for name in sorted(codes, reverse=True))])]] = range(
            len(places)
        )
        return Groups.of(numbers, links, [len(self.kinds[link]) < 2 for link in links], ranks)

    def among_their_kind(self, groups: Groups) -> Groups:
        """The groups of the slices themselves: those of the same kind in the table, and in each wider slice.

        The group of a slice's parts of one kind has the slice's number times `len(kinds)`, plus that kind's link.
        """
        kinds, links = self.kinds, groups.links.tolist()
        numbers = np.full((len(self.wheres), 3), -1)
        for column, link in enumerate(links[1:], 1):
            members = groups.numbers[groups.numbers[:, column] >= 0]
            wider = [(), *((name,) for name in kinds[link] if len(kinds[link]) > 1)]
            for at, kind in enumerate(wider):
                if kinds.index(kind) in links:
                    holders = members[:, links.index(kinds.index(kind))]
                    numbers[members[:, column], at] = np.where(holders < 0, -1, holders * len(kinds) + link)
        order = sorted(range(len(numbers)), key=lambda number: sorted(self.wheres[number].items()))
        return Groups.of(numbers, range(3), [True] * 3, np.argsort(order))


def _coded(texts: list[str]) -> Ints:
    """Each text's rank among the distinct ones."""
    ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
    return np.array([ranks[text] for text in texts], np.int64)
