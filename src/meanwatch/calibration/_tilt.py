"""Exponential tilting: the least favourable distribution among all whose mean has reached the level."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch.calibration import _checks
from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.distributions._quadrature import centre_and_spread, weighted_points
from meanwatch.stored import set_attributes


@dataclass(frozen=True)
class Tilt:
    """An exponentially tilted distribution, p₀(x)·exp(λx − κ(λ)). `tilt` makes one.

    Attributes
    ----------
    tilt
        λ, which solves κ′(λ) = level. It is negative for a level below the mean.
    cumulant
        κ(λ) = ln E₀ exp(λX).
    divergence
        λ·level − κ(λ), the Kullback-Leibler divergence of this distribution from the baseline.

    Examples
    --------
    >>> import meanwatch as mw, scipy.stats
    >>> tilted = mw.tilt(scipy.stats.norm(0), level=2)
    >>> round(tilted.tilt, 6), round(tilted.cumulant, 6), round(tilted.divergence, 6)
    (2.0, 2.0, 2.0)
    """

    tilt: float
    cumulant: float
    divergence: float
    _distribution: Distribution = field(repr=False)

    __setstate__ = set_attributes

    def density(self, x: ArrayLike) -> Floats:
        """Evaluate the density of the tilted distribution.

        Parameters
        ----------
        x
            A number or an array.

        Returns
        -------
        numpy.ndarray
            The density at each x, or its probability if the distribution is discrete.

        Examples
        --------
        >>> import meanwatch as mw, scipy.stats
        >>> mw.tilt(scipy.stats.bernoulli(0.1), level=0.3).density([0, 1]).round(6).tolist()
        [0.7, 0.3]
        """
        x = np.asarray(x, dtype=float)
        return np.asarray(np.exp(self._distribution.log_density(x) + (self.tilt * x - self.cumulant)))


def tilt(distribution: Any, level: float) -> Tilt:
    """Tilt a distribution exponentially until its mean is `level`.

    Parameters
    ----------
    distribution
        The scipy distribution before the change.
    level
        The mean after the change, above or below that of `distribution`.

    Returns
    -------
    Tilt
        The least favourable distribution: of all whose mean has reached the level, the hardest to tell
        from `distribution`. `MeanwatchError` is raised if the tail is too heavy for one to exist.

    Examples
    --------
    >>> import meanwatch as mw, scipy.stats
    >>> round(mw.tilt(scipy.stats.beta(4, 16), 0.21).tilt, 6)
    1.267904
    """
    from scipy import optimize

    before = Distribution.of(distribution)
    if not math.isfinite(before.mean):
        raise MeanwatchError(f"{before} has no mean, so no tilt exists. Give one with lighter tails.")
    gap = _checks.gap(before.mean, level, before.bounds)
    side = math.copysign(1.0, gap)
    steepest = _steepest_tilt(before, side)
    points, log_weights = weighted_points(before, level)
    beyond = side * (points - level)

    def moments(slope: float) -> tuple[float, float]:
        """ln E exp(slope·Y) and the tilted mean of Y, the distance past the level."""
        exponents = log_weights + slope * beyond
        weights = np.exp(exponents - exponents.max())
        return float(exponents.max() + np.log(weights.sum())), float(weights @ beyond / weights.sum())

    if level in before.bounds or beyond.max() <= 0:
        raise MeanwatchError(
            f"level {level:g} is at the edge of {before}, so no tilt exists. Give a nearer one."
        )
    high = min(abs(gap) / centre_and_spread(before)[1] ** 2, steepest)
    while moments(high)[1] <= 0:
        if high >= steepest:
            raise MeanwatchError(
                f"the {'upper' if gap > 0 else 'lower'} tail of {before} is too heavy for any tilt to reach "
                f'the level {level:g}. Use method="mct", which needs none.'
            )
        high = min(2 * high, steepest)
    if moments(0.0)[1] >= 0:
        raise MeanwatchError(f"level {level!r} is within rounding of the mean. Give one further from it.")
    slope = optimize.brentq(lambda s: moments(s)[1], 0.0, high, xtol=1e-300, rtol=1e-14, maxiter=500)
    divergence = moments(0.0)[0] - moments(slope)[0]
    return Tilt(side * slope, side * slope * float(level) - divergence, divergence, before)


def _steepest_tilt(before: Distribution, side: float) -> float:
    """The rate at which the tail decays, past which E exp(λX) is infinite; 0 for a heavy tail."""
    if math.isfinite(before.bounds[side > 0]):
        return math.inf
    distances = centre_and_spread(before)[1] * 2.0 ** np.arange(2, 40)
    distances = np.unique(np.ceil(distances)) if before.discrete else distances
    heights = before.log_density(before.quantile(0.5) + side * distances)
    seen = np.isfinite(heights)
    rates = -np.diff(heights[seen]) / np.diff(distances[seen])
    if len(rates) < 2 or rates[-1] > 1.01 * rates[-2]:
        return math.inf
    # Where the density underflows early, an exponential tail's rate has not quite settled.
    settled = rates[-1] > rates[-2] * (1 - (1e-6 if seen.all() else 1e-2))
    return float(rates[-1]) * (1 - 1e-9) if settled else 0.0
