"""What `meanwatch design` and `meanwatch evaluate` print."""

import math
from dataclasses import asdict
from typing import Any

from meanwatch._words import figure
from meanwatch.detection import Comparison, Evaluation, Point, RuleRow, Simulated
from meanwatch.reporting.terminal._printing import print_table, say

_VERDICTS = {
    "any-law": "holds for any distribution",
    "this-law": "holds for this distribution",
    "no": "broken",
    None: "unknown",
}


def length_in_words(length: float | None) -> str:
    """A run length or a delay, to no more digits than the solvers' accuracy."""
    if length is None:
        return "-"
    if math.isinf(length):
        return "never"
    if length >= 1e7:
        return f"{length:.2e}"
    return f"{length:.1f}" if length < 999.95 else f"{float(f'{length:.4g}'):,.0f}"


def _fields(source: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """The data of `design --format json`."""
    first = comparison.rows[0].design
    baseline = first.baseline
    assert baseline is not None
    return {
        "baseline": {
            "distribution": baseline._distribution and str(baseline._distribution),
            **_fields(baseline, "mean", "variance", "bounds", "correlation"),
        },
        **_fields(first, "direction", "level", "alpha"),
        "delay_for": comparison.delay_for,
        "designs": [
            {
                **_fields(row.design, "method", "rule", "promise"),
                "holds": row.holds,
                **_fields(row.design, "reference", "threshold", "cap"),
                "run_length": row.run_length,
                "worst_case_run_length": row.worst_case,
                "delay": row.delay,
                "shortest_delay": row.design.shortest_delay,
            }
            for row in comparison.rows
        ],
        "notes": comparison.notes,
    }


def print_comparison(comparison: Comparison) -> None:
    """The problem in a line, a row for each rule, and what the columns mean."""
    first = comparison.rows[0].design
    baseline = first.baseline
    assert baseline is not None
    before = baseline._distribution
    say(
        f"A {'rise' if first.direction == 'up' else 'fall'} from {figure(baseline.mean, first.level)} "
        f"to {figure(first.level, baseline.mean)}, with reference {figure(first.reference, baseline.mean)}"
        + ("." if first.cap is None else f" and cap {figure(first.cap, baseline.mean)}.")
    )
    say(f"The promise: a mean run length of at least {length_in_words(1 / first.alpha)} to a false alarm.")
    say()
    lengths = [*(["run length"] if before else []), "worst case", "delay"]
    header = ["method", "rule", "threshold", *lengths, "promise"]
    rows = [_rule_cells(row, has_distribution=before is not None) for row in comparison.rows]
    print_table(header, rows, numbers=header[2:-1])
    say()
    if before:
        say(f"Run length: under {before}.")
    limits = "mean, variance and bounds" if any(map(math.isfinite, baseline.bounds)) else "mean and variance"
    estimated = ", as estimated for this correlation" if baseline.correlation else ""
    say(f"Worst case: the shortest run length of any distribution with this {limits}{estimated}.")
    say(f"Delay: under {comparison.delay_for}.")
    if comparison.rows[-1].design.method == "ladder":
        say("The ladder's run length and delay are simulated, and its worst case is a proved lower bound.")
    say(f"The default is {first.method} with the {first.rule} threshold.")


def _rule_cells(row: RuleRow, *, has_distribution: bool) -> list[str]:
    design = row.design
    lengths = [*([row.run_length] if has_distribution else []), row.worst_case, row.delay]
    verdict = _VERDICTS[row.holds]
    if row.holds == "no" and not has_distribution:
        verdict = "can be broken"
    elif row.holds == "any-law" and design.baseline and design.baseline.correlation:
        verdict = "estimated to hold"
    return [design.method, design.rule, figure(design.threshold), *map(length_in_words, lengths), verdict]


def problem_in_words(evaluation: Evaluation) -> str:
    """'beta(4,16) changes to beta(4.5,16), level 0.21'."""
    level = figure(evaluation.level, evaluation.before.mean)
    return f"{evaluation.before} changes to {evaluation.after}, level {level}"


def evaluation_data(evaluation: Evaluation) -> dict[str, Any]:
    """The data of `evaluate --format json`."""
    return {
        "before": str(evaluation.before),
        "after": str(evaluation.after),
        "level": evaluation.level,
        "seed": evaluation.seed,
        "designs": [
            {
                **_fields(point.design, "method", "rule", "alpha", "threshold"),
                **_fields(point, "run_length", "delay"),
                "simulated_run_length": point.simulated_run_length and asdict(point.simulated_run_length),
                "simulated_delay": point.simulated_delay and asdict(point.simulated_delay),
            }
            for point in evaluation.points
        ],
        "notes": evaluation.notes,
    }


def print_evaluation(evaluation: Evaluation) -> None:
    """A row for each test at each α."""
    header = ["method", "rule", "alpha", "threshold", "run length", "delay"]
    if evaluation.runs:
        header += ["simulated run length", "simulated delay"]
    say(f"{problem_in_words(evaluation)}.")
    say()
    rows = (_point_cells(point)[: len(header)] for point in evaluation.points)
    print_table(header, rows, numbers=header[2:])
    if evaluation.runs:
        say()
        say(f"Simulated: mean ± standard error of up to {evaluation.runs:,} runs, seed {evaluation.seed}.")


def _point_cells(point: Point) -> list[str]:
    design = point.design
    return [
        *(design.method, design.rule, f"{design.alpha:g}", figure(design.threshold)),
        *map(length_in_words, (point.run_length, point.delay)),
        *map(_with_error, (point.simulated_run_length, point.simulated_delay)),
    ]


def _with_error(simulated: Simulated | None) -> str:
    if simulated is None:
        return "-"
    error = float(f"{simulated.standard_error:.2g}")
    decimals = 2 if error < 0.1 else 1 if error < 10 else 0
    return f"{simulated.mean:,.{decimals}f} ± {error:,.{decimals}f}"
