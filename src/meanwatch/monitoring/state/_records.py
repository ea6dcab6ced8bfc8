"""The columns that every series has, and what a kernel is told and tells.

`SERIES` and `TEST` are stored as they are, so a change to either needs a new `TABLE_FORMAT`.
"""

from meanwatch._arrays import Record as Record, columns as columns

NEVER = -(2**63)  # in place of a time

# What a window counts, from its `first` to its `last`. One of values also lasts at least `span` ticks.
CLOSED, ROWS, TIMES, VALUES = range(4)
# It has had `rows` rows and `held` values, the first of them at the time `began`.
WINDOW = columns("counts first last span rows held began")

# `count` is 0 for a stated baseline, and `spacing` if it is unknown. `flaw` is one of `fixed/_fitting.py`.
BASELINE = columns("first last count flaw", "mean variance spacing")

SERIES = columns(
    # Whether it has had a window, has a tracker, has tests that are running, and was accepted by hand.
    "opened tracked testing accepted "
    # Its prepared rows with a value and without, and its values at a slot that the fixed season lacks.
    "observations blank unplaced",
    # How far those acceptances have moved it; and under `auto`, its baseline summed about `centre`.
    "moved centre total squares",
    window=WINDOW,
    baseline=BASELINE,
)

# One direction's test, of which a series has two. The `sign` of one that is not watched is 0.
TEST = columns("sign promise alarms", "alpha level reference threshold cap statistic")

# A series' rows from `row` to `stop` are still to be taken, and in one call no further than `limit`.
# Its tests take those up to `until`. Its window has `kept` some, and may be `complete`.
# Rows before the time `tested_from` are only learnt from. `began` is the first row of its present tests.
JOB = columns("place row until limit stop tested_from began counted numbered kept complete")

# Places in a kernel's tally: the events, the rows that windows have kept, and whether work is left.
EVENTS, KEPT, UNFINISHED = range(3)

KINDS = ("alarm", "cleared", "accepted")
RAISED, CLEARED, ACCEPTED = range(3)
MOST_EVENTS_A_ROW = 16
# `unlearnt` is a season that might explain an alarm, or 0; `seasonal` says that the forecast has one.
EVENT = columns(
    "kind row time side raised onset unlearnt seasonal recurring", "value statistic mean expected"
)
