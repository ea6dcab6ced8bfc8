"""What relating remembers. A member is a series in its slices, or a slice among the others of its kind.

`MEMBER`, `LINK` and `INDEX` are stored as they are, so a change to one needs a new format.
"""

from meanwatch._arrays import columns

MEMBER = columns(
    # Its values so far; the time of the latest; whether any had a fraction; and whether they go below 0.
    "count time fractional signed",
    # What is added before taking a logarithm, the mean size of a value, and a fading count of those below 0.
    "shift size negatives "
    # The recent mean of its logarithm, and how far its peers have moved that since it began.
    "mean moved",
)
# A member in one of its groups, with its rows there, and those of them in which it had peers.
LINK = columns(
    "rows regressed",
    # Its usual distance from the group's index, the mean size of what that leaves, and how far it has pushed
    # the others' offsets the other way.
    "offset spread pushed "
    # Two means of the other members' index, the moments of its regression on that, and the slope in use.
    "quick slow product square slope",
)
# A group's index as a logarithm, and its members' mean spread.
INDEX = columns("begun", "level spread")

# The others last for one batch.
GROUP = columns(
    # The sum of its members' marks, and their number.
    "marks size "
    # The rows taken when it was last met; and whether it had no other group's members then.
    "met distinct present linked",
    "estimate weight total spreads exposure resolution",
    index=INDEX,
)
# A member that has a value at the time in hand. `group` is -1 if it has none of the kind in hand.
PRESENT = columns(
    "row member group link",
    # Its `weight` in that group's index; the index of all its peers; how far they say that it has moved; and
    # what they leave unexplained of its latest move.
    "log resolution weight peers move residual",
)
INDEX_ROW = columns("group time", "value exposure")
