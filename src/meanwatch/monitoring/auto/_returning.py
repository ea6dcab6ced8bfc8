"""The evidence that the data have gone back to the level before an alarm."""

import math

from meanwatch.detection import inflation
from meanwatch.forecasting import (
    FEWEST,
    HORIZON,
    NEAR,
    OUTLIER,
    RUN,
    SETTLING_ROWS,
    WIDER,
    Record,
    clip,
    error_spread,
    from_scale,
    frozen_spread,
    is_fitted,
    is_low_exposure,
    steady_level,
    to_scale,
    widening_ahead,
)
from meanwatch.monitoring.auto._errors import in_own, sign_of
from meanwatch.monitoring.auto._records import UP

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
