"""Rebuild the table of worst-case run lengths that fitted baselines take their thresholds from.

Run `python scripts/make_table.py` after changing the solver or the table's axes. It takes some minutes.
"""

import math
from pathlib import Path

import numpy as np
from rich.progress import track

from meanwatch.calibration import _table
from meanwatch.calibration._worst_case import worst_case

# Past this ln W, far beyond any α served, a row only has to interpolate smoothly with its neighbours.
LAST_SOLVED = 50
# From this many steps on, a lower bound moves the threshold by about 1% at most, and ignoring it is safe.
LOWER_BOUND_FADES = 24


def solve_row(drift: float, room: float, nearness: float, unbounded: list[float]) -> list[float]:
    """ln W at each number of steps. `unbounded` is the same row with no lower bound, if already known."""
    upper = 2 * drift + room
    lower = -1 / (nearness * upper) if nearness else -math.inf
    row: list[float] = []
    for index, steps in enumerate(_table.STEPS):
        if unbounded and steps > LOWER_BOUND_FADES:
            row.append(unbounded[index])
        elif steps > 4 and row[-1] > LAST_SOLVED:
            row.append(extend(row, steps))
        else:
            fineness = 0.6 if unbounded else 1.0  # a coarser grid is quicker, and errs to the safe side
            solved = worst_case(steps * (upper - drift), drift, lower, upper, fineness)
            row.append(math.log(solved.run_length))
    if not np.isfinite(row).all():
        raise RuntimeError(f"the solver failed at drift {drift}, bounds {lower} and {upper}")
    return row


def extend(row: list[float], steps: float) -> float:
    """Repeat the last whole step that is known, as ln W does once it is large."""
    known = _table.STEPS[: len(row)]
    gain = row[-1] - np.interp(known[-1] - 1, known, row)
    wholes = math.ceil(steps - known[-1])
    return float(np.interp(steps - wholes, known, row) + wholes * gain)


def main() -> None:
    """Solve every row, and write the file into the package."""
    rows = []
    for drift in track(_table.DRIFTS, description="Solving"):
        for room in _table.ROOMS:
            unbounded = solve_row(drift, room, 0.0, [])
            rows += [unbounded, *(solve_row(drift, room, near, unbounded) for near in _table.NEARNESSES[1:])]
    shape = (len(_table.DRIFTS), len(_table.ROOMS), len(_table.NEARNESSES), len(_table.STEPS))
    entries = np.floor(_table.SCALE * np.log1p(rows)).astype(np.uint16).reshape(shape)
    differences = np.diff(entries, axis=-1, prepend=np.uint16(0))
    np.savez_compressed(Path(_table.__file__).with_name(_table.FILE), differences=differences)


if __name__ == "__main__":
    main()
