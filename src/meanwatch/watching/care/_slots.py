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
from meanwatch.watching._roster import Roster
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.live._silence import SILENCES_TO_DEAD
from meanwatch.watching.state._series import Identity, Watched

_NO_TIMES = np.empty(0, np.int64)


@dataclass
class Slots:
    """`silent_after` is in ticks. If `keeps_dead`, no series makes way."""

    most: int
    silent_after: int | None = None
    keeps_dead: bool = False

    def dead(self, roster: Roster, arriving: Mapping[Identity, Ints], latest: int) -> list[Identity]:
        """The longest dead first, old or new. `arriving` has the times of the values in a batch."""
        if self.keeps_dead:
            return []
        shortest, pauses = self._longest_pause(roster, _NO_TIMES), {}
        for identity in {**roster.series, **arriving}:
            one, times = roster.series.get(identity), arriving.get(identity, _NO_TIMES)
            if (pause := _pause(roster, one, times, latest)) > shortest:
                known = np.union1d(_value_times(roster, one), times)
                if pause > self._longest_pause(roster, known):
                    pauses[identity] = pause
        return sorted(pauses, key=lambda identity: -pauses[identity])

    def _longest_pause(self, roster: Roster, times: Ints) -> float:
        """That of a series with values at these times which is not dead."""
        clock, spacing = roster.progress.clock, roster.progress.spacing
        assert clock is not None
        if clock.kind == "row" or (self.silent_after and clock.is_calendar):
            return SILENCES_TO_DEAD * self.silent_after if self.silent_after else DAY
        pauses = [longest_pause(np.array([0, spacing])), longest_pause(times)]
        return SILENCES_TO_DEAD * max((pause for pause in pauses if pause < math.inf), default=math.inf)

    def news(self, roster: Roster, turned_away: int, why: str, latest: int) -> list[Record]:
        """The event that says that series are being turned away, or no longer are."""
        opening = roster.journal.opening("turned_away")
        if turned_away:
            roster.unsaved["turned_away"] = StoredTurnedAway(series=turned_away, latest=latest)
            note = f"{counted(turned_away, 'series')} not watched: {why}"
            return [] if opening else [notice("turned_away", {}, roster.name, None, note)]
        if not opening:
            return []
        before = roster.unsaved.get("turned_away", roster.store.entry("turned_away", StoredTurnedAway))
        example = _value_times(roster, next(iter(roster.series.values()), None))
        if before and latest - before["latest"] <= self._longest_pause(roster, example):
            return []
        roster.unsaved["turned_away"] = None
        return [notice("admitted", {}, roster.name, None, "No series is being turned away.")]


def _value_times(roster: Roster, one: Watched | None) -> Ints:
    if one is None or roster.states.heard(one.place) is None:
        return _NO_TIMES
    return np.unique(roster.states.latest_value_times(np.array([one.place])))


def _pause(roster: Roster, one: Watched | None, times: Ints, latest: int) -> float:
    """How long a series will have gone without a value, once it has taken values at these times."""
    progress = roster.progress
    if progress.clock and progress.clock.kind == "row":  # row numbers say nothing of other series
        waited = unix_time() - roster.states.live["updated"].item(one.place) if one else 0.0
        return 0.0 if len(times) else waited * SECOND
    # One whose clock is behind the others' is alive as long as it sends.
    if len(times):
        return latest - max(times.item(-1), NEVER if progress.latest is None else progress.latest)
    known = int(roster.states.last_signs(one.place)) if one else NEVER
    return 0 if known == NEVER else latest - known
