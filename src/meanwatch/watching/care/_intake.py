"""Dividing a batch among its series, and deciding which new series are watched."""

from typing import NamedTuple

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.series import Clock, Tidy
from meanwatch.watching._events import Record
from meanwatch.watching._progress import Batch
from meanwatch.watching._remarks import Remarks
from meanwatch.watching._roster import Roster
from meanwatch.watching.care._slots import Slots
from meanwatch.watching.live._strays import present
from meanwatch.watching.live._waiting import Rows, part
from meanwatch.watching.state._replay import tick_of
from meanwatch.watching.state._watched import Identity, Watched, identity_of

_LONGEST_KEY = 65_536  # characters; a key is in every event, message and metric of its series

Arrivals = dict[Identity, tuple[dict[str, str], Rows]]


class Share(NamedTuple):
    """One series' part of a batch."""

    identity: Identity
    one: Watched
    rows: Rows
    is_new: bool


class Intake(NamedTuple):
    """The series that are `leaving` are to expire once the batch is tested."""

    shares: list[Share]
    leaving: list[Identity]
    news: list[Record]


def take_in(roster: Roster, batch: Batch, slots: Slots, remarks: Remarks) -> Intake:
    """Add the batch's new series to the roster, as far as there is room."""
    tidy, clock = batch.tidy, roster.progress.clock
    if not (tidy and clock and len(tidy.times)):
        return Intake([], [], [])
    arrivals = _arrivals(roster, batch, tidy, remarks)
    new = _without_expired(roster, arrivals, clock)
    latest = int(
        tidy.times.max(initial=roster.progress.latest or tidy.times.min(), where=tidy.times <= present(clock))
    )
    why, refused = "", [key for key in new if sum(len(name) + len(text) for name, text in key) > _LONGEST_KEY]
    for identity in refused:
        why = f"a key may have up to {_LONGEST_KEY:,} characters. Drop or shorten its longest label."
        remarks.about({}, f"A series is not watched: {why}")
        del arrivals[identity], new[identity]
    excess, leaving = len(roster.series) + len(new) - slots.most, []
    if new and excess > 0 and batch.earliest is None:  # the rest of a backlog may have any series' rows
        times = {identity: rows[0][np.isfinite(rows[1])] for identity, (_, rows) in arrivals.items()}
        leaving = slots.dead(roster, times, latest)[:excess]
    if new and (excess := excess - len(leaving)) > 0:
        rebuilds = roster.replay is not None and roster.replay.rebuilds
        if not (roster.series or rebuilds):
            raise MeanwatchError(
                f"the source has {len(new):,} series, and the limit is {slots.most:,}. "
                "Check that its keys are what you meant, or raise --max-series."
            )
        why, dead = f"--max-series is {slots.most:,}. Raise it.", set(leaving)
        paged = {identity_of(one.record["key"]) for one in roster.journal.incidents()} if rebuilds else set()
        paged_first = sorted((key for key in new if key not in dead), key=lambda key: key not in paged)
        for identity in paged_first[-excess:]:
            key, rows = arrivals.pop(identity)
            roster.progress.turned_away += len(rows[0])
            remarks.about(key, f"not watched: {why}")
            refused.append(identity)
    shares = [
        Share(
            identity, roster.add(key) if identity in new else roster.series[identity], rows, identity in new
        )
        for identity, (key, rows) in arrivals.items()
    ]
    return Intake(shares, leaving, slots.news(roster, len(refused), why, latest))


def _arrivals(roster: Roster, batch: Batch, tidy: Tidy, remarks: Remarks) -> Arrivals:
    """Each series that has rows in the batch which can be tested."""
    keys, arrivals = batch.keys or [tidy.key(index) for index in range(len(tidy.keys))], {}
    if not roster.series and keys and len(tidy.skipped) == len(keys):
        raise MeanwatchError(f"no series can be tested: {tidy.skipped[0]}")
    for index, key in enumerate(keys):
        if not len((rows := tidy.rows(index))[0]):
            continue
        if index in tidy.skipped:
            remarks.about(key, f"not tested: {tidy.skipped[index]}")
            if rows[2] is None or (rows[2] > 0).any():  # rows that only lack a divisor count as missing
                continue
        arrivals[identity_of(key)] = key, rows
    return arrivals


def _without_expired(roster: Roster, arrivals: Arrivals, clock: Clock) -> dict[Identity, None]:
    """Drop the rows that series had before they expired, which a file still holds. Gives the new series."""
    new = dict.fromkeys(identity for identity in arrivals if identity not in roster.series)
    expiries = roster.expiries() if new and clock.kind != "row" else {}
    for identity in new.keys() & expiries.keys():
        (key, rows), last = arrivals[identity], tick_of(expiries[identity]["onset"])
        rows = rows if last is None else part(rows, slice(int(rows[0].searchsorted(last, "right")), None))
        arrivals[identity] = key, rows
        if not np.isfinite(rows[1]).any():
            del arrivals[identity], new[identity]
    return new
