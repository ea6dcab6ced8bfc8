"""A season's table: reading a slot with help from its neighbours, and learning from each visit to it."""

import math

import numpy as np

from meanwatch.forecasting._constants import FARTHEST, FEWEST, MEMORY, OUTLIER, RUN, SHORT_MEMORY
from meanwatch.forecasting._members import LINE, MEAN, error_of, gain_of, spread_of
from meanwatch.forecasting._noise import row_weight
from meanwatch.forecasting._records import VALUES, Record, clip
from meanwatch.forecasting._seasons import SATURDAY, WEEK, cycle_ticks
from meanwatch.series import DAY

LEARNT_CYCLES = 2  # after which a season is taken to be known

_EARLY_VARIANCE = 0.5  # added by the error of a slot's own effect, after one visit
_BASE_GAIN = 0.5  # of the part of a cycle that one row takes, in radians


def _effect(slot: Record, scale: int) -> float:
    return float(slot.value if scale == VALUES else slot.logarithm)


def _neighbours(season: Record) -> tuple[int, int, int]:
    """The first slot, the stride and the number of the slots like this row's, which is among them.

    In a week they are the same time on the other working days, or on the other day of the weekend.
    """
    if season.kind != WEEK:
        radius = 2 if season.slots > 24 else 1
        return season.slot - radius, 1, 2 * radius + 1
    stride = season.slots // 7
    day, within = divmod(season.slot, stride)
    return (within, stride, 5) if day < SATURDAY else (SATURDAY * stride + within, stride, 2)


def _detail_weight(view: Record) -> float:
    """How much of a slot's difference from its neighbours has come true, by least squares."""
    return float(max(0.0, min(1.0, (view.detail1 + 0.5) / (view.detail0 + 1))))


def read(panel: Record, table: Record, number: int) -> None:
    """Set `ready`, `pattern`, `detail` and `slot_sd_ratio` in a season's views for this row's slot."""
    season = panel.seasons[number]
    own, (first, stride, count) = table[season.start + season.slot], _neighbours(season)
    seen, estimation = own.visits > 0, 1 + _EARLY_VARIANCE / max(float(own.visits), 0.5)
    count *= seen or season.kind == WEEK  # only in a week can neighbours stand in for a slot
    for scale in range(panel.scale_count):
        view, parent = panel.views[2 * number + scale], panel.views[2 * season.parent + scale]
        limit = OUTLIER * view.members.spread[view.best] if seen else math.inf
        index, effect, weight, shrinkage, variance = first, _effect(own, scale), 0.0, 0.0, 1.0 * SHORT_MEMORY
        for _ in range(count):
            wrapped = index + season.slots if index < 0 else index - season.slots * (index >= season.slots)
            other = table[np.uint64(season.start + wrapped)]
            share, apart = min(float(other.visits), FEWEST), _effect(other, scale) - effect
            weight += share
            shrinkage += share * clip(apart, limit)
            variance += share * other.variances[scale]
            index += stride
        if weight > 0:
            shrinkage *= 1 / weight
            view.ready, view.detail = parent.ready, -shrinkage if seen else 0.0
            view.slot_sd_ratio = math.sqrt(estimation / (weight + SHORT_MEMORY) * variance)
            view.pattern = parent.pattern + effect + shrinkage + _detail_weight(view) * view.detail
        else:
            view.ready, view.pattern, view.detail, view.slot_sd_ratio = False, 0.0, 0.0, 1.0


def _end_visit(panel: Record, slot: Record, view: Record, scale: int, slots: int) -> None:
    """Learn from the rows that fell in a slot, once they have moved on to another."""
    share, floor = 1 / view.visit_rows, panel.floors[scale]
    seen, effect = view.visit_sum * share, _effect(slot, scale)
    if slot.visits == 0:
        effect, slot.variances[scale] = seen, 1.0
    else:
        spread = max(view.members.spread[view.best], floor) * math.sqrt(max(1.0, slot.variances[scale]))
        if view.visit_rows < 1:
            spread /= math.sqrt(view.visit_rows)
        error, gain = seen - effect, 1 / min(slot.visits + 1, FEWEST)
        sign = 0 if abs(error) <= OUTLIER * spread else 1 if error > 0 else -1
        run = slot.outlier_runs[scale] + sign if slot.outlier_runs[scale] * sign > 0 else sign
        if abs(run) >= RUN and not panel.hides_fall:
            effect, run = seen, 0
        elif sign and slot.visits == 1:  # either value may be wild, so keep the less extreme
            effect = max(min(effect, seen), min(max(effect, seen), 0.0))
        elif not (sign or panel.frozen_rows >= 0 or view.moved):
            step = clip(error, OUTLIER * spread) * gain
            effect += step
            # What the slot adds to the season's mean comes off the slow levels, or it would hide a step.
            view.base_level -= step / slots
            for model in (MEAN, LINE):
                view.members.level[model] -= step / slots
        slot.outlier_runs[scale] = clip(run, RUN)
        slot.variances[scale] += (view.visit_squares * share - slot.variances[scale]) * gain
    if scale == VALUES:
        slot.value = effect
    else:
        slot.logarithm = clip(effect, 1e30)
    view.visit_sum = view.visit_squares = view.visit_rows = 0.0


