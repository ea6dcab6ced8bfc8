"""Fitting baselines, and the allowances made for their error. docs/figures.md measures their effect.

Wild values are the few, such as a spike or a -9999, that would make up most of a baseline's variance.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.stored import StoredSample, built_from

FEWEST_VALUES = 10
UNSQUARABLE = "the baseline's values are too large or too small to square. Rescale them."

_FAR = 10  # deviations of the others to a wild value; the data's own heavy tails seldom reach it
_APART = 2  # times as far out as the furthest of the others
_WIDENING = 2  # what they must multiply the deviation by
_LARGEST = 1e150


@built_from(StoredSample)
@dataclass(frozen=True)
class Sample:
    """What a fit keeps of its data, beyond the moments. `count_size` is None unless they are counts."""

    count: int
    lowest: float
    highest: float
    count_size: float | None
    wild: tuple[float, ...] = ()  # the values that were capped at `lowest` or `highest`


class Moments(NamedTuple):
    """Of several baselines. Those that are not `usable` have values too large or too small to square."""

    mean: Floats
    variance: Floats
    correlation: Floats
    lowest: Floats
    highest: Floats
    usable: Any


@np.errstate(all="ignore")
def moments_of(rows: Floats) -> Moments:
    """Each row is a baseline. One whose values differ only by rounding is flat."""
    count, lowest, highest = rows.shape[1], rows.min(axis=1), rows.max(axis=1)
    largest, mean = np.maximum(-lowest, highest), rows.sum(axis=1) / count
    flat, deviations = highest - lowest <= 1e-15 * largest, rows - mean[:, None]
    # Not np.dot: its order of adding depends on the processor, and results must not.
    squares = (deviations * deviations).sum(axis=1)
    correlation = serial_correlation((deviations[:, 1:] * deviations[:, :-1]).sum(axis=1) / squares, count)
    mean[flat], highest[flat], squares[flat], correlation[flat] = lowest[flat], lowest[flat], 0.0, 0.0
    usable = flat | ((largest <= _LARGEST) & (highest - lowest >= 1e-150))
    return Moments(mean, squares / (count - 1), correlation, lowest, highest, usable)


def count_sizes(values: Floats, divisors: Floats | None = None) -> Any:
    """What one count adds to each row's values, if they are counts, perhaps divided by something; else 0."""
    counts = values if divisors is None else values * divisors
    whole = ~(np.abs(counts - np.rint(counts)) > 1e-12 * counts).any(axis=-1)  # a negative value is not
    return whole / (1.0 if divisors is None else divisors.mean(axis=-1))


def serial_correlation(measured: Any, count: int) -> Any:
    """The lag-1 autocorrelation r, corrected for its bias; 0 where chance would explain it."""
    corrected = np.minimum(measured + (1 + 3 * measured) / count, 0.97)
    return np.where(corrected > 1.28 / math.sqrt(count), corrected, 0.0)


def inflation(correlation: Any) -> Any:
    """f = (1 + r)/(1 − r): how much more a long sum varies than one of independent values."""
    positive = correlation * (correlation > 0)
    return (1 + positive) / (1 - positive)


@lru_cache(maxsize=256)
def quantile(alpha: float) -> float:
    """z, with min(10α, 0.25) of a Gaussian above it."""
    return -NormalDist().inv_cdf(min(10 * alpha, 0.25))


def shortest_supported(alpha: float, deviations: float = math.inf, correlation: float = 0.0) -> int:
    """The fewest values that support a level so many deviations away, and never under 8z²."""
    error = (math.sqrt(1 + 4 * deviations) - 1) / 4
    return math.ceil(quantile(alpha) ** 2 * max(8, inflation(correlation) / max(error**2, 1e-30)))


def _most_wild(count: int) -> int:
    """How many of so many values may be wild. More than that are the data's shape."""
    return max(2, count // 20)


def without_wild(rows: Floats, count_sizes: Floats) -> Any:
    """The rows, with their wild values capped at the others' extremes or 3σ, whichever is further.

    A count's size is 0 if unknown.
    """
    count, each = rows.shape[1], np.arange(len(rows))
    centre = np.sort(rows)[:, count // 2, None]
    gaps = np.clip(rows - centre, -_LARGEST, _LARGEST)
    order = np.argsort(np.abs(gaps), kind="stable")
    gaps, nearest_first = gaps[each[:, None], order], rows[each[:, None], order]
    kept = np.arange(count - _most_wild(count), count + 1)  # how many values may be left
    means, squares = gaps.cumsum(axis=1)[:, kept - 1] / kept, (gaps * gaps).cumsum(axis=1)[:, kept - 1]
    deviations = np.sqrt(np.maximum(squares - kept * means * means, 0.0) / (kept - 1))
    # Beside flat values any other would be far, so it is judged by one count, or by their own size.
    units = np.maximum(deviations, count_sizes[:, None])
    units = np.where(units > 0, units, abs(centre) / _FAR)
    last, following = gaps[:, kept - 1] - means, gaps[:, np.minimum(kept, count - 1)] - means
    far = abs(following) > np.maximum(_FAR * units, _APART * abs(last))
    at = each, far.argmax(axis=1)
    ordinary = np.arange(count) < kept[at[1], None]
    middle, deviation = centre[:, 0] + means[at], deviations[at]
    # Amounts among zeros have nothing to be measured by.
    amounts = (units[at] == 0) & ((gaps > 0) | ordinary).all(axis=1)
    lowest = np.minimum(nearest_first.min(axis=1, where=ordinary, initial=np.inf), middle - 3 * deviation)
    highest = np.maximum(nearest_first.max(axis=1, where=ordinary, initial=-np.inf), middle + 3 * deviation)
    wild = far[at] & ~amounts & (deviations[:, -1] >= _WIDENING * deviation)
    return np.where(wild[:, None], rows.clip(lowest[:, None], highest[:, None]), rows)


@np.errstate(all="ignore")
def fit_rows(rows: Floats, count_sizes: Floats) -> tuple[Moments, Floats]:
    """The moments of each row once its wild values are capped, and the rows with those caps."""
    moments, count = moments_of(rows), rows.shape[1]
    # Unless a baseline's furthest value has this share of the variance, no few values have most of it.
    furthest = np.maximum(moments.highest - moments.mean, moments.mean - moments.lowest)
    is_far = furthest**2 * _most_wild(count) > 0.6 * moments.variance * (count - 1)
    if len(suspects := np.flatnonzero(is_far | ~moments.usable)):
        rows = rows.copy()
        rows[suspects] = without_wild(rows[suspects], count_sizes[suspects])
        for column, refitted in zip(moments, moments_of(rows[suspects]), strict=True):
            column[suspects] = refitted
    return moments, rows
