"""Guaranteed thresholds from a table of worst-case run lengths W, made by scripts/make_table.py.

W jumps wherever the threshold is a whole number of largest steps. So the table's last axis counts the
threshold in those steps, with a node on each side of the jumps, and W is smooth along the other three:
the drift, the room between the level and the upper bound, and the nearness of the lower bound.
"""

import math
from bisect import bisect_left
from functools import cache
from importlib import resources

import numpy as np

from meanwatch._arrays import Floats

FILE = "worst_case.npz"
SCALE = 6000  # an entry is SCALE · ln(1 + ln W), as a 16-bit integer
RATIO = 1.5
_DRIFT_OFFSET = 0.002
DRIFTS = [_DRIFT_OFFSET * (RATIO**i - 1) for i in range(28)]
ROOMS = [0.5 * RATIO**i for i in range(18)]  # upper − 2·drift
NEARNESSES = [i / 6 for i in range(7)]  # −1/(lower·upper), from no bound to one that forces a two-point law
_JUST_PAST = 1e-5
STEPS = [
    *(
        1 + part
        for part in (_JUST_PAST, 1 / 32, 1 / 16, 1 / 8, 3 / 16, 1 / 4, 3 / 8, 1 / 2, 5 / 8, 3 / 4, 7 / 8, 1)
    ),
    *(whole + part for whole in (2, 3) for part in (_JUST_PAST, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)),
    *(whole + part for whole in range(4, 8) for part in (_JUST_PAST, 1 / 4, 1 / 2, 1)),
    *(whole + part for whole in range(8, 12) for part in (_JUST_PAST, 1 / 2, 1)),
    *(round(12 * 1.25**i) + 0.5 for i in range(17)),
]
LEAST_ALPHA = 1e-12
# Interpolation errs both ways. tests/calibration/test_table.py holds the result between 0 and 6% over.
MARGIN = 1.025


@cache
def _entries() -> Floats:
    with resources.files(__package__).joinpath(FILE).open("rb") as file:
        # Stored as differences along the last axis, which compress better.
        return np.asarray(np.load(file)["differences"].cumsum(axis=-1, dtype=np.uint16) / SCALE)


def look_up(alpha: float, drift: float, lower: float, upper: float) -> float | None:
    """The threshold with its margin, or None outside the table.

    It needs lower·upper ≤ −1, and an α too small for one step to reach the threshold.
    """
    room = upper - 2 * drift
    if alpha < LEAST_ALPHA or drift > DRIFTS[-1] or not ROOMS[0] <= room <= ROOMS[-1]:
        return None
    i, drift_weights = _parabola(math.log(drift / _DRIFT_OFFSET + 1, RATIO), len(DRIFTS))
    j, room_weights = _parabola(math.log(room / ROOMS[0], RATIO), len(ROOMS))
    nearness = (len(NEARNESSES) - 1) / (-lower * upper)
    k = min(int(nearness), len(NEARNESSES) - 2)
    weights = [a * b for a in drift_weights for b in room_weights]
    corners = _entries()[i : i + 3, j : j + 3]
    row = np.dot(weights, corners[:, :, k].reshape(9, -1))
    if nearness > k:
        row += (nearness - k) * (np.dot(weights, corners[:, :, k + 1].reshape(9, -1)) - row)
    heights, target = row.tolist(), -math.log(alpha)
    past = bisect_left(heights, math.log1p(target))
    if past == len(STEPS):
        return None
    steps = STEPS[past]
    if past > 0:
        under, over = math.expm1(heights[past - 1]), math.expm1(heights[past])
        steps -= (steps - STEPS[past - 1]) * (over - target) / (over - under)
    return MARGIN * steps * (upper - drift)


def _parabola(position: float, count: int) -> tuple[int, tuple[float, float, float]]:
    """The first of the three nodes nearest to a position, and their weights in quadratic interpolation."""
    middle = min(max(round(position), 1), count - 2)
    x = position - middle
    return middle - 1, (x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2)
