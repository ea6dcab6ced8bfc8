"""Whether watched series have stopped."""

from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.monitoring import NEVER
from meanwatch.series import SECOND, longest_pauses
from meanwatch.watching._progress import Progress
from meanwatch.watching.live._states import LiveStates

# Rows that come by the second are seldom delivered so.
_SHORTEST_SILENCE = 60 * SECOND
SILENCES_TO_DEAD = 3  # a series is dead once its pause is this many times one that counts as silence


def usual_pauses(states: LiveStates, places: Ints) -> Floats:
    """How long each may go without a value, to judge by the times of its latest values."""
    return longest_pauses(states.latest_value_times(places))


def are_silent(states: LiveStates, places: Ints, progress: Progress, now: float, allowed: int | None) -> Any:
    """Whether each has fallen behind the others, or has sent nothing for too long by the real clock."""
    clock, latest_value = progress.clock, states.last_value_times(places)
    if clock is None or progress.latest is None:
        return np.ones(len(places), bool)
    silent, waited = latest_value == NEVER, (now - states.live["updated"][places]) * SECOND
    # Row numbers say nothing of other series.
    latest = states.last_times(places) if clock.kind == "row" else progress.latest
    behind = latest - np.where(silent, 0, latest_value)
    if allowed is not None:
        return silent | (waited > allowed) | (clock.is_calendar & (behind > allowed))
    pauses = np.maximum(behind, np.where(clock.is_calendar & (waited > _SHORTEST_SILENCE), waited, 0))
    paused = np.flatnonzero(pauses > 0)
    silent[paused] |= pauses[paused] > usual_pauses(states, places[paused])
    return silent
