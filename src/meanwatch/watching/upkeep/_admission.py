"""Dividing a batch among its series, and deciding which new series are watched."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.series import Stacked, Tidy, part
from meanwatch.watching._events import Record
from meanwatch.watching._progress import Batch
from meanwatch.watching._remarks import Remarks
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._wrong_times import present
from meanwatch.watching.state._replay import tick_of
from meanwatch.watching.state._series import Identity, identity_of, places_of
from meanwatch.watching.upkeep._limit import SeriesLimit

_LONGEST_KEY = 65_536  # characters; a key is in every event, message and metric of its series

Arrivals = dict[Identity, int]  # each series' index in the batch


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
