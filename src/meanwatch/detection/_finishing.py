"""From a draft with its level to a design, for every method, rule and cap."""

import math
from typing import Any

from meanwatch import calibration
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.calibration import Distribution, LinearStep, Step
from meanwatch.detection import _draft as drafts
from meanwatch.detection._baseline import Baseline, baseline_of
from meanwatch.detection._design import Design, checked_threshold
from meanwatch.detection._draft import PROMISES, Draft
from meanwatch.detection._remarks import level_notes, refusal_of, threshold_notes, wild_note
from meanwatch.detection.methods._ladder import LadderStep

_PAPER = {
    "small-gap": calibration.small_gap_threshold,
    "moderate-gap": calibration.moderate_gap_threshold,
    "tail-bound": calibration.tail_bound_threshold,
}
RULES = {
    "mct": ("guaranteed", "exact", *_PAPER),
    "tilted": ("exact", "log-alpha"),
    "page": ("exact", "log-alpha"),
    "ladder": ("guaranteed",),
}
_DEFAULT_CONFIRM = 3
_UNSUPPORTED = drafts.TOO_NEAR | drafts.TOO_SHORT


def checked_rule(method: str, threshold: Any, has_distribution: bool) -> str:
    """The rule that `threshold` asks for: its own name, the default, or "number"."""
    if method == "tilted" and not has_distribution:
        raise MeanwatchError(
            "method='tilted' needs the distribution before the change. "
            "Use Baseline.from_distribution, or method='mct'."
        )
    if threshold is None:
        return "exact" if has_distribution and "exact" in RULES[method] else "guaranteed"
    if not isinstance(threshold, str):
        checked_threshold(threshold)
        return "number"
    rule = one_of(f"the threshold for {method}", threshold, RULES[method])
    if rule == "exact" and not has_distribution:
        raise MeanwatchError(
            "the exact threshold needs the distribution before the change. "
            "Use the guaranteed one, or Baseline.from_distribution in the library."
        )
    return rule


def finish(
    draft: Draft,
    method: str,
    threshold: Any,
    cap: Any,
    confirm: int | None,
    wild: tuple[float, ...],
    given: Baseline | None = None,
) -> Design:
    """Fill in the rest of the draft, and give its design. `threshold` is a number, or a checked rule.

    `wild` are the values that were capped in the fit. The design keeps the `given` baseline, unless refitted.
    """
    if draft.refusal:
        raise MeanwatchError(refusal_of(draft))
    rule, distribution = threshold if isinstance(threshold, str) else "number", given and given._distribution
    promise = _promise_of(rule, draft)
    draft.remarks &= -1 if promise == "estimated" else ~_UNSUPPORTED
    promise, notes = None if draft.remarks & _UNSUPPORTED else promise, level_notes(draft)
    if wild:
        notes.append(wild_note(wild))
        if promise == "estimated" and cap is None and any(draft.sign * (x - draft.mean) > 0 for x in wild):
            promise = None
            notes.append("No promise: with no cap, another wild value would raise an alarm.")
    draft.promise, draft.cap = PROMISES.index(promise), cap if isinstance(cap, float) else math.nan
    if cap == "auto" and rule == "guaranteed" and draft.count and (wild or method == "mct"):
        draft.cap = drafts.automatic_cap(draft)
    if wild:
        _refit_with_wild(draft, wild, cap if isinstance(cap, float) else drafts.automatic_cap(draft))
    baseline = baseline_of(draft) if given is None or wild or draft.remarks & drafts.REFITTED else given
    step: LinearStep | LadderStep
    if method == "ladder":
        step = LadderStep.of(draft, _DEFAULT_CONFIRM if confirm is None else confirm)
        draft.reference, draft.threshold = math.nan, float(threshold) if rule == "number" else 1 / draft.alpha
        draft.shortest_delay = step.shortest_delay(draft.threshold)
    else:
        if method == "tilted":
            tilted = calibration.tilt(distribution, draft.level)
            step, draft.reference = LinearStep(tilted.tilt, tilted.cumulant), tilted.cumulant / tilted.tilt
        else:
            step = _checked_step(draft)
        if distribution and rule in ("exact", "log-alpha"):
            draft.threshold = distribution_threshold(rule, step, distribution, draft.alpha)
        else:
            draft.threshold = _moment_threshold(rule, threshold, draft)
        largest = min(step.scale * baseline.bounds[draft.sign > 0], step.cap) - step.offset
        draft.shortest_delay = drafts.shortest_delay(draft.threshold, largest)
    drafts.remark_on_test(draft)
    return _design(draft, method, rule, baseline, step, notes + threshold_notes(draft, rule))


