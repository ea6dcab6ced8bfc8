"""Raising, clearing and accepting alarms.

Both sides are always followed, so that the forecast copes with a change either way. Only those that are
watched are reported.
"""

from meanwatch.forecasting import (
    LEARNT_CYCLES,
    NEAR,
    Record,
    cycle_ticks,
    error_spread,
    freeze,
    in_units,
    move_level,
    next_level,
    ramp_slope,
    restore_level,
    resume,
    set_floors,
    steady_level,
)
from meanwatch.monitoring.auto._confirming import is_recurring, note_clearing
from meanwatch.monitoring.auto._errors import in_data, sign_of
from meanwatch.monitoring.auto._evidence import best_rung, restart
from meanwatch.monitoring.auto._records import MOST_ACCEPTED, MOST_OPEN
from meanwatch.monitoring.auto._returning import BACK, BEYOND, MAYBE_BACK, is_back, return_status
from meanwatch.monitoring.state._records import ACCEPTED, CLEARED, RAISED


def _report(tracker: Record, events: Record, kind: int, alarm: Record) -> None:
    if not tracker.rules.watched[alarm.side]:
        return
    event, panel = events[tracker.event_count], tracker.panel
    tracker.event_count += 1
    event.kind, event.row, event.time, event.side = kind, tracker.row, panel.time, alarm.side
    event.raised, event.onset = alarm.time, alarm.onset
    event.value, event.statistic = tracker.given, tracker.sides[alarm.side].statistic
    event.mean, event.expected = alarm.seen / alarm.rows, alarm.expected / alarm.rows
    size = sign_of(alarm.side) * (panel.views[panel.leader].median - next_level(panel)) / error_spread(panel)
    event.recurring, event.unlearnt = kind == RAISED and is_recurring(tracker.sides[alarm.side], size), 0
    event.seasonal = panel.leader > 1
    for number in range(panel.season_count - 1, 0, -1):
        seen = (alarm.onset - panel.first_time) / cycle_ticks(panel.seasons[number], panel.spacing)
        event.unlearnt = number if kind == RAISED and seen < LEARNT_CYCLES else event.unlearnt


def _note_row(tracker: Record, alarm: Record, expected: float) -> None:
    alarm.age += 1
    alarm.rows += 1
    alarm.seen += tracker.given
    alarm.expected += in_data(tracker, expected)


def _drop_accepted(tracker: Record, index: int) -> None:
    tracker.accepted_count -= 1
    for later in range(index, tracker.accepted_count):
        tracker.accepted[later] = tracker.accepted[later + 1]


def _accept_oldest(tracker: Record, events: Record) -> None:
    panel, oldest = tracker.panel, tracker.open[0]
    view = panel.views[panel.leader]
    _report(tracker, events, ACCEPTED, oldest)
    oldest.before += steady_level(view)
    oldest.leader, oldest.slope = panel.leader, view.members.slope[view.best]
    if tracker.accepted_count == MOST_ACCEPTED:
        _drop_accepted(tracker, 0)
    tracker.accepted[tracker.accepted_count] = oldest
    tracker.accepted_count += 1
    tracker.open_count -= 1
    for index in range(tracker.open_count):
        tracker.open[index] = tracker.open[index + 1]


def accept_all(tracker: Record, events: Record) -> None:
    """Accept the open alarms between rows. It reads nothing that a restart would have lost."""
    if tracker.open_count:
        while tracker.open_count:
            _accept_oldest(tracker, events)
        set_floors(tracker.panel)
        move_level(tracker.panel)


def _clear_from(tracker: Record, events: Record, first: int) -> None:
    """Clear an open alarm, and the further steps that came after it."""
    for index in range(tracker.open_count - 1, first - 1, -1):
        _report(tracker, events, CLEARED, tracker.open[index])
    alarm, view = tracker.open[first], tracker.panel.views[tracker.panel.leader]
    restart(tracker.sides[alarm.side])
    if first or sign_of(alarm.side) * (steady_level(view) - view.median) < NEAR * error_spread(tracker.panel):
        restart(tracker.sides[1 - alarm.side])  # its evidence is of the way back, not of a change past it
    tracker.open_count, tracker.jump_rows = first, 0


