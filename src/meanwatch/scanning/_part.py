"""Scanning some of a table's series: one call of the routine on new states, summed up."""

import threading
from collections.abc import Iterable

import numpy as np

from meanwatch import monitoring
from meanwatch._words import counted
from meanwatch.detection import FEWEST_VALUES, too_short
from meanwatch.monitoring import ALARM, SHIFTED, Event, Extent, Outcome, Settings, Standing, States, Stretch
from meanwatch.scanning._series import STATUSES, Episode, SeriesFindings, note_latest, nothing_found
from meanwatch.scanning._together import Together
from meanwatch.series import SECOND, Clock, Stacked, Tidy, gap_notes, median_steps

_THREAD = threading.local()  # it lasts as long as one scan


def scan_part(
    tidy: Tidy, span: range, settings: Settings, extent: Extent, traced: bool, together: Together | None
) -> SeriesFindings:
    """The series in this `span`, with places from 0. One that cannot be tested has its reason."""
    given, states = tidy.stacked(span.start, span.stop), States(settings, len(span))
    states.spare = vars(_THREAD).setdefault("spare", [])
    found = SeriesFindings(tidy.keys[span.start : span.stop], settings, nothing_found(len(span)))
    found.reasons = {at: tidy.skipped[place] for at, place in enumerate(span) if place in tidy.skipped}
    found.notes = {at: tidy.series_notes[one] for at, one in enumerate(span) if tidy.series_notes.get(one)}
    taken = given.without(found.reasons)
    prepared = monitoring.prepare_rows(states, taken, tidy.clock, True, extent)
    peers = together.peers(span) if together else None
    outcome = monitoring.run_tests(states, prepared, True, traced=traced, peers=peers)
    if together:
        together.take(span, outcome)
    table = found.table
    places = given.places
    rows = outcome.rows
    clock = settings.preparation.clock(tidy.clock)
    table["observations"] = states.series["observations"]
    table["missing"] = monitoring.missing(states, places)
    table["doubt"], table["index"] = monitoring.doubts(states, places), places
    found.whole_seconds = clock.is_calendar or not (rows.times % SECOND).any()
    found.reasons, as_given = outcome.failures | found.reasons, {}
    for place in found.reasons:
        times, values, _ = given.rows(place)
        as_given[place] = settings.preparation.labels(times, tidy.clock), values, None
        table["observations"][place] = present = np.count_nonzero(np.isfinite(values))
        table["missing"][place] = len(values) - present
    heard = rows._replace(divisors=None)
    if settings.ignore:  # an ignored row is no silence
        ignored = settings.preparation.ignores(rows.times, tidy.clock)
        heard = heard._replace(values=np.where(ignored, 0.0, rows.values))
    note_latest(table, heard.replacing(as_given), clock)
    for place in {*outcome.refused, *states.preparers, *states.departures, *states.seasons} - as_given.keys():
        remarks = monitoring.row_remarks(states, place, tidy.clock, True, extent)
        _remark(found, place, outcome.refused.get(place, []) + remarks)
    for place, note in gap_notes(rows, clock).items():
        _remark(found, place, [note])
    _sum_up_tests(found, states, outcome, clock)
    if traced:
        found.traces = [(_without_seasons(found, states, outcome, clock), outcome.trace)]
    states.release()
    return found


def _remark(found: SeriesFindings, place: int, notes: list[str]) -> None:
    if notes:
        found.notes[place] = list(dict.fromkeys([*found.notes.get(place, ()), *notes]))


