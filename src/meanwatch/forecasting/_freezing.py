"""Freezing: the forecast keeps to where it was, while each view notes where the data have gone."""

import math

from meanwatch.forecasting._constants import HORIZON, MEMORY, NEAR, RUN, SHORT_MEMORY, WIDER
from meanwatch.forecasting._members import LINE, MEAN, error_gain, start_trend
from meanwatch.forecasting._noise import row_weight
from meanwatch.forecasting._records import MODELS, Record, clip

SETTLING_ROWS = 2 * RUN  # in which the data may still be on their way to a new level


def freeze(panel: Record, further: int) -> None:
    """Go back to the levels of the last calm row, stay there, and estimate afresh where the data are.

    `further` is 1 or -1 if they have stepped up or down as they last did, and else 0.
    """
    first = panel.frozen_rows < 0
    if first:
        panel.frozen_rows, panel.frozen_since = 0, panel.time
    panel.recent_rows = 0
    panel.further_steps = clip(panel.further_steps + further, RUN - 1) if further else 0
    for number in range(panel.season_count):
        for scale in range(panel.scale_count):
            view = panel.views[2 * number + scale]
            view.recent, view.recent_spread = view.median if view.ready else view.previous[0], 0.0
            members = view.members
            view.recent_slope = members.slope[view.best] if first else view.recent_slope
            for model in range(MODELS):
                members.level[model] -= members.adjustment[model]
                members.adjustment[model], members.last_residual[model] = 0.0, members.calm_residual[model]


def _trend(panel: Record, view: Record, model: int) -> float:
    """A line goes on for as long as it has been seen to hold. A smoother's slope is far less sure."""
    longest = view.count if model == LINE else HORIZON
    return float(view.members.slope[model] if panel.frozen_rows <= longest else 0.0)


def _is_ramp(panel: Record) -> bool:
    return bool(abs(panel.further_steps) >= RUN - 1)


def ramp_slope(panel: Record, view: Record) -> float:
    """What a new trend adds to the forecast's. It goes the way of its steps, unlike a sawtooth's rise."""
    added = view.recent_slope - _trend(panel, view, view.best)
    ramping = panel.frozen_rows >= 0 and _is_ramp(panel) and added * panel.further_steps > 0
    return float(added) if ramping else 0.0


def data_slope(panel: Record, view: Record) -> float:
    """How far the data are taken to move in a row, whether or not the forecast goes with them."""
    return _trend(panel, view, view.best) + ramp_slope(panel, view)


def _follow_view(panel: Record, view: Record, floor: float, in_jump: bool) -> None:
    members, rows = view.members, float(panel.recent_rows)
    spread = max(members.spread[view.best], floor, view.recent_spread)
    widening = view.slot_sd_ratio * panel.exposure_sd_ratio
    share = 1 / min(rows, SHORT_MEMORY)
    gain = max(share, error_gain(view, view.best))
    if rows <= SETTLING_ROWS:  # nothing is known of the new noise, but that it is hardly more than the step
        limit = max(abs(view.recent - members.level[view.best]), 3 * spread)
        step = (view.median - view.recent) * max(gain, 0.5)
    else:
        limit = 3 * spread
        step = 0.0 if in_jump else clip(view.value - view.recent, 2 * spread * widening) * gain
    error, before = min(abs(view.value - view.recent) / widening, limit) / limit, view.recent_spread / limit
    if not in_jump:
        view.recent_spread = limit * math.sqrt(before * before + (error * error - before * before) * share)
    view.recent += step * row_weight(panel)
    rise = (view.previous[0] - view.previous[1]) / (1 + panel.missed)
    slope_step = clip(rise - view.recent_slope, 4 * spread * widening)
    view.recent_slope += slope_step * row_weight(panel) / min(rows + 2, HORIZON)
    view.recent += data_slope(panel, view)
    for model in range(MODELS):
        members.level[model] += _trend(panel, view, model)
        members.last_residual[model] *= members.correlation[model]
        members.calm_residual[model] = members.last_residual[model]


def follow_recent(panel: Record, in_jump: bool) -> None:
    """Note a row while frozen. One that is `in_jump` may begin a further step, and is not followed."""
    panel.frozen_rows += 1
    panel.recent_rows = min(panel.recent_rows + 1, 1000)
    for number in range(panel.season_count):
        for scale in range(panel.scale_count):
            view = panel.views[2 * number + scale]
            if view.ready:
                _follow_view(panel, view, panel.floors[scale], in_jump)


def resume(panel: Record) -> None:
    """Go on from the levels at which it was frozen. To the members, the rows since then were missing."""
    panel.skipped = min(panel.frozen_rows, MEMORY)
    panel.frozen_rows = -1


def restore_level(panel: Record, scale: int, slope: float) -> None:
    """Move to where the data are, and give up any new trend for the old one, which is known on one scale."""
    ramped = _is_ramp(panel)
    freeze(panel, 0)
    move_level(panel)
    for index in range(2 * panel.season_count if ramped else 0):
        if panel.views[index].count > 0:
            start_trend(panel.views[index], slope if index % 2 == scale else 0.0, HORIZON)


def move_level(panel: Record) -> None:
    """End the freeze, and go on from where the data have gone, and on their trend if it is new."""
    for number in range(panel.season_count):
        panel.seasons[number].first_rows = panel.seasons[number].first_mean = 0.0
        for scale in range(panel.scale_count):
            view = panel.views[2 * number + scale]
            if view.count == 0:  # in a season's first cycle, the change may be part of it
                continue
            spread = max(view.members.spread[view.best], panel.floors[scale])
            marginal = view.members.spread[MEAN] * math.sqrt(max(1.0, view.members.lag0[MEAN]))
            noise = NEAR * max(spread, marginal)  # a smaller move is no part of a season
            view.moved = abs(view.recent - view.base_level) > noise
            if not view.moved:
                view.base_level = view.recent
            view.slow = view.recent
            view.age = min(view.age, panel.recent_rows + 2, HORIZON)
            view.spread_age = min(view.spread_age, HORIZON)
            noisier = view.recent_spread > WIDER * spread
            members = view.members
            for model in range(MODELS):
                members.level[model] = view.recent
                members.last_residual[model] = members.calm_residual[model] = 0.0
                if noisier:
                    members.spread[model] = max(members.spread[model], view.recent_spread)
            if _is_ramp(panel):
                start_trend(view, data_slope(panel, view), HORIZON)
    panel.frozen_rows, panel.drift_since = -1, panel.time
