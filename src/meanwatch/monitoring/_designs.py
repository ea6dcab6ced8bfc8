"""From the settings to a series' false-alarm rate, and to the level of each direction."""

import math
from typing import Any

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.detection import NO_SPREAD, SIGNS, Baseline, Draft, draft_of, refusal_of
from meanwatch.monitoring._settings import Settings


def series_alphas(settings: Settings, spacings: Any, default: Any) -> Any:
    """The false-alarm rate that series with these spacings may spend; NaN if `alpha_refusal` applies."""
    alphas = np.full(np.shape(spacings), settings.alpha or default)
    if every := settings.duration("false_alarm_every"):
        alphas = np.divide(spacings, float(every.ticks))
    return np.where((alphas > 0) & (alphas < 1), alphas, math.nan) / (settings.planned_series or 1)


def alpha_refusal(settings: Settings) -> str:
    """Why a series can have no false-alarm rate."""
    return (
        f"--false-alarm-every {settings.false_alarm_every} needs observations at distinct times, closer "
        "together than that. Give a longer time, or use --alpha."
    )


def level_choices(settings: Settings) -> tuple[float, float, float]:
    """The level, the factor and the sigmas, with NaN for those that were not given."""
    if (settings.sigmas or 0) < 0 and settings.direction == "up":
        raise MeanwatchError(
            "a negative --sigmas asks for a fall, but --direction is up. Change one of them."
        )
    given = settings.level, settings.factor, settings.sigmas
    return tuple(math.nan if one is None else one for one in given)  # type: ignore[return-value]


def sign_of_level(mean: float, level: float, factor: float, sigmas: float) -> int:
    """1 or -1, for the side that the level is on; 1 if there is no level."""
    if not math.isnan(factor):
        return -1 if (factor < 1) != (mean < 0) else 1
    return -1 if level < mean or sigmas < 0 else 1


def given_level(draft: Draft, mirrored: bool, level: float, factor: float, sigmas: float) -> float:
    """The level that one of the last three gives, or NaN. It is `mirrored` for the other side of `both`."""
    if not math.isnan(level):
        return float(2 * draft.fitted_mean - level) if mirrored else level
    if not math.isnan(factor):
        return float(draft.mean / factor if mirrored else draft.mean * factor)
    return float(draft.mean + draft.sign * abs(sigmas) * (math.sqrt(draft.variance) or math.nan))


def level_for(baseline: Baseline, settings: Settings) -> float | None:
    """The level that the settings give for a baseline that was not fitted; None for the default."""
    choices = level_choices(settings)
    sign = SIGNS.get(settings.direction or "") or sign_of_level(baseline.mean, *choices)
    draft = draft_of(baseline, sign=sign, fitted_mean=baseline.mean, refusal=NO_SPREAD)
    if math.isnan(level := given_level(draft, False, *choices)) and settings.sigmas is not None:
        raise MeanwatchError(refusal_of(draft))
    return None if math.isnan(level) else level
