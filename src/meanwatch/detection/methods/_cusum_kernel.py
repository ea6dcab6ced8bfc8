"""The recursion S ← max(0, S + step) over one series."""

from meanwatch._arrays import Floats, Ints
from meanwatch._native import Kernel


def next_sum(total: float, x: float, scale: float, offset: float, cap: float) -> float:
    """max(0, S + step). Every kernel adds in this order, so that all agree to the last bit."""
    x *= scale
    total += (x if x < cap else cap) - offset
    return total if total > 0.0 else 0.0


def after_alarm(total: float, threshold: float, alarming: bool, hold: bool) -> tuple[float, int]:
    """The statistic for a new sum, and 1 if it raises an alarm, -1 if it clears one, or else 0."""
    if alarming or total >= threshold:
        return min(total, threshold) if hold else total, -int(total == 0.0) if alarming else 1
    return total, 0


def advance_cusum(values: Floats, statistic: Floats, events: Ints, terms: Floats, state: Floats) -> int:
    """Fill `statistic` until the values end, one is refused, or `events` is full. Gives how many events.

    `terms` are those of `Cusum`, and then whether to hold and whether to restart. `state` is the count, the
    statistic, whether an alarm is on, and the onset. An event is an index, and an onset or -1 to clear.
    """
    low, high, scale, offset, cap = terms[0], terms[1], terms[2], terms[3], terms[4]
    threshold, hold, restart = terms[5], terms[6] > 0, terms[7] > 0
    first, shown, alarming, onset = int(state[0]), state[1], state[2] > 0, int(state[3])
    # After a restart the statistic still shows the value that raised the alarm, while the sum is back at 0.
    total, found, taken = 0.0 if restart and shown >= threshold else shown, 0, len(values)
    for i in range(len(values)):
        x = values[i]
        if not (x >= low and x <= high):
            if x == x:
                taken = i
                break
            statistic[i] = shown
            continue
        onset = first + i if total == 0.0 else onset
        total, event = after_alarm(next_sum(total, x, scale, offset, cap), threshold, alarming, hold)
        shown = statistic[i] = total
        if event:
            events[2 * found], events[2 * found + 1] = first + i, -1 if alarming else onset
            found += 1
            if restart:
                total = 0.0
            else:
                alarming = not alarming
            if 2 * found == len(events):
                taken = i + 1
                break
    state[0], state[1], state[2], state[3] = first + taken, shown, alarming, onset
    return found


kernel = Kernel(advance_cusum)
