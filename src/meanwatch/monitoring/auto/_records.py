"""What a tracker remembers beside its forecast, as records.

Each `Field` is stored, as in `forecasting/_records.py`.
"""

import numpy as np

from meanwatch._arrays import columns
from meanwatch.forecasting import BYTE, PANEL, POSITIVE, REAL, WHOLE, Field, record
from meanwatch.series import DAY

UP, DOWN = 0, 1  # the sides
DIRECTIONS = ("up", "down")
SMALLEST_RUNG, MOST_RUNGS = 1 / 8, 6
MOST_COUNTED = 100  # rows, in a field of one byte
MOST_OPEN = MOST_ACCEPTED = 4
NO_HOLIDAYS_FROM = 2 * DAY  # a spacing: a week or a month is not a holiday because its first day is

# Season tables are saved in pieces of so many slots. A piece is marked once a row may have changed it.
PIECE = 8
FILLED, UNSAVED = 1, 2

# One direction's ladder. Each rung also sums up the rows since its onset.
SIDE_FIELDS = (
    Field("statistic", REAL),
    Field("shown", REAL),  # the statistic as the trace last gave it
    Field("bias", REAL),  # moments of the errors as clipped for this side's bets
    Field("variance", REAL),
    Field("bursts", REAL),  # a fading count of the alarms that cleared
    Field("burst_size", REAL),  # of the largest of them, in spreads
    Field("cap", REAL),
    Field("outlier_rate", REAL),
    Field("outliers", BYTE),  # among the rows that the evidence rests on
)
RUNG_FIELDS = (
    Field("sums", REAL, MOST_RUNGS),
    Field("fits", REAL, MOST_RUNGS),  # the log-likelihood ratio of a step of its size at its onset
    Field("onsets", WHOLE, MOST_RUNGS),
    Field("rows", REAL, MOST_RUNGS),
    Field("seen", REAL, MOST_RUNGS),
    Field("expected", REAL, MOST_RUNGS),
)

ALARM_FIELDS = (
    Field("time", WHOLE),
    Field("onset", WHOLE),
    Field("age", WHOLE),  # rows since it was raised
    Field("rows", REAL, within=POSITIVE),  # from the onset until it was accepted
    Field("seen", REAL),  # the sums of what was seen and expected in them
    Field("expected", REAL),
    Field("before", REAL),  # the level that it left: above the forecast while open, on `leader` once accepted
    Field("slope", REAL),  # of that level, once accepted: a trend that began later must not carry it along
    Field("back", REAL),  # the evidence that the data have gone back there
    Field("peak", REAL),  # the furthest that they have been from it
    Field("leader", BYTE),
    Field("side", BYTE, within=(UP, DOWN)),
)

# The options, as the kernel needs them.
RULES = record(
    ("threshold", REAL),
    ("confirm", REAL),
    ("jump", REAL),  # in spreads
    ("sigmas", REAL),
    ("factor", REAL),  # above 1, or 0 for none
    ("least_change", REAL),  # in the data's units
    ("least_percent", REAL),  # of what is expected
    ("accept_rows", WHOLE, 2),
    ("accept_ticks", WHOLE, 2),
    ("depths", REAL, MOST_RUNGS),
    ("weights", REAL, MOST_RUNGS),
    ("watched", BYTE, 2),
)

TRACKER_FIELDS = (
    Field("smallest_rung", REAL, within=(SMALLEST_RUNG, 1)),
    Field("expected", REAL),  # for the latest value
    Field("spread", REAL),
    Field("last_z", REAL),
    Field("local_variance", REAL),  # the recent variance of the errors, from their differences
    Field("mean_error", REAL),  # the mean of the last few errors
    Field("persistence", REAL),  # by how much that mean varies more than it would for independent errors
    Field("count", WHOLE),  # of the values taken
    Field("early_step", WHOLE),  # the onset of the latest jump that was moved to before testing began, or 0
    Field("growth", REAL),  # of the spread, since it was least; 0 while it is too early to say
    Field("grown_since", REAL),  # a time
    Field("jump_rows", BYTE),  # the rows of a jump so far, negative for a fall
    Field("calendar", BYTE),
    Field("rung_count", BYTE, within=(1, MOST_RUNGS)),
    Field("open_count", BYTE, within=(0, MOST_OPEN)),
    Field("accepted_count", BYTE, within=(0, MOST_ACCEPTED)),
)
TRACKER = record(
    ("panel", PANEL),
    ("sides", record(*SIDE_FIELDS, *RUNG_FIELDS), 2),
    ("open", record(*ALARM_FIELDS), MOST_OPEN),  # each a step from the one before, the oldest first
    ("accepted", record(*ALARM_FIELDS), MOST_ACCEPTED),  # the latest that may still go back, the oldest first
    *TRACKER_FIELDS,
    ("rules", RULES),
    ("row", WHOLE),
    ("given", REAL),  # the row's value
    ("factor", REAL),  # its peers' move, as `Related` has it; 1 and 0 for a tracker that has no peers
    ("shift", REAL),
    ("value", REAL),  # less that move
    ("error", REAL),  # in spreads
    ("evidence", REAL),  # the part of it that a side bet on, with its sign
    ("inverse_density", REAL),
    ("event_count", WHOLE),
)

# Under `together`: whether a series' tracker that has peers leads, how much less its discounted loss is than
# the other's, and its peers' latest move. It is stored as it is.
CHOICE = columns("related", "advantage factor shift")
# For each row: the leader's `error` and `evidence`. Then, of the tracker that has no peers, its error, and
# the value and what it expected, each over its spread in the data's units.
ERRORS = np.dtype([(name, "<f4") for name in ("error", "evidence", "alone", "seen", "expected")])
# The row in hand, and what the tracker in hand expected of it.
ROW = columns("time wall holiday related", "exposure expected spread")
