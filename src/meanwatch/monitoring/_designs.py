"""From the settings and one series' baseline to a design for each direction watched."""

import math
from dataclasses import replace

from meanwatch._errors import MeanwatchError
from meanwatch._jitable import jitable
from meanwatch.detection import SIGNS, Baseline, Design, design, deviation_of, facing
from meanwatch.monitoring._settings import Settings


def design_sides(baseline: Baseline, settings: Settings, spacing: float) -> tuple[list[Design], list[str]]:
    """The designs, and remarks. Where one of two directions cannot be watched, the other still is."""
    both = settings.direction == "both"
    directions = list(SIGNS) if both else [settings.direction or side_of_level(baseline, settings)]
    alpha = series_alpha(settings, spacing, settings.implied_alpha) / len(directions)
    designs: list[Design] = []
    notes: list[str] = []
    for direction in directions:
        try:
            level = level_toward(baseline, settings, direction)
            plan = design(
                baseline,
                level,
                alpha,
                threshold=settings.threshold,
                cap=settings.cap,
                direction=direction,
                method=settings.method or "mct",
                confirm=settings.ladder_confirm,
            )
        except MeanwatchError as error:
            if not both or (direction == "down" and not designs):
                raise
            notes.append(f"A {'rise' if direction == 'up' else 'fall'} is not watched for: {error}")
            continue
        if settings.stated and settings.smooth > 1 and plan.rule == "guaranteed":
            remark = (
                "No promise: smoothing makes neighbouring values alike. Fit the baseline, or do not smooth."
            )
            plan = replace(plan, promise=None, notes=(*plan.notes, remark))
        designs.append(plan)
        notes += [note for note in plan.notes if note not in notes]
    return designs, notes


def check_stated(settings: Settings) -> None:
    """Refuse a stated baseline that cannot be tested: once, and not for each series."""
    if settings.stated and not settings.false_alarm_every:
        design_sides(settings.stated, settings, math.nan)


def series_alpha(settings: Settings, spacing: float, default: float) -> float:
    """The false-alarm rate that one series may spend."""
    alpha = settings.alpha or default
    if every := settings.duration("false_alarm_every"):
        alpha = spacing / every.ticks
        if not 0 < alpha < 1:
            raise MeanwatchError(
                f"--false-alarm-every {every.text} needs observations at distinct times, closer together "
                "than that. "
                "Give a longer time, or use --alpha."
            )
    return alpha / (settings.planned_series or 1)


@jitable
def sign_of_level(mean: float, level: float, factor: float, sigmas: float) -> int:
    """1 or -1, for the side that the level is on; 1 if there is no level. What was not given is NaN."""
    if not math.isnan(factor):
        return -1 if (factor < 1) != (mean < 0) else 1
    return -1 if level < mean or sigmas < 0 else 1


@jitable
def given_level(
    mean: float, deviation: float, sign: int, mirrored: bool, level: float, factor: float, sigmas: float
) -> float:
    """The level that one of the last three gives, or NaN. It is `mirrored` for the other side of `both`."""
    if not math.isnan(level):
        return 2 * mean - level if mirrored else level
    if not math.isnan(factor):
        return mean / factor if mirrored else mean * factor
    return mean + sign * abs(sigmas) * deviation


def _choices(settings: Settings) -> list[float]:
    return [math.nan if one is None else one for one in (settings.level, settings.factor, settings.sigmas)]


def side_of_level(baseline: Baseline, settings: Settings) -> str:
    """The direction that the level is in."""
    return "up" if sign_of_level(baseline.mean, *_choices(settings)) > 0 else "down"


def level_toward(baseline: Baseline, settings: Settings, direction: str) -> float | None:
    """`given_level`, or None for the default."""
    if (settings.level, settings.factor, settings.sigmas) == (None, None, None):
        return None
    if (settings.sigmas or 0) < 0 and settings.direction == "up":
        raise MeanwatchError(
            "a negative --sigmas asks for a fall, but --direction is up. Change one of them."
        )
    sign = SIGNS.get(direction, 1)
    mirrored = settings.direction == "both" and direction != side_of_level(baseline, settings)
    faced = baseline if settings.level is not None else facing(baseline, sign)
    deviation = 0.0 if settings.sigmas is None else deviation_of(faced)
    return given_level(faced.mean, deviation, sign, mirrored, *_choices(settings))
