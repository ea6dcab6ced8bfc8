"""Raising, clearing and accepting alarms, and the evidence that the data have gone back to an old level.

Both sides are always followed, so that the forecast copes with a change either way. Only those that are
watched are reported.
"""

import math

from meanwatch.detection import inflation
from meanwatch.forecasting import (
    FEWEST,
    HORIZON,
    LEARNT_CYCLES,
    NEAR,
    OUTLIER,
    RUN,
    SETTLING_ROWS,
    WIDER,
    Record,
    clip,
    cycle_ticks,
    error_spread,
    freeze,
    from_scale,
    frozen_spread,
    in_units,
    is_fitted,
    is_low_exposure,
    move_level,
    next_level,
    ramp_slope,
    restore_level,
    resume,
    set_floors,
    steady_level,
    to_scale,
    widening_ahead,
)
from meanwatch.monitoring.auto._evidence import best_rung, in_data, in_own, restart, sign_of
from meanwatch.monitoring.auto._records import MOST_ACCEPTED, MOST_OPEN, UP
from meanwatch.monitoring.state._records import ACCEPTED, CLEARED, RAISED

# The log-likelihood ratios that clear an alarm. The longer it is tested, the more it needs, so that chance
# seldom clears it.
_ENOUGH_OPEN = 4.0
_ENOUGH_ACCEPTED = 10.0
_NEAR_SHARE = 0.15  # of an accepted change, since the old level may have drifted

# Where the data are, seen from the level that an accepted alarm left.
AWAY, MAYBE_BACK, BACK, BEYOND = range(4)


def _has_returned(alarm: Record, away: float, size: float, bound: float, enough: float, most: float) -> bool:
    """Update the CUSUM for a return, given how many spreads the value and the new level are from the old.

    `bound` limits the latter, on a row where a fall in proportion would be smaller.
    """
    size = min(bound, max(1.0, min(size, 2 * NEAR)))
    alarm.back = max(0.0, alarm.back + clip(min(size * (size / 2 - away), most) / enough, 1 / (RUN - 0.5)))
    return bool(alarm.back >= 1)


def _correlated(view: Record, size: float) -> float:
    """How many times as much evidence a return needs, where correlated noise can reach the old level."""
    return max(1.0, min(inflation(view.members.correlation[view.best]), (OUTLIER / max(size, 2.0)) ** 2))


def _size(tracker: Record, alarm: Record) -> float:
    """An open alarm's change. Its peak overrates a small one, whose noise would then pass for a return."""
    panel, scale = tracker.panel, tracker.panel.leader % 2
    seen, expected = in_own(tracker, alarm.seen / alarm.rows), in_own(tracker, alarm.expected / alarm.rows)
    mean = to_scale(panel, scale, seen) - to_scale(panel, scale, expected)
    return float(min(alarm.peak, sign_of(alarm.side) * mean))


def _largest_change(panel: Record, alarm: Record, index: int, before: float) -> float:
    """How much of its change this row can show, a fall being in proportion. A thin night is no recovery."""
    if is_low_exposure(panel):
        return 0.0
    if alarm.side == UP or panel.scale_count == 1 or not 0 <= alarm.seen < alarm.expected:
        return math.inf
    old, scale = max(0.0, before + panel.views[index].pattern), index % 2
    return float(old - to_scale(panel, scale, from_scale(panel, scale, old) * alarm.seen / alarm.expected))


def _most_evidence(panel: Record, before: float) -> float:
    """What a value at the old level says for a return: little, if the new noise often reaches down there."""
    view = panel.views[panel.leader]
    if panel.recent_rows <= SETTLING_ROWS or view.recent_spread <= WIDER**2 * error_spread(panel):
        return math.inf
    return float(max(1.0, min(abs(view.recent - before) / view.recent_spread, 10.0)) ** 2 / 2)


