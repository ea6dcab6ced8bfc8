"""The two scales, of values and of logarithms, and what bears on every member's spread on them."""

import math

from meanwatch.forecasting._constants import MEMORY, SHORT_MEMORY
from meanwatch.forecasting._records import LOGARITHMS, MODELS, VALUES, Record, clip

LARGEST = 1e200  # beyond this, sums of values could overflow
SMALLEST = 1e-280

ROUNDING = 1e-13  # of a value: a change that is only floating-point error
_UNRELATED = 0.02  # a resolution this much finer shows that the changes before it were wild values
RARE = 0.5  # of the resolution: a spread below this comes from rare changes of that size
_LOW_EXPOSURE = 3.0  # times the usual spread
SMALL_MSE, _LARGE_MSE = 0.05, 3.0  # of the variance: chance does not keep errors beyond these for long


def to_scale(panel: Record, scale: int, value: float) -> float:
    """The value on a scale. Below 0 the logarithm goes on as a straight line, so that a fall still shows."""
    if scale == VALUES:
        return value
    ratio = clip(value / panel.log_offset, LARGEST)
    return math.log1p(ratio) if ratio > 0 else max(ratio, -1e30)


def to_scale_at_exposure(panel: Record, scale: int, value: float, expected: float) -> float:
    """`to_scale`, but bent no more for a row of low exposure than for a usual one.

    The mean of a logarithm falls as the noise grows, so such rows would otherwise look like a fall.
    """
    if scale == VALUES or panel.exposure_sd_ratio <= 1:
        return to_scale(panel, scale, value)
    centre = to_scale(panel, scale, expected)
    nearer = to_scale(panel, scale, expected + (value - expected) / panel.exposure_sd_ratio)
    return float(centre + (nearer - centre) * panel.exposure_sd_ratio)


def from_scale(panel: Record, scale: int, scaled: float) -> float:
    """The inverse of `to_scale`."""
    if scale == VALUES:
        return scaled
    return clip(panel.log_offset * (math.expm1(min(scaled, 700.0)) if scaled > 0 else scaled), LARGEST)


def jacobian(panel: Record, scale: int, value: float) -> float:
    """The data's units in one unit of the scale, near this value."""
    return 1.0 if scale == VALUES else float(panel.log_offset + max(value, 0.0))


def _resolution_on(panel: Record, scale: int) -> float:
    """The finest change seen, on a scale."""
    if scale == VALUES:
        return float(panel.resolution)
    ratio = min(panel.resolution / jacobian(panel, LOGARITHMS, panel.views[0].previous[0]), LARGEST)
    return float(ratio if ratio < 0.1 else math.log1p(ratio))


def set_floors(panel: Record) -> None:
    """Set the least spread on each scale: as if one remembered value had been off by the resolution."""
    share = 1 / math.sqrt(min(panel.views[0].count, MEMORY) + 1)
    rounding = max(ROUNDING * abs(panel.views[0].members.level[MODELS - 1]), SMALLEST)
    panel.resolutions[VALUES] = panel.resolution
    panel.resolutions[LOGARITHMS] = _resolution_on(panel, LOGARITHMS)
    panel.floors[VALUES] = max(share * panel.resolution, rounding)
    panel.floors[LOGARITHMS] = max(share * panel.resolutions[LOGARITHMS], ROUNDING)


def _shrink(view: Record, coarse: float, fine: float, flat: bool) -> None:
    """Scale down the members' rare errors. Only if the series is `flat` now is it sure where they lie."""
    share = fine / coarse if fine > _UNRELATED * coarse else 0.0
    members = view.members
    if abs(members.slope[MODELS - 1]) > RARE * coarse:  # such changes are its trend, and not rare
        return
    for model in range(MODELS):
        if members.spread[model] <= RARE * coarse:
            if flat:
                members.level[model] = view.previous[0] + (members.level[model] - view.previous[0]) * share
                members.regret[model] *= share
            members.spread[model] *= share
            members.slope[model] *= share
            members.adjustment[model] *= share
            members.last_residual[model] *= share
            members.calm_residual[model] *= share


def learn_resolution(panel: Record, value: float, in_jump: bool) -> bool:
    """Note a change finer than any before, ahead of `observe`. Say whether the forecast may have changed.

    A flat series with a few wild values has a resolution of their size. It must not hide a smaller change,
    so the members that owe their spread to it shrink with it.
    """
    previous, least = panel.views[0].previous, ROUNDING * abs(value)
    change = abs(value - previous[0])
    curvature = abs(value - previous[0] - (previous[0] - previous[1]))  # on a steep trend, only this is fine
    change = curvature if least < curvature < change else change
    if change <= least or 0 < panel.resolution <= change:
        return False
    coarse = panel.resolution, panel.resolutions[LOGARITHMS]
    panel.resolution = change
    if coarse[VALUES] > 0:  # the first change of all is still judged by the spread that was forecast
        flat = previous[0] == previous[1] and not in_jump and panel.frozen_rows < 0
        for index in range(2 * panel.season_count):
            fine = _resolution_on(panel, index % 2)
            _shrink(panel.views[index], max(coarse[index % 2], SMALLEST), fine, flat)
        if flat and change < _UNRELATED * coarse[VALUES]:  # its seasons have learnt nothing but those values
            panel.leader %= 2
        set_floors(panel)
    return bool(coarse[VALUES] > 0)


def exposure_sd_ratio(panel: Record, exposure: float) -> float:
    """A row's spread over that at the usual exposure, for a variance of a + b/exposure."""
    if not exposure > 0:
        return 1.0
    return math.sqrt(1 - panel.sampling_share + panel.sampling_share * min(panel.exposure / exposure, 1e12))


def is_low_exposure(panel: Record) -> bool:
    """Whether this row has so little exposure that it is likely to be very skewed, as 0 or 1 of 3 is."""
    return bool(panel.exposure_sd_ratio > _LOW_EXPOSURE)


def row_weight(panel: Record) -> float:
    """How much this row counts for, beside one of the usual exposure."""
    return float(1 / panel.exposure_sd_ratio**2 if panel.exposure_sd_ratio > 1 else 1.0)


def learn_exposure(panel: Record, exposure: float, z: float) -> None:
    """Follow the likelihood's gradient in the share of the variance that falls with the exposure."""
    share = panel.sampling_share
    sampled = 1 - (1 - share) / panel.exposure_sd_ratio**2
    square = min(z * z, 64.0 if sampled > share else 9.0)  # at low exposure, rare events dominate
    odds = share / (1 - share) * math.exp((square - 1) * (sampled - share) / SHORT_MEMORY)
    panel.sampling_share = max(0.02, min(0.999, odds / (1 + odds)))
    panel.exposure += clip(exposure - panel.exposure, 8 * panel.exposure) / MEMORY


def learn_recent_mse(panel: Record, z: float) -> None:
    """Let the spreads forget quickly while errors are far smaller or larger than they say."""
    panel.recent_mse += (min(z * z, 9.0) - panel.recent_mse) / SHORT_MEMORY
    leader, resolution = panel.views[panel.leader], panel.resolutions[panel.leader % 2]
    if not SMALL_MSE < panel.recent_mse < _LARGE_MSE and leader.members.spread[leader.best] > resolution:
        for index in range(2 * panel.season_count):
            panel.views[index].spread_age = min(panel.views[index].spread_age, SHORT_MEMORY)
