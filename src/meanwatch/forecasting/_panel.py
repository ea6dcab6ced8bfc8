"""The panel's work on one row: `predict`, then `observe`, then `learn`.

A view is the series on one scale with one season taken out, and has its own members. The member with the
least discounted loss leads, and its forecast is the panel's.
"""

import math

from meanwatch.forecasting import _members as members, _noise as noise, _patterns as patterns
from meanwatch.forecasting._constants import FARTHEST, HORIZON, MEMORY, SHORT_MEMORY
from meanwatch.forecasting._freezing import data_slope, follow_recent
from meanwatch.forecasting._records import LOGARITHMS, MODELS, Record, clip
from meanwatch.forecasting._scales import jacobian, to_scale_at_exposure
from meanwatch.forecasting._seasons import WEEK, cycle_ticks, slot_of

_GAP = 4.0  # usual intervals, beyond which rows are taken to be missing


def is_weekly(panel: Record, index: int) -> bool:
    """Whether the view with this index knows the days of the week."""
    season = panel.seasons[index // 2]
    return bool(season.kind == WEEK or season.parent > 0)


def predict(panel: Record, table: Record, time: int, wall: int, exposure: float, holiday: bool) -> None:
    """Read the seasons for a row, and choose the leader. The exposure is NaN if there is none.

    While the panel is frozen, the leader keeps to its scale, so that levels noted on it stay valid.
    """
    intervals = (time - panel.time) / panel.spacing
    panel.skipped = min(intervals - 1, MEMORY) if intervals > _GAP else 0.0
    panel.missed = panel.skipped if panel.skipped > 0 else max(0.0, math.floor(intervals - 0.5))
    panel.exposure_sd_ratio = noise.exposure_sd_ratio(panel, exposure)
    noise.set_floors(panel)
    least, leader = math.inf, panel.leader % 2
    for number in range(panel.season_count):
        if number:
            panel.seasons[number].slot = slot_of(panel.seasons[number], wall, panel.rows, holiday)
            patterns.read(panel, table, number)
        for scale in range(panel.scale_count):
            view = panel.views[2 * number + scale]
            if not number:
                view.ready, view.slot_sd_ratio = True, 1.0
            if not view.ready or (number and view.count < SHORT_MEMORY):
                continue
            cost = members.cost(view, view.best) + members.MARGIN * (number + scale)
            if cost < least and (panel.frozen_rows < 0 or scale == panel.leader % 2):
                least, leader = cost, 2 * number + scale
    panel.leader = leader
    panel.rows += 1


def trend_over_gap(panel: Record, view: Record, model: int) -> float:
    """How far a member's slope goes in the missing rows, but no further than it has been seen to hold."""
    return float(view.members.slope[model] * min(panel.missed, view.count / 2))


def observe(panel: Record, time: int, value: float, expected: float) -> None:
    """Take in the row's value, so that every view has it. `expected` is the forecast in the data's units."""
    if time > panel.time:
        panel.spacing += clip(time - panel.time - panel.spacing, panel.spacing) / SHORT_MEMORY
    panel.time = time
    for scale in range(panel.scale_count):
        scaled = panel.scaled[scale] = to_scale_at_exposure(panel, scale, value, expected)
        for number in range(panel.season_count):
            view = panel.views[2 * number + scale]
            slope, missed = data_slope(panel, view), min(panel.missed, view.count / 2)
            if view.ready:
                view.value = scaled - view.pattern
                one, other = view.previous[0] + (1 + missed) * slope, view.previous[1] + (2 + missed) * slope
                view.median = max(min(one, other), min(max(one, other), view.value))
                view.previous[0], view.previous[1] = view.value, view.previous[0]
            if panel.missed > 0:
                view.recent += slope * missed
                view.slow += trend_over_gap(panel, view, view.best)
                for model in range(MODELS):
                    view.members.level[model] += trend_over_gap(panel, view, model)


def _note_first_cycle(panel: Record, season: Record) -> None:
    if season.first_rows < HORIZON or panel.time - panel.drift_since < cycle_ticks(season, panel.spacing):
        weight = noise.row_weight(panel)
        season.first_rows += weight
        season.first_mean += weight * (panel.views[0].median - season.first_mean) / season.first_rows


def _credit_longer_seasons(panel: Record) -> None:
    """Score the seasons beyond the leader's on a row of a jump or an alarm, which the members do not score.

    A season that foresaw the jump then takes the lead. Both errors are taken in the leader's spread, so that
    no view gains by a wide spread. A shorter season gets no credit: it would explain away a missing peak.
    """
    leader, scale = panel.views[panel.leader], panel.leader % 2
    inverse = 1 / members.spread_of(panel, leader, panel.floors[scale])
    density = members.inverse_t_density(clip(members.error_of(leader) * inverse, FARTHEST), 1.0)
    for number in range(panel.leader // 2 + 1, panel.season_count):
        view = panel.views[2 * number + scale]
        if view.ready and view.count >= SHORT_MEMORY:
            z = clip(members.error_of(view) * inverse, FARTHEST)
            loss = noise.row_weight(panel) * members.loss(members.inverse_t_density(z, 1.0) / density)
            for index in range(2 * number, 2 * number + panel.scale_count):
                regrets = panel.views[index].members.regret
                for model in range(MODELS):
                    regrets[model] = clip(regrets[model] + loss, 2 * members.MOST_REGRET)


def learn(
    panel: Record, table: Record, exposure: float, holiday: bool, calm: bool, jump_rows: int, suspect: bool
) -> None:
    """Learn from the row.

    `calm` says that no change is suspected, which makes this a state to go back to. `jump_rows` counts the
    rows of a jump that the levels are not to follow, and is 0 if there is none. `suspect` says that a step
    may well have begun, which a quicker member must not take the lead by following.
    """
    if (jump_rows > 1 or panel.frozen_rows >= 0) and not holiday:
        _credit_longer_seasons(panel)
    for number in range(panel.season_count):
        if number and not holiday:
            patterns.learn(panel, table, number)
        if panel.frozen_rows < 0:
            _note_first_cycle(panel, panel.seasons[number])
    if panel.frozen_rows >= 0:
        follow_recent(panel, jump_rows > 0 or suspect)
        return
    leader, logged = panel.views[panel.leader], panel.leader % 2
    spread = members.spread_of(panel, leader, panel.floors[logged])
    z = clip(members.error_of(leader) / spread, FARTHEST)
    units = jacobian(panel, LOGARITHMS, panel.views[0].value)  # densities are compared in the data's units
    density = 0.0 if holiday else 1 / (members.inverse_t_density(z, spread) * (units if logged else 1.0))
    least_regret = leader.members.regret[leader.best]
    for index in range(2 * panel.season_count):
        view = panel.views[index]
        if view.ready and (not holiday or is_weekly(panel, index)):
            on_scale = density * units if index % 2 else density
            members.learn(panel, index, on_scale, least_regret, calm, jump_rows)
            if not (jump_rows or suspect):
                members.choose_best(view)
    if not noise.is_low_exposure(panel):
        noise.learn_recent_mse(panel, z)
    if exposure > 0:
        noise.learn_exposure(panel, exposure, z)
