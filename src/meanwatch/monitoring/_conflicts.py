"""Refuses settings that cannot be used together."""

from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name

Settings = Any  # which runs these checks as it is made

_PAPER_RULES = ("small-gap", "moderate-gap", "tail-bound")
_ONLY_WITH_AUTO = ("accept_after", "holidays", "min_change", "recurring")
_NOT_WITH_AUTO = {
    "level": "what is expected moves, so no fixed level can stand beside it. Use --factor or --sigmas",
    "mean": "it learns what to expect from the data. Leave out --mean and --variance",
    "variance": "it learns the spread from the data. Leave out --mean and --variance",
    "threshold": "its threshold follows from the false-alarm rate. Use --alpha",
    "cap": "it limits what one value can do by itself. Use --confirm",
    "after_alarm": "its alarms last until they clear or are accepted. Use --accept-after",
}


def check_conflicts(settings: Settings) -> None:
    """Raise an error that names the first conflict."""
    if settings.auto:
        _check_auto(settings)
    elif needless := [name for name in _ONLY_WITH_AUTO if name in settings.given]:
        raise MeanwatchError(f"{flag_name(needless[0])} is for --auto. Add that, or leave this out.")
    if settings.within and not settings.together:
        raise MeanwatchError("--within is for --together. Add that, or name the column with --by.")
    _at_most_one(settings, "level", "factor", "sigmas")
    _at_most_one(settings, "alpha", "false_alarm_every")
    _at_most_one(settings, "baseline", "baseline_rows", "mean")
    _at_most_one(settings, "season", "mean")
    if (settings.mean is None) != (settings.variance is None):
        raise MeanwatchError("a stated baseline needs both --mean and --variance. Give both, or neither.")
    if settings.join is not None and settings.per is None:
        raise MeanwatchError("--join supplies the column for --per. Name that column with --per.")
    if settings.planned_series is not None and not settings.shared_budget:
        raise MeanwatchError("--planned-series says how to divide a shared budget. Add --shared-budget.")
    if settings.after_alarm == "relearn" and (settings.level is not None or settings.stated):
        raise MeanwatchError(
            "--after-alarm relearn needs a fitted baseline and a level relative to it. "
            "Use --factor or --sigmas, without --level or --mean."
        )
    if settings.factor == 1 or settings.sigmas == 0:
        raise MeanwatchError(
            "that puts the level at the baseline mean, so there is no change to watch for. "
            "Give a --factor other than 1, or --sigmas other than 0."
        )
    if settings.direction == "both" and (isinstance(settings.cap, float) or settings.factor == 0):
        raise MeanwatchError(
            f"{'--factor 0' if settings.factor == 0 else 'a number for --cap'} suits one direction only. "
            "Choose --direction up or down."
        )
    if settings.confirm and not settings.ladder_confirm:
        raise MeanwatchError("--confirm is for the ladder. Add --method ladder, or --auto.")
    if settings.ladder_confirm and (isinstance(settings.cap, float) or settings.threshold in _PAPER_RULES):
        flag = "--cap" if isinstance(settings.cap, float) else f"--threshold {settings.threshold}"
        raise MeanwatchError(f"{flag} is for the Mean-Change Test. Leave it out, or leave out --method.")


def _check_auto(settings: Settings) -> None:
    for name, reason in _NOT_WITH_AUTO.items():
        if name in settings.given:
            raise MeanwatchError(f"{flag_name(name)} does not go with --auto: {reason}, or leave out --auto.")
    if settings.method == "mct":
        raise MeanwatchError("--auto always runs the ladder. Leave out --method, or leave out --auto.")
    if settings.factor is not None and settings.factor <= 0:
        raise MeanwatchError("with --auto, --factor must be above 0. For a fall to a half, give 0.5.")


def _at_most_one(settings: Settings, *names: str) -> None:
    given = [flag_name(name) for name in names if getattr(settings, name) is not None]
    if len(given) > 1:
        raise MeanwatchError(f"{' and '.join(given)} cannot be used together. Keep one.")
