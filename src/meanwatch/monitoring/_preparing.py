"""From the rows of a batch to the values that are tested."""

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.detection import UNBOUNDED, accepted_range, refusal
from meanwatch.monitoring.state._states import States
from meanwatch.preparing import Preparer
from meanwatch.series import NO_ROWS, Clock, Stacked

Extent = tuple[int, int] | None


def prepare(
    states: States, rows: Stacked, clock: Clock, final: bool, extent: Extent
) -> tuple[Stacked, dict[int, str]]:
    """The prepared rows, and why any series has none. `final` gives out an unfinished last period too."""
    parts, failures, numbers = {}, {}, states.series["window"]["rows"]
    for index, place in enumerate(rows.places.tolist()):
        if (preparer := states.preparers.get(place)) is None:
            preparer = states.preparers[place] = Preparer(states.settings.preparation)
        try:
            prepared = preparer.feed(*rows.rows(index), clock, final, extent)
            parts[place] = prepared[:3]
            if not states.settings.together:  # there rows may wait, and are numbered when they are tested
                numbers[place] = prepared.first - 1
        except MeanwatchError as error:
            parts[place], failures[place] = NO_ROWS, str(error)
    return Stacked.of(parts), failures


def without_ignored(states: States, rows: Stacked, clock: Clock) -> Stacked:
    """With no values in the stretches of `--ignore`. Those rows are not to count as missing."""
    ignored = states.settings.preparation.ignores(rows.times, clock)
    states.series["blank"][rows.places] -= rows.counts(ignored)
    return rows._replace(values=np.where(ignored, np.nan, rows.values))


def within_bounds(
    rows: Stacked, bounds: tuple[float, float], clock: Clock
) -> tuple[Stacked, dict[int, tuple[int, str]]]:
    """With the values that are infinite or out of bounds made missing; and by place, how many, and why."""
    values = rows.values
    if bounds is UNBOUNDED:
        bad = np.isinf(values)
    else:
        clipped = np.clip(values, *accepted_range(bounds))
        with np.errstate(over="ignore"):  # preparing rounds, and may carry a value at a bound just past it
            bad = np.abs(values - clipped) > 1e-14 * np.abs(clipped)
        rows = rows._replace(values=clipped)
    if not len(found := bad.nonzero()[0]):
        return rows, {}
    refused = {}
    for index, first, count in zip(*np.unique(rows.owners(found), True, False, True), strict=True):
        time = clock.label(rows.times.item(found[first]))
        error = refusal(f"row {time}" if clock.kind == "row" else str(time), values[found[first]], bounds)
        refused[rows.places.item(index)] = int(count), str(error)
    return rows._replace(values=np.where(bad, np.nan, rows.values)), refused


def left_out(count: int, why: str) -> str:
    """The remark on what `within_bounds` refused."""
    return f"{counted(count, 'value')} left out: {why}"
