"""Tests side by side: every threshold rule for `meanwatch design`, and Figure 1 for `meanwatch evaluate`.

That figure of the paper has delay against run length, for the three tests.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.calibration import Distribution, checked_alpha, tilt, weighted_points
from meanwatch.detection._baseline import Baseline
from meanwatch.detection._checks import UNBOUNDED
from meanwatch.detection._design import METHODS, Design
from meanwatch.detection._designing import design, page
from meanwatch.detection._finishing import RULES

T = TypeVar("T")
# By the name of a choice of thresholds: the rule for the mean-change test, and for the other two.
THRESHOLDS = {"exact": ("exact", "exact"), "paper": ("small-gap", "log-alpha")}
MOST_VALUES = 10_000_000  # to simulate for one figure
_FEWEST_RUNS = 20  # under which a run length that had to be cut back is not worth simulating
_BLOCK = 250_000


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


@dataclass(frozen=True)
class Simulated:
    """A simulated mean run length, its standard error and the number of runs."""

    mean: float
    standard_error: float
    runs: int


@dataclass(frozen=True)
class Point:
    """One test at one α. A figure is None where it could not be computed."""

    design: Design
    run_length: float | None
    delay: float | None
    simulated_run_length: Simulated | None = None
    simulated_delay: Simulated | None = None


@dataclass(frozen=True)
class Evaluation:
    """The points of every curve, and the problem that they are for. `runs` is None until it is simulated."""

    before: Distribution
    after: Distribution
    level: float
    points: list[Point]
    notes: list[str]
    runs: int | None = None
    seed: int | None = None


def evaluate(
    before: Distribution,
    after: Distribution,
    level: float | None,
    alphas: Sequence[float],
    thresholds: str,
    ladder_confirm: int | None = None,
) -> Evaluation:
    """Solve each test at each α. One that does not exist for these distributions is left out with a note."""
    alphas = sorted(set(map(checked_alpha, alphas)), reverse=True)
    if before == after:
        raise MeanwatchError("--before and --after are the same distribution. Give the one after the change.")
    if level is None:
        level = after.mean
        if not math.isfinite(level) or math.isclose(level, before.mean, rel_tol=1e-12):
            raise MeanwatchError(f"the mean of {after} gives no level to watch for. Pass --level.")
    baseline = Baseline.from_distribution(before)
    own_rule, ratio_rule = THRESHOLDS[thresholds]
    design(baseline, level, threshold="small-gap")  # a bad level is an error, not three notes
    makers = {
        "mct": partial(design, baseline, level, threshold=own_rule),
        "tilted": partial(design, baseline, level, method="tilted", threshold=ratio_rule),
        "page": partial(page, before, after, threshold=ratio_rule),
    }
    if ladder_confirm:
        makers["ladder"] = partial(design, baseline, level, method="ladder", confirm=ladder_confirm)
    notes: list[str] = []
    if (after.mean - level) / (level - before.mean) < -1e-9:
        notes.append(f"The mean of {after}, {after.mean:g}, falls short of the level, so delays may be long.")
    points = []
    for method, make in makers.items():
        for alpha in alphas:
            if one := attempt(partial(make, alpha=alpha), f"No {method} test", notes):
                quiet = attempt(partial(one.average_run_length, before), f"No run length for {method}", notes)
                delay = attempt(partial(one.average_run_length, after), f"No delay for {method}", notes)
                points.append(Point(one, quiet, delay))
    return Evaluation(before, after, level, points, list(dict.fromkeys(notes)))


def with_simulation(
    evaluation: Evaluation, runs: int, seed: int, progress: Callable[[range], Iterable[int]] = iter
) -> Evaluation:
    """Add Monte Carlo figures. Each has a stream of its own, so none depends on what else was asked for."""
    notes = list(evaluation.notes)
    figures: list[Simulated | None] = []
    for job in progress(range(2 * len(evaluation.points))):
        point, changed = evaluation.points[job // 2], job % 2
        source, solved = (evaluation.after, point.delay) if changed else (evaluation.before, point.run_length)
        stream = [seed, changed, *point.design.method.encode(), *point.design.alpha.as_integer_ratio()]
        work = partial(simulate, point.design, source, runs, np.random.default_rng(stream), solved)
        figures.append(attempt(work, f"No simulation for {point.design.method}", notes))
    if any(figure is None or figure.runs < runs for figure in figures):
        notes.append(
            f"A figure is simulated from about {MOST_VALUES:,} values at most, so long run lengths have "
            "fewer runs than asked for, or none."
        )
    points = [
        replace(point, simulated_run_length=quiet, simulated_delay=delay)
        for point, quiet, delay in zip(evaluation.points, figures[::2], figures[1::2], strict=True)
    ]
    return replace(evaluation, points=points, notes=list(dict.fromkeys(notes)), runs=runs, seed=seed)


def simulate(
    design: Design, distribution: Distribution, runs: int, rng: np.random.Generator, expected: float | None
) -> Simulated | None:
    """The mean of `runs` run lengths, or of as many as the `expected` length leaves room for.

    The number of runs is settled first and each is played to its end: dropping the unfinished ones would
    drop the longest.
    """
    expected = expected or 1000.0
    if runs * expected > MOST_VALUES and (runs := int(MOST_VALUES / expected)) < _FEWEST_RUNS:
        return None
    # The distribution after the change may well pass the bounds of the distribution before.
    method = METHODS[design.method](replace(design, _bounds=UNBOUNDED), "restart")
    block = math.ceil(min(_BLOCK, runs * expected / 4))
    alarms: list[int] = []
    while len(alarms) < runs:
        if method.count > 3 * MOST_VALUES:
            return None
        alarms += method.advance(distribution.sample(block, rng))[1][:, 0].tolist()
    lengths = np.diff(alarms[:runs], prepend=-1)
    return Simulated(float(lengths.mean()), float(lengths.std(ddof=1) / math.sqrt(runs)), runs)
