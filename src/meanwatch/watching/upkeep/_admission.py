"""Dividing a batch among its series, and deciding which new series are watched."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.monitoring import NEVER
from meanwatch.series import DAY, SECOND, Stacked, Tidy, longest_pause, part
from meanwatch.stored import StoredTurnedAway
from meanwatch.watching._events import Record, notice
from meanwatch.watching._progress import Batch
from meanwatch.watching._real_time import unix_time
from meanwatch.watching._remarks import Remarks
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._filter import present
from meanwatch.watching.live._states import SILENCES_TO_DEAD
from meanwatch.watching.state._journal import tick_of
from meanwatch.watching.state._series import Identity, Watched, identity_of, places_of

_NO_TIMES = np.empty(0, np.int64)
_LONGEST_KEY = 65_536  # characters; a key is in every event, message and metric of its series

Arrivals = dict[Identity, int]  # each series' index in the batch


@dataclass
class SeriesLimit:
    """`--max-series`: dead series make way for new ones unless it `keeps_dead`. The rest are turned away."""

    most: int
    silent_after: int | None = None  # ticks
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


class Admission(NamedTuple):
    """The rows by place, and the places that are `new`. Those `leaving` expire once the batch is tested."""

    rows: Stacked
    new: set[int]
    leaving: list[Identity]
    news: list[Record]


def admit(watch: WatchState, batch: Batch, limit: SeriesLimit, remarks: Remarks) -> Admission:
    """Add the batch's new series to the watch, as far as there is room."""
    tidy, clock = batch.tidy, watch.progress.clock
    if not (tidy and clock and len(tidy.times)):
        return Admission(Stacked.of({}), set(), [], [])
    key_of = batch.keys.__getitem__ if batch.keys else tidy.key
    arrivals = _arrivals(watch, tidy, key_of, remarks)
    new = dict.fromkeys(identity for identity in arrivals if identity not in watch.series)
    rows = tidy.stacked()
    if new and clock.kind != "row":
        rows = _without_expired(watch, rows, arrivals, new)
    first, past = watch.progress.latest or tidy.times.min(), tidy.times <= present(clock)
    latest = int(tidy.times.max(initial=first, where=past))
    why, refused = "", [key for key in new if sum(len(name) + len(text) for name, text in key) > _LONGEST_KEY]
    for identity in refused:
        why = f"a key may have up to {_LONGEST_KEY:,} characters. Drop or shorten its longest label."
        remarks.about({}, f"A series is not watched: {why}")
        del arrivals[identity], new[identity]
    excess, leaving = len(watch.series) + len(new) - limit.most, []
    if new and excess > 0 and batch.earliest is None:  # the rest of a backlog may have any series' rows
        valued = rows.where(np.isfinite(rows.values))
        times = {identity: valued.rows(index)[0] for identity, index in arrivals.items()}
        leaving = limit.dead(watch, times, latest)[:excess]
    if new and (excess := excess - len(leaving)) > 0:
        rebuilds = watch.is_rebuilding
        if not (watch.series or rebuilds):
            raise MeanwatchError(
                f"the source has {len(new):,} series, and the limit is {limit.most:,}. "
                "Check that its keys are what you meant, or raise --max-series."
            )
        why, dead = f"--max-series is {limit.most:,}. Raise it.", set(leaving)
        paged = {identity_of(one.record["key"]) for one in watch.journal.alerts()} if rebuilds else set()
        paged_first = sorted((key for key in new if key not in dead), key=lambda key: key not in paged)
        for identity in paged_first[-excess:]:
            index = arrivals.pop(identity)
            watch.progress.turned_away += len(rows.rows(index)[0])
            remarks.about(key_of(index), f"not watched: {why}")
            refused.append(identity)
    added = {watch.add(key_of(arrivals[identity])).place for identity in new if identity in arrivals}
    rows = rows if len(arrivals) == len(rows.places) else rows.only(list(arrivals.values()))
    rows = rows._replace(places=places_of(map(watch.series.__getitem__, arrivals)))
    return Admission(rows, added, leaving, limit.news(watch, len(refused), why, latest))


def _arrivals(
    watch: WatchState, tidy: Tidy, key_of: Callable[[int], dict[str, str]], remarks: Remarks
) -> Arrivals:
    """Each series that has rows in the batch which can be tested."""
    if not watch.series and tidy.keys and len(tidy.skipped) == len(tidy.keys):
        raise MeanwatchError(f"no series can be tested: {tidy.skipped[0]}")
    taken = np.diff(tidy.starts) > 0
    for index in sorted(index for index in tidy.skipped if taken[index]):
        remarks.about(key_of(index), f"not tested: {tidy.skipped[index]}")
        divisors = tidy.rows(index)[2]  # rows that only lack a divisor count as missing
        taken[index] = divisors is not None and not (divisors > 0).any()
    return {identity_of(key_of(index)): index for index in np.flatnonzero(taken).tolist()}


def _without_expired(
    watch: WatchState, rows: Stacked, arrivals: Arrivals, new: dict[Identity, None]
) -> Stacked:
    """Drop the rows that new series had before they expired, which a file still holds."""
    expiries, parts = watch.expiries(), {}
    for identity in new.keys() & expiries.keys():
        own, last = rows.rows(index := arrivals[identity]), tick_of(expiries[identity]["onset"])
        parts[index] = own if last is None else part(own, own[0] > last)
        if not np.isfinite(parts[index][1]).any():
            del arrivals[identity], new[identity]
    return rows.replacing(parts)
