"""The distribution of one step of the statistic, as atoms and short intervals of uniform density.

The observation's distribution is cut into cells narrow enough for the step to be nearly linear on each.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._errors import AccuracyError, MeanwatchError
from meanwatch.calibration._steps import LinearStep, Step
from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.distributions._quadrature import atoms, centre_and_spread

_WIDTH = 1 / 600  # of a cell: in σ near the centre, and as a share of its distance further out
_NEGLIGIBLE = 1e-15
_WIDEST_LISTED = 3000  # the σ past which a discrete distribution's values are taken in blocks


@dataclass(frozen=True)
class Lattice:
    """Steps of `first` + j·`spacing`, with the chance of each j from 0."""

    first: float
    spacing: float
    chances: Floats

    @property
    def unit(self) -> float | None:
        """The spacing of all values of the statistic, if they have one: the reference is then rational."""
        ratio = self.first / self.spacing
        fraction = Fraction(ratio).limit_denominator(2000)
        rational = abs(ratio - fraction) < 1e-11 * (1 + abs(ratio))
        return self.spacing / fraction.denominator if rational else None


@dataclass(frozen=True)
class StepDistribution:
    """Sorted `atoms`, which may be infinite, and intervals from `low` to `high`, each with its chance."""

    atoms: Floats
    atom_chances: Floats
    low: Floats
    high: Floats
    chances: Floats

    @classmethod
    def of(cls, step: Step, distribution: Distribution) -> StepDistribution:
        """The distribution of step(X)."""
        cells = _discrete_cells if distribution.discrete else _continuous_cells
        left, right, chances = cells(step, distribution)  # the step at each end of a cell, and its chance
        kept = chances > 0
        left, right, chances = left[kept], right[kept], chances[kept]
        if not abs(chances.sum() - 1) < 2e-5:
            raise AccuracyError(
                f"scipy's chances for {distribution} add up to {chances.sum():.7g}. Simulate it instead."
            )
        undefined = np.isnan(left) & np.isnan(right)
        if chances[undefined].sum() > 1e-9:
            raise MeanwatchError(
                f"{distribution} takes values that neither the distribution before nor the one after allows. "
                "Give one within their range."
            )
        left, right, chances = left[~undefined], right[~undefined], chances[~undefined]
        low, high = np.fmin(left, right), np.fmax(left, right)
        # Where an interval straddles the edge of a distribution's support, its finite end is used for both.
        low, high = np.where(np.isinf(low), high, low), np.where(np.isinf(high) & np.isfinite(low), low, high)
        chances = chances / chances.sum()
        # The intervals that are flat, to rounding, merge into atoms.
        with np.errstate(invalid="ignore"):
            rounding = 1e-12 * (np.abs(high) + bulk(high, chances)[1])
            flat = np.flatnonzero(np.isinf(high) | (high - low <= rounding))
        flat = flat[np.argsort(low[flat])]
        heights = low[flat].clip(-1e300, 1e300)
        group = np.cumsum(np.diff(heights, prepend=heights[:1]) > rounding[flat].clip(max=1e290))
        totals = np.bincount(group, chances[flat])
        # Slivers of a continuous distribution are flat by rounding alone, and stay intervals.
        real = totals > (0 if distribution.discrete else 1e-9)
        real[group[np.isinf(low[flat])]] = True
        values = np.zeros(len(totals))
        values[group] = low[flat]
        rest = np.ones(len(low), dtype=bool)
        rest[flat[real[group]]] = False
        return cls(values[real], totals[real].astype(float), low[rest], high[rest], chances[rest])

    def chance_above(self, height: float) -> float:
        """P(step > height)."""
        share = np.clip((self.high - height) / np.maximum(self.high - self.low, 1e-150), 0, 1)
        share[self.low > height] = 1.0
        return float(self.atom_chances[self.atoms > height].sum() + share @ self.chances)

    @cached_property
    def bulk(self) -> tuple[float, float]:
        """The typical step, and the typical distance from it."""
        values = np.append(self.atoms, (self.low + self.high) / 2)
        return bulk(values, np.append(self.atom_chances, self.chances))

    def lattice(self, threshold: float) -> Lattice | None:
        """The steps that neither alarm nor reset from every state, if they are evenly spaced."""
        if self.chances[(self.high > -threshold) & (self.low < threshold)].sum() > 1e-30:
            return None
        near = np.abs(self.atoms) < threshold
        values, chances = self.atoms[near], self.atom_chances[near]
        if len(values) < 2:
            return Lattice(float(values[0]), abs(float(values[0])) or 1.0, chances) if len(values) else None
        least = float(np.diff(values).min())
        # A cap between two counts still lies on a finer lattice, if it is a round number.
        for parts in (1, 2, 4, 5, 10):
            places = np.round((values - values[0]) * parts / least)
            spacing = float((values[-1] - values[0]) / places[-1])
            if places[-1] < 1e6 and np.abs(values[0] + places * spacing - values).max() < 1e-9 * spacing:
                weights = np.bincount(places.astype(int), chances).astype(float)
                return Lattice(float(values[0]), spacing, weights)
        return None


def bulk(values: Floats, chances: Floats) -> tuple[float, float]:
    """The median of the finite values, and their mean distance from it with the far tails pulled in."""
    finite = np.isfinite(values) & (chances > 0)
    if not finite.any():
        return 0.0, 1.0
    order = np.argsort(values[finite], kind="stable")
    values, chances = values[finite][order], chances[finite][order] / chances[finite].sum()
    least, centre, most = values[np.searchsorted(np.cumsum(chances), [1e-6, 0.5, 1 - 1e-6])]
    spread = float(chances @ np.abs(np.clip(values, least, most) - centre))
    return float(centre), spread or abs(float(centre)) or 1.0


def _sinh_grid(distribution: Distribution) -> Floats:
    """Points spaced evenly near the centre and geometrically further out, until the density ends."""
    centre, spread = centre_and_spread(distribution)
    far = 2.0 ** np.arange(2, 42)
    ends = []
    for side in (-1, 1):
        points = centre + side * spread * far
        points = distribution.rounded(points) if distribution.discrete else points
        ends.append(math.asinh(2 * far[distribution.log_density(points) > -700].max(initial=4.0)))
    return np.asarray(centre + spread * np.sinh(np.arange(-ends[0], ends[1] + _WIDTH, _WIDTH)))


def _discrete_cells(step: Step, distribution: Distribution) -> tuple[Floats, Floats, Floats]:
    if (table := distribution.table) is not None:
        return step(table), step(table), np.exp(distribution.log_density(table))
    spread = centre_and_spread(distribution)[1]
    listed = atoms(distribution, most=50_000) if spread < _WIDEST_LISTED else np.empty(0)
    ends = np.concatenate([listed, listed[:1] - 1, distribution.rounded(_sinh_grid(distribution))])
    ends = np.unique(ends.clip(distribution.bounds[0] - 1, distribution.bounds[1]))
    first, last = ends[:-1] + 1, ends[1:]
    # scipy sums some distribution functions term by term, so a block is weighed by its ends instead.
    at_first, at_last = (np.exp(distribution.log_density(x)) for x in (first, last))
    chances = (at_first + at_last) / 2 * np.round(np.diff(ends))
    first = np.where(last - first < 0.5, last, first)
    return step(first), step(last), chances


def _chances(distribution: Distribution, edges: Floats) -> Floats:
    """The chance of each cell, by Simpson's rule wherever the density is smooth.

    Many of scipy's distribution functions are slow integrals, and many of its tails are 1 − cdf, which is
    noise far out. So those serve only at poles and jumps.
    """
    left, right = edges[:-1], edges[1:]
    with np.errstate(all="ignore"):
        ends, middle = (np.exp(distribution.log_density(x)) for x in (edges, (left + right) / 2))
        density = (ends[:-1] + 4 * middle + ends[1:]) / 6
        chances = np.asarray(density * (right - left))
        rough = ~np.isfinite(chances) | ((np.abs(density - middle) > 1e-3 * density) & (chances > 1e-13))
    chances[rough] = _between(distribution, left[rough], right[rough])
    if abs(chances.sum() - 1) > 1e-7:  # a spike or a small jump has gone unseen
        central = np.abs(left - distribution.mean) < 100 * centre_and_spread(distribution)[1]
        rough = ~rough & ((chances > 1e-13) | central)
        exact = _between(distribution, left[rough], right[rough])
        chances[rough] = np.where(exact > 1e-11, exact, chances[rough])
    return chances


def _between(distribution: Distribution, left: Floats, right: Floats) -> Floats:
    """The chance of each cell, from whichever tail is more accurate there."""
    high = left >= centre_and_spread(distribution)[0]
    chances = np.zeros(len(left))
    for side, tail, sign in ((~high, distribution.below, 1), (high, distribution.above, -1)):
        if side.any():
            chances[side] = sign * (tail(right[side]) - tail(left[side]))
    return np.nan_to_num(chances).clip(min=0)


def _continuous_cells(step: Step, distribution: Distribution) -> tuple[Floats, Floats, Floats]:
    edges = _first_edges(step, distribution)
    for rounds_left in range(12, -1, -1):
        chances = _chances(distribution, edges)
        # Just inside, so that each cell sees its own side of a jump.
        inset = np.minimum(np.diff(edges) * 1e-9 + np.abs(np.spacing(edges[1:])), np.diff(edges) / 2)
        left, right = step(edges[:-1] + inset), step(edges[1:] - inset)
        if isinstance(step, LinearStep) or not rounds_left:
            break
        # A ratio may be steep, or jump, where the density itself is smooth.
        with np.errstate(invalid="ignore"):
            middle = (left + right) / 2
            centre, spread = bulk(middle, chances)
            excess = np.abs(right - left) / (3 * _WIDTH * (spread + np.abs(middle - centre)))
        excess = np.where(np.isfinite(left) == np.isfinite(right), np.nan_to_num(excess), 16).clip(1, 16)
        pieces = np.where(chances > _NEGLIGIBLE, np.ceil(excess), 1).astype(int)
        within = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        finer = np.repeat(edges[:-1], pieces) + within * np.repeat(np.diff(edges) / pieces, pieces)
        finer = np.unique(np.append(finer, edges[-1]))
        if not len(edges) < len(finer) < 500_000:
            break
        edges = finer
    tails = np.append(distribution.below(edges[:1]), distribution.above(edges[-1:]))
    tails[chances[[0, -1]] == 0] = 0.0
    outermost = np.array([left[0], right[-1]])
    return np.append(left, outermost), np.append(right, outermost), np.append(chances, tails)


def _first_edges(step: Step, distribution: Distribution) -> Floats:
    spread, (lower, upper) = centre_and_spread(distribution)[1], distribution.bounds
    parts = [_sinh_grid(distribution), distribution.breaks]
    if isinstance(step, LinearStep):
        parts.append(np.array([step.cap / step.scale]))
    else:
        parts += [step.before.breaks, step.after.breaks]
    # A pole at a bound needs cells that shrink towards it, as far as floating point goes.
    offsets = spread * 2.0 ** -np.concatenate(
        [np.arange(-1, 12, 1 / 48), np.arange(12, 40, 1 / 8), np.arange(40, 990)]
    )
    for bound, inward, tail in ((lower, 1, distribution.below), (upper, -1, distribution.above)):
        if math.isfinite(bound):
            points = bound + inward * offsets
            parts.append(points[tail(points) > _NEGLIGIBLE])
    edges = np.unique(np.concatenate(parts))
    return np.asarray(edges[np.isfinite(edges) & (edges >= lower) & (edges <= upper)])
