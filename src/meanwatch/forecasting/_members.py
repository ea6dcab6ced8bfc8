"""The members of the panel: small forecasters of a level, each with an AR(1) correction.

A residual is a value less the level. An error is what is left of it after the correction. Each view has four
models: a mean, a line, an exponential smoother, and a quick smoother with a slope. Beside them it has a slow
level: a moving average that forecasts nothing, but shows how far a quick member has followed the data.
"""

import math

from meanwatch.forecasting._constants import (
    FARTHEST,
    FEWEST,
    LONG_MEMORY,
    MEMORY,
    NEAR,
    OUTLIER,
    SHORT_MEMORY,
    WIDER,
)
from meanwatch.forecasting._noise import is_low_exposure, row_weight
from meanwatch.forecasting._records import MODELS, Record, clip

MEAN, LINE, SMOOTH, QUICK = range(MODELS)
MOST_REGRET = 60.0  # so that a member can take the lead soon after the series changes
SMOOTH_GAIN = 1 / 9  # a much slower smoother lags a yearly wave, and breaks the promise on it
_QUICK_GAIN = 3 / 4
MARGIN = 3.0  # of loss, by which each thing added to a plain mean must win


def gain_of(model: int) -> float:
    """How much of a residual goes into a model's level in the long run."""
    return 0.0 if model <= LINE else SMOOTH_GAIN if model == SMOOTH else _QUICK_GAIN


def error_gain(view: Record, model: int) -> float:
    """How much of an error goes into a member's next forecast."""
    return float(min(1.0, gain_of(model) + view.members.correlation[model]))


def spread_of(panel: Record, view: Record, floor: float) -> float:
    """The spread of the error of a view's best member on this row."""
    spread = max(view.members.spread[view.best] * view.slot_sd_ratio * panel.exposure_sd_ratio, floor)
    if panel.skipped > 0:
        spread *= math.sqrt(1 + panel.skipped * error_gain(view, view.best) ** 2)
    return float(spread)


def spread_about_slow(view: Record, floor: float) -> float:
    """How far a view's values usually lie from its slow level."""
    return float(max(view.slow_spread, view.members.spread[view.best], floor))


def error_of(view: Record) -> float:
    """The error of a view's best member on this row."""
    members, best = view.members, view.best
    return float(view.value - members.level[best] - members.correlation[best] * members.last_residual[best])


def inverse_t_density(z: float, spread: float) -> float:
    """The reciprocal of the density of Student's t with 5 degrees of freedom, up to a constant."""
    tail = 1 + 0.2 * z * z
    return spread * tail * tail * tail


def loss(ratio: float) -> float:
    """About the logarithm of a ratio of densities, but cheaper, and within ±4 so that no one row decides."""
    return 4 - 8 / (math.sqrt(ratio) + 1)


def cost(view: Record, model: int) -> float:
    """What the choice of a leader goes by."""
    members = view.members
    return float(members.regret[model] + MARGIN * (members.correlation[model] if model == MEAN else 1.0))


def choose_best(view: Record) -> None:
    """Make the member with the least cost the view's best."""
    least, best = cost(view, MEAN), MEAN
    for model in range(1, MODELS):
        if cost(view, model) < least:
            least, best = cost(view, model), model
    view.best = best


def start_trend(view: Record, slope: float, count: float) -> None:
    """Let the members that have a slope lead with this one, as if it rested on `count` values."""
    members = view.members
    regret = members.regret[view.best]
    for model in range(MODELS):
        sloped = model in (LINE, QUICK)
        members.slope[model] = slope if sloped else 0.0
        members.regret[model] = regret if sloped else regret + 2 * MARGIN
    view.count, view.best = min(view.count, count), LINE
    view.slow_spread = max(view.slow_spread, abs(slope) * SHORT_MEMORY)  # the slow level lags by this much


def _learn_slow(view: Record, floor: float, widening: float, weight: float, spread_gain: float) -> None:
    """Update the slow level, which depends on no member, and the spread of the values about it."""
    if view.count <= 2:
        view.slow, view.slow_spread = view.median, 0.0
    usual = spread_about_slow(view, floor)
    inverse = 1 / (usual * widening)
    away = clip((view.value - view.slow) * inverse, NEAR)
    kept = (view.slow_spread * widening * inverse) ** 2
    view.slow_spread = usual * math.sqrt(kept + spread_gain * (away * away - kept))
    view.slow += away * usual * widening * weight / min(view.count, SHORT_MEMORY)


