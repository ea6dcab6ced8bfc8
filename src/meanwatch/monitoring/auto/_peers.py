"""Under `together` a series has two trackers: one takes its values alone, and one less its peers' move.

The one that forecasts better leads, and is tested. The other is its rival, and only learns. Since the leader
is chosen before a value is seen, and a new one starts without evidence, the promise holds.
"""

import math

from meanwatch.forecasting import (
    FARTHEST,
    LARGEST,
    LONG_MEMORY,
    MARGIN,
    MOST_REGRET,
    Record,
    clip,
    error_spread,
    inverse_t_density,
    is_settled,
    jacobian,
    loss,
)
from meanwatch.monitoring.auto._evidence import is_calm, restart


def join(tracker: Record, alone: Record, choice: Record, takes_row: bool) -> int:
    """Tell the tracker that has peers of their latest move. Gives where its slots begin: after `alone`'s."""
    tracker.factor, tracker.shift = choice.factor or 1.0, choice.shift
    tracker.given = tracker.given if takes_row else math.nan
    tracker.panel.resolution = min(alone.panel.resolution / tracker.factor, LARGEST)
    last = alone.panel.seasons[alone.panel.season_count - 1]
    return int(last.start + last.slots)


def note_errors(tracker: Record, errors: Record, leads: bool, related: int) -> None:
    """Keep what is needed of a row's error: in its `ERRORS`, and for `score`."""
    panel = tracker.panel
    spread = error_spread(panel) * jacobian(panel, panel.leader % 2, tracker.value) * tracker.factor
    tracker.inverse_density = inverse_t_density(clip(tracker.error, FARTHEST), spread)
    if leads:
        errors.error, errors.evidence = clip(tracker.error, FARTHEST), clip(tracker.evidence, FARTHEST)
    if not related:
        errors.alone, errors.seen = clip(tracker.error, FARTHEST), clip(tracker.given / tracker.spread, 1e30)
        errors.expected = clip(tracker.expected / tracker.spread, 1e30)


def score(choice: Record, leader: Record, rival: Record) -> None:
    """After a row that both have taken. As in the panel, only a jump's first row counts."""
    if leader.open_count or max(abs(leader.jump_rows), abs(rival.jump_rows)) > 1:
        return
    if is_settled(leader.panel) and is_settled(rival.panel):
        gain = loss(leader.inverse_density / rival.inverse_density) * (-1 if choice.related else 1)
        choice.advantage = clip(choice.advantage * (1 - 1 / LONG_MEMORY) + gain, MOST_REGRET)


def choose(
    choice: Record, trackers: Record, rivals: Record, spare: Record, place: int, has_peers: bool
) -> None:
    """Before a row, let the rival lead if it is better and nothing is suspected, or if the peers have gone.

    The levels that accepted alarms left mean nothing to it.
    """
    is_better = choice.advantage < 0 if choice.related else choice.advantage > 2 * MARGIN
    calm = is_calm(trackers[place]) and is_calm(rivals[place])
    if trackers[place].open_count or not (is_better and calm if has_peers else choice.related):
        return
    spare[0] = trackers[place]
    trackers[place] = rivals[place]
    rivals[place] = spare[0]
    new, old, choice.related = trackers[place], rivals[place], not choice.related
    new.early_step, new.event_count, old.accepted_count = old.early_step, old.event_count, 0
    for side in range(2):
        restart(old.sides[side])
        new.sides[side].bursts = old.sides[side].bursts
