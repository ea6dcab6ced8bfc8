"""Keeping to `--max-series`: dead series make way for new ones, and any left over are turned away."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._words import counted
from meanwatch.monitoring import NEVER
from meanwatch.series import DAY, SECOND, longest_pause
from meanwatch.stored import StoredTurnedAway
from meanwatch.watching._events import Record, notice
from meanwatch.watching._real_time import unix_time
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._silence import SILENCES_TO_DEAD
from meanwatch.watching.state._series import Identity, Watched

_NO_TIMES = np.empty(0, np.int64)


@dataclass
class SeriesLimit:
    """`silent_after` is in ticks. If `keeps_dead`, no series makes way."""

    most: int
    silent_after: int | None = None
    keeps_dead: bool = False

    def dead(self, watch: WatchState, arriving: Mapping[Identity, Ints], latest: int) -> list[Identity]:
        """The longest dead first, old or new. `arriving` has the times of the values in a batch."""
        if self.keeps_dead:
            return []
        shortest, pauses = self._longest_pause(watch, _NO_TIMES), {}
        for identity in {**watch.series, **arriving}:
            one, times = watch.series.get(identity), arriving.get(identity, _NO_TIMES)
            if (pause := _pause(watch, one, times, latest)) > shortest:
                known = np.union1d(_value_times(watch, one), times)
                if pause > self._longest_pause(watch, known):
                    pauses[identity] = pause
        return sorted(pauses, key=lambda identity: -pauses[identity])

    def _longest_pause(self, watch: WatchState, times: Ints) -> float:
        """That of a series with values at these times which is not dead."""
        clock, spacing = watch.progress.clock, watch.progress.spacing
        assert clock is not None
        if clock.kind == "row" or (self.silent_after and clock.is_calendar):
            return SILENCES_TO_DEAD * self.silent_after if self.silent_after else DAY
        pauses = [longest_pause(np.array([0, spacing])), longest_pause(times)]
        return SILENCES_TO_DEAD * max((pause for pause in pauses if pause < math.inf), default=math.inf)

    def news(self, watch: WatchState, turned_away: int, why: str, latest: int) -> list[Record]:
        """The event that says that series are being turned away, or no longer are."""
        opening = watch.journal.opening("turned_away")
        if turned_away:
            watch.unsaved["turned_away"] = StoredTurnedAway(series=turned_away, latest=latest)
            note = f"{counted(turned_away, 'series')} not watched: {why}"
            return [] if opening else [notice("turned_away", {}, watch.name, None, note)]
        if not opening:
            return []
        before = watch.unsaved.get("turned_away", watch.store.entry("turned_away", StoredTurnedAway))
        example = _value_times(watch, next(iter(watch.series.values()), None))
        if before and latest - before["latest"] <= self._longest_pause(watch, example):
            return []
        watch.unsaved["turned_away"] = None
        return [notice("admitted", {}, watch.name, None, "No series is being turned away.")]


def _value_times(watch: WatchState, one: Watched | None) -> Ints:
    if one is None or watch.states.value_time(one.place) is None:
        return _NO_TIMES
    return np.unique(watch.states.latest_value_times(np.array([one.place])))


def _pause(watch: WatchState, one: Watched | None, times: Ints, latest: int) -> float:
    """How long a series will have gone without a value, once it has taken values at these times."""
    progress = watch.progress
    if progress.clock and progress.clock.kind == "row":  # row numbers say nothing of other series
        waited = unix_time() - watch.states.live["updated"].item(one.place) if one else 0.0
        return 0.0 if len(times) else waited * SECOND
    # One whose clock is behind the others' is alive as long as it sends.
    if len(times):
        return latest - max(times.item(-1), NEVER if progress.latest is None else progress.latest)
    known = int(watch.states.last_signs(one.place)) if one else NEVER
    return 0 if known == NEVER else latest - known
