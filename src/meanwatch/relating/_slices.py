"""Which slices a table has: the series that share a value in one key column, or in two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError

Where = dict[str, str]  # some key columns, and their values
MOST_SLICES = 50_000


class Groups(NamedTuple):
    """`numbers` has a row for each member, with its group of each kind or -1. Wider kinds come first."""

    numbers: Ints
    links: Ints  # for each kind, which of a member's `LINK`s it uses
    has_peers: Ints  # for each kind, whether a member is regressed on the others of its group
    ranks: Ints  # for each member, its order by key


def marks(size: int) -> Ints:
    """A random number for each member. Only the same members give the same sum."""
    return np.random.default_rng(0).integers(2**63, size=size)


@dataclass
class Slices:
    """A table's slices, by number. The whole table is the slice of no columns.

    With `within`, each of that column's values is a table, and is part of the name of each of its slices.
    """

    within: str | None = None
    columns: list[str] = field(default_factory=list)  # the other key columns, as they were met
    wheres: dict[int, Where] = field(default_factory=dict)

    @property
    def kinds(self) -> list[tuple[str, ...]]:
        """The columns of each kind of slice, in an order that a further column only adds to."""
        kinds: list[tuple[str, ...]] = [()]
        for at, column in enumerate(self.columns):
            kinds += [(column,), *((other, column) for other in self.columns[:at])]
        return kinds

    def assign(self, keys: Mapping[int, Where]) -> Groups:
        """The slices of the series with these keys, by place. A slice keeps its number as long as it lasts.

        There is none of one series, nor with the same members as one that fewer columns name.
        """
        names = dict.fromkeys(name for own in dict.fromkeys(map(tuple, keys.values())) for name in own)
        if self.within and self.within not in names:
            raise MeanwatchError(f'--within needs a key column, and "{self.within}" is none. Add it to --by.')
        self.columns += [name for name in names if name not in (self.within, *self.columns)]
        scope, places, listed = (self.within,) if self.within else (), np.array(list(keys)), [*keys.values()]
        codes = {name: _ranks([key.get(name, "") for key in listed]) for name in (*scope, *self.columns)}
        known = {frozenset(where.items()): number for number, where in self.wheres.items()}
        free = (number for number in count() if number not in self.wheres)
        wheres, met, columns, own_marks = {}, set[int](), {}, marks(len(places))
        for link, kind in sorted(enumerate(self.kinds), key=lambda pair: len(pair[1])):
            combined = np.zeros(len(places), np.int64)
            for name in (*scope, *kind):
                combined = combined * len(places) + codes[name]
            _, firsts, which, sizes = np.unique(combined, True, True, True)
            numbers, sums = np.full(len(firsts), -1), np.zeros(len(firsts), np.int64)
            np.add.at(sums, which, own_marks)
            for at in np.flatnonzero(sizes > 1).tolist():
                if sums[at] not in met:
                    met.add(sums[at])
                    where = {name: listed[firsts[at]].get(name, "") for name in (*scope, *kind)}
                    number = known.get(frozenset(where.items()))
                    numbers[at] = number = next(free) if number is None else number
                    wheres[number] = where
            if len(wheres) > MOST_SLICES:
                raise MeanwatchError(
                    f"the key columns make over {MOST_SLICES:,} slices, which is the most that --together "
                    "tests. Leave a column out of --by and add --aggregate, or take part with --where."
                )
            if not kind or numbers.max() >= 0:
                columns[link] = numbers[which]
        self.wheres, size = wheres, places.max() + 1
        numbers, ranks = np.full((size, len(columns)), -1), np.zeros(size, np.int64)
        numbers[places] = np.column_stack([*columns.values()])
        ranks[places] = np.lexsort([places, *(codes[name] for name in sorted(codes))]).argsort()
        has_peers = [int(len(self.kinds[link]) < 2) for link in columns]
        return Groups(numbers, np.array(list(columns)), np.array(has_peers), ranks)

    def among_their_kind(self, groups: Groups) -> Groups:
        """The groups of the slices themselves: those of their kind in the table, and in each wider slice.

        Such a group's number is the wider slice's times `len(kinds)`, plus the link of the kind.
        """
        kinds, size = self.kinds, max(self.wheres, default=-1) + 1
        columns = {kinds[link]: column for column, link in enumerate(groups.links.tolist())}
        numbers, ranks = np.full((size, 3), -1), np.zeros(size, np.int64)
        for kind, column in list(columns.items())[1:]:
            members = groups.numbers[groups.numbers[:, column] >= 0]
            for at, wider in enumerate([(), *((name,) for name in kind if len(kind) > 1)]):
                if wider in columns:
                    holders = members[:, columns[wider]]
                    own = holders * len(kinds) + groups.links[column]
                    numbers[members[:, column], at] = np.where(holders < 0, -1, own)
        ranks[list(self.wheres)] = _ranks([ascii(sorted(where.items())) for where in self.wheres.values()])
        return Groups(numbers, np.arange(3), np.ones(3, np.int64), ranks)


def _ranks(texts: list[str]) -> Ints:
    """Each text's order among the distinct ones."""
    ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
    return np.array([ranks[text] for text in texts], np.int64)
