"""The ladder's step for a baseline: the moments that it bets against, and its largest bet."""

import math
from numbers import Integral
from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch.detection._draft import Draft
from meanwatch.detection._fitted import inflation
from meanwatch.detection.methods._ladder import LadderStep

DEFAULT_CONFIRM = 3
_FLAT_CHANGE = 16  # a flat baseline has no σ, so its level counts as this many


def checked_confirm(confirm: Any) -> int:
    """About the fewest observations that may raise an alarm."""
    if isinstance(confirm, bool) or not isinstance(confirm, Integral) or not 1 <= int(confirm) <= 10_000:
        raise MeanwatchError(f"confirm must be a whole number from 1 to 10,000, not {confirm!r}.")
    return int(confirm)


def ladder_step(draft: Draft, confirm: int) -> LadderStep:
    """Stated moments are taken as they are. Fitted ones are moved toward the level by their own error."""
    from meanwatch.detection.methods._bets import cap

    gap, widening = draft.level - draft.mean, inflation(draft.correlation)
    # Under correlation a sum of z varies f times as much, but the z² in each bet still pays only for once.
    deviation = math.sqrt(draft.variance * (2 * widening - 1)) or abs(gap) / _FLAT_CHANGE
    lean = 0.0
    if draft.count:
        error = math.sqrt(widening / draft.count)
        lean = math.copysign(min(error * math.sqrt(draft.variance), abs(gap) / 4), gap)
        deviation *= 1 + error
    change = abs(gap - lean) / deviation
    centre, scale = draft.mean + lean, math.copysign(1 / deviation, gap)
    ceiling = math.inf if math.isnan(draft.cap) else (draft.cap - centre) * scale
    return LadderStep(centre, scale, change, cap(draft.alpha, confirm), ceiling)


def shortest_ladder_delay(step: LadderStep, threshold: float) -> int:
    """How many of the largest bets it takes to reach the threshold."""
    # After n of them the sum is c(cⁿ − 1)/(c − 1).
    return max(1, math.ceil(math.log1p(threshold * (1 - 1 / step.cap)) / math.log(step.cap) - 1e-9))
