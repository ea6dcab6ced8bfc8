"""The threshold rules: which method takes which, the threshold each gives, and what it promises."""

import math
from typing import Any

from meanwatch import calibration
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.detection._design import checked_threshold
from meanwatch.detection._draft import Draft, standardised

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


def distribution_threshold(
    rule: str, step: calibration.Step, before: calibration.Distribution, alpha: float
) -> float:
    """The threshold of a rule that needs the whole distribution."""
    if rule == "log-alpha":
        return -math.log(alpha)
    from meanwatch.calibration import exact_threshold

    return exact_threshold(step, before, alpha)


def moment_threshold(rule: str, given: Any, draft: Draft) -> float:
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
    unit, *problem = standardised(draft)
    return unit * (calibration.fitted_threshold if draft.count else calibration.guaranteed_threshold)(
        alpha, *problem
    )


def promise_of(rule: str, draft: Draft) -> str | None:
    """What a rule promises, provided that a fitted baseline supports the level."""
    if rule == "number":
        return None
    if rule in _PAPER:
        return "approximate"
    return "estimated" if draft.count or draft.correlation else "guaranteed"