def default_design(draft: Draft) -> Design:
    """The design of a finished draft for the Mean-Change Test under the guaranteed rule."""
    notes = level_notes(draft) + threshold_notes(draft, "guaranteed")
    return _design(draft, "mct", "guaranteed", baseline_of(draft), _checked_step(draft), notes)


def _design(draft: Draft, method: str, rule: str, baseline: Baseline, step: Any, notes: list[str]) -> Design:
    reference, cap = (None if math.isnan(number) else number for number in (draft.reference, draft.cap))
    return Design(
        *(method, rule, "up" if draft.sign > 0 else "down", PROMISES[draft.promise], draft.alpha, baseline),
        *(draft.level, reference, draft.threshold, cap, draft.shortest_delay),
        *(tuple(notes), step, baseline.bounds),
    )


def _refit_with_wild(draft: Draft, wild: tuple[float, ...], limit: float) -> None:
    """Refit with the wild values as a test that caps at `limit` would see them: rare events come again."""
    mean, up = draft.mean, limit > draft.mean
    fitted_at = draft.highest if up else draft.lowest
    seen = [min(x, limit) if up else max(x, limit) for x in wild if (x > mean) == up]
    shift = sum(x - fitted_at for x in seen) / draft.count
    if (draft.level - (mean + shift)) / (draft.level - mean) < 0.25:  # that leaves no change to watch for
        return
    added = sum((x - mean) ** 2 - (fitted_at - mean) ** 2 for x in seen) - draft.count * shift**2
    draft.mean, draft.variance = mean + shift, draft.variance + max(added, 0.0) / (draft.count - 1)
    draft.lowest, draft.highest = min([draft.lowest, *seen]), max([draft.highest, *seen])


def _checked_step(draft: Draft) -> LinearStep:
    sign, cap = float(draft.sign), draft.cap
    reference = draft.reference = (draft.mean + draft.level) / 2
    if sign * (cap - reference) <= 0:
        raise MeanwatchError(
            f"the cap {cap:g} must lie {'above' if sign > 0 else 'below'} the reference {reference:g}, "
            "or no alarm could ever be raised. Move it past the level."
        )
    return LinearStep(sign, sign * reference, math.inf if math.isnan(cap) else sign * cap)


def distribution_threshold(rule: str, step: Step, before: Distribution, alpha: float) -> float:
    """The threshold of a rule that needs the whole distribution."""
    if rule == "log-alpha":
        return -math.log(alpha)
    return calibration.exact_threshold(step, before, alpha)


def _moment_threshold(rule: str, given: Any, draft: Draft) -> float:
    """The threshold of a rule that needs only the mean, the variance and the bounds."""
    mean, variance, level, alpha = draft.mean, draft.variance, draft.level, draft.alpha
    if rule == "number":
        return float(given)
    if variance == 0:
        return float(abs(level - mean) * 1e-9)  # any positive threshold keeps the promise
    if rule in _PAPER:
        # The small gap takes no account of bounds, and a sample's variance may pass what they allow.
        bounds = None if rule == "small-gap" else (draft.low, draft.high)
        return _PAPER[rule](mean=mean, variance=variance, level=level, alpha=alpha, bounds=bounds)
    unit, *problem = drafts.standardised(draft)
    solve = calibration.fitted_threshold if draft.count else calibration.guaranteed_threshold
    return unit * solve(alpha, *problem)


def _promise_of(rule: str, draft: Draft) -> str | None:
    """What a rule promises, provided that a fitted baseline supports the level."""
    if rule == "number":
        return None
    if rule in _PAPER:
        return "approximate"
    return "estimated" if draft.count or draft.correlation else "guaranteed"
