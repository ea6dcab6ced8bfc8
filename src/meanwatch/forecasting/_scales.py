"""The two scales on which a series is forecast: its values, and their logarithms."""

import math

from meanwatch.forecasting._records import VALUES, Record, clip

LARGEST = 1e200  # beyond this, sums of values could overflow
SMALLEST = 1e-280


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
