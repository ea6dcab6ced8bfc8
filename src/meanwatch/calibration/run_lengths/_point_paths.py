"""Following an excursion from 0 exactly, for as long as it takes only steps that are atoms.

Such paths visit single points, where it matters whether the statistic reaches the threshold or just
misses it. A grid would blur that.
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