def _level_below(panel: Record, view: Record, scale: int, weight: float, angle: float) -> float:
    """The level that a slot is measured from. Also lets the view's `base_level` learn from the row.

    A member that is quick for the cycle follows the season's own shape, which the table would then never
    learn. So the quicker it is, the more the base level replaces it. `angle` is the part of the cycle
    that one row takes, in radians.
    """
    if view.moved:
        return float(view.base_level)
    level, gain, base_level = view.members.level[view.best], gain_of(view.best), view.base_level
    if view.ready and panel.frozen_rows < 0:
        limit = 2 * max(view.members.spread[MEAN], panel.floors[scale]) + abs(level - base_level)
        view.base_level += weight * _BASE_GAIN * angle * clip(view.value - base_level, limit)
    return float(level + (base_level - level) * gain * gain / (gain * gain + angle * angle))


def _add_to_visit(panel: Record, number: int, scale: int, angle: float) -> None:
    view, leading = panel.views[2 * number + scale], panel.leader // 2
    square = 1.0
    if view.ready:
        inverse = 1 / spread_of(panel, view, panel.floors[scale])
        z = clip(error_of(view) * inverse, FARTHEST)
        square = min((clip(z, OUTLIER) * view.slot_sd_ratio) ** 2, 1e12)
        if panel.frozen_rows < 0:
            detail, kept = clip(view.detail * inverse, OUTLIER), 1 - 1 / MEMORY
            used = _detail_weight(view)
            view.detail0 = kept * view.detail0 + detail * detail
            view.detail1 = kept * view.detail1 + detail * (clip(z, OUTLIER) + used * detail)
    weight = row_weight(panel)
    parent = panel.views[2 * panel.seasons[number].parent + scale]
    below = parent.pattern + _level_below(panel, view, scale, weight, angle)
    if panel.seasons[leading].parent == number:  # what a month or a year explains is not the week's to learn
        leader = panel.views[2 * leading + scale]
        below = leader.pattern - view.pattern + leader.members.level[leader.best]
    view.visit_sum += weight * (panel.scaled[scale] - below)
    view.visit_squares += weight * square
    view.visit_rows += weight


def learn(panel: Record, table: Record, number: int) -> None:
    """Let a season learn from this row. It writes to one slot at most: the one that the rows have left."""
    season = panel.seasons[number]
    frozen = panel.frozen_rows >= 0
    if season.parent and panel.time - panel.first_time < LEARNT_CYCLES * 7 * DAY:  # the week comes first
        return
    if season.filling != season.slot and season.filling >= 0:
        slot = table[season.start + season.filling]
        for scale in range(panel.scale_count):
            view = panel.views[2 * number + scale]
            _end_visit(panel, slot, view, scale, season.slots)
        slot.visits = min(slot.visits + 1, 100)
        season.filling = -1
    # A change that has lasted half a cycle is one of the level, and must not be learnt by the season. Until
    # then slots are measured from the old level, so that a change that recurs is learnt.
    cycle = cycle_ticks(season, panel.spacing)
    lasting = panel.time - panel.frozen_since > cycle / 2
    angle = min(1.0, 2 * math.pi * panel.spacing / cycle)
    if not (frozen and lasting and table[season.start + season.slot].visits > 0):
        season.filling = season.slot
        for scale in range(panel.scale_count):
            view = panel.views[2 * number + scale]
            if view.moved and lasting:
                view.moved, view.base_level = False, view.members.level[view.best]
            _add_to_visit(panel, number, scale, angle)
