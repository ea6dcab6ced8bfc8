"""Guaranteed thresholds from tables of worst-case run lengths W, made by scripts/make_table.py.

W jumps wherever the threshold is a whole number of largest steps. So a table's last axis counts the
threshold in those steps, with a node on each side of the jumps, and W is smooth along the others.
"""

import math
from functools import cache
from importlib import resources

import numpy as np

from meanwatch._arrays import Floats

Weights = tuple[float, float, float]

FILE = "worst_case.npz"
SCALE = 6000  # an entry is SCALE · ln(1 + ln W), as a 16-bit integer
_LEAST_ALPHA = 1e-12
# Interpolation errs both ways. The tests hold the result between 0 and 6% over the solver's.
_MARGIN = 1.03
# A table begins with its axes, which that script explains. These are their places; the entries follow.
_DRIFTS, _ROOMS, _RELATIVE, _NEARNESSES, _STEP_COUNT, _STEPS = 0, 4, 8, 9, 10, 11


def _around(table: Floats, axis: int, value: float) -> tuple[int, tuple[float, float, float]]:
    """The first of the three nearest nodes, or -1 outside, and their weights in quadratic interpolation."""
    scaled, count = (value + table[axis + 3]) / table[axis], int(table[axis + 2])
    position = math.log(scaled) / math.log(table[axis + 1]) if scaled >= 1 else math.inf
    if position > count - 1:
        return -1, (0.0, 0.0, 0.0)
    middle = min(max(int(np.rint(position)), 1), count - 2)
    x = position - middle
    return middle - 1, (x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2)


def _height(table: Floats, corner: int, across: Weights, down: Weights, beyond: float) -> float:
    """Between the nine entries from `corner` on, and `beyond` of the way to the next nearness."""
    layer = int(table[_STEP_COUNT])
    room = layer * int(table[_NEARNESSES])
    drift, here, there = room * int(table[_ROOMS + 2]), 0.0, 0.0
    for row in range(3):
        for column in range(3):
            weight, at = across[row] * down[column], corner + row * drift + column * room
            here += weight * table[at]
            there += weight * table[at + layer] if beyond else 0.0
    return here + beyond * (there - here) if beyond else here


def look_up(near: Floats, far: Floats, alpha: float, drift: float, lower: float, upper: float) -> float:
    """A threshold that is safe and at most 6% too high, or NaN outside the tables."""
    # A rise of x is balanced by a fall of 1/x, so a lower bound past −1/drift hinders no step up.
    if alpha < _LEAST_ALPHA or (drift >= far[_DRIFTS] and lower * drift > -1):
        return math.nan
    table = near if drift < far[_DRIFTS] else far
    row, across = _around(table, _DRIFTS, drift)
    column, down = _around(table, _ROOMS, (upper - 2 * drift) / (drift if table[_RELATIVE] else 1.0))
    if row < 0 or column < 0:
        return math.nan
    nearness, count = (table[_NEARNESSES] - 1) * min(-1 / (lower * upper), 1.0), int(table[_STEP_COUNT])
    layer, target = int(nearness), -math.log(alpha)
    corner = _STEPS + count * (1 + (row * int(table[_ROOMS + 2]) + column) * int(table[_NEARNESSES]) + layer)
    past, end, wanted, under, over = 0, count, math.log1p(target), 0.0, 0.0
    while past < end:
        middle = (past + end) // 2
        height = _height(table, corner + middle, across, down, nearness - layer)
        if height < wanted:
            past, under = middle + 1, height
        else:
            end, over = middle, height
    if past == 0 or past == count:
        return math.nan if past else float(_MARGIN * table[_STEPS] * (upper - drift))
    under, over, step = math.expm1(under), math.expm1(over), table[_STEPS + past]
    steps = step - (step - table[_STEPS + past - 1]) * (over - target) / (over - under)
    return float(_MARGIN * steps * (upper - drift))


@cache
def tables() -> tuple[Floats, Floats]:
    """Those for small drifts and for large ones, as `look_up` takes them."""
    with resources.files(__package__).joinpath(FILE).open("rb") as file:
        stored = dict(np.load(file))
    near, far = (
        # Entries are stored as differences along the last axis, which compress better.
        np.append(stored[f"{name}_axes"], stored[name].cumsum(axis=-1, dtype=np.uint16) / SCALE)
        for name in ("near", "far")
    )
    return near, far
