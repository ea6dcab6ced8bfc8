"""`meanwatch evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from meanwatch import calibration, detection, reporting
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.cli._flags import option, settings_from, with_flags
from meanwatch.monitoring import SETTINGS

_ALPHAS = (1e-2, 1e-3, 1e-4, 1e-5)
_flag = partial(option, show_default=False)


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
