"""The few sizes and memories that the rules of `auto` share."""

# Errors, in spreads.
NEAR = 2.0  # a value is at a level within this, and counts for no more where a step must stay in view
OUTLIER = 4.0  # the most that one counts for in a mean or a variance
FARTHEST = 1e3  # keeps its powers finite

WIDER = 1.4  # a ratio of spreads that chance seldom gives

# Counts of values, or of visits to a slot.
RUN = 3  # consecutive ones, which are no longer a spike
FEWEST = 10  # before an estimate is trusted
SHORT_MEMORY = 16  # for what is true just now
HORIZON = 30  # the furthest that a forecast is carried ahead; what a level rests on after a move
MEMORY = 256  # for spreads, biases and slopes
LONG_MEMORY = 512  # for correlations, losses and rates of rare events
