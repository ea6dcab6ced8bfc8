"""Notes on what `auto` followed with no alarm, and on what may explain an alarm."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Ints
from meanwatch._words import figure, percent_change
from meanwatch.forecasting import FEWEST, LEARNT_CYCLES, OUTLIER, RUN, SMALL_MSE
from meanwatch.monitoring.auto._confirming import rows_to_confirm
from meanwatch.monitoring.auto._describing import alike
from meanwatch.monitoring.state._records import RAISED, Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import DAY, Clock

Notes = Iterator[tuple[int, str]]  # each with its series' place

_GROWN = 2.5  # times its least, which a steady spread hardly ever is
# Most clocks change when one of these does.
_ZONES = ("Europe/Berlin", "America/New_York", "Australia/Sydney")


def remarks(states: States, places: Ints, clock: Clock) -> dict[int, list[str]]:
    """What was followed with no alarm, by place."""
    notes = dict[int, list[str]]()
    for kind in (_drifts, _early_steps, _grown_spreads, _stuck_values, _spikes):
        for place, note in kind(states, places, clock):
            notes.setdefault(place, []).append(note)
    return notes


def _drifts(states: States, places: Ints, clock: Clock) -> Notes:
    panels, signs = states.trackers["panel"], states.sides["sign"]
    for own in (places[indexes] for indexes in alike(states, places)):
        starts, amounts, spreads = forecasting.drifts(panels, own, states.slots)
        for at in np.flatnonzero((abs(spreads) >= OUTLIER) & (signs[own, (amounts <= 0) * 1] != 0)).tolist():
            start, now = starts.item(at), starts.item(at) + amounts.item(at)
            share, since = percent_change(now, start), clock.label(panels["drift_since"].item(own[at]))
            change = f"from {figure(start, now)} to {figure(now, start)}{f' ({share})' if share else ''}"
            change += " against its peers" * bool(
                states.settings.together and states.choices["related"][own[at]]
            )
            cure = "--auto follows slow drift; a fixed --level would catch it."
            yield own.item(at), f"It has drifted {change} since {since}. {cure}"


def _early_steps(states: States, places: Ints, clock: Clock) -> Notes:
    """Within a season's first cycles, a step may be part of it."""
    panels, steps = states.trackers["panel"], states.trackers["early_step"]
    periods = panels["seasons"]["period"][places, panels["leader"][places] // 2]
    learnt = steps[places] - panels["first_time"][places] >= LEARNT_CYCLES * periods
    for place in places[(steps[places] != 0) & learnt].tolist():
        yield place, f"Its level changed near {clock.label(steps.item(place))}, before testing began."


def _grown_spreads(states: States, places: Ints, clock: Clock) -> Notes:
    growths, times = states.trackers["growth"], states.trackers["grown_since"]
    for place in places[growths[places] >= _GROWN].tolist():
        since = clock.label(int(times[place]))
        yield place, f"Its spread has grown at least {growths[place]:.1f} times since about {since}."


def _stuck_values(states: States, places: Ints, _: Clock) -> Notes:
    """The latest values are the same, the errors have long been so too, and the baseline's were not."""
    panels = states.trackers["panel"]
    latest, before = panels["views"]["previous"][places, 0].T
    still = (latest == before) & (states.trackers["local_variance"][places] < SMALL_MSE)
    varied = np.sqrt(states.series["baseline"]["variance"][places]) > panels["resolution"][places]
    for at in np.flatnonzero(still & varied & (panels["leader"][places] < 2)).tolist():
        value = figure(latest[at])
        yield places.item(at), f"It used to vary, and now stays at {value}. Its source may be stuck."


def _spikes(states: States, places: Ints, _: Clock) -> Notes:
    needed = (confirming_rows(states, places) * (states.sides["sign"][places] != 0)).max(axis=1)
    for at in np.flatnonzero(needed >= 2 * (states.settings.ladder_confirm or 1)).tolist():
        yield places.item(at), f"Spikes are common in it, so an alarm now takes about {needed[at]} values."


def confirming_rows(states: States, places: Ints) -> Any:
    """About the fewest observations that now raise an alarm, on each side of each."""
    return rows_to_confirm(states.sides["threshold"][places], states.trackers["sides"]["cap"][places])


def event_notes(states: States, places: Ints, events: Record, clock: Clock) -> list[str | None]:
    """For each event that is an alarm, what may explain it."""
    notes: list[str | None] = [None] * len(events)
    for at in np.flatnonzero(events["kind"] == RAISED).tolist():
        alarm = states, places.item(at), events[at]
        notes[at] = _new_series(*alarm) or _clock_change(*alarm, clock) or _unlearnt_season(*alarm)
    return notes


def _new_series(states: States, place: int, event: Record) -> str | None:
    had_none = states.settings.aggregate == "count" and states.series["baseline"]["mean"][place] == 0
    is_first = event["expected"] < event["mean"] / FEWEST
    return "The series is new, and counts as 0 before its first row." if had_none and is_first else None


@lru_cache(maxsize=1024)
def _changed_zone(day: int) -> str | None:
    """A zone whose clocks changed on this day or the few before."""
    ends = np.array([day - RUN, day + 1]) * DAY
    return next((one for one in _ZONES if np.ptp(Clock("instant", zone=one).to_wall(ends) - ends)), None)


def _clock_change(states: States, place: int, event: Record, clock: Clock) -> str | None:
    unzoned = clock.kind in ("local", "instant") and not clock.zone and len(clock.offsets) < 2
    hourly = event["seasonal"] and states.series["baseline"]["spacing"][place] <= DAY // 24
    if unzoned and hourly and (zone := _changed_zone(int(event["onset"]) // DAY)):
        return f"Clocks had just changed in {zone}. If it follows such a clock, pass --timezone {zone}."
    return None


def _unlearnt_season(states: States, place: int, event: Record) -> str | None:
    """A month or a year that was not asked for is left out, or every alarm of two years would have this."""
    panel, number = states.trackers["panel"][place], event["unlearnt"]
    if not number or (panel["seasons"]["parent"][number] and not states.settings.season):
        return None
    name = forecasting.season_name(panel, number, states.trackers["calendar"][place])
    return f"Raised before two cycles of a {name} season had been seen, so it may be part of one."
