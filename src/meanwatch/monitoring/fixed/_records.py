"""What a test against a fixed baseline remembers, and what its kernels are told.

`SIDE` is stored as it is, so a change to it needs a new `TABLE_FORMAT`.
"""

import numpy as np

from meanwatch.detection import DRAFT
from meanwatch.monitoring.state._records import columns

_RUNNING = columns(
    # The time of its onset and the values since then; its latest values beyond a limit of its guard,
    # counted below 0 if they are under the floor; and the size of its ladder.
    "alarms onset rows run rung_count",
    # The sum of those values; its guard's limits, facing up; and the fields of its `LadderStep`.
    "statistic total floor flat lifted centre scale change largest_bet ceiling",
)
SIDE = np.dtype(DRAFT.descr + _RUNNING.descr)

# A ladder has a number for each rung in each of these runs. The last two sum up the rung since its onset.
RUNG_RUNS = 6
DEPTHS, WEIGHTS, SUMS, CUSUMS, TOTALS, COUNTS = range(RUNG_RUNS)

# `sign` is 0 to follow the level. The level itself is in each draft, and what was not given is NaN.
LEVEL_RULES = columns("sign both", "factor sigmas")
# `placed` says that a level was given. `scaled` says the same of a factor.
RULES = columns("holds restarts relearns cumulative smooth placed scaled")
