from ._periods import MOST_PERIODS as MOST_PERIODS, Periods as Periods
from ._prepare import (
    Preparation as Preparation,
    Prepared as Prepared,
    Preparer as Preparer,
    are_uneven as are_uneven,
    only_climbs as only_climbs,
    uneven_note as uneven_note,
)
