"""A distribution as weighted points, for taking expectations far into its tails."""

import math

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.calibration.distributions._distribution import Distribution

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def centre_and_spread(distribution: Distribution) -> tuple[float, float]:
    """The mean and σ, or the median and the quartiles' distance where those do not exist."""
    if 0 < distribution.variance < math.inf:
        return distribution.mean, math.sqrt(distribution.variance)
    low, middle, high = distribution.quantile([0.25, 0.5, 0.75])
    return float(middle), float(high - low) or 1.0


def atoms(
    distribution: Distribution, *, reach: float = 0.0, least: float = -700.0, most: int = 1_000_000
) -> Floats:
    """The discrete values within `reach` of the centre, and further out until ln p falls to `least`.

    A heavy tail is cut off after `most` values.
    """
    if distribution.table is not None:
        return distribution.table
    centre, spread = centre_and_spread(distribution)
    start = float(distribution.rounded(centre))
    distances = np.ceil((reach + spread) * 1.5 ** np.arange(60))
    ends = []
    for side in (-1, 1):
        negligible = distances[~(distribution.log_density(start + side * distances) > least)]
        ends.append(start + side * min(negligible.min(initial=math.inf), most))
    first, last = max(ends[0], distribution.bounds[0]), min(ends[1], distribution.bounds[1])
    return first + np.arange(round(last - first) + 1.0)


def _cell_edges(distribution: Distribution, focus: float) -> Floats:
    """Edges of cells that are narrow at the centre, at the breaks and at `focus`, and wide far out."""
    centre, spread = centre_and_spread(distribution)
    lower, upper = distribution.bounds
    distances = spread * 2 ** np.arange(-30, 60, 0.5)
    parts = [distribution.breaks, np.array([centre, focus])]
    for point in (centre, focus, lower, upper):
        if math.isfinite(point):
            nearest = 1e-9 * abs(point) if point in distribution.bounds else spread / 64
            offsets = distances[distances > nearest]
            parts += [point - offsets, point + offsets]
    edges = np.unique(np.concatenate(parts))
    return np.asarray(edges[(edges >= lower) & (edges <= upper)])


def weighted_points(distribution: Distribution, focus: float) -> tuple[Floats, Floats]:
    """Points and the logarithms of their weights, exact to about 1e-9 around the mean and around `focus`."""
    if distribution.discrete:
        far = float(distribution.log_density(distribution.rounded(focus)))
        least = min(-700.0, 4 * far) if math.isfinite(far) else -700.0
        reach = min(4 * abs(focus - centre_and_spread(distribution)[0]), 1e6)
        points = atoms(distribution, reach=reach, least=least)
        weights = distribution.log_density(points)
    else:
        points, weights = _continuous_points(distribution, focus)
    kept = np.isfinite(weights)
    return points[kept], weights[kept]


def _continuous_points(distribution: Distribution, focus: float) -> tuple[Floats, Floats]:
    edges = _cell_edges(distribution, focus)
    points, weights = [], []
    # The sliver beside a bound may hold a pole, so it takes its weight from the distribution function.
    with np.errstate(divide="ignore"):
        if edges[0] == distribution.bounds[0] and (chance := distribution.below(edges[1:2])) > 1e-14:
            points.append(edges[:2].mean(keepdims=True))
            weights.append(np.log(chance))
            edges = edges[1:]
        if edges[-1] == distribution.bounds[1] and (chance := distribution.above(edges[-2:-1])) > 1e-14:
            points.append(edges[-2:].mean(keepdims=True))
            weights.append(np.log(chance))
            edges = edges[:-1]
    left, right = edges[:-1], edges[1:]
    for halvings_left in range(24, -1, -1):
        middle = (left + right) / 2
        x, weight = _gauss(distribution, left, right)
        halves = np.exp(_gauss(distribution, left, middle)[1])
        halves += np.exp(_gauss(distribution, middle, right)[1])
        rough = np.abs(halves.sum(axis=1) - np.exp(weight).sum(axis=1)) > 1e-12
        rough &= halvings_left > 0 and len(left) < 50_000
        points.append(x[~rough].ravel())
        weights.append(weight[~rough].ravel())
        if not rough.any():
            break
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
    return np.concatenate(points), np.concatenate(weights)


def _gauss(distribution: Distribution, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    half = (right - left)[:, None] / 2
    x = left[:, None] + half * (1 + _NODES)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = distribution.log_density(x) + np.log(half * _WEIGHTS)
    return x, np.where(np.isfinite(weight), weight, -math.inf)