def review_open(tracker: Record, events: Record) -> None:
    """Clear the open alarms whose data have come back, and accept the oldest if it has lasted."""
    panel, rules, oldest = tracker.panel, tracker.rules, tracker.open[0]
    view, side = panel.views[panel.leader], oldest.side
    level, cleared = steady_level(view), -1
    for index in range(tracker.open_count):
        alarm = tracker.open[index]
        before = level + alarm.before
        _note_row(tracker, alarm, in_units(panel, before))
        if is_back(tracker, alarm, before) and cleared < 0:
            cleared = index
    if cleared >= 0:
        _clear_from(tracker, events, cleared)
        alarm = tracker.open[cleared]
        note_clearing(tracker, alarm.side, min(alarm.peak / error_spread(panel), 1e18))
        if cleared > 0:
            freeze(panel, 0)
        elif oldest.before == 0:
            resume(panel)
        else:  # they are back at the level of an earlier step, which was accepted meanwhile
            freeze(panel, 0)
            move_level(panel)
    elif oldest.age >= rules.accept_rows[side] and panel.time - oldest.time >= rules.accept_ticks[side]:
        _accept_oldest(tracker, events)
        if not tracker.open_count:
            move_level(panel)


def _clear_accepted(tracker: Record, events: Record, first: int, back: bool) -> None:
    """Clear an accepted alarm and the later steps its way, or all later alarms if the data are `back`."""
    oldest = tracker.accepted[first]
    side, scale, slope = oldest.side, oldest.leader % 2, oldest.slope
    further = tracker.open_count > 0 and (tracker.open[0].side == side or tracker.open[0].before != 0)
    if further or (back and tracker.open_count):
        _clear_from(tracker, events, 0)
    for index in range(tracker.accepted_count - 1, first - 1, -1):
        if back or tracker.accepted[index].side == side:
            _report(tracker, events, CLEARED, tracker.accepted[index])
            _drop_accepted(tracker, index)
    if back:
        restart(tracker.sides[1 - side])
        tracker.jump_rows = 0
        restore_level(tracker.panel, scale, slope)
    elif further:
        resume(tracker.panel)


def review_accepted(tracker: Record, events: Record) -> int:
    """Clear the accepted alarms that have gone back. Give a bit for each side that may be on the way."""
    returning = index = 0
    while index < tracker.accepted_count:
        found = return_status(tracker, tracker.accepted[index])
        if found in (BACK, BEYOND):
            _clear_accepted(tracker, events, index, found == BACK)
            continue
        if found == MAYBE_BACK:
            returning |= 1 << (1 - tracker.accepted[index].side)
        index += 1
    return returning


def raise_alarm(tracker: Record, events: Record, side: int) -> None:
    """Raise an alarm on a side whose evidence has reached the threshold."""
    panel, ladder = tracker.panel, tracker.sides[side]
    further = tracker.open_count > 0 and tracker.open[tracker.open_count - 1].side == side
    if tracker.open_count == MOST_OPEN:
        _accept_oldest(tracker, events)
    alarm = tracker.open[tracker.open_count]
    rung = best_rung(tracker, ladder)
    alarm.time, alarm.onset, alarm.side, alarm.leader = panel.time, ladder.onsets[rung], side, 0
    alarm.rows, alarm.seen, alarm.expected = ladder.rows[rung], ladder.seen[rung], ladder.expected[rung]
    alarm.age, alarm.slope, alarm.back, alarm.peak = 0, 0.0, 0.0, 0.0
    view = panel.views[panel.leader]
    at_onset = view.recent - ramp_slope(panel, view) * alarm.rows  # the data never were where a ramp has led
    alarm.before = at_onset - steady_level(view) if tracker.open_count else 0.0
    tracker.open_count += 1
    tracker.jump_rows = 0
    _report(tracker, events, RAISED, alarm)
    restart(ladder)
    restart(tracker.sides[1 - side])
    freeze(panel, int(sign_of(side)) * further)
