"""One excursion of the statistic from 0: its chance of an alarm, and its mean length.

It is followed exactly for as long as it takes only steps that are atoms. Such paths visit single points,
where it matters whether the statistic reaches the threshold or just misses it. A grid would blur that.

The rest is a Markov chain on equal cells, within which the statistic is taken to be evenly spread. That
splits each step linearly between two cells, needs no smooth density, and errs by the square of their width.
"""

import math
from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._native import allocating_kernel
from meanwatch.calibration.run_lengths._step_distribution import StepDistribution

# A sum this close under the threshold, relatively, has reached it but for rounding.
_ROUNDING = 1e-10
# An excursion is over when what is left of it could add this share to its chance of an alarm.
_NEGLIGIBLE = 1e-9
_MOST_WORK = 3e9
_MOST_OPERATIONS = 6e10
_MOST_ENTRIES = 2e7


@dataclass(frozen=True)
class PointPaths:
    """What those paths add to the excursion's chance of an alarm and to its mean length.

    `visits` counts the mean number of steps taken from each of `visited`. `left` holds the chance of being
    at each of `left_at` when the work allowed was used up.
    """

    alarm: float
    length: float
    visited: Floats
    visits: Floats
    left_at: Floats
    left: Floats


def follow(steps: StepDistribution, threshold: float) -> PointPaths:
    """Follow every path of atoms from 0 until it alarms, comes back to 0 or fades."""
    top = threshold * (1 - _ROUNDING)
    lattice = steps.lattice(top)
    if lattice is None or threshold / lattice.spacing >= 1e6:
        return _anywhere(steps, threshold)
    at_once = float(steps.atom_chances[steps.atoms >= top].sum() + steps.chances[steps.low >= top].sum())
    spacing = lattice.spacing
    alarm, length, lowest, left = _walk(lattice.chances, lattice.first / spacing, top / spacing, at_once)
    left_at = (lowest + np.arange(len(left))) * spacing
    return PointPaths(alarm, length, np.empty(0), np.empty(0), left_at, left)


def _on_lattice(
    chances: Floats, first: float, top: float, at_once: float
) -> tuple[float, float, float, Floats]:
    """The chance of an alarm, the mean length, and what was left unfinished with its lowest position.

    In units of the spacing, the statistic after t steps is t·first plus a whole number. So each step is a
    convolution, even if the reference is irrational. `at_once` is the chance of an alarm from anywhere.
    """
    room = int(top) + len(chances) + 2
    mass, moved = np.zeros(room), np.zeros(room)
    mass[0] = 1.0
    width, whole, time = 1, 0, 0
    alarm, length, work, alive, lowest = 0.0, 0.0, 0.0, 1.0, 0.0
    while alive > max(_NEGLIGIBLE * alarm, 1e-305):
        if work > _MOST_WORK:
            return alarm, length, lowest, mass[:width]
        length += alive
        alarm += alive * at_once
        reached = width + len(chances) - 1
        moved[:reached] = 0.0
        for j in range(len(chances)):
            chance, target = chances[j], moved[j:]
            if chance > 1e-6 * _NEGLIGIBLE * alarm:
                for i in range(width):
                    target[i] += chance * mass[i]
                work += width
            work += 20
        time += 1
        lowest = time * first + whole
        start = min(max(math.floor(1e-10 * top - lowest) + 1, 0), reached)
        stop = min(max(math.ceil(top - lowest), start), reached)
        alarm += moved[stop:reached].sum()
        width, whole, lowest, alive = stop - start, whole + start, lowest + start, 0.0
        for i in range(width):
            mass[i] = moved[start + i]
            alive += mass[i]
        work += 4 * width + 100
    return alarm, length, lowest, mass[:0]


_walk = allocating_kernel(_on_lattice, "(f8[::1], f8, f8, f8)")


def _anywhere(steps: StepDistribution, threshold: float) -> PointPaths:
    top = threshold * (1 - _ROUNDING)
    near = np.abs(steps.atoms) < top
    atoms, chances = steps.atoms[near], steps.atom_chances[near]
    at_once = steps.atom_chances[steps.atoms >= top].sum()
    # With intervals beside the atoms, the grid is needed anyway and can finish off the unlikely paths.
    cutoff = 1e-7 if steps.chances.sum() > 1e-3 else 0.0
    points, mass = np.zeros(1), np.ones(1)
    alarm, work = 0.0, 0
    visited, visits = [points[:0]], [mass[:0]]
    while len(mass) and (not work or (work + len(mass) * len(atoms) < 5e6 and mass.sum() > cutoff)):
        work += len(mass) * len(atoms) + 300
        visited.append(points)
        visits.append(mass)
        alarm += at_once * mass.sum()
        points, mass = np.add.outer(atoms, points).ravel(), np.outer(chances, mass).ravel()
        alarm += mass[points >= top].sum()
        alive = (points < top) & (points > _ROUNDING * threshold) & (mass > 1e-6 * _NEGLIGIBLE * alarm)
        order = np.argsort(points[alive], kind="stable")
        points, mass = points[alive][order], mass[alive][order]
        distinct = np.diff(points, prepend=-threshold) > 1e-12 * threshold
        points, mass = points[distinct], np.bincount(np.cumsum(distinct) - 1, mass).astype(float)
        if mass.sum() <= _NEGLIGIBLE * alarm:
            points, mass = points[:0], mass[:0]
    counts = np.concatenate(visits)
    return PointPaths(float(alarm), float(counts.sum()), np.concatenate(visited), counts, points, mass)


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
