"""Whether a watched series has stopped."""

import numpy as np

from meanwatch.series import SECOND, longest_pause
from meanwatch.watching._progress import Progress
from meanwatch.watching.state._watched import Watched

# Rows that come by the second are seldom delivered so.
_SHORTEST_SILENCE = 60 * SECOND
SILENCES_TO_DEAD = 3  # a series is dead once its pause is this many times one that counts as silence


def usual_pause(one: Watched) -> float:
    """How long it may go without a value, to judge by the times of its latest values."""
    return longest_pause(np.array(one.live.value_times))


def is_silent(one: Watched, progress: Progress, now: float, allowed: int | None = None) -> bool:
    """Whether it has fallen behind the others, or has sent nothing for too long by the real clock."""
    clock, heard = progress.clock, one.live.heard
    if clock is None or progress.latest is None or heard is None:
        return True
    waited = (now - one.updated) * SECOND
    if allowed is not None:
        return waited > allowed or (clock.is_calendar and progress.latest - heard > allowed)
    # Row numbers say nothing of other series.
    behind = (one.live.seen.last or 0 if clock.kind == "row" else progress.latest) - heard
    overdue = clock.is_calendar and waited > _SHORTEST_SILENCE
    if behind <= 0 and not overdue:
        return False
    pause = usual_pause(one)
    return behind > pause or (overdue and waited > pause)
