"""The baseline: the mean and variance of a series before any change, and how they are fitted."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch.calibration import Distribution, finite
from meanwatch.detection._checks import UNBOUNDED, Bounds, accepted_range, as_series, checked_bounds, refusal
from meanwatch.detection._draft import DRAFT, Draft
from meanwatch.detection._fitted import FEWEST_VALUES, UNSQUARABLE, Sample, count_sizes, fit_rows
from meanwatch.stored import StoredBaseline, built_from, dump, load, set_attributes


@dataclass(frozen=True, init=False)
class Baseline:
    """The mean and variance of a series before any change (its in-control state).

    State them here, or use `Baseline.fit` or `Baseline.from_distribution`.

    Parameters
    ----------
    mean
        The mean of one observation.
    variance
        Its variance: σ², not σ.
    bounds
        The lowest and highest possible values, with None for an open side. Default: no bounds.
    correlation
        The lag-1 autocorrelation, between -1 and 1. Default 0.

    Examples
    --------
    >>> import meanwatch as mw
    >>> mw.Baseline(mean=0.2, variance=0.0076, bounds=(0, 1))
    Baseline(mean=0.2, variance=0.0076, bounds=(0.0, 1.0), correlation=0.0)
    """

    mean: float
    variance: float
    bounds: Bounds
    correlation: float
    _sample: Sample | None = field(default=None, repr=False)
    _distribution: Distribution | None = field(default=None, repr=False, compare=False)

    def __init__(
        self,
        mean: float,
        variance: float,
        bounds: tuple[float | None, float | None] | None = None,
        correlation: float | None = 0.0,
    ) -> None:
        mean, variance = finite("the mean", mean), finite("the variance", variance)
        low, high = limits = checked_bounds(bounds)
        correlation = 0.0 if correlation is None else finite("the correlation", correlation)
        if variance < 0:
            raise MeanwatchError(f"the variance is {variance:g}, but cannot be negative. Give σ squared.")
        if not low <= mean <= high:
            raise MeanwatchError(
                f"the mean {mean:g} is outside the bounds {low:g} to {high:g}. Correct one or the other."
            )
        most = 0.0 if mean in limits else (mean - low) * (high - mean)
        if variance > most * (1 + 1e-9):
            raise MeanwatchError(
                f"the variance {variance:g} is impossible: with mean {mean:g} and bounds {low:g} to {high:g} "
                f"it is at most {most:g}. Give σ squared, or widen the bounds."
            )
        if not -1 < correlation < 1:
            raise MeanwatchError(f"the correlation must lie between -1 and 1, not {correlation:g}.")
        vars(self).update(mean=mean, variance=variance, bounds=limits, correlation=correlation)

    @classmethod
    def _unchecked(
        cls, mean: float, variance: float, bounds: Bounds, correlation: float = 0.0, **private: Any
    ) -> Baseline:
        # A sample's variance may exceed the largest that a distribution within the bounds can have.
        baseline = cls.__new__(cls)
        vars(baseline).update(mean=mean, variance=variance, bounds=bounds, correlation=correlation, **private)
        return baseline

    @classmethod
    def fit(cls, history: Any, bounds: tuple[float | None, float | None] | None = None) -> Baseline:
        """Estimate a baseline from values observed while all was normal.

        Parameters
        ----------
        history
            A list, an array or a series of at least 10 values. Missing ones are left out.
        bounds
            As in `Baseline`. A value outside them is refused.

        Returns
        -------
        Baseline
            The sample mean and variance, and the lag-1 autocorrelation if it is significantly above 0.
            A few wild values that would make up most of the variance, such as a -9999, are capped first.

        Examples
        --------
        >>> import meanwatch as mw
        >>> baseline = mw.Baseline.fit([3, 7, 3, 7, 5, None, 5, 2, 8, 4, 6])
        >>> baseline.mean, baseline.variance, baseline.count
        (5.0, 4.0, 10)
        """
        values, limits = as_series(history), checked_bounds(bounds)
        low, high = accepted_range(limits)
        refused = np.flatnonzero((values < low) | (values > high))
        if refused.size:
            raise refusal(f"position {refused[0]}", values[refused[0]], limits)
        values = values[~np.isnan(values)]
        return fit_values(values, limits, float(count_sizes(values)))

    @classmethod
    def from_distribution(cls, distribution: Any) -> Baseline:
        """Make a baseline from the known distribution of the observations before the change.

        Parameters
        ----------
        distribution
            A scipy distribution, continuous or discrete, with a finite mean and variance.

        Returns
        -------
        Baseline
            One that also allows the "exact" threshold and the tilted test.

        Examples
        --------
        >>> import meanwatch as mw, scipy.stats
        >>> mw.Baseline.from_distribution(scipy.stats.poisson(4))
        Baseline(mean=4.0, variance=4.0, bounds=(0.0, inf), correlation=0.0)
        """
        known = Distribution.of(distribution)
        if not (math.isfinite(known.mean) and math.isfinite(known.variance)):
            raise MeanwatchError(
                "the distribution has no finite mean and variance. "
                "Choose one with lighter tails, or use page()."
            )
        return cls._unchecked(known.mean, known.variance, known.bounds, _distribution=known)

    @property
    def count(self) -> int | None:
        """How many values it was fitted to; None unless it was fitted."""
        return self._sample.count if self._sample else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Baseline._unpickled, (dump(self, StoredBaseline),)

    @staticmethod
    def _unpickled(data: dict[str, Any]) -> Any:
        return load(data, StoredBaseline)

    __setstate__ = set_attributes  # for pickles of format 1


@built_from(StoredBaseline)
def _stored_baseline(bounds: Any, _distribution: Any, **fields: Any) -> Baseline:
    known = _distribution and Distribution.from_state(_distribution)
    return Baseline._unchecked(bounds=checked_bounds(bounds), _distribution=known, **fields)


def too_short(count: int) -> str:
    """Why a baseline with fewer than `FEWEST_VALUES` cannot be fitted."""
    return (
        f"the baseline is too short: needs {FEWEST_VALUES}, has {count}. "
        "Give it more values, or state the mean and variance."
    )


def check_length(count: int) -> None:
    """Refuse a baseline with too few values to fit."""
    if count < FEWEST_VALUES:
        raise MeanwatchError(too_short(count))


def fit_values(values: Floats, bounds: Bounds = UNBOUNDED, size: float = 0.0) -> Baseline:
    """Fit to values already checked, none of them missing. `size` is what `count_sizes` gives."""
    check_length(len(values))
    moments, capped = fit_rows(values[None], np.array([size]))
    mean, variance, correlation, lowest, highest, usable = (column.item() for column in moments)
    if not usable:
        raise MeanwatchError(UNSQUARABLE)
    sample = Sample(len(values), lowest, highest, size or None, tuple(values[capped[0] != values].tolist()))
    return Baseline._unchecked(mean, variance, bounds, correlation, _sample=sample)


def draft_of(baseline: Baseline, **numbers: Any) -> Draft:
    """A draft for a test against this baseline, with these of its other fields set."""
    draft = SimpleNamespace(**dict.fromkeys(DRAFT.names or (), 0))
    draft.mean, draft.variance, draft.correlation = baseline.mean, baseline.variance, baseline.correlation
    draft.low, draft.high = baseline.bounds
    if sample := baseline._sample:
        draft.count, draft.count_size = sample.count, sample.count_size or 0.0
        draft.lowest, draft.highest = sample.lowest, sample.highest
    vars(draft).update({name: math.nan if number is None else number for name, number in numbers.items()})
    return draft


def baseline_of(draft: Draft) -> Baseline:
    """The baseline as a draft now has it."""
    sample = Sample(draft.count, draft.lowest, draft.highest, draft.count_size or None)
    moments = draft.mean, draft.variance, (draft.low, draft.high), draft.correlation
    return Baseline._unchecked(*moments, _sample=sample if draft.count else None)
