"""The shortest mean run length of any distribution, solved on a grid. Units of σ, with the mean at 0."""

import math

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.calibration.worst_case._adversary import solve

_MOST_STEPS = 4000


def worst_case(threshold: float, drift: float, lower: float, upper: float, fineness: float = 1.0) -> float:
    """The run length, or NaN if it was not found. `fineness` multiplies the number of states."""
    rate = solve(*discretised(threshold, drift, lower, upper, fineness))[0]
    return 1 / rate if rate > 0 else math.nan


def discretised(
    threshold: float, drift: float, lower: float, upper: float, fineness: float
) -> tuple[Floats, float, float, float]:
    """The grid, the drift and the bounds for `solve`, in units of the `attainable_deviation`."""
    # An atom past the threshold is wasted, and one far below 0 too. Raising a very near bound is safe.
    upper = min(upper, drift + threshold)
    lower = max(lower, -1e3 * (threshold + 1 / max(drift, 1e-3)))
    unit = attainable_deviation(lower, upper)
    upper = max(upper, drift + threshold / _MOST_STEPS)
    top = upper / unit
    # The largest step is taken as the solver will round it, so that whole numbers of it match the grid.
    largest = top - drift / unit
    span = largest * (threshold / (upper - drift) if upper < drift + threshold else 1.0)
    grid = _grid(span, largest, drift / unit + 1 / top, fineness)
    return grid, drift / unit, min(lower / unit, -1 / top), top


def attainable_deviation(lower: float, upper: float) -> float:
    """1, or less where no distribution within the bounds has a variance of 1."""
    return min(1.0, math.sqrt(-lower * upper))


def _grid(threshold: float, largest: float, fall: float, fineness: float) -> Floats:
    """Distances to the threshold. They repeat with the largest step, so that it lands on a node.

    `fall` is the step down that goes with the largest step up.
    """
    steps = threshold / largest
    # Splitting a fall between two nodes adds a variance of at most spacing·fall, or spacing²/4.
    spacing = max(largest / 100, min(0.2, fall / 3))
    cells = max(largest / spacing, min(24, 80 / steps))
    cells = math.ceil(fineness * min(cells, 500 / math.sqrt(steps), 4000 / steps))
    offsets = [np.arange(cells) * (largest / cells)]
    if steps < 100:
        # The worth jumps at each whole number of steps, so the node there has a twin just out of reach.
        offsets.append(np.array([1e-7 * largest, threshold % largest]))
    if steps < 40:
        # Further out of reach the worth falls as 1/(1 + x²); within reach, each spare fall is another try.
        ladder = max(fall, 0.25) / (8 * fineness) * (1 + 0.4 / fineness) ** np.arange(round(40 * fineness))
        offsets.append(ladder[ladder < 2.5 * fineness * largest / cells])
        offsets.append(largest - fall * np.arange(1, min(13, largest / fall)))
    period = np.sort(np.concatenate(offsets))
    period = period[np.diff(period, prepend=-largest) > 5e-8 * largest]
    period = period[period < largest * (1 - 5e-8)]
    nodes = (np.arange(math.ceil(steps))[:, None] * largest + period).ravel()
    return np.append(nodes[nodes < threshold - 2e-8 * largest], threshold)
