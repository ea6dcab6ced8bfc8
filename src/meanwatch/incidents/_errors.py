"""The latest forecast errors of each series and slice, which say where a change is.

A node is a series or a slice: twice its place in its own states, plus 1 for a slice.
"""

import math
from bisect import bisect_right

import numpy as np

from meanwatch._arrays import Ints, Record, columns
from meanwatch._native import Kernel
from meanwatch.monitoring import ERRORS
from meanwatch.series import Stacked

WINDOW = 32  # the most rows of one node that are looked at
ROW = np.dtype([("node", "<i8"), ("time", "<i8"), ("errors", ERRORS)])  # it is stored as it is
# A node's `ERRORS` over a span of time, each as its sum over the root of the rows. `evidence` is only of
# what is new: in an alarm, a further step.
SCORE = columns("node", "error evidence alone seen expected")


def error_rows(rows: Stacked, errors: Record, is_slice: bool) -> Record:
    """The `ROW`s of those that have a value."""
    found, valued = np.empty(len(errors), ROW), rows.values == rows.values
    found["node"], found["time"] = (2 * rows.places + is_slice).repeat(rows.lengths), rows.times
    found["errors"] = errors
    return found if valued.all() else found[valued]


class Errors:
    """`ROW`s by node and time. However many it has, a score rests on those that `latest` would have kept."""

    def __init__(self, parts: list[Record], nodes: int) -> None:
        rows = np.concatenate([part.view(f"V{ROW.itemsize}") for part in parts])
        self._rows = rows.take(rows.view(ROW)["node"].argsort(kind="stable")).view(ROW)
        self._starts = np.append(0, np.bincount(self._rows["node"], minlength=nodes).cumsum())

    def latest(self) -> Record:
        """The rows to keep for the next batch."""
        return self._rows[self._starts[1:][self._rows["node"]] - np.arange(len(self._rows)) <= WINDOW]

    def time_at(self, node: int, time: int, rows: int) -> int | None:
        """The time of a node's row so many after this time: None if it is to come, and at least its first."""
        times = self._rows["time"][self._starts[node] : self._starts[node + 1]]
        at = max(0, bisect_right(times, time) - 1 + rows)
        return int(times[at]) if at < len(times) else None

    def scores(self, nodes: Ints, onset: int, time: int, sign: int = 1, most: int | None = None) -> Record:
        """The `SCORE` times the sign, of each of these nodes that has rows from the onset to the time.

        With `most`, only of the first so many.
        """
        found = np.zeros(min(len(nodes), most or len(nodes)), SCORE)
        return found[: _scoring(self._rows, self._starts, nodes, np.array([onset, time, sign]), found)]


def _score(rows: Record, starts: Ints, nodes: Ints, asked: Ints, found: Record) -> int:
    onset, time, sign, count = asked[0], asked[1], asked[2], 0
    for node in nodes:
        if count == len(found):
            break
        low, stop = starts[node], starts[node + 1]
        while low < stop:
            middle = (low + stop) // 2
            low, stop = (middle + 1, stop) if rows[middle].time <= time else (low, middle)
        first, score = stop, found[count]
        while first > max(starts[node], stop - WINDOW) and rows[first - 1].time >= onset:
            first -= 1
        for row in rows[first:stop]:
            share = sign / math.sqrt(stop - first)
            score.error += row.errors.error * share
            score.evidence += row.errors.evidence * share
            score.alone += row.errors.alone * share
            score.seen += row.errors.seen * abs(share)
            score.expected += row.errors.expected * abs(share)
        score.node = node
        count += first < stop
    return count


_scoring = Kernel(_score, ROW, SCORE)
