"""Whether labels divide rows into separate series: by the times that they share, or by their values."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meanwatch._arrays import Floats
from meanwatch.reading._coded import Codes, combine, one_row_each, stable_order

_FEW = 10  # tied times that chance can give


def are_few(ties: Any, rows: Any) -> NDArray[np.bool_]:
    """Whether so many tied times, among so many rows, say nothing."""
    return np.asarray((ties < _FEW) & (ties < 0.15 * rows))


def separating_labels(series: Codes, moments: Codes, labels: dict[str, Codes], weak: set[str]) -> list[str]:
    """The few labels that do most to tell apart the rows of one series at one moment, the best first.

    A label must leave series of several rows each, which an event's own identifier does not. One that is
    `weak` (it could be a measurement) must also make no more series than the repeats call for.
    """
    rows = len(series)
    slots, distinct = combine(series, moments)
    needed = int(np.bincount(slots).max()) * (int(series.max()) + 1)
    single_moment = int(moments.max()) == 0
    chosen: list[str] = []
    while distinct < rows:
        options = []
        for position, (name, label) in enumerate(labels.items()):
            if name in chosen:
                continue
            groups = combine(series, label)[1]
            plausible = groups <= needed and 3 * groups <= rows
            if name not in weak:
                plausible = 1.5 * groups <= rows or single_moment or groups <= needed
            if plausible and (count := combine(slots, label)[1]) > distinct:
                options.append((count, name not in weak, -groups, -position, name))
        if not options:
            break
        chosen.append(best := max(options)[-1])
        series = combine(series, labels[best])[0]
        slots, distinct = combine(slots, labels[best])
    return chosen


def shared_times(series: Codes, moments: Codes, label: Codes) -> float:
    """Of the rows that a label splits off from their series, the share that have the time of another part.

    Series that are measured together give nearly 1. A rare label with a few scattered ties gives 0.
    """
    slots, before = combine(series, moments)
    cells, after = combine(slots, label)
    parts, count = combine(series, label)
    largest = np.zeros(int(series.max()) + 1, np.int64)
    np.maximum.at(largest, series[one_row_each(parts, count)], np.bincount(parts))
    tied = np.bincount(slots[one_row_each(cells, after)]) > 1
    affected = np.bincount(series)[np.unique(series[tied[slots]])].sum()
    ties, split_off = after - before, len(series) - int(largest.sum())
    in_a_row = (tied[2:] & tied[1:-1] & tied[:-2]).any()
    is_common = ties > 1 and 4 * split_off >= len(series)
    return ties / split_off if ties and (in_a_row or is_common or not are_few(ties, affected)) else 0.0


def changes(codes: Codes) -> int:
    """How often a code differs from the one before."""
    return int(np.count_nonzero(codes[1:] != codes[:-1]))


def are_consecutive(moments: Codes, label: Codes) -> bool:
    """Whether each label has a stretch of time to itself, and shares times only with its neighbours."""
    alone = label[np.bincount(moments)[moments] == 1]
    sizeable = np.bincount(label).min() >= 3
    return bool(sizeable and len(alone) and changes(alone) == len(np.unique(alone)) - 1 > 0)


def restarting_labels(series: Codes, times: Codes, labels: dict[str, Codes]) -> list[str]:
    """The labels that change wherever the times start again, as when series follow one another in a file.

    The rows are in the order of the file, and the series must also run at the same time as one another.
    """

    def restarts(codes: Codes, count: int) -> int:
        order = stable_order(codes, count)
        steps = np.diff(times[order])[np.diff(codes[order]) == 0]
        return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))

    codes, count = combine(series)
    first = left = restarts(codes, count)
    blocks = {name: label for name, label in labels.items() if 2 * changes(label) < len(series)}
    chosen: list[str] = []
    while left > 0.05 * first:
        options = []
        for position, (name, label) in enumerate(blocks.items()):
            parts, number = combine(codes, label)
            if count < number <= len(series) / 3 and (after := restarts(parts, number)) < left:
                options.append((after, number, position, name))
        if not options:
            return []
        left, *_, best = min(options)
        chosen.append(best)
        codes, count = combine(codes, blocks[best])
    if not chosen:
        return []
    known = int(series.max()) + 1
    in_blocks = changes(codes[stable_order(series, known)]) < 1.5 * count
    sizeable = np.count_nonzero(np.bincount(codes) >= 3) > known
    return chosen if in_blocks and sizeable and changes(codes[np.lexsort((times, series))]) >= count else []


def differ_in_level(moments: Codes, label: Codes, values: Floats) -> bool:
    """Whether a label's rows share most moments, with values of quite different sizes."""
    count = int(label.max()) + 1
    present = combine(moments, label)[1]
    if not 0.8 * count * (int(moments.max()) + 1) <= present or int(moments.max()) < 2 or count > 100:
        return False
    parts = [values[(label == code) & np.isfinite(values)] for code in range(count)]
    spans = sorted(np.quantile(part, [0.25, 0.75]).tolist() for part in parts if len(part))
    return any(
        upper[0] - lower[1] > 4 * max(lower[1] - lower[0], upper[1] - upper[0]) > 0
        for lower, upper in pairwise(spans)
    )
