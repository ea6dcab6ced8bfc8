"""The recursion over many series in step, compiled to vector instructions across the series."""

import numpy as np
from numba import types

from meanwatch._arrays import Floats, Ints
from meanwatch._compile import compiled
from meanwatch.detection.methods._cusum_kernel import next_sum

# Series to a tile: few enough for their terms to stay in cache, and enough for a row's part to stream.
_TILE = 2048
_STRIDE = _TILE + 8  # not a power of two, or the parts would compete for the same cache lines
_LOW, _HIGH, _SCALE, _OFFSET, _CAP, _THRESHOLD, _STATISTIC, _ONSET = range(0, 8 * _STRIDE, _STRIDE)


def _advance_fleet(
    block: Floats,
    terms: Floats,
    statistics: Floats,
    onsets: Ints,
    memory: Floats,
    start: int,
    stop: int,
    first: int,
    hold: bool,
    restart: bool,
) -> tuple[bool, Ints]:
    """Advance series `start` to `stop` through the block, whose first row has index `first`.

    The arrays are those of a `Bank`, of which the CUSUM needs no `memory`.
    Gives whether every value was acceptable, and the alarms as rows (series, index, onset).
    """
    alarms = np.empty((2 * _TILE, 3), dtype=np.int64)
    found = 0
    holds, restarts = 0.0 if hold else np.inf, 0.0 if restart else np.inf
    # One array with fixed offsets, so that the compiler can see that its parts do not overlap.
    tile = np.empty(8 * _STRIDE)
    flags = np.zeros(_TILE, dtype=np.uint8)
    words = flags.view(np.uint64)
    for left in range(start, stop, _TILE):
        width = min(_TILE, stop - left)
        for j in range(width):
            for term in range(6):
                tile[term * _STRIDE + j] = terms[term, left + j]
            tile[_STATISTIC + j], tile[_ONSET + j] = statistics[left + j], onsets[left + j]
        flags[:] = 0
        for t in range(len(block)):
            row, now = block[t, left : left + width], float(first + t)
            for j in range(min(len(row), _TILE)):
                x, before, began = row[j], tile[_STATISTIC + j], tile[_ONSET + j]
                threshold, cap, offset = tile[_THRESHOLD + j], tile[_CAP + j], tile[_OFFSET + j]
                total = 0.0 if (before >= threshold + restarts) & (x == x) else before
                fresh = now if (total == 0.0) & (x == x) else -np.inf
                began = began if began > fresh else fresh
                # A missing value counts as the cap, set to make a step of 0. A branch would be far slower.
                total = next_sum(total, x, tile[_SCALE + j], offset, cap if x == x else offset)
                ceiling = threshold + holds
                total = total if total < ceiling else ceiling
                tile[_STATISTIC + j], tile[_ONSET + j] = total, began
                refused = (x < tile[_LOW + j]) | (x > tile[_HIGH + j])
                flags[j] = refused | ((total >= threshold) & (began >= 0.0))
            flagged = np.uint64(0)
            for word in range((width + 7) // 8):
                flagged |= words[word]
            if not flagged:
                continue
            if found + _TILE > len(alarms):
                alarms = np.concatenate((alarms, alarms))
            for word in range((width + 7) // 8):
                if not words[word]:
                    continue
                for j in range(8 * word, 8 * word + 8):
                    if not flags[j]:
                        continue
                    if row[j] < tile[_LOW + j] or row[j] > tile[_HIGH + j]:
                        return False, alarms[:0]
                    alarms[found, 0], alarms[found, 1], alarms[found, 2] = left + j, now, tile[_ONSET + j]
                    tile[_ONSET + j] = -1 - tile[_ONSET + j]
                    found += 1
        for j in range(width):
            statistics[left + j], onsets[left + j] = tile[_STATISTIC + j], tile[_ONSET + j]
    return True, alarms[:found]


_real, _whole, _flag = types.float64, types.int64, types.boolean
_arrays = types.Array(_real, 2, "C", readonly=True), _real[:, ::1], _real[::1], _whole[::1], _real[::1]
advance_fleet = compiled(_advance_fleet, (*_arrays, _whole, _whole, _whole, _flag, _flag))
