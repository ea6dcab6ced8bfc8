"""`meanwatch design`."""

from functools import partial
from typing import Annotated, Any

from meanwatch import calibration, detection, monitoring, reporting, series
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.cli._flags import option, settings_from, with_flags
from meanwatch.monitoring import SETTINGS

_baseline_flag, _testing_flag = partial(option, panel="Baseline"), partial(option, panel="Testing")
_MOMENTS = ("mean", "variance", "bounds")
_TESTING = ("factor", "sigmas", "alpha", "false_alarm_every", "method", "confirm")


@with_flags(SETTINGS[name] for name in _MOMENTS + _TESTING)
def design(
    form: Annotated[str, option("table|json", "How to print the rules.", "--format")] = "table",
    correlation: Annotated[
        float | None, _baseline_flag("R", "The lag-1 autocorrelation. Default: 0.")
    ] = None,
    before: Annotated[
        str | None, _baseline_flag("DIST", "The baseline's distribution, from scipy.stats: 'beta(4,16)'.")
    ] = None,
    level: Annotated[
        float | None,
        _testing_flag("X", "The mean that you care about. Default: the mean of --after, else 1σ away."),
    ] = None,
    direction: Annotated[
        str | None, _testing_flag("up|down", "Default: the side that the level is on, else up.")
    ] = None,
    every: Annotated[
        str | None, _testing_flag("TIME", "The time between observations, for --false-alarm-every.")
    ] = None,
    cap: Annotated[str, _testing_flag("X", "Treat values beyond X as X, to limit outliers.")] = "none",
    after: Annotated[
        str | None,
        _testing_flag("DIST", "The distribution to give delays for. With --before, adds Page's test."),
    ] = None,
    **flags: Any,
) -> None:
    """Compare the threshold rules for one baseline."""
    one_of("--format", form, ("table", "json"))
    moments = {name: flags.pop(name) for name in _MOMENTS}
    baseline = _baseline(before, **moments, correlation=correlation)
    settings = settings_from(flags | {"level": level, "direction": direction, "cap": cap, "every": every})
    changed = calibration.Distribution.parse(after) if after else None
    level = monitoring.level_for(baseline, settings)
    comparison = detection.compare_rules(
        baseline,
        changed.mean if changed and level is None else level,
        _alpha(settings),
        direction=direction,
        cap=settings.cap,
        after=changed,
        ladder_confirm=settings.ladder_confirm,
    )
    if form == "json":
        print(reporting.strict_json(reporting.comparison_data(comparison)))
        return
    reporting.print_comparison(comparison)
    for line in comparison.notes:
        reporting.note(f"note: {line}")


def _alpha(settings: "monitoring.Settings") -> float:
    """With no --every, a plain number for --false-alarm-every counts observations."""
    wait, spacing = settings.duration("false_alarm_every"), settings.duration("every")
    if spacing and not wait:
        raise MeanwatchError("here --every only serves --false-alarm-every. Add that, or leave out --every.")
    if wait and wait.has_unit != bool(spacing and spacing.has_unit):
        raise MeanwatchError(
            f"--false-alarm-every {wait.text} needs the time between observations, in like units: "
            "such as --false-alarm-every 5y --every 1d."
        )
    alpha = monitoring.series_alphas(
        settings, spacing.ticks if spacing else series.SECOND, settings.implied_alpha
    )
    if not alpha > 0:
        raise MeanwatchError(monitoring.alpha_refusal(settings))
    return float(alpha)


def _baseline(before: str | None, **stated: Any) -> "detection.Baseline":
    given = {name: value for name, value in stated.items() if value is not None}
    if before:
        if given:
            raise MeanwatchError(
                f"--before states the whole baseline, so --{next(iter(given))} has no place. Give one."
            )
        return detection.Baseline.from_distribution(calibration.Distribution.parse(before))
    if "mean" not in given or "variance" not in given:
        raise MeanwatchError("design needs a baseline. Give --mean and --variance, or --before 'beta(4,16)'.")
    given["bounds"] = settings_from({"bounds": given.get("bounds")}).bounds
    return detection.Baseline(**given)
