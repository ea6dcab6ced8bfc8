"""An incident's place beside the rest of its table, for a chart."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.incidents._incident import Incident
from meanwatch.relating import Where

_SAMPLE = 100  # series on each side
_BEFORE, _AFTER, _MOST = 45, 15, 240  # rows


def place_and_rest(
    incident: Incident,
    keys: Sequence[Where],
    rows_of: Callable[[int], tuple[Ints, Floats]],
    within: str | None,
) -> dict[str, Any]:
    """At each `time` near it: the mean change of its series as `value`, and of the others as `expected`.

    A series' change is in percent of its size before the onset. `rows_of` takes an index in `keys`.
    """
    sides: tuple[list[int], list[int]] = [], []
    for index, key in enumerate(keys):
        if not within or key.get(within) == incident.where.get(within):
            sides[not incident.holds(key)].append(index)
    inside, outside = ([rows_of(index) for index in side[:: len(side) // _SAMPLE + 1]] for side in sides)
    times = np.unique(np.concatenate([np.empty(0, np.int64), *(own for own, _ in inside)]))
    end = incident.accepted or incident.cleared or np.inf
    first = max(0, int(times.searchsorted(incident.onset)) - _BEFORE)
    times = times[first : min(int(times.searchsorted(end)) + _AFTER, first + _MOST)]
    value, expected = (_mean_change(side, times, incident.onset) for side in (inside, outside))
    on = (times >= incident.time) & (times < end)
    return {"time": times, "value": value, "expected": expected, "spread": np.nan * times, "alarm": on}


@np.errstate(all="ignore")
def _mean_change(series: list[tuple[Ints, Floats]], times: Ints, onset: int) -> Any:
    """A series that was near 0 is measured by its size at all these times, or it would hide the rest."""
    totals, counts = np.zeros((2, len(times)))
    for own, values in series:
        kept = np.isin(own, times) & np.isfinite(values)
        at, values, before = times.searchsorted(own[kept]), values[kept], values[kept & (own < onset)]
        if len(before) and (size := max(abs(before).mean(), abs(values).mean() / 2)):
            totals[at] += 100 * (values - before.mean()) / size
            counts[at] += 1
    return totals / counts
