"""Builds a design from a baseline, a level and a false-alarm rate."""

import math
from typing import Any

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.calibration import Distribution, LinearStep, RatioStep, checked_alpha, finite
from meanwatch.detection._baseline import Baseline, facing, with_step, with_wild_at
from meanwatch.detection._design import Design
from meanwatch.detection._fitted import automatic_cap
from meanwatch.detection._ladder_design import (
    DEFAULT_CONFIRM,
    checked_confirm,
    ladder_step,
    shortest_ladder_delay,
)
from meanwatch.detection._level import SIGNS, check_level, default_level, far_default_notes, unsupported
from meanwatch.detection._rules import checked_rule, distribution_threshold, moment_threshold, promise_of
from meanwatch.detection.methods._ladder import LadderStep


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
    if level is not None:
        check_level(baseline, level, sign)
    if level is None and baseline._sample and baseline._sample.wild:  # the fit may be flat only for that
        baseline = with_step(baseline)
    stated, baseline = baseline, facing(baseline, sign)
    notes = []
    if baseline is not stated:
        if level is not None and sign * (level - baseline.mean) <= 0:
            raise MeanwatchError(
                f"the level {level:g} is nearer the flat baseline than one count in {baseline.count} values "
                f"would move it. Choose a level beyond {baseline.mean:g}, or a longer baseline."
            )
        notes.append("The baseline is flat, so it is fitted as if one value had been one step further.")
    if level is None:
        level = default_level(baseline, sign, alpha)
        check_level(baseline, level, sign)
        notes += far_default_notes(baseline, level)

    promise = promise_of(rule, baseline)
    if promise == "estimated" and (remark := unsupported(baseline, level, alpha)):
        promise = None
        notes.append(remark)
    if baseline._sample and (wild := baseline._sample.wild):
        notes.append(_wild_note(wild))
        if promise == "estimated" and cap is None and any(sign * (x - baseline.mean) > 0 for x in wild):
            promise = None
            notes.append("No promise: with no cap, another wild value would raise an alarm.")
        baseline, cap = _facing_wild(baseline, level, cap, rule)

    step: LinearStep | LadderStep
    if method == "ladder":
        limit = cap if isinstance(cap, float) else None
        confirm = DEFAULT_CONFIRM if confirm is None else confirm
        step = ladder_step(baseline, level, alpha, checked_confirm(confirm), limit)
        reference, value = None, float(threshold or 0) if rule == "number" else 1 / alpha
        shortest = shortest_ladder_delay(step, value)
    else:
        step, reference, limit = _step(method, baseline, level, cap, rule)
        if baseline._distribution is not None and rule in ("exact", "log-alpha"):
            value = distribution_threshold(rule, step, baseline._distribution, alpha)
        else:
            value = moment_threshold(rule, threshold, baseline, step, level, alpha)
        shortest = _shortest_delay(value, min(step.scale * baseline.bounds[sign > 0], step.cap) - step.offset)
    notes += _baseline_notes(baseline, rule, reference) + _delay_notes(shortest) * (method != "ladder")
    return Design(
        *(method, rule, direction, promise, alpha, baseline, level, reference, value, limit, shortest),
        *(tuple(notes), step, baseline.bounds),
    )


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
    shortest = _shortest_delay(value, largest)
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
        notes=tuple(_delay_notes(shortest)),
        _step=step,
        _bounds=(min(first.bounds[0], second.bounds[0]), max(first.bounds[1], second.bounds[1])),
    )


def checked_cap(cap: Any) -> str | float | None:
    """A cap as the user may give it."""
    if isinstance(cap, str) and cap != "auto":
        raise MeanwatchError(f"the cap cannot be {cap!r}: give a number, auto or None.")
    return cap if cap is None or isinstance(cap, str) else finite("the cap", cap)


def _wild_note(wild: tuple[float, ...]) -> str:
    shown = ", ".join(f"{x:g}" for x in wild[:3]) + ", ..." * (len(wild) > 3)
    subject, verb = ("One value", "is") if len(wild) == 1 else (f"{len(wild):,} values", "are")
    return f"{subject}, {shown}, would make up most of the baseline's variance, and {verb} capped in the fit."


def _automatic_cap(baseline: Baseline, level: float) -> float:
    assert baseline._sample is not None
    extremes, (low, high) = (baseline._sample.lowest, baseline._sample.highest), baseline.bounds
    return min(max(automatic_cap(*extremes, baseline.mean, math.sqrt(baseline.variance), level), low), high)


def _facing_wild(baseline: Baseline, level: float, cap: Any, rule: str) -> tuple[Baseline, Any]:
    """The baseline and the cap for a test that may meet more such values, as rare events come again."""
    limit = cap if isinstance(cap, float) else _automatic_cap(baseline, level)
    refitted = with_wild_at(baseline, limit)
    if (level - refitted.mean) / (level - baseline.mean) < 0.25:  # they would leave no change to watch for
        refitted = baseline
    return refitted, limit if cap == "auto" and rule == "guaranteed" else cap


def _step(
    method: str, baseline: Baseline, level: float, cap: Any, rule: str
) -> tuple[LinearStep, float, float | None]:
    """The step, the reference and the cap that is applied."""
    if method == "tilted":
        from meanwatch.calibration import tilt

        tilted = tilt(baseline._distribution, level)
        return LinearStep(tilted.tilt, tilted.cumulant), tilted.cumulant / tilted.tilt, None

    sign, reference = (1.0 if level > baseline.mean else -1.0), (baseline.mean + level) / 2
    limit = cap if isinstance(cap, float) else None
    if cap == "auto" and rule == "guaranteed" and baseline._sample:
        limit = _automatic_cap(baseline, level)
    if limit is not None and sign * (limit - reference) <= 0:
        raise MeanwatchError(
            f"the cap {limit:g} must lie {'above' if sign > 0 else 'below'} the reference {reference:g}, "
            "or no alarm could ever be raised. Move it past the level."
        )
    return LinearStep(sign, sign * reference, math.inf if limit is None else sign * limit), reference, limit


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


def _shortest_delay(threshold: float, largest_step: float) -> int:
    return max(1, math.ceil(threshold / largest_step - 1e-9))


def _delay_notes(shortest: int) -> list[str]:
    if shortest <= 10:
        return []
    return [
        f"No jump, however large, is caught in fewer than {shortest} observations. "
        "A further level, or a higher false-alarm rate, would shorten that."
    ]


def _baseline_notes(baseline: Baseline, rule: str, reference: float | None) -> list[str]:
    notes = []
    if baseline.correlation > 0:
        effect = "the threshold allows for it" if rule == "guaranteed" else "this threshold ignores it"
        notes.append(f"Neighbouring values are correlated ({baseline.correlation:.2f}); {effect}.")
    sample = baseline._sample
    if sample is None:
        return notes
    if baseline.variance == 0:
        cause = (
            "a few values over half way to the level raise"
            if reference is None
            else "the first value past the reference raises"
        )
        notes.append(f"The baseline is flat, so {cause} an alarm.")
    if reference is not None and reference <= 0 <= sample.lowest:
        notes.append("Only negative values could raise an alarm for this fall, and the baseline has none.")
    return notes
