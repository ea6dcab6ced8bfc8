"""What `meanwatch design` prints."""

import math
from typing import Any

from meanwatch._words import figure
from meanwatch.detection import Comparison, RuleRow
from meanwatch.reporting.terminal._printing import print_table, say

_VERDICTS = {
    "any-law": "holds for any distribution",
    "this-law": "holds for this distribution",
    "no": "broken",
    None: "unknown",
}


def length_in_words(length: float | None) -> str:
    """A run length or a delay, to no more digits than the solvers vouch for."""
    if length is None:
        return "-"
    if math.isinf(length):
        return "never"
    if length >= 1e7:
        return f"{length:.2e}"
    return f"{length:.1f}" if length < 999.95 else f"{float(f'{length:.4g}'):,.0f}"


def comparison_data(comparison: Comparison) -> dict[str, Any]:
    """The data of `design --format json`."""
    first = comparison.rows[0].design
    baseline = first.baseline
    assert baseline is not None
    return {
        "baseline": {
            "distribution": baseline._distribution and str(baseline._distribution),
            "mean": baseline.mean,
            "variance": baseline.variance,
            "bounds": baseline.bounds,
            "correlation": baseline.correlation,
        },
        "direction": first.direction,
        "level": first.level,
        "alpha": first.alpha,
        "delay_for": comparison.delay_for,
        "designs": [
            {
                "method": row.design.method,
                "rule": row.design.rule,
                "promise": row.design.promise,
                "holds": row.holds,
                "reference": row.design.reference,
                "threshold": row.design.threshold,
                "cap": row.design.cap,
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
    rows = [_cells(row, has_distribution=before is not None) for row in comparison.rows]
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


def _cells(row: RuleRow, *, has_distribution: bool) -> list[str]:
    design = row.design
    lengths = [*([row.run_length] if has_distribution else []), row.worst_case, row.delay]
    verdict = _VERDICTS[row.holds]
    if row.holds == "no" and not has_distribution:
        verdict = "can be broken"
    elif row.holds == "any-law" and design.baseline and design.baseline.correlation:
        verdict = "estimated to hold"
    return [design.method, design.rule, figure(design.threshold), *map(length_in_words, lengths), verdict]
