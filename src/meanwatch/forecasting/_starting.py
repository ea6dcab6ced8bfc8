"""Setting up a panel from a series' first rows."""

import math

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.forecasting._noise import ROUNDING
from meanwatch.forecasting._records import Record
from meanwatch.forecasting._scales import LARGEST, SMALLEST
from meanwatch.forecasting._seasons import Season
from meanwatch.series import SECOND, median_steps

_WILD = 10  # spreads from the median
_FEWEST_CHANGES = 4  # fewer may all be to and from wild values, and say nothing of the resolution
_LOG_OFFSET = 0.05  # of a typical value: it keeps the logarithm of a zero near the others
_SAMPLING_SHARE = 0.8
_FOUR_FIFTHS = 1.28  # deviations, within which that much of a Gaussian lies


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
    panels["exposure"] = (
        1.0 if exposures is None else np.minimum(np.sort(exposures)[:, 4 * times.shape[1] // 5], LARGEST)
    )
    panels["sampling_share"], panels["recent_mse"], panels["frozen_rows"] = _SAMPLING_SHARE, 1.0, -1
    slots = 0
    for place, season in enumerate(seasons, 1):
        records = panels["seasons"][:, place]
        for name in ("kind", "period", "slots", "origin", "parent"):
            records[name] = getattr(season, name)
        records["start"], records["filling"] = slots, -1
        slots += season.slots
    _set_levels(panels, times[:, 0], values)


def _set_levels(panels: Record, first_times: Ints, values: Floats) -> None:
    values, count = np.clip(values, -LARGEST, LARGEST), values.shape[1]
    centre, spread = centre_and_spread(values)
    whole, changes = (values == np.rint(values)).all(axis=1), np.abs(np.diff(values))
    real = changes > ROUNDING * np.abs(centre)
    # Logarithms are tried unless values below 0 are usual. Those far below may be a code for "missing".
    positive = (centre[:, 0] >= 0) & ~((values < 0) & (values >= centre - _WILD * spread)).any(axis=1)
    above = np.count_nonzero(values > 0, axis=1)
    typical = np.sort(values)[np.arange(len(values)), (count - above + above // 2) % count] * (above > 0)

    panels["first_time"] = panels["drift_since"] = panels["time"] = first_times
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