def _sum_up_tests(found: SeriesFindings, states: States, outcome: Outcome, clock: Clock) -> None:
    table, rows, began = found.table, outcome.rows, outcome.began
    running = np.flatnonzero((began >= 0) & (began < rows.starts[1:]))
    table["tests"][running], table["began"] = monitoring.summaries(states, running), began
    remarks = monitoring.test_remarks(states, running, clock)
    for place, stretches in outcome.ended.items():
        if 0 <= began[place] < rows.starts[place + 1]:
            summary, season = table["tests"][place].copy(), states.seasons.get(place)
            stretches.append(Stretch(summary, [], season, began.item(place), None))
        found.stretches[place], table["tests"][place] = stretches, stretches[0].summary
        remarks[place] = [note for one in stretches for note in one.notes] + remarks.get(place, [])
    present = np.flatnonzero(rows.values == rows.values)
    tested = (began >= 0) & (present.searchsorted(began) < present.searchsorted(rows.starts[1:]))
    tested[list(outcome.ended)] = True
    for place in np.flatnonzero(~tested).tolist():
        found.reasons[place] = found.reasons.get(place) or _why_untested(states, place, rows, clock)
    table["status"], table["tests"][~tested] = tested * STATUSES.index("quiet"), 0
    for place in remarks.keys() - found.reasons.keys():
        _remark(found, place, remarks[place])
    _sum_up_alarms(found, states, outcome.events, clock)
    for place in states.reasons.keys() - found.reasons.keys():
        note = f"No new baseline could be learnt after the last alarm: {states.reasons[place]}"
        _remark(found, place, [note])
    spacings = table["tests"]["baseline"]["spacing"]
    unknown = rows.only(tested & (spacings == 0))
    for indexes, at in unknown.by_length():
        spacings[unknown.places[indexes]] = median_steps(unknown.times[at])[0]


def _sum_up_alarms(
    found: SeriesFindings, states: States, events: dict[int, list[Event]], clock: Clock
) -> None:
    places = np.array(list(events), np.int64)
    for place, status in zip(places.tolist(), monitoring.statuses(states, places).tolist(), strict=True):
        standing = monitoring.standing(states, place) if status == ALARM else ()
        alarms = found.alarms[place] = _episodes(events[place], standing)
        name = monitoring.STATUSES[status] if status in (ALARM, SHIFTED) else "recovered"
        found.table["status"][place] = STATUSES.index(name)
        if early := [alarm for alarm in alarms if alarm.note]:
            others = f" (and {len(early) - 1:,} before it)" if len(early) > 1 else ""
            _remark(found, place, [f"The alarm of {clock.label(early[-1].time)}{others}: {early[-1].note}"])


def _why_untested(states: States, place: int, rows: Stacked, clock: Clock) -> str:
    series, settings = states.series[place], states.settings
    window, observations = series["window"], series["observations"].item()
    if not observations:
        return "it has no values once prepared. Check the value column, and the preparing flags."
    if place in states.reasons:
        return states.reasons[place]
    if settings.auto and window["counts"] == monitoring.VALUES:
        return (
            f"it has {counted(observations, 'value')}, and --auto learns from "
            f"{settings.default_rows} before it tests. Give it more, or lower --baseline-rows."
        )
    if window["counts"] and window["held"] < FEWEST_VALUES:
        return too_short(window["held"])
    end = clock.label(rows.times.item(rows.starts[place + 1] - 1))
    return f"there is nothing after the baseline to test: the data end at {end}. End the baseline earlier."


def _episodes(events: list[Event], standing: Iterable[Standing]) -> list[Episode]:
    """Join each alarm to its acceptance and its clearing."""
    episodes: list[Episode] = []
    known: dict[tuple[str, int | None], Episode] = {}
    for event in events:
        name = event.design.direction, event.raised
        if event.kind == "alarm":
            facts = event.design, event.time, event.onset, event.mean, event.expected, event.note
            episodes.append(Episode(*facts, recurring=event.recurring))
            known[name] = episodes[-1]
            continue
        episode = known[name]
        if episode.accepted is None:
            episode.mean, episode.expected = event.mean, event.expected
        setattr(episode, event.kind, event.time)
    for alarm in standing:
        episode = known[alarm.direction, alarm.raised]
        episode.mean, episode.expected = alarm.mean, alarm.expected
    return episodes


def _without_seasons(found: SeriesFindings, states: States, outcome: Outcome, clock: Clock) -> Stacked:
    """The untested rows are shown without a fixed season too, each by that of the baseline after it."""
    rows, period = outcome.rows, states.settings.fixed_season
    for place in (states.seasons.keys() | found.stretches.keys()) - found.reasons.keys() if period else ():
        only = Stretch(None, [], states.seasons.get(place), outcome.began.item(place), None)
        stretches, (done, stop) = found.stretches.get(place, [only]), rows.starts[place : place + 2]
        for stretch in (*stretches, stretches[-1]._replace(start=stop)):
            assert stretch.season is not None
            assert period is not None
            span = slice(done, stretch.start)
            rows.values[span] = stretch.season.remove(rows.times[span], rows.values[span], period, clock)
            done = stretch.stop or stop
    return rows
