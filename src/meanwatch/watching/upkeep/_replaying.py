"""Beginning a replay, and settling the alerts when it ends."""

from collections.abc import Sequence

from meanwatch.stored import StoredReplay
from meanwatch.watching._events import (
    Record,
    alert_of,
    closing,
    forced_closing,
    identify,
    is_of_incident,
    is_of_source,
    notice,
    without_marks,
)
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.state._journal import ACCEPTED, HELD, Journal
from meanwatch.watching.state._replay import Replay, is_after, tick_of
from meanwatch.watching.state._series import Identity, identity_of
from meanwatch.watching.state._store import Store
from meanwatch.watching.upkeep._by_hand import accept_series

Side = tuple[Identity, str]


def _side(record: Record) -> Side:
    return identity_of(record["key"]), record["direction"]


def latest_acceptances(accepted: Sequence[Record], still_open: Sequence[Record]) -> list[Record]:
    """Of each series and direction that has no alert open."""
    open_sides = set(map(_side, still_open))
    latest = {_side(record): record for record in accepted}
    return [record for side, record in latest.items() if side not in open_sides]


def acceptances(store: Store) -> list[Record]:
    """Those that still count in a state."""
    journal, replay = Journal(store), store.entry("replay", StoredReplay) or Replay()
    still_open = [one.record for one in journal.alerts() if one.standing != ACCEPTED]
    places = [record for record in journal.of_kind("incident_closed") if record["accepted"]]
    still_open += store.get("removed") or []
    return latest_acceptances(replay.accepted + journal.of_kind("accepted") + places, still_open)


def begin_replay(watch: WatchState, inherited: Sequence[Record]) -> None:
    """For a watch without series, which is about to read its source from the start."""
    store, earlier = watch.store, watch.replay or Replay(accepted=list(inherited))
    watch.replay = Replay(earlier.rebuilds, earlier.until, earlier.accepted)
    if watch.afresh and not earlier.rebuilds:
        progress = store.progress()
        until = progress.clock and progress.clock.or_none(progress.latest)
        watch.replay = Replay(True, until, acceptances(store))
    if watch.replay.rebuilds:
        watch.next_generation()
        onsets = [tick_of(one.record["onset"]) for one in watch.journal.alerts()]
        times = [time for time in (*onsets, tick_of(watch.replay.until)) if time is not None]
        watch.progress.position = {"covers": min(times)} if times else {}
    if watch.states.table:
        watch.states.table.generation = watch.generation


def reopen(watch: WatchState) -> None:
    """Open again what was closed when the monitor was removed. Pagers hear of it if it still goes on."""
    if (removed := watch.store.get("removed")) is None:
        return
    watch.unsaved["removed"] = None
    if not watch.afresh:  # a rebuild raises what it finds
        watch.replay = watch.replay or Replay()
        alarms = (one for one in removed if one["direction"] and _goes_on(watch, one))
        watch.commit((), [without_marks(one) | {"id": identify(one["id"], "again")} for one in alarms])


def end_replay(watch: WatchState, is_whole: bool) -> None:
    """`is_whole` says that a series which the source did not show is no longer in it."""
    replay, watch.replay = watch.replay, None
    assert replay is not None
    accepted = {_side(record): record["time"] for record in replay.accepted}

    def was_accepted(alarm: Record) -> bool:
        return _side(alarm) in accepted and not is_after(alarm["onset"], accepted[_side(alarm)])

    with watch.store.transaction():
        watch.commit((), _accepted_silences(watch, replay))
        if replay.rebuilds:
            watch.store.put("replay", None)
            _carry_over(watch, replay, is_whole)
            known, new = list[Record](), list[Record]()
            for events in replay.on.values():
                (known if was_accepted(events[0]) else new).extend(events)
            over = {(alert_of(record), record["onset"]) for record in known}
            new += [one for one in replay.later if (alert_of(one), one.get("onset")) not in over]
            watch.commit((), new)
            known = [alarm for alarm in known if _goes_on(watch, alarm)]
        else:
            alerts = watch.journal.alerts()
            known = [one.record for one in alerts if one.standing == HELD and was_accepted(one.record)]
        others = [one.record for one in watch.journal.alerts() if one.record["direction"]]
        others = [record for record in others if replay.rebuilds or not was_accepted(record)]
        chosen = {_side(alarm)[0] for alarm in known} - {_side(alarm)[0] for alarm in others}
        series = [watch.series[identity] for identity in chosen & watch.series.keys()]
        accept_series(watch, series, lambda where: identity_of(where) in chosen)
        watch.journal.end_replay()


def _accepted_silences(watch: WatchState, replay: Replay) -> list[Record]:
    """Each that was accepted and still lasts, with its acceptance, unless the state knows of it."""
    known = {alert_of(one.record) for one in watch.journal.alerts()}
    clock = watch.progress.clock
    records = list[Record]()
    for record in replay.accepted:
        one = watch.series.get(identity_of(record["key"]))
        if record["direction"] or alert_of(record) in known or not (one and clock):
            continue
        if clock.or_none(watch.states.value_time(one.place)) == record["onset"]:
            silence = notice("silent", one.key, watch.name, record["onset"], "It was silent before.")
            records += silence, closing(silence, "accepted", "hand", record["note"], watch.name)
    return records


def _goes_on(watch: WatchState, alarm: Record) -> bool:
    if is_of_incident(alarm):
        incident = watch.states.table and watch.states.table.grouping.incidents.get(alarm["incident"])
        return bool(incident and incident.open_alarms)
    one = watch.series.get(identity_of(alarm["key"]))
    return one is not None and alarm["direction"] in watch.states.away(one.place)


def _carry_over(watch: WatchState, replay: Replay, is_whole: bool) -> None:
    """Join each open alert to the alarm that continues it, which leaves `replay.on`; or close it."""
    ending, successors = set(map(alert_of, replay.later)), dict[Side, list[list[Record]]]()
    for alert, events in replay.on.items():
        if alert in ending or _goes_on(watch, events[0]):
            successors.setdefault(_side(events[0]), []).append(events)
    records = list[Record]()
    for _, opening, _ in watch.journal.alerts():
        one = watch.series.get(identity_of(opening["key"]))
        if is_of_source(opening):
            continue
        if found := successors.get(_side(opening)):
            same = [events for events in found if alert_of(events[0]) == alert_of(opening)]
            found.remove(events := (same or found)[0])
            watch.journal.carry_on(opening, events[0])
        elif one is None and not (is_whole or is_of_incident(opening)):
            watch.add(opening["key"])
        elif one is None or (opening["direction"] and watch.states.series["testing"][one.place]):
            note = "The monitor was rebuilt, and no longer finds it."
            records.append(forced_closing(opening, "rebuilt", note, watch.name))
    replay.on = {alert_of(events[0]): events for found in successors.values() for events in found}
    watch.commit((), records)
