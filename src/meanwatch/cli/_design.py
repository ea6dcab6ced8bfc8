"""`meanwatch design` and `evaluate`: the commands that need no data."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from meanwatch import calibration, detection, monitoring, reporting, series
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.cli._main import option, settings_from, with_flags
from meanwatch.monitoring import SETTINGS

_baseline_flag, _testing_flag = partial(option, panel="Baseline"), partial(option, panel="Testing")
_MOMENTS = ("mean", "variance", "bounds")
_TESTING = ("factor", "sigmas", "alpha", "false_alarm_every", "method", "confirm")
_ALPHAS = (1e-2, 1e-3, 1e-4, 1e-5)
_flag = partial(option, show_default=False)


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


@with_flags(SETTINGS[name] for name in ("method", "confirm"))
def evaluate(
    before: Annotated[
        str, _flag("DIST", "The distribution before the change, from scipy.stats: 'beta(4,16)'.")
    ],
    after: Annotated[str, _flag("DIST", "The distribution after the change.")],
    level: Annotated[
        float | None, _flag("X", "The mean that you care about. Default: the mean of --after.", "--level")
    ] = None,
    alpha: Annotated[
        list[float] | None, _flag("A", "A false-alarm rate; may repeat. Default: 0.01 to 0.00001.")
    ] = None,
    threshold: Annotated[
        str, _flag("exact|paper", "Default: exact. With paper, the small-gap and log-alpha rules.")
    ] = "exact",
    simulate: Annotated[int | None, _flag("N", "Add Monte Carlo figures, from N runs each.")] = None,
    seed: Annotated[int | None, _flag("S", "The seed of the simulation. Default: 0.")] = None,
    form: Annotated[
        str, _flag("table|json", "How to print the figures. Default: table.", "--format")
    ] = "table",
    plot: Annotated[Path | None, _flag("FILE", "Draw delay against run length, as PNG, SVG or PDF.")] = None,
    **flags: Any,
) -> None:
    """Compare the tests' delays at several false-alarm rates."""

    one_of("--format", form, ("table", "json"))
    one_of("--threshold", threshold, detection.THRESHOLDS)
    if simulate is not None and simulate < 2:
        raise MeanwatchError(
            f"--simulate {simulate} gives no standard error. Ask for 2 runs or more, say 2000."
        )
    if seed is not None and (simulate is None or seed < 0):
        raise MeanwatchError(
            "--seed takes a whole number from 0, and goes with --simulate. Give both, or neither."
        )
    reporting.check_outputs({"--plot": plot})
    distributions = calibration.Distribution.parse(before), calibration.Distribution.parse(after)
    confirm = settings_from(flags).ladder_confirm
    evaluation = detection.evaluate(*distributions, level, alpha or _ALPHAS, threshold, confirm)
    if simulate:
        evaluation = detection.with_simulation(
            evaluation, simulate, seed or 0, partial(reporting.progress_bar, label="Simulating")
        )
    if plot:
        reporting.save_chart(reporting.evaluation_chart(evaluation), plot)
    if form == "json":
        print(reporting.strict_json(reporting.evaluation_data(evaluation)))
        return
    reporting.print_evaluation(evaluation)
    for line in evaluation.notes:
        reporting.note(f"note: {line}")
