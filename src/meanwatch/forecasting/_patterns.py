"""Seasons: those that a series' spacing allows, the slot that a time falls in, and what each slot learns."""

import math
from dataclasses import dataclass, replace

import numpy as np

from meanwatch.forecasting._constants import FARTHEST, FEWEST, MEMORY, OUTLIER, RUN, SHORT_MEMORY
from meanwatch.forecasting._members import LINE, MEAN, error_of, gain_of, spread_of
from meanwatch.forecasting._noise import row_weight
from meanwatch.forecasting._records import MOST_SEASONS, VALUES, Record, clip
from meanwatch.series import DAY, SECOND, Duration

# Kinds of season. A week is a span of time whose days are pooled, and on which holidays count as Sundays.
SPAN, WEEK, ROWS, MONTHS, MONTH_DAYS = range(5)
DAYS_A_MONTH = 31
SATURDAY, SUNDAY = 5, 6
FIRST_MONDAY = 4 * DAY
YEAR = 365 * DAY + 2425 * DAY // 10_000
# These bound the state: at most 288 + 7 × 288 + 400 slots.
_MOST_SLOTS_A_DAY = 288
_MOST_EXTRA_SLOTS = 400

LEARNT_CYCLES = 2  # after which a season is taken to be known

_EARLY_VARIANCE = 0.5  # added by the error of a slot's own effect, after one visit
_BASE_GAIN = 0.5  # of the part of a cycle that one row takes, in radians


@dataclass(frozen=True)
class Season:
    """A cycle and its slots. The fields are those of the record `SEASON`."""

    kind: int
    period: int
    slots: int
    origin: int = 0
    parent: int = 0

    @property
    def ticks(self) -> int:
        """The length of a cycle, on average for months. For a season in rows, their number."""
        return self.period * YEAR // 12 if self.kind in (MONTHS, MONTH_DAYS) else self.period


def season_name(panel: Record, number: int, calendar: bool) -> str:
    """One of the panel's seasons as `--season` takes it, such as `1w`."""
    season = Season(*(int(panel["seasons"][number][name]) for name in ("kind", "period", "slots")))
    if season.kind == ROWS:
        return str(season.period)
    if not calendar:
        return f"{season.period / SECOND:.12g}"
    units = {"y": YEAR, "mo": YEAR // 12, "w": 7 * DAY, "d": DAY, "h": DAY // 24, "m": 60 * SECOND}
    unit = next((unit for unit, size in units.items() if season.ticks % size == 0), "s")
    return f"{season.ticks / units.get(unit, SECOND):.12g}{unit}"


def candidates(first: int, spacing: float, calendar: bool, extra: Duration | None) -> list[Season]:
    """The seasons to try for rows this many ticks apart, the first of them at this time on the wall clock."""
    found = _usual(first, spacing) if calendar else []
    added = _named(first, spacing, calendar, extra) if extra else None
    if added and added.slots > 1 and all(added.ticks != season.ticks for season in found):
        if len(found) == MOST_SEASONS:
            del found[1]  # the month gives way
        # A month or a year comes on top of the week, where there is one.
        weeks = [number for number, season in enumerate(found, 1) if season.kind == WEEK]
        longer = weeks and added.kind != ROWS and added.ticks > 7 * DAY
        found.append(replace(added, parent=weeks[0] if longer else 0))
    return found


def _usual(first: int, spacing: float) -> list[Season]:
    if spacing < 2 * DAY:
        day = _span(first, spacing, DAY, _MOST_SLOTS_A_DAY)
        week = Season(WEEK, 7 * DAY, 7 * day.slots, day.origin + FIRST_MONDAY)
        month, year = (Season(MONTH_DAYS, months, DAYS_A_MONTH * months, day.origin, 1) for months in (1, 12))
        return [day, week] if day.slots > 1 else [week, month, year]
    if spacing < 25 * DAY:
        return [_span(first, spacing, YEAR, 52)]
    return [_months(first, 12)] if spacing < 200 * DAY else []


def _named(first: int, spacing: float, calendar: bool, length: Duration) -> Season | None:
    if calendar and not length.has_unit:
        rows = max(1, round(length.ticks / SECOND))
        return Season(ROWS, rows, min(rows, _MOST_EXTRA_SLOTS))
    if length.months and spacing >= 25 * DAY:
        return _months(first, length.months) if length.months <= _MOST_EXTRA_SLOTS else None
    if 0 < length.months <= 12 and spacing < 2 * DAY:
        days = DAYS_A_MONTH * length.months
        day = _span(first, spacing, DAY, _MOST_EXTRA_SLOTS // days)
        return Season(MONTH_DAYS, length.months, days * day.slots, day.origin)
    period = length.months * YEAR // 12 if length.months else min(length.ticks, 2**62)
    return _span(first, spacing, period, _MOST_EXTRA_SLOTS)


def _span(first: int, spacing: float, period: int, most: int) -> Season:
    slots = max(1, round(period / spacing))
    if slots > most:  # then a slot holds several rows, and begins at a round time
        return Season(SPAN, period, most)
    width = max(1, period // slots)
    return Season(SPAN, period, slots, first % period % width - width // 2)


def _months(first: int, months: int) -> Season:
    moment = np.datetime64(first, "us")
    within = int((moment - moment.astype("datetime64[M]")) / np.timedelta64(1, "D"))
    return Season(MONTHS, months, months, (within - 14) * DAY)


def _month_and_day(days: int) -> tuple[int, int]:
    """Months since January of the year 0, and the day of the month from 0, for days since 1970."""
    era, day_of_era = divmod(days + 719_468, 146_097)  # 400 years, from a 1 March
    year = (day_of_era - day_of_era // 1460 + day_of_era // 36_524 - day_of_era // 146_096) // 365
    day_of_year = day_of_era - (365 * year + year // 4 - year // 100)
    month = (5 * day_of_year + 2) // 153
    return 12 * (400 * era + year) + month + 2, day_of_year - (153 * month + 2) // 5


def cycle_ticks(season: Record, spacing: float) -> float:
    """About how long a season's cycle takes, with this many ticks between rows."""
    in_months = season.kind == MONTHS or season.kind == MONTH_DAYS
    return float(season.period * (spacing if season.kind == ROWS else 30.4 * DAY if in_months else 1.0))


def slot_of(season: Record, wall: int, row: int, holiday: bool) -> int:
    """The slot for a time on the wall clock. The last day of a month has its own, whatever its number."""
    slots, period = int(season.slots), int(season.period)
    time = int(row if season.kind == ROWS else wall - season.origin)
    if season.kind == MONTHS:
        slot = _month_and_day(time // DAY)[0] % period
    elif season.kind == MONTH_DAYS:
        days, within = divmod(time, DAY)
        month, day = _month_and_day(days)
        if day >= 27 and _month_and_day(days + 1)[1] == 0:
            day = DAYS_A_MONTH - 1
        parts = slots // (DAYS_A_MONTH * period)
        slot = (month % period * DAYS_A_MONTH + day) * parts + within * parts // DAY
    else:
        slot = int((time % period + 0.5) * slots / period)
        if holiday and season.kind == WEEK:
            slot = SUNDAY * (slots // 7) + slot % (slots // 7)
    return min(slot, slots - 1)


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
