"""Rebuild the tables of worst-case run lengths that fitted baselines take their thresholds from.

Run `python scripts/make_table.py` after changing the solver or the tables' axes. It takes about 15 minutes.
"""

import math
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rich.progress import track

from meanwatch.calibration.worst_case import _table
from meanwatch.calibration.worst_case._adversary import worst_case

# Past this ln W, far beyond any α served, a row only has to interpolate smoothly with its neighbours.
LAST_SOLVED = 50
# From this many steps on, a lower bound moves the threshold by about 1% at most, and ignoring it is safe.
LOWER_BOUND_FADES = 24
_JUST_PAST = 1e-5


@dataclass(frozen=True)
class Axis:
    """Nodes in geometric progression, less an `offset` that lets them start from 0."""

    first: float
    ratio: float
    count: int
    offset: float = 0.0

    @property
    def nodes(self) -> list[float]:
        """Every node, in order."""
        return [self.first * self.ratio**i - self.offset for i in range(self.count)]


@dataclass(frozen=True)
class Table:
    """W by the drift, the room above the level, the nearness of the lower bound, and the steps.

    The room is upper − 2·drift, in drifts if `relative`. The nearness is −1/(lower·upper), evenly spaced
    from 0, no bound, to 1, a bound that forces a two-point distribution.
    """

    name: str
    drifts: Axis
    rooms: Axis
    relative: bool
    nearnesses: int
    steps: tuple[float, ...]

    @property
    def axes(self) -> NDArray[np.float64]:
        """What the stored table begins with."""
        axes = *astuple(self.drifts), *astuple(self.rooms), self.relative, self.nearnesses
        return np.array([*axes, len(self.steps), *self.steps], float)


def _between(wholes: range, *parts: float) -> list[float]:
    return [whole + part for whole in wholes for part in (_JUST_PAST, *parts, 1)]


def _evenly(count: int) -> list[float]:
    return [i / count for i in range(1, count)]


NEAR = Table(
    name="near",
    drifts=Axis(0.002, 1.5, 19, offset=0.002),
    rooms=Axis(1.125, 1.5, 16),
    relative=False,
    nearnesses=7,
    steps=(
        *_between(range(1, 2), 1 / 32, 1 / 16, 1 / 8, 3 / 16, *_evenly(8)[1:]),
        *_between(range(2, 4), 1 / 8, *_evenly(4)),
        *_between(range(4, 8), 1 / 4, 1 / 2),
        *_between(range(8, 12), 1 / 2),
        *(round(12 * 1.25**i) + 0.5 for i in range(17)),
    ),
)
# With a large drift, W also climbs steeply at each whole drift short of a jump, so this table is finer.
FAR = Table(
    name="far",
    drifts=Axis(1.6, 1.4, 12),
    rooms=Axis(1.0, 1.06, 75, offset=1.0),
    relative=True,
    nearnesses=1,
    steps=(
        *_between(range(1, 2), *_evenly(32)),
        *_between(range(2, 4), *_evenly(14)),
        *_between(range(4, 7), *_evenly(6)),
        *_between(range(7, 13), *_evenly(3)),
    ),
)


def solve_row(table: Table, drift: float, lower: float, upper: float, unbounded: list[float]) -> list[float]:
    """ln W at each number of steps. `unbounded` is the same row with no lower bound, if already known."""
    steps = table.steps
    # A coarser grid is quicker, and errs to the safe side. With a large drift it hardly errs at all.
    fineness = 0.35 if table is FAR else 0.6 if unbounded else 1.0
    row: list[float] = []
    for index, count in enumerate(steps):
        if unbounded and count > LOWER_BOUND_FADES:
            row.append(unbounded[index])
        elif count > 4 and row[-1] > LAST_SOLVED:
            row.append(extend(steps[:index], row, count))
        else:
            solved = worst_case(count * (upper - drift), drift, lower, upper, fineness)
            row.append(math.log(solved))
    if not np.isfinite(row).all():
        raise RuntimeError(f"the solver failed at drift {drift}, bounds {lower} and {upper}")
    return row


def extend(known: tuple[float, ...], row: list[float], count: float) -> float:
    """Repeat the last whole step that is known, as ln W does once it is large."""
    gain = row[-1] - np.interp(known[-1] - 1, known, row)
    wholes = math.ceil(count - known[-1])
    return float(np.interp(count - wholes, known, row) + wholes * gain)


def solve_table(table: Table) -> NDArray[np.uint16]:
    """One table, in the form in which it is stored."""
    rows = []
    for drift in track(table.drifts.nodes, description=f"Solving {table.name}"):
        for room in table.rooms.nodes:
            upper = 2 * drift + room * (drift if table.relative else 1)
            rows.append(unbounded := solve_row(table, drift, -math.inf, upper, []))
            for layer in range(1, table.nearnesses):
                lower = -(table.nearnesses - 1) / (layer * upper)
                rows.append(solve_row(table, drift, lower, upper, unbounded))
    entries = np.floor(_table.SCALE * np.log1p(rows)).astype(np.uint16)
    differences = np.diff(entries, axis=-1, prepend=np.uint16(0))
    return differences.reshape(table.drifts.count, table.rooms.count, table.nearnesses, -1)


if __name__ == "__main__":
    path = Path(_table.__file__).with_name(_table.FILE)
    np.savez_compressed(
        path, near=solve_table(NEAR), far=solve_table(FAR), near_axes=NEAR.axes, far_axes=FAR.axes
    )
