"""Trackers in the user's terms: what each forecast rests on, and what its alarms do not show."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Ints
from meanwatch._words import figure, percent_change
from meanwatch.forecasting import OUTLIER
from meanwatch.monitoring.auto._confirming import rows_to_confirm
from meanwatch.monitoring.state._records import Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import Clock

_GROWN = 2.5  # times its least, which a steady spread hardly ever is


def _alike(states: States, places: Ints) -> Iterator[Ints]:
    """The indexes of those whose leaders are the same view of the same seasons."""
    panels = states.trackers["panel"]
    seasons = (panels["seasons"][name][places] for name in ("kind", "period", "slots", "parent"))
    keys = np.column_stack([*seasons, panels["leader"][places], states.trackers["calendar"][places]])
    distinct, which = np.unique(keys.view(f"V{keys.shape[1] * keys.itemsize}")[:, 0], return_inverse=True)
    return (np.flatnonzero(which == number) for number in range(len(distinct)))


def describe(states: States, places: Ints, models: Record) -> None:
    """Fill in a `MODEL` for each."""
    trackers = states.trackers
    models["expected"], models["spread"] = trackers["expected"][places], trackers["spread"][places]
    found = forecasting.trends_and_correlations(trackers["panel"], places, models["expected"])
    models["trend"], models["correlation"] = found
    for indexes in _alike(states, places):
        tracker = trackers[places[indexes[0]]]
        names = forecasting.seasons_in_use(tracker["panel"], tracker["calendar"])
        models["seasons"][indexes] = " ".join(names)


def remarks(states: States, places: Ints, clock: Clock) -> dict[int, list[str]]:
    """What was followed with no alarm: drift, a step before testing, a wider spread, and spikes."""
    panels, signs, notes = states.trackers["panel"], states.sides["sign"], dict[int, list[str]]()
    for own in (places[indexes] for indexes in _alike(states, places)):
        starts, amounts, spreads = forecasting.drifts(panels, own, states.slots)
        for at in np.flatnonzero((abs(spreads) >= OUTLIER) & (signs[own, (amounts <= 0) * 1] != 0)).tolist():
            start, now = starts.item(at), starts.item(at) + amounts.item(at)
            share, since = percent_change(now, start), clock.label(panels["drift_since"].item(own[at]))
            notes[own.item(at)] = [
                f"It has drifted from {figure(start, now)} to {figure(now, start)}"
                f"{f' ({share})' if share else ''} since {since}. "
                "--auto follows slow drift; a fixed --level would catch it."
            ]
    steps, growths = states.trackers["early_step"][places], states.trackers["growth"][places]
    periods = panels["seasons"]["period"][places, panels["leader"][places] // 2]
    # Within a season's first two cycles, a step may be part of it.
    for at in np.flatnonzero((steps != 0) & (steps - panels["first_time"][places] >= 2 * periods)).tolist():
        note = f"Its level changed near {clock.label(steps.item(at))}, before testing began."
        notes.setdefault(places.item(at), []).append(note)
    for at in np.flatnonzero(growths >= _GROWN).tolist():
        since = clock.label(int(states.trackers["grown_since"][places[at]]))
        note = f"Its spread has grown at least {growths[at]:.1f} times since about {since}."
        notes.setdefault(places.item(at), []).append(note)
    needed = (confirming_rows(states, places) * (signs[places] != 0)).max(axis=1)
    for at in np.flatnonzero(needed >= 2 * (states.settings.ladder_confirm or 1)).tolist():
        note = f"Spikes are common in it, so an alarm now takes about {needed[at]} values."
        notes.setdefault(places.item(at), []).append(note)
    return notes


def confirming_rows(states: States, places: Ints) -> Any:
    """About the fewest observations that now raise an alarm, on each side of each."""
    return rows_to_confirm(states.sides["threshold"][places], states.trackers["sides"]["cap"][places])


def event_notes(states: States, places: Ints, events: Record) -> list[str | None]:
    """For an alarm that a season might explain."""
    notes: list[str | None] = [None] * len(events)
    for at in np.flatnonzero(events["unlearnt"]).tolist():
        tracker = states.trackers[places[at]]
        name = forecasting.season_name(tracker["panel"], events["unlearnt"][at], tracker["calendar"])
        notes[at] = f"Raised before two cycles of a {name} season had been seen, so it may be part of one."
    return notes
