"""The recursion over many series in step, compiled to vector instructions across the series."""

import numpy as np
from numba import types

from meanwatch._arrays import Floats, Ints
from meanwatch._compile import compiled

# Series to a tile: its terms and state stay in the first-level cache while the rows stream past.
_TILE = 512


def _advance_fleet(
    block: Floats,
    terms: Floats,
    statistics: Floats,
    onsets: Ints,
    start: int,
    stop: int,
    first: int,
    hold: bool,
    restart: bool,
) -> tuple[bool, Ints]:
    """Advance series `start` to `stop` through the block, whose first row has index `first`.

    An onset is stored as its complement, so negative, once it has raised its alarm.
    Gives whether every value was acceptable, and the alarms as rows (series, index, onset).
    """
    alarms = np.empty((1024, 3), dtype=np.int64)
    found = 0
    flags = np.zeros(_TILE, dtype=np.uint8)
    words = flags.view(np.uint64)
    for left in range(start, stop, _TILE):
        right = min(left + _TILE, stop)
        low, high, scale = terms[0, left:right], terms[1, left:right], terms[2, left:right]
        offset, cap, threshold = terms[3, left:right], terms[4, left:right], terms[5, left:right]
        statistic, onset = statistics[left:right].copy(), onsets[left:right].copy()
        flags[:] = 0
        for t in range(len(block)):
            row = block[t, left:right]
            refused = raised = False
            for j in range(len(row)):
                x, before, limit, began = row[j], statistic[j], threshold[j], onset[j]
                refused |= (x < low[j]) | (x > high[j])
                total = 0.0 if restart & (before >= limit) else before
                began = first + t if (total == 0.0) & (x == x) else began
                total = max(0.0, total + (min(scale[j] * x, cap[j]) - offset[j]))
                total = min(total, limit) if hold else total
                total = total if x == x else before
                alarm = (total >= limit) & (began >= 0)
                statistic[j], onset[j], flags[j] = total, began, alarm
                raised |= alarm
            if refused:
                return False, alarms[:0]
            if not raised:
                continue
            if found + _TILE > len(alarms):
                alarms = np.concatenate((alarms, alarms))
            for word in range(len(words)):
                if words[word]:
                    for j in range(8 * word, 8 * word + 8):
                        if flags[j]:
                            alarms[found, 0], alarms[found, 1], alarms[found, 2] = (
                                left + j,
                                first + t,
                                onset[j],
                            )
                            onset[j] = ~onset[j]
                            found += 1
        statistics[left:right], onsets[left:right] = statistic, onset
    return True, alarms[:found]


_real, _whole, _flag = types.float64, types.int64, types.boolean
advance_fleet = compiled(
    _advance_fleet,
    (
        *(types.Array(_real, 2, "C", readonly=True), _real[:, ::1], _real[::1], _whole[::1]),
        *(_whole, _whole, _whole, _flag, _flag),
    ),
)