def learn(panel: Record, index: int, density: float, least_regret: float, calm: bool, jump_rows: int) -> None:
    """Update the members of the view with this index.

    `density` is the leader's on this view's scale, or 0 if the row is not to be scored. `least_regret` is the
    leader's regret. `calm` and `jump_rows` are as for the panel's `learn`.
    """
    view, full = panel.views[index], not is_low_exposure(panel)
    members, value, skipped = view.members, view.value, panel.skipped
    view.count = min(view.count + 1, LONG_MEMORY)
    view.age = min(view.age + full, LONG_MEMORY)
    view.spread_age = min(view.spread_age + full, LONG_MEMORY)
    count, floor, weight = float(view.count), panel.floors[index % 2], row_weight(panel)
    widening = view.slot_sd_ratio * panel.exposure_sd_ratio
    narrow_floor = floor / widening

    scored = density > 0 and jump_rows <= 1 and count >= FEWEST
    least_regret = max(least_regret, members.regret[view.best] - MOST_REGRET)
    # A jump is not noise, unless large errors have lately been common.
    largest = 1.0 if jump_rows > (panel.recent_mse > WIDER**2) else OUTLIER
    resolution = panel.resolutions[index % 2] if jump_rows <= 1 else 0.0  # rare counts are always noise
    spread_gain = max(2 / (view.spread_age + 1.5), 1 / MEMORY)  # early errors fade, since they may be wild
    spread_gain *= min(1.0, view.slot_sd_ratio) ** 4  # or a night of zeros would narrow the day's spread
    spread_learns = full and view.spread_age > 1
    ignored_from = NEAR if jump_rows else math.inf
    lag_gain = 1 / min(count, LONG_MEMORY)
    # A correlation counts from one standard error, or from two for a mean or a line with no season, which
    # may well have none. With a season, rows share the errors of its slots.
    standard_error = math.sqrt(lag_gain)
    fitted_least = standard_error if index >= 2 else 2 * standard_error
    initial_gain, share = 1 / max(view.age, 1), (count > 1) / (count * (count + 1))
    line_gain, line_slope_gain = (4 * count - 2) * share, 6 * share  # those of least squares
    slope_gain = (count > 1) / min(count + 5, MEMORY)
    _learn_slow(view, floor, widening, weight, spread_gain if spread_learns else 0.0)

    # This loop compiles to vector instructions as long as it reads no array but those of `members`, all of
    # one type, and stores to each of them whatever the conditions. A condition within an array's `+=` stops
    # that too, and makes a row take half as long again.
    for model in range(MODELS):
        fitted, old, correlation = model <= LINE, members.spread[model], members.correlation[model]
        last_residual, regret = members.last_residual[model], members.regret[model]
        own = max(old, narrow_floor)
        spread = own * widening
        if skipped > 0:
            spread *= math.sqrt(1 + skipped * min(1.0, gain_of(model) + correlation) ** 2)
        inverse, carried = 1 / spread, correlation * last_residual
        z = clip((value - members.level[model] - carried) * inverse, FARTHEST)

        discounted = (regret - least_regret) * (1 - 1 / LONG_MEMORY)
        new = discounted + weight * loss(inverse_t_density(z, spread) * density)
        members.regret[model] = min(2 * MOST_REGRET, new) if scored else regret
        kept, size = (old / own) ** 2, min(abs(z), max(largest, resolution * inverse))
        new = own * math.sqrt(kept + spread_gain * (size * size - kept))
        members.spread[model] = new if spread_learns else old

        ignored = abs(z) > ignored_from
        residual = carried + clip(z, NEAR) * spread
        now, before = clip(residual * inverse, FARTHEST), clip(last_residual * inverse, FARTHEST)
        lag0, lag1, gain = members.lag0[model], members.lag1[model], 0.0 if ignored else lag_gain
        lag0, lag1 = lag0 + (before * before - lag0) * gain, lag1 + (now * before - lag1) * gain
        members.lag0[model], members.lag1[model], ratio = lag0, lag1, lag1 / (lag0 + 1e-9)
        new = min(0.999, ratio + (1 + 3 * ratio) * lag_gain)
        members.correlation[model] = new if ratio > (fitted_least if fitted else standard_error) else 0.0

        followed = carried + clip(z, OUTLIER) * spread if fitted else residual
        followed *= 0.0 if ignored else weight
        step = max(initial_gain, max(gain_of(model), line_gain if model == LINE else 0.0)) * followed
        slope_step = (line_slope_gain if model == LINE else 0.0) * followed
        slope_step += (slope_gain if model == QUICK else 0.0) * step
        members.slope[model] += slope_step
        members.level[model] += step + members.slope[model]
        calm_residual = members.calm_residual[model] * correlation
        adjustment = members.adjustment[model] + step
        residual = 0.0 if count == 1 else residual - step if fitted else residual
        members.last_residual[model] = calm_residual if ignored else residual
        members.adjustment[model] = 0.0 if calm else adjustment
        members.calm_residual[model] = residual if calm else calm_residual
