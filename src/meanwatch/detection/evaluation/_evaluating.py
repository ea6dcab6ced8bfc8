"""Delay against run length for the three tests, as in the paper's Figure 1: `meanwatch evaluate`."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.calibration import Distribution, checked_alpha
from meanwatch.detection._baseline import Baseline
from meanwatch.detection._checks import UNBOUNDED
from meanwatch.detection._design import METHODS, Design
from meanwatch.detection._designing import design, page
from meanwatch.detection.evaluation._comparing import attempt

# By the name of a choice of thresholds: the rule for the mean-change test, and for the other two.
THRESHOLDS = {"exact": ("exact", "exact"), "paper": ("small-gap", "log-alpha")}
MOST_VALUES = 10_000_000  # to simulate for one figure
_FEWEST_RUNS = 20  # under which a run length that had to be cut back is not worth simulating
_BLOCK = 250_000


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
