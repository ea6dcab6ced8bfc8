"""Opens a series as earlier formats stored it: one nested record for each."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from meanwatch._native import Interpreted
from meanwatch.detection import PROMISES, SIGNS, draft_of
from meanwatch.forecasting import SLOT
from meanwatch.monitoring.auto._records import PIECE
from meanwatch.monitoring.auto._starting import put_trackers, set_tests
from meanwatch.monitoring.auto._stored import unpack
from meanwatch.monitoring.fixed._designing import as_side, start_ladders, with_step
from meanwatch.monitoring.fixed._flaws import KINDS
from meanwatch.monitoring.fixed._records import COUNTS, CUSUMS, SUMS, TOTALS
from meanwatch.monitoring.state._records import ROWS, TIMES, VALUES
from meanwatch.monitoring.state._states import States
from meanwatch.monitoring.state._storing import from_json, put_slots
from meanwatch.preparing import Preparer
from meanwatch.stored import StoredMonitor, load

_COUNTS = {"rows": ROWS, "times": TIMES, "values": VALUES}


def restore_one(states: States, stored: str | dict[str, Any]) -> None:
    """Replace the only series of these states with what `Monitor` or the river adapter stored."""
    states.clear(0)
    if isinstance(stored, str):
        from_json(states, stored)
    else:
        upgrade_series(states, 0, stored)


def upgrade_series(states: States, place: int, data: dict[str, Any]) -> None:
    """Fill a new place from a `StoredMonitor`."""
    old = load(data, StoredMonitor, SimpleNamespace(preparer=Preparer(states.settings.preparation)))
    states.grow(place + 1)
    series = states.series[place]
    series["opened"] = any((old.window, old.fixed, old.auto, old.reason))
    series["observations"], series["blank"], series["unplaced"] = old.observations, old._blank, old.unplaced
    series["accepted"], series["moved"] = old.moved is not None, old.moved or 0.0
    series["window"]["rows"] = old.preparer.rows
    if window := old.window or old.successor:
        counts, held = _COUNTS[window.counts], len(window.values)
        first, began = 0 if counts == VALUES else window.first, window.times[0] if held else 0
        series["window"] = counts, first, window.last, window.span, old.preparer.rows, held, began
        if held:
            states.held[place] = window.times, window.values, window.divisors
    preparer = (states.settings.prepares or states.settings.per or old.preparer._undivided) and old.preparer
    for name, part in (("preparers", preparer), ("reasons", old.reason), ("departures", old.departure)):
        if part:
            getattr(states, name)[place] = part
    if old.fixed:
        upgrade_fixed(states, place, old.fixed)
    elif old.auto:
        tracker, series["testing"] = old.auto.tracker, not old.window
        upgrade_auto(states, place, old.auto, tracker.options.alpha, *unpack(*tracker.packed))


def upgrade_fixed(states: States, place: int, old: Any) -> None:
    """From the attributes of a `StoredTests`."""
    series, facts = states.series[place], (old.first or 0, old.last or 0, old.count or 0)
    flaw = KINDS.index(getattr(old, "flaw", None))
    series["baseline"] = *facts, flaw, old.mean, old.variance, old.spacing or 0
    series["testing"], states.notes[place] = True, old.notes
    if old.season and states.settings.fixed_season:
        states.seasons[place] = old.season
    for at, side in enumerate(old.sides):
        method, design = side.method, side.method.design
        names = ("alpha", "level", "reference", "threshold", "cap", "shortest_delay")
        draft = draft_of(design.baseline, **{name: getattr(design, name) for name in names})
        draft.sign, draft.promise = SIGNS[design.direction], PROMISES.index(design.promise)
        draft.statistic, draft.alarms, draft.run = method.statistic, method.alarming, getattr(side, "run", 0)
        draft.onset, draft.total, draft.rows = side.onset or 0, side.total, side.count
        states.sides[place, at] = as_side(with_step(draft, design))
    start_ladders(states, place)
    for at, side in enumerate(old.sides if states.settings.ladder_confirm else ()):
        runs, (sums, cusums, positions) = states.rungs[place, at], side.method.memory.reshape(5, -1)[2:]
        runs[[SUMS, CUSUMS], : len(sums)] = sums, cusums
        since, onsets = [(side.onset, side.total, side.count), *side.others], np.unique(positions[cusums > 0])
        for rung in np.flatnonzero((cusums > 0) & (not side.method.alarming)):
            own = since[onsets.searchsorted(positions[rung])]
            states.onsets[place, at, rung], runs[TOTALS, rung], runs[COUNTS, rung] = own


def upgrade_auto(states: States, place: int, old: Any, alpha: float, trackers: Any, slots: Any) -> None:
    """From the attributes of a `StoredAutoTests`, and its tracker unpacked."""
    from meanwatch.monitoring.auto._loop import set_moments, show

    series, learnt, places = states.series[place], old._learnt, np.array([place])
    series["baseline"] = learnt.first, learnt.last, learnt.count, 0, 0.0, 0.0, old.spacing or 0.0
    series["centre"], series["total"], series["squares"] = learnt.centre, learnt.total, learnt.squares
    series["tracked"] = True
    set_moments(Interpreted(series))
    set_tests(states, places, np.array([alpha]))
    put_trackers(states, "trackers", places, trackers)
    put_slots(states, place, 0, np.append(slots, np.zeros(-len(slots) % PIECE, SLOT))[None])
    if series["testing"]:
        show(Interpreted(states.trackers[place]), Interpreted(states.sides[place]))
    if old._accepted:
        states.shifts[place] = old._accepted
