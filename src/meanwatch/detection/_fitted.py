"""The allowances made for a baseline that was fitted to data. docs/figures.md measures their effect."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.stored import StoredSample, built_from

FEWEST_VALUES = 10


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
    usable = flat | ((largest <= 1e150) & (highest - lowest >= 1e-150))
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
