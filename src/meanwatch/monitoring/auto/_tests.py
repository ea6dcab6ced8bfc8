"""Tests against a forecast, and their notes. `fixed/_tests.py` has the same functions for the routine."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Ints
from meanwatch._native import Interpreted
from meanwatch._words import figure, percent_change
from meanwatch.detection import FEWEST_VALUES
from meanwatch.forecasting import FEWEST, LEARNT_CYCLES, OUTLIER, RUN, SMALL_MSE
from meanwatch.monitoring._batch import Batch, told
from meanwatch.monitoring._event import Event, Standing, alpha_refusal
from meanwatch.monitoring.auto._alarms import accept_all
from meanwatch.monitoring.auto._loop import show, tracking
from meanwatch.monitoring.auto._records import CHOICE, DIRECTIONS, TRACKER
from meanwatch.monitoring.auto._starting import STARTING_VALUES, start_trackers
from meanwatch.monitoring.state._records import CLOSED, EVENT, MOST_EVENTS_A_ROW, RAISED, VALUES, Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import DAY, Clock, Stacked

_NO_EXPOSURES, _NO_HOLIDAYS = np.empty(0), np.empty(0, np.bool_)
_NO_RIVALS = np.empty(0, TRACKER), np.empty(0, CHOICE)
_UNTESTED = 2**63 - 1

Notes = Iterator[tuple[int, str]]  # each with its series' place

_GROWN = 2.5  # times its least, which a steady spread hardly ever is
# Most clocks change when one of these does.
_ZONES = ("Europe/Berlin", "America/New_York", "Australia/Sydney")


def learn(
    states: States, held: Stacked, complete: Any, clock: Clock, peers: Stacked | None
) -> tuple[Any, Any]:
    """A tracker starts once its window has enough values, and then learns from the rest as they come."""
    places, series, windows = held.places, states.series, states.series["window"]
    new = series["tracked"][places] == 0
    # A series that begins after the baseline that was named learns from its own first values.
    short = new & complete & (held.lengths < FEWEST_VALUES)
    windows["counts"][places[short]], windows["first"][places[short]] = VALUES, 0
    windows["last"][places[short]] = states.settings.default_rows
    if (starting := new & ~short & (complete | (held.lengths >= STARTING_VALUES))).any():
        refused = start_trackers(states, held.only(starting), clock, peers and peers.only(starting))
        windows["counts"][refused] = CLOSED
        states.reasons |= dict.fromkeys(refused.tolist(), alpha_refusal(states.settings))
    if (tracked := series["tracked"][places] > 0).any():
        run(states, Batch.again(held.only(tracked), clock, _UNTESTED, peers and peers.only(tracked)))
    started = complete & tracked
    windows["counts"][places[started]], series["testing"][places[started]] = CLOSED, True
    return tracked | starting, started


def run(states: States, batch: Batch) -> None:
    """Call the kernel once. Seasons and holidays go by the wall clock."""
    rows, calendar = batch.rows, states.settings.calendar
    batch.walls = walls = _walls(rows.times, batch.clock) if batch.walls is None else batch.walls
    exposures = _NO_EXPOSURES if rows.divisors is None else rows.divisors
    rivals, choices = (states.rivals, states.choices) if batch.peers else _NO_RIVALS
    factors, shifts = batch.peers[3:] if batch.peers else (_NO_EXPOSURES, _NO_EXPOSURES)
    holidays = calendar.covers(walls) if calendar else _NO_HOLIDAYS
    state = states.series, states.sides, states.trackers, rivals, choices, states.slots, states.marks
    inputs = rows.times, walls, rows.values, exposures, holidays, factors, shifts
    outputs = batch.trace, batch.errors, batch.kept, batch.events, batch.tally
    tracking(batch.jobs, *state, *inputs, *outputs, *states.workspace)


@lru_cache(maxsize=64)
def _offset_all_day(clock: Clock, day: int) -> int | None:
    ends = np.array([day * DAY, (day + 1) * DAY - 1])
    first, last = (clock.to_wall(ends) - ends).tolist()
    return first if first == last else None


def _walls(times: Ints, clock: Clock) -> Ints:
    """`clock.to_wall`, which for a named zone costs far more than the rest of the work on one row."""
    offset = _offset_all_day(clock, times.item() // DAY) if clock.zone and len(times) == 1 else None
    return np.ascontiguousarray(clock.to_wall(times) if offset is None else times + offset)


def review(states: States, batch: Batch | None, events: dict[int, list[Event]]) -> None:
    """An alarm that is accepted stands until it clears, or a later row raises another."""
    for place, found in events.items():
        shifts = states.shifts.pop(place, [])
        for event in found:
            if event.kind == "accepted":
                alarm = event.design.direction, event.onset, event.mean, event.expected, event.raised
                shifts.append(Standing(*alarm, event.time))
            elif event.kind == "alarm":
                shifts = [one for one in shifts if one.accepted == event.time]
            else:
                shifts = [one for one in shifts if one.raised != event.raised]
        if shifts:
            states.shifts[place] = shifts


def open_alarms(states: States, place: int) -> list[Standing]:
    """The alarms that are on, the oldest first."""
    alarms = states.trackers["open"][place, : states.trackers["open_count"][place]]
    fields = alarms[["side", "onset", "seen", "expected", "rows", "time"]].tolist()
    return [
        Standing(DIRECTIONS[side], onset, seen / rows, expected / rows, time)
        for side, onset, seen, expected, rows, time in fields
        if states.sides["sign"][place, side]
    ]


def accept(states: States, place: int, present: list[float]) -> None:
    """Take the level of the alarms that are on as normal. This is rare, so it runs uncompiled."""
    tracker: Any = Interpreted(states.trackers[place])
    events = np.zeros(MOST_EVENTS_A_ROW, EVENT)
    tracker.event_count = 0
    with np.errstate(all="ignore"):
        accept_all(tracker, Interpreted(events))
    tracker.sides.shown, events = tracker.sides.statistic, events[: tracker.event_count]
    show(tracker, Interpreted(states.sides[place]))
    accepted = told(states, np.full(len(events), place), events, [None] * len(events))
    review(states, None, {place: list(accepted)})


def alike(states: States, places: Ints) -> Iterator[Ints]:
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
    for indexes in alike(states, places):
        tracker = trackers[places[indexes[0]]]
        names = forecasting.seasons_in_use(tracker["panel"], tracker["calendar"])
        models["seasons"][indexes] = " ".join(names)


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


@np.errstate(all="ignore")
def confirming_rows(states: States, places: Ints) -> Any:
    """About the fewest observations that now raise an alarm, on each side of each."""
    thresholds, caps = states.sides["threshold"][places], states.trackers["sides"]["cap"][places]
    return np.where(caps > 1, np.rint(np.log(thresholds) / np.log(caps) + 0.5), 1).astype(int)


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
