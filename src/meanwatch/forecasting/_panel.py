"""The panel's work: `start` from a series' first rows, and on each row `predict`, `observe` and `learn`.

A view is the series on one scale with one season taken out, and has its own members. The member with the
least discounted loss leads, and its forecast is the panel's.
"""

import math

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting import _members as members, _noise as noise, _patterns as patterns
from meanwatch.forecasting._constants import FARTHEST, HORIZON, MEMORY, SHORT_MEMORY
from meanwatch.forecasting._freezing import data_slope, follow_recent
from meanwatch.forecasting._noise import LARGEST, ROUNDING, SMALLEST, jacobian, to_scale_at_exposure
from meanwatch.forecasting._patterns import DAYS_A_MONTH, MONTH_DAYS, MONTHS, SPAN, WEEK, Season
from meanwatch.forecasting._records import LOGARITHMS, MODELS, Record, clip
from meanwatch.series import SECOND, median_steps

_WILD = 10  # spreads from the median
_FEWEST_CHANGES = 4  # fewer may all be to and from wild values, and say nothing of the resolution
_LOG_OFFSET = 0.05  # of a typical value: it keeps the logarithm of a zero near the others
_SAMPLING_SHARE = 0.8
_FOUR_FIFTHS = 1.28  # deviations, within which that much of a Gaussian lies

_GAP = 4.0  # usual intervals, beyond which rows are taken to be missing


def usual_spacings(times: Ints) -> Floats:
    """Each row's upper median of the ticks between distinct times, or a second."""
    return np.where(upper := median_steps(times)[1], upper, float(SECOND))


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Each row's median, and a standard deviation that a fifth of its values cannot upset. It may be 0."""
    count = values.shape[1]
    centre = np.sort(values)[:, count // 2, None]
    return centre, np.sort(np.abs(values - centre))[:, (4 * count - 1) // 5, None] / _FOUR_FIFTHS


def start(
    panels: Record, times: Ints, values: Floats, exposures: Floats | None, seasons: list[Season]
) -> None:
    """Fill in zeroed panels from a row of first values for each, which are not learnt."""
    panels["spacing"], panels["season_count"] = usual_spacings(times), 1 + len(seasons)
    usual = 1.0 if exposures is None else np.sort(exposures)[:, 4 * times.shape[1] // 5]
    panels["exposure"] = np.minimum(usual, LARGEST)
    panels["sampling_share"], panels["recent_mse"], panels["frozen_rows"] = _SAMPLING_SHARE, 1.0, -1
    slots = 0
    for place, season in enumerate(seasons, 1):
        records = panels["seasons"][:, place]
        for name in ("kind", "period", "slots", "origin", "parent"):
            records[name] = getattr(season, name)
        records["start"], records["filling"] = slots, -1
        slots += season.slots

    values, count = np.clip(values, -LARGEST, LARGEST), values.shape[1]
    centre, spread = centre_and_spread(values)
    whole, changes = (values == np.rint(values)).all(axis=1), np.abs(np.diff(values))
    real = changes > ROUNDING * np.abs(centre)
    # Logarithms are tried unless values below 0 are usual. Those far below may be a code for "missing".
    positive = (centre[:, 0] >= 0) & ~((values < 0) & (values >= centre - _WILD * spread)).any(axis=1)
    above = np.count_nonzero(values > 0, axis=1)
    typical = np.sort(values)[np.arange(len(values)), (count - above + above // 2) % count] * (above > 0)

    panels["first_time"] = panels["drift_since"] = panels["time"] = times[:, 0]
    offset = np.maximum(_LOG_OFFSET * typical, np.where(whole | (above == 0), 1.0, SMALLEST))[:, None]
    panels["log_offset"] = offset[:, 0]
    finest = changes.min(axis=1, where=real, initial=math.inf)
    panels["resolution"] = np.where(real.sum(axis=1) > _FEWEST_CHANGES, finest, whole)
    panels["scale_count"] = 1 + positive

    ratios = np.zeros((2, len(values), 1))
    with np.errstate(over="ignore"):
        np.divide([centre, spread], [offset, centre + offset], ratios, where=positive[:, None])
    # Not numpy's logarithm, whose last bit may depend on the length of the array.
    logarithms = np.reshape(list(map(math.log1p, np.minimum(ratios, LARGEST).ravel().tolist())), ratios.shape)
    for scale, (level, width) in enumerate(np.array([(centre, spread), logarithms])):
        views = panels["views"][:, scale : 2 * panels["season_count"][0] : 2]
        views["base_level"], views["members"]["spread"] = level, width[..., None]
        views["previous"] = views["members"]["level"] = level[..., None]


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
            panel.seasons[number].slot = patterns.slot_of(panel.seasons[number], wall, panel.rows, holiday)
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
    cycle = patterns.cycle_ticks(season, panel.spacing)
    if season.first_rows < HORIZON or panel.time - panel.drift_since < cycle:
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


def have_views(panels: Record, indexes: Record) -> bool:
    """Whether each panel has the views in its row of `indexes`."""
    within = (indexes >= 0) & (indexes < 2 * panels["season_count"][:, None])
    return bool((within & (indexes % 2 < panels["scale_count"][:, None])).all())


def are_sound(panels: Record) -> bool:
    """Whether the fields of each of these panels agree with each other. All have as many seasons."""
    none, seasons = panels["seasons"][:, 0], panels["seasons"][:, 1 : panels["season_count"][0]]
    kind, period, slots = seasons["kind"], seasons["period"], seasons["slots"].astype(np.int64)
    months = np.where(kind == MONTH_DAYS, DAYS_A_MONTH, 1) * period
    multiple = np.select([kind == WEEK, (kind == MONTHS) | (kind == MONTH_DAYS)], [7, months], 1)
    sound = (kind >= SPAN) & (kind <= MONTH_DAYS) & (period > 0) & (slots > 1) & (multiple > 0)
    sound &= (slots % np.maximum(multiple, 1) == 0) & (seasons["start"] == slots.cumsum(axis=1) - slots)
    sound &= (seasons["filling"] >= -1) & (seasons["filling"] < slots)
    sound &= seasons["parent"] <= np.arange(slots.shape[1])
    sound = sound.all() and not (none["parent"] | none["slots"]).any()
    return sound and have_views(panels, panels["leader"][:, None])
