"""Which class runs each method."""

import math
from typing import Any

from meanwatch.detection.methods._cusum import Cusum, Page
from meanwatch.detection.methods._ladder import Ladder
from meanwatch.detection.methods._method import Method, Specification
from meanwatch.stored import StoredDetector, built_from

METHODS: dict[str, type[Method]] = {"mct": Cusum, "tilted": Cusum, "page": Page, "ladder": Ladder}


def start(design: Specification, after_alarm: str) -> Method:
    """The design's method, before its first value."""
    return METHODS[design.method](design, after_alarm)


@built_from(StoredDetector)
def _resumed(
    design: Specification, after_alarm: str, statistic: float, onset: int | None, **others: Any
) -> Method:
    if not 0 <= statistic < math.inf:
        raise ValueError(f"the statistic is {statistic}")
    method = start(design, after_alarm)
    method.resume(statistic=statistic, onset=onset or 0, **others)
    return method
