"""The statistic as a Markov chain on equal cells between 0 and the threshold.

Within its cell the statistic is taken to be evenly spread. That splits each step linearly between two
cells, needs no smooth density, and errs by the square of the cells' width.
"""

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.calibration.run_lengths._point_paths import PointPaths
from meanwatch.calibration.run_lengths._step_distribution import StepDistribution

_MOST_OPERATIONS = 6e10
_MOST_ENTRIES = 2e7


def finish_excursion(
    steps: StepDistribution, paths: PointPaths, threshold: float, count: int, cutoff: float
) -> tuple[float, float] | None:
    """An excursion's chance of an alarm and its mean length, or None if `count` cells are too many.

    Steps so far out that their chance is under `cutoff` count only where they alarm.
    """
    width = threshold / count
    spread, spread_moment = _binned(steps.low / width, steps.high / width, steps.chances, count)
    atoms, atom_moment = _binned(steps.atoms / width, steps.atoms / width, steps.atom_chances, count)
    # moves[count + 1 + d] is the chance of moving up by d cells.
    moves = np.append((spread + atoms - spread_moment - atom_moment).clip(min=0), 0.0)
    moves[1:] += spread_moment + atom_moment
    solved = _solve(moves, count, cutoff)
    if solved is None:
        return None

    # The paths of atoms join the chain when they take any other step, or where they were left.
    node, share = np.divmod(paths.visited / width, 1)
    nodes = node.astype(int)
    size = nodes.max(initial=0) + 2
    starts = np.bincount(nodes, paths.visits * (1 - share), size)
    starts += np.bincount(nodes + 1, paths.visits * share, size)
    first = int(np.argmax(spread > 0))
    entered = np.zeros(3 * count + 4)
    if spread.any() and starts.any():
        arrivals = np.convolve(starts, np.trim_zeros(spread))
        entered[first : first + len(arrivals)] = arrivals
    direct = paths.alarm + entered[2 * count + 1 :].sum(), paths.length
    totals = entered[count + 1 : 2 * count + 1] @ solved + direct
    middles = (np.arange(count) + 0.5) * width
    alarm, length = (totals[k] + paths.left @ np.interp(paths.left_at, middles, solved[:, k]) for k in (0, 1))
    return float(alarm), float(length)


def _binned(low: Floats, high: Floats, chances: Floats, count: int) -> tuple[Floats, Floats]:
    """The chance of each unit bin from −count − 1 up, and its first moment about the bin's lower edge.

    The outermost bins take all that lies beyond them.
    """
    limit = count + 1
    lengths = np.where(high > low, high, 0) - np.where(high > low, low, 0)
    first = np.floor(low.clip(-limit, count)).astype(int)
    spans = np.floor(high.clip(-limit, count)).astype(int) - first + 1
    owner = np.repeat(np.arange(len(low)), spans)
    bins = first[owner] + np.arange(len(owner)) - (np.cumsum(spans) - spans)[owner]
    start = np.where(bins > -limit, np.maximum(low[owner], bins), low[owner])
    stop = np.where(bins < count, np.minimum(high[owner], bins + 1), high[owner])
    mass = chances[owner]
    cut = spans[owner] > 1
    mass[cut] *= (stop[cut] - start[cut]) / lengths[owner[cut]]
    moment = ((start + stop) / 2 - bins).clip(0, 1)
    masses, moments = (np.bincount(bins + limit, part, 2 * limit) for part in (mass, mass * moment))
    return masses.astype(float), moments.astype(float)


def _solve(moves: Floats, count: int, cutoff: float) -> Floats | None:
    """From each cell, the chance of an alarm before a return to 0, and the mean time to either."""
    from scipy import linalg

    still = count + 1
    beyond = np.cumsum(moves[::-1])[::-1]
    up = min(int(np.count_nonzero(beyond[still + 1 :] > cutoff)), count - 1)
    up = int(np.flatnonzero(np.append(1, moves[still + 1 : still + 1 + up]))[-1])
    down = min(int(np.count_nonzero(np.cumsum(moves[2:still]) > 1e-16)), count - 1)
    band = -moves[still - down : still + up + 1]
    band[down] = moves[:still].sum() + beyond[still + 1]
    if band[down] <= 0:
        return None
    given = np.column_stack([beyond[still + count : still : -1], np.ones(count)])
    # The matrix is diagonally dominant, so elimination swaps no rows and small chances keep their digits.
    narrow, wide = sorted((up, down))
    if 4 * narrow * (up + down) < count**2:
        operations, entries = 2.0 * count * narrow * (up + down), count * (wide + 2 * narrow)
        if operations > _MOST_OPERATIONS or entries > _MOST_ENTRIES:
            return None
        way = 1 if down <= up else -1  # LAPACK is quicker with the narrower band below the diagonal
        bands = np.repeat(band[::-way, None], count, axis=1)
        return np.asarray(linalg.solve_banded((narrow, wide), bands, given[::way], check_finite=False)[::way])
    if count**2 > _MOST_ENTRIES:
        return None
    column, row = np.zeros(count), np.zeros(count)
    column[: down + 1], row[: up + 1] = band[down::-1], band[down:]
    factors = linalg.lu_factor(linalg.toeplitz(column, row), overwrite_a=True, check_finite=False)
    return np.asarray(linalg.lu_solve(factors, given, check_finite=False))
