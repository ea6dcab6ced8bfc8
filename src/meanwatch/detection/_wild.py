"""Wild values: the few, such as a spike or a -9999, that would make up most of a baseline's variance."""

from typing import Any

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.detection._fitted import Moments, moments_of

_FAR = 10  # deviations of the other values; heavy tails that are part of the data's shape seldom reach it
_APART = 2  # times as far out as the furthest of the others
_WIDENING = 2  # what they must multiply the deviation by
_LARGEST = 1e150

UNSQUARABLE = "the baseline's values are too large or too small to square. Rescale them."


def _most_wild(count: int) -> int:
    """How many of so many values may be wild. More than that are the data's shape."""
    return max(2, count // 20)


@np.errstate(all="ignore")
def _may_be_wild(moments: Moments, count: int) -> Any:
    """Unless a baseline's furthest value has this share of the variance, no few values have most of it."""
    furthest = np.maximum(moments.highest - moments.mean, moments.mean - moments.lowest)
    return ~moments.usable | (furthest**2 * _most_wild(count) > 0.6 * moments.variance * (count - 1))


def _tame_ranges(rows: Floats, count_sizes: Floats) -> Floats:
    """Where to cap each row's wild values: at the others' extremes or 3σ, whichever is further.

    Gives a lowest and a highest value for each, or NaN if none is wild. A count's size is 0 if unknown.
    """
    count, each = rows.shape[1], np.arange(len(rows))
    centre = np.sort(rows)[:, count // 2, None]
    gaps = np.clip(rows - centre, -_LARGEST, _LARGEST)
    order = np.argsort(np.abs(gaps), kind="stable")
    gaps, rows = gaps[each[:, None], order], rows[each[:, None], order]
    kept = np.arange(count - _most_wild(count), count + 1)  # how many values may be left
    means, squares = gaps.cumsum(axis=1)[:, kept - 1] / kept, (gaps * gaps).cumsum(axis=1)[:, kept - 1]
    deviations = np.sqrt(np.maximum(squares - kept * means * means, 0.0) / (kept - 1))
    # Beside flat values any other would be far, so it is judged by one count, or by their own size.
    units = np.maximum(deviations, count_sizes[:, None])
    units = np.where(units > 0, units, abs(centre) / _FAR)
    last, following = gaps[:, kept - 1] - means, gaps[:, np.minimum(kept, count - 1)] - means
    far = abs(following) > np.maximum(_FAR * units, _APART * abs(last))
    at = each, far.argmax(axis=1)
    tame, middle, deviation = np.arange(count) < kept[at[1], None], centre[:, 0] + means[at], deviations[at]
    # Amounts among zeros have nothing to be measured by.
    amounts = (units[at] == 0) & ((gaps > 0) | tame).all(axis=1)
    lowest = np.minimum(rows.min(axis=1, where=tame, initial=np.inf), middle - 3 * deviation)
    highest = np.maximum(rows.max(axis=1, where=tame, initial=-np.inf), middle + 3 * deviation)
    wild = far[at] & ~amounts & (deviations[:, -1] >= _WIDENING * deviation)
    return np.where(wild, (lowest, highest), np.nan)


def without_wild(rows: Floats, count_sizes: Floats) -> Any:
    """The rows, with their wild values capped."""
    low, high = _tame_ranges(rows, count_sizes)[..., None]
    return np.fmin(np.fmax(rows, low), high)


def fit_rows(rows: Floats, count_sizes: Floats) -> tuple[Moments, Floats]:
    """The moments of each row once its wild values are capped, and the rows with those caps."""
    moments = moments_of(rows)
    if len(doubted := np.flatnonzero(_may_be_wild(moments, rows.shape[1]))):
        rows = rows.copy()
        rows[doubted] = without_wild(rows[doubted], count_sizes[doubted])
        for column, refitted in zip(moments, moments_of(rows[doubted]), strict=True):
            column[doubted] = refitted
    return moments, rows
