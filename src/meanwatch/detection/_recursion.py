"""The recursion S ← max(0, S + step) over one series, compiled. Import it only when it is needed."""

from numba import types

from meanwatch._arrays import Floats, Ints
from meanwatch._compile import compiled


def _advance(
    values: Floats,
    statistic: Floats,
    events: Ints,
    first: int,
    low: float,
    high: float,
    scale: float,
    offset: float,
    cap: float,
    threshold: float,
    hold: bool,
    restart: bool,
    shown: float,
    alarming: bool,
    onset: int,
) -> tuple[int, int, float, bool, int]:
    """Fill `statistic` until the values end, one is refused, or `events` is full.

    An event is a row (index, onset), with onset -1 for a clearing; `first` is the index of `values[0]`.
    Gives the number of values taken and of events, then the new `shown`, `alarming` and `onset`.
    """
    # After a restart the statistic still shows the value that raised the alarm, while the sum is back at 0.
    total = 0.0 if restart and shown >= threshold else shown
    found = 0
    for i in range(len(values)):
        x = values[i]
        if not low <= x <= high:
            if x == x:
                return i, found, shown, alarming, onset
            statistic[i] = shown
            continue
        onset = first + i if total == 0.0 else onset
        total = max(0.0, total + (min(scale * x, cap) - offset))
        shown = statistic[i] = total
        if alarming or total >= threshold:
            if hold:
                total = shown = statistic[i] = min(total, threshold)
            if alarming and total > 0.0:
                continue
            events[found, 0] = first + i
            events[found, 1] = -1 if alarming else onset
            found += 1
            if restart:
                total = 0.0
            else:
                alarming = not alarming
            if found == len(events):
                return i + 1, found, shown, alarming, onset
    return len(values), found, shown, alarming, onset


_real, _whole, _flag = types.float64, types.int64, types.boolean
advance = compiled(
    _advance,
    (
        *(types.Array(_real, 1, "C", readonly=True), _real[::1], _whole[:, ::1], _whole),
        *(_real,) * 6,
        *(_flag, _flag, _real, _flag, _whole),
    ),
)
