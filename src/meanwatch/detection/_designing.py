"""Builds a design from a baseline, a level and a false-alarm rate."""

import math
from typing import Any

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.calibration import Distribution, RatioStep, checked_alpha, finite
from meanwatch.detection._baseline import Baseline, draft_of
from meanwatch.detection._design import Design
from meanwatch.detection._draft import LONG_DELAY, SIGNS, add_step, choose_level, refit_flat, shortest_delay
from meanwatch.detection._finishing import checked_rule, distribution_threshold, finish
from meanwatch.detection._fitted import quantile
from meanwatch.detection._remarks import delay_note


def design(
    baseline: Baseline,
    level: float | None = None,
    alpha: float = 0.001,
    *,
    method: str = "mct",
    threshold: str | float | None = None,
    cap: str | float | None = "auto",
    direction: str | None = None,
    confirm: int | None = None,
) -> Design:
    """Design a test for a change of the mean from `baseline` to `level` or beyond.

    The promise is that, with no change, the mean run length to a false alarm is at least 1/`alpha`.
    A single run may be much shorter. `Design.promise` says how firmly this holds.

    Parameters
    ----------
    baseline
        The `Baseline`: what is known of the series before the change.
    level
        The mean to detect; one below the baseline's watches for a fall. Default: 1σ from the mean, or as
        far as a fitted baseline needs.
    alpha
        The false-alarm rate, between 0 and 1. Default 0.001.
    method
        "mct" (default), the Mean-Change Test; "ladder", which is quick for every size of change; or
        "tilted" for a baseline that is a distribution.
    threshold
        A number, or a rule: "guaranteed", "exact", "small-gap", "moderate-gap" or "tail-bound" for "mct",
        and "exact" or "log-alpha" for "tilted". Default: "exact" for a distribution, else "guaranteed".
        The ladder's one rule is "guaranteed", which is 1/`alpha`.
    cap
        For "mct", values beyond it are clipped to it. "auto" (default) caps only a fitted baseline under
        the "guaranteed" rule, and None never caps.
    direction
        "up" or "down". Default: the side that `level` is on, or "up" if there is no level.
    confirm
        For "ladder", about the fewest observations that can raise an alarm. Default 3.

    Returns
    -------
    Design

    Examples
    --------
    >>> import meanwatch as mw
    >>> design = mw.design(mw.Baseline(mean=0.2, variance=0.0076, bounds=(0, 1)), level=0.21, alpha=0.001)
    >>> design.rule, design.promise, round(design.threshold, 1)
    ('guaranteed', 'guaranteed', 2.1)
    """
    if not isinstance(baseline, Baseline):
        raise MeanwatchError(
            f"design() takes a Baseline, not a {type(baseline).__name__}. "
            "Use Baseline.fit(values), Baseline.from_distribution(distribution) or Baseline(mean, variance)."
        )
    alpha, method = checked_alpha(alpha), one_of("method", method, ("mct", "tilted", "ladder"))
    if confirm is not None and method != "ladder":
        raise MeanwatchError("confirm is for method='ladder' only. Leave it out, or change the method.")
    if isinstance(cap := checked_cap(cap), float) and method != "mct":
        raise MeanwatchError("a cap is for method='mct' only. Leave it out, or change the method.")
    rule = checked_rule(method, threshold, baseline._distribution is not None)
    level = None if level is None else finite("the level", level)
    if direction is None:
        direction = "down" if level is not None and level < baseline.mean else "up"
    sign = SIGNS[one_of("direction", direction, SIGNS)]
    draft = draft_of(baseline, sign=sign, level=level, alpha=alpha, quantile=quantile(alpha))
    wild = baseline._sample.wild if baseline._sample else ()
    if level is None and wild:  # the fit may be flat only for that
        add_step(draft)
    refit_flat(draft)
    choose_level(draft)
    return finish(draft, method, threshold if rule == "number" else rule, cap, confirm, wild, baseline)


def page(before: Any, after: Any, alpha: float = 0.001, *, threshold: str | float | None = None) -> Design:
    """Design Page's CUSUM test, for a change from one known distribution to another.

    Parameters
    ----------
    before, after
        The scipy distributions before and after the change, both continuous or both discrete.
    alpha
        The false-alarm rate: the mean run length to a false alarm is at least 1/alpha. Default 0.001.
    threshold
        "exact" (default), "log-alpha" for −ln α, or a number, in units of log-likelihood.

    Returns
    -------
    Design

    Examples
    --------
    >>> import meanwatch as mw, scipy.stats
    >>> round(mw.page(scipy.stats.norm(0), scipy.stats.norm(1), alpha=0.001).threshold, 2)
    5.07
    """
    alpha, rule = checked_alpha(alpha), checked_rule("page", threshold, True)
    first, second = Distribution.of(before), Distribution.of(after)
    if first.discrete != second.discrete:
        raise MeanwatchError("one distribution is discrete and the other continuous. Give two of one kind.")
    step = RatioStep(first, second)
    largest = _largest_ratio(step)
    if not largest > 0:
        raise MeanwatchError("the two distributions are the same, so there is no change to watch for.")
    value = float(threshold) if rule == "number" else distribution_threshold(rule, step, first, alpha)  # type: ignore[arg-type]
    has_moments = math.isfinite(first.mean) and math.isfinite(first.variance)
    shortest = shortest_delay(value, largest)
    return Design(
        method="page",
        rule=rule,
        direction="down" if second.mean < first.mean else "up",
        promise=None if rule == "number" else "guaranteed",
        alpha=alpha,
        baseline=Baseline.from_distribution(first) if has_moments else None,
        level=second.mean if math.isfinite(second.mean) else None,
        reference=None,
        threshold=value,
        cap=None,
        shortest_delay=shortest,
        notes=(delay_note(shortest),) * (shortest > LONG_DELAY),
        _step=step,
        _bounds=(min(first.bounds[0], second.bounds[0]), max(first.bounds[1], second.bounds[1])),
    )


def checked_cap(cap: Any) -> str | float | None:
    """A cap as the user may give it."""
    if isinstance(cap, str) and cap != "auto":
        raise MeanwatchError(f"the cap cannot be {cap!r}: give a number, auto or None.")
    return cap if cap is None or isinstance(cap, str) else finite("the cap", cap)


def _largest_ratio(step: RatioStep) -> float:
    """The largest step of Page's test, searched for on a grid that reaches far into both tails."""
    reach = np.concatenate([np.linspace(0, 10, 201), np.geomspace(10, 1e9, 200)])
    points = []
    for distribution in (step.before, step.after):
        centre = distribution.mean if math.isfinite(distribution.mean) else 0.0
        spread = math.sqrt(distribution.variance) if math.isfinite(distribution.variance) else 1.0
        grid = np.concatenate([centre - spread * reach, centre + spread * reach, distribution.bounds])
        points += [grid, np.rint(grid), distribution.sample(200, np.random.default_rng(0))]
    candidates = np.concatenate(points).astype(np.float64)
    with np.errstate(all="ignore"):
        return float(np.nanmax(step(candidates[np.isfinite(candidates)]), initial=-math.inf))
