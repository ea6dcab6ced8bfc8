"""The distribution of one step of the statistic, as atoms and short intervals of uniform density."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._errors import AccuracyError, MeanwatchError
from meanwatch.calibration._steps import Step
from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.run_lengths._cells import bulk, cells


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
        left, right, chances = cells(step, distribution)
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
