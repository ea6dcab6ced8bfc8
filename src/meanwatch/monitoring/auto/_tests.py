"""Tests against a forecast, as the routine uses them. `Kind` says what each function does."""

from functools import lru_cache
from typing import Any

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._native import Interpreted
from meanwatch.detection import FEWEST_VALUES
from meanwatch.monitoring._batch import Batch, told
from meanwatch.monitoring._designs import alpha_refusal
from meanwatch.monitoring._event import Event, Standing
from meanwatch.monitoring.auto._alarms import accept_all
from meanwatch.monitoring.auto._describing import describe  # noqa: F401
from meanwatch.monitoring.auto._loop import show, tracking
from meanwatch.monitoring.auto._notes import event_notes, remarks  # noqa: F401
from meanwatch.monitoring.auto._records import CHOICE, DIRECTIONS, TRACKER
from meanwatch.monitoring.auto._starting import STARTING_VALUES, start_trackers
from meanwatch.monitoring.state._records import CLOSED, EVENT, MOST_EVENTS_A_ROW, VALUES
from meanwatch.monitoring.state._states import States
from meanwatch.series import DAY, Clock, Stacked

_NO_EXPOSURES, _NO_HOLIDAYS = np.empty(0), np.empty(0, np.bool_)
_NO_RIVALS = np.empty(0, TRACKER), np.empty(0, CHOICE)
_UNTESTED = 2**63 - 1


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
    """Seasons and holidays go by the wall clock."""
    rows, calendar = batch.rows, states.settings.calendar
    batch.walls = walls = _walls(rows.times, batch.clock) if batch.walls is None else batch.walls
    exposures = _NO_EXPOSURES if rows.divisors is None else rows.divisors
    rivals, choices = (states.rivals, states.choices) if batch.peers else _NO_RIVALS
    factors, shifts = batch.peers[3:] if batch.peers else (_NO_EXPOSURES, _NO_EXPOSURES)
    tracking(
        *(
            batch.jobs,
            states.series,
            states.sides,
            states.trackers,
            rivals,
            choices,
            states.slots,
            states.marks,
        ),
        *(rows.times, walls, rows.values, exposures, calendar.covers(walls) if calendar else _NO_HOLIDAYS),
        *(factors, shifts, batch.trace, batch.errors, batch.kept, batch.events, batch.tally),
        *states.workspace,
    )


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
    """The oldest first."""
    alarms = states.trackers["open"][place, : states.trackers["open_count"][place]]
    fields = alarms[["side", "onset", "seen", "expected", "rows", "time"]].tolist()
    return [
        Standing(DIRECTIONS[side], onset, seen / rows, expected / rows, time)
        for side, onset, seen, expected, rows, time in fields
        if states.sides["sign"][place, side]
    ]


def accept(states: States, place: int, present: list[float]) -> None:
    """This is rare, so it runs uncompiled."""
    tracker: Any = Interpreted(states.trackers[place])
    events = np.zeros(MOST_EVENTS_A_ROW, EVENT)
    tracker.event_count = 0
    with np.errstate(all="ignore"):
        accept_all(tracker, Interpreted(events))
    tracker.sides.shown, events = tracker.sides.statistic, events[: tracker.event_count]
    show(tracker, Interpreted(states.sides[place]))
    accepted = told(states, np.full(len(events), place), events, [None] * len(events))
    review(states, None, {place: list(accepted)})
