"""What the kernels are told, and what they find."""

from typing import Any

import numpy as np

from meanwatch.monitoring.fixed._flaws import FLAW

# The kinds of remark, as bits. Series with the same bits have remarks that differ only in their figures.
CORRELATED, SLOW, FAR_DEFAULT, FLAT, CLIMBS, NEEDS_NEGATIVES = (1 << place for place in range(6))
GAPS, TOO_SHORT, TOO_NEAR, TOO_NEAR_AND_SHORT = (1 << place for place in range(6, 10))
PLAIN = SLOW | FLAT | CLIMBS | NEEDS_NEGATIVES  # remarks with no figure, but for the shortest delay
SIDE_SHIFT = 16  # the second direction's remarks

Record = Any  # one of those below, or an array of them
NEVER = -(2**63)  # in place of a time


def _record(**fields: Any) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# A number that the user did not give is NaN. `sign` is 0 to follow the level, and 2 for both ways.
RULES = _record(
    **dict.fromkeys(("sign", "smooth", "cumulative", "holds"), "i8"),
    **dict.fromkeys(("low", "high", "level", "factor", "sigmas"), "f8"),
)
SIDE = _record(
    **dict.fromkeys(("sign", "promised", "shortest"), "i8"),
    **dict.fromkeys(("mean", "variance", "level", "reference", "threshold", "cap", "statistic"), "f8"),
)
SERIES = _record(
    flaw=FLAW,
    **dict.fromkeys(("start", "stop", "row_one", "tested", "observations", "last", "reach"), "i8"),
    **dict.fromkeys(("first_time", "last_time", "count", "remarks"), "i8"),
    **dict.fromkeys(("mean", "variance", "correlation", "lowest", "highest", "spacing", "due"), "f8"),
    **dict.fromkeys(("alpha", "quantile", "count_size"), "f8"),
    **dict.fromkeys(("declined", "whole_seconds"), "u1"),
)
ALARM = _record(**dict.fromkeys(("series", "side", "time", "onset", "cleared"), "i8"), mean="f8")
