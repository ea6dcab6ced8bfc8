"""Under `--together`, prepared rows wait until every series can have sent those of their time."""

import numpy as np

from meanwatch import monitoring
from meanwatch.monitoring import NEVER
from meanwatch.series import Clock, Stacked, joined
from meanwatch.watching.live._states import LiveStates
from meanwatch.watching.live._update import Update


def hold(states: LiveStates, rows: Stacked) -> None:
    """Keep prepared rows in the states."""
    rows = rows.only(rows.lengths > 0).after(states.unrelated)
    states.unrelated |= {place: joined(rows.rows(at)) for at, place in enumerate(rows.places.tolist())}


def release(states: LiveStates, everyone: Stacked, clock: Clock, settled: int, update: Update) -> Stacked:
    """Every series' rows to test now, given that the source has sent all up to the time `settled`.

    A later time is complete too once every series has a row for it.
    """
    assert states.table is not None
    preparation, places, table = states.settings.preparation, everyone.places, states.table
    unfinished, lasts = preparation.labels(np.array([settled + 1]), clock).item(), states.last_times(places)
    if states.preparers:  # a series that has fallen behind must not keep back its last period
        behind = (lasts != NEVER) & (
            preparation.labels(np.where(lasts == NEVER, settled, lasts), clock) < unfinished
        )
        hold(states, monitoring.prepare_rows(states, everyone.only(behind), clock, final=True).rows)
    rows = everyone.after(states.unrelated)
    if rows.lengths.all():
        unfinished = max(unfinished, int(rows.times[rows.starts[1:] - 1].min()) + 1)
    hold(states, rows.where(rows.times >= unfinished))
    rows = rows.where(rows.times < unfinished)

    late = rows.counts((rows.times <= table.related_until) & (rows.values == rows.values))
    late -= states.members["count"][places] == 0  # a first value is never related
    update.unrelated = dict(zip(places[late > 0].tolist(), late[late > 0].tolist(), strict=True))
    return rows
