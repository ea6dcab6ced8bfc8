"""Every threshold rule that applies to a baseline, side by side: the work of `meanwatch design`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.calibration import Distribution, tilt, weighted_points
from meanwatch.detection._baseline import Baseline
from meanwatch.detection._design import METHODS, Design
from meanwatch.detection._designing import design, page
from meanwatch.detection._finishing import RULES

T = TypeVar("T")


@dataclass(frozen=True)
class RuleRow:
    """One threshold rule's figures, each None where it does not apply or could not be solved.

    `run_length` is under the baseline's distribution; `worst_case` over all with its moments and bounds.
    """

    design: Design
    run_length: float | None
    worst_case: float | None
    delay: float | None

    @property
    def holds(self) -> str | None:
        """Where the promise holds: "any-law", "this-law" or "no"; None if that is not known."""
        needed = (1 - 1e-9) / self.design.alpha
        if self.worst_case is not None and self.worst_case >= needed:
            return "any-law"
        if self.design.promise == "guaranteed" or (self.run_length is not None and self.run_length >= needed):
            return "this-law"
        has_distribution = self.design.baseline is None or self.design.baseline._distribution is not None
        return None if has_distribution and self.run_length is None else "no"


@dataclass(frozen=True)
class Comparison:
    """The rows, with the default first, and a description of the distribution that the delays are for."""

    rows: list[RuleRow]
    delay_for: str
    notes: list[str]


def attempt(work: Callable[[], T], subject: str, notes: list[str]) -> T | None:
    """Call `work`. On a `MeanwatchError`, add a note and return None, so that other figures still show."""
    try:
        return work()
    except MeanwatchError as error:
        notes.append(f"{subject}: {error}")
        return None


def compare_rules(
    baseline: Baseline,
    level: float | None,
    alpha: float,
    *,
    direction: str | None = None,
    cap: str | float | None = None,
    after: Distribution | None = None,
    ladder_confirm: int | None = None,
) -> Comparison:
    """Design with each rule that the baseline allows. The default comes first, and raises for bad input.

    With `ladder_confirm`, the ladder comes last.
    """
    mean_change = partial(design, baseline, level, alpha, cap=cap, direction=direction)
    designs, before = [mean_change()], baseline._distribution
    notes = list(designs[0].notes)
    assert designs[0].level is not None
    level = designs[0].level
    bounded = all(map(math.isfinite, baseline.bounds))
    for rule in RULES["mct"]:
        applies = rule in ("guaranteed", "small-gap") or (bounded and rule != "exact")
        if applies and rule != designs[0].rule:
            designs += filter(None, [attempt(partial(mean_change, threshold=rule), f"No {rule} rule", notes)])
    for rule in RULES["tilted"] if before else ():
        tilted = partial(design, baseline, level, alpha, method="tilted", threshold=rule)
        designs += filter(None, [attempt(tilted, "No tilted test", notes)])
    for rule in RULES["page"] if before and after else ():
        ratio = partial(page, before, after, alpha, threshold=rule)
        designs += filter(None, [attempt(ratio, "No page test", notes)])
    if ladder_confirm:
        designs.append(design(baseline, level, alpha, method="ladder", confirm=ladder_confirm))

    changed, shift, words = (after, 0.0, str(after)) if after else _distribution_at_level(baseline, level)
    moments = Baseline._unchecked(baseline.mean, baseline.variance, baseline.bounds, baseline.correlation)
    rows = []
    for one in designs:
        name = f"{one.method} {one.rule}"
        quiet = None
        if before is not None:
            quiet = attempt(partial(one.average_run_length, before), f"No run length for {name}", notes)
        needs_only_moments = one.method in ("mct", "ladder")
        worst = replace(one, baseline=moments).worst_case_run_length() if needs_only_moments else None
        delay = attempt(
            partial(METHODS[one.method].run_length, one, changed, shift), f"No delay for {name}", notes
        )
        rows.append(RuleRow(one, quiet, worst, delay))
    return Comparison(rows, words, list(dict.fromkeys(notes)))


def _distribution_at_level(baseline: Baseline, level: float) -> tuple[Distribution, float, str]:
    """A distribution, a shift that brings its mean to the level, and the two in words."""
    from scipy import stats

    before = baseline._distribution
    if baseline.variance == 0:
        return Distribution.of(stats.randint(0, 1)), level, "a constant at the level"
    if before is None:
        gaussian = Distribution.of(stats.norm(level, math.sqrt(baseline.variance)))
        return gaussian, 0.0, "independent Gaussian values with the same variance and their mean at the level"
    if before.discrete and (tilted := attempt(partial(tilt, before, level), "", [])):
        # Shifted counts would not be counts. Tilting turns a Poisson or a binomial distribution into another.
        values = weighted_points(before, level)[0]
        chances = tilted.density(values)
        kept = chances > 1e-30
        if np.count_nonzero(kept) < 20_000:
            table = stats.rv_discrete(values=(values[kept], chances[kept] / chances[kept].sum()))
            return Distribution.of(table), 0.0, f"{before} tilted until its mean is at the level"
    return before, level - before.mean, f"{before} shifted until its mean is at the level"