def is_back(tracker: Record, alarm: Record, before: float) -> bool:
    """Weigh the row as evidence that an open alarm's data are back at the level `before` it."""
    panel, sign = tracker.panel, sign_of(alarm.side)
    view = panel.views[panel.leader]
    alarm.peak = max(alarm.peak, sign * (view.recent - before))
    # However unsure the old level has become, a value must come half of the way back to count.
    spread = min(frozen_spread(panel), max(error_spread(panel), alarm.peak / (2 * NEAR)))
    away = sign * (view.value - before) / spread
    most = _most_evidence(panel, before)
    size = _size(tracker, alarm) / spread
    bound = _largest_change(panel, alarm, panel.leader, before) / spread
    enough = min(_ENOUGH_OPEN + 2 * math.log1p(alarm.age / HORIZON), _ENOUGH_ACCEPTED)
    enough *= _correlated(view, size) if is_fitted(panel) else 1.0
    return _has_returned(alarm, away, size, bound, enough, most)


def return_status(tracker: Record, alarm: Record) -> int:
    """Weigh the row as evidence that an accepted change has gone back."""
    panel, sign = tracker.panel, sign_of(alarm.side)
    view = panel.views[alarm.leader]
    if not view.ready:
        return AWAY
    members, best = view.members, view.best
    alarm.age += 1
    alarm.before += alarm.slope * (1 + panel.missed)
    floor = panel.floors[alarm.leader % 2]
    spread = max(members.spread[best] * view.slot_sd_ratio * panel.exposure_sd_ratio, floor)
    wider = spread * widening_ahead(best, members.correlation[best], FEWEST)
    unit = sign / min(wider, max(spread, alarm.peak / (2 * NEAR)))
    size = (steady_level(view) - alarm.before) * unit
    away, left = (view.value - alarm.before) * unit, (view.median - alarm.before) * unit
    near = max(NEAR, _NEAR_SHARE * size)
    bound = _largest_change(panel, alarm, alarm.leader, alarm.before) * abs(unit)
    enough = _ENOUGH_ACCEPTED * _correlated(view, size)
    if _has_returned(alarm, away, size, bound, enough, math.inf):
        return BACK if left > -NEAR * near and size > 1 else BEYOND
    return MAYBE_BACK if abs(away) < min(near, size / 2) else AWAY


def _report(tracker: Record, events: Record, kind: int, alarm: Record) -> None:
    if not tracker.rules.watched[alarm.side]:
        return
    event, panel, ladder = events[tracker.event_count], tracker.panel, tracker.sides[alarm.side]
    tracker.event_count += 1
    event.kind, event.row, event.time, event.side = kind, tracker.row, panel.time, alarm.side
    event.raised, event.onset = alarm.time, alarm.onset
    event.value, event.statistic = tracker.given, ladder.statistic
    event.mean, event.expected = alarm.seen / alarm.rows, alarm.expected / alarm.rows
    size = sign_of(alarm.side) * (panel.views[panel.leader].median - next_level(panel)) / error_spread(panel)
    # It recurs if changes of about this many spreads have come and gone more often than false alarms may.
    event.recurring = kind == RAISED and ladder.bursts > 1 and size <= 2 * ladder.burst_size
    event.seasonal, event.unlearnt = panel.leader > 1, 0
    for number in range(panel.season_count - 1, 0, -1):
        seen = (alarm.onset - panel.first_time) / cycle_ticks(panel.seasons[number], panel.spacing)
        event.unlearnt = number if kind == RAISED and seen < LEARNT_CYCLES else event.unlearnt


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
        alarm.age += 1
        alarm.rows += 1
        alarm.seen += tracker.given
        alarm.expected += in_data(tracker, in_units(panel, before))
        if is_back(tracker, alarm, before) and cleared < 0:
            cleared = index
    if cleared >= 0:
        _clear_from(tracker, events, cleared)
        alarm = tracker.open[cleared]
        ladder, size = tracker.sides[alarm.side], min(alarm.peak / error_spread(panel), 1e18)
        ladder.burst_size = max(size, OUTLIER, ladder.burst_size * min(1.0, ladder.bursts))
        ladder.bursts = min(ladder.bursts + 1, RUN + 1)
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
