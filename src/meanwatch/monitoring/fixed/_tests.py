"""Tests against a fixed baseline, as the routine uses them. `auto/_tests.py` has the same functions."""

from functools import lru_cache
from typing import Any

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.detection import FEWEST_VALUES, PROMISES, fit_values
from meanwatch.monitoring._batch import Batch
from meanwatch.monitoring._event import Event, Standing
from meanwatch.monitoring.fixed._departure import Departure
from meanwatch.monitoring.fixed._designing import start_tests, stated_baselines
from meanwatch.monitoring.fixed._fitting import Fits, fit
from meanwatch.monitoring.fixed._loop import testing
from meanwatch.monitoring.fixed._records import RULES, SIDE
from meanwatch.monitoring.state._records import CLEARED, CLOSED, VALUES, Record
from meanwatch.monitoring.state._states import States
from meanwatch.series import Clock, Stacked

_RELEARN_ROWS = 8192  # at once, so that little is done in vain with a season that an alarm ends
_ACCEPTED = "No promise for now: this level was accepted by hand, and a baseline is being learnt there."
_RESTARTED = "The test starts afresh after each alarm. The data have not been seen to come back."


def learn(states: States, held: Stacked, complete: Any, clock: Clock, peers: None) -> tuple[Any, Any]:
    """Learn from these windows. Gives which need not hold their values, and which began to test.

    A window that was gathered while the old tests ran replaces them, unless an alarm is on.
    """
    places, series, started = held.places, states.series, np.zeros(len(complete), bool)
    if not complete.any():
        return complete, started
    stated, testing = states.is_stated(places), series["testing"][places] > 0
    fitting = complete & ~(testing & states.sides["alarms"][places].any(axis=1))
    for is_stated in (True, False):
        if (chosen := fitting & (stated == is_stated)).any():
            reasons = _start(states, held.only(chosen), is_stated, clock)
            started |= chosen & ~np.isin(places, list(reasons))
            states.reasons |= {place: why for place, why in reasons.items() if not series["testing"][place]}
    # If the user named no window, the next may do.
    again = places[complete & ~started & ~stated & (series["window"]["counts"][places] == VALUES)]
    series["window"]["counts"][places[complete]] = CLOSED
    states.open_windows(again, series["window"]["last"][again])
    return complete, started


def _start(states: States, held: Stacked, stated: bool, clock: Clock) -> dict[int, str]:
    """Fit to these windows, or take the stated baseline, and design the tests. Gives why any could not be."""
    settings, series, zeros = states.settings, states.series, np.zeros(len(held.places), np.int64)
    fits = Fits(stated_baselines(settings, len(zeros)), zeros) if stated else fit(held, settings, clock)
    times = np.append(held.times, 0)
    first, last, steps = times[held.starts[:-1]], times[held.starts[1:] - 1], held.lengths - 1
    spacings = (last - first) * (steps > 0) / np.maximum(steps, 1)
    fitted = ~np.isin(held.places, [*fits.reasons])
    places = held.places[fitted]
    facts = fits.baselines[fitted], spacings[fitted], series["moved"][places]
    notes, reasons = start_tests(states, places, *facts, fits.wild)
    reasons |= fits.reasons
    started = ~np.isin(held.places, list(reasons))
    places, numbers = held.places[started], fits.baselines[["count", "mean", "variance"]]
    found = first, last, numbers["count"], fits.flaws, numbers["mean"], numbers["variance"], spacings
    series["baseline"][places], series["testing"][places] = np.rec.fromarrays(found)[started], True
    flawed, promises = places[fits.flaws[started] > 0], states.sides["promise"]
    promises[flawed] *= promises[flawed] != PROMISES.index("estimated")
    for place in {*states.reasons, *states.notes, *notes, *fits.notes, *fits.seasons} & {*places.tolist()}:
        states.clear(place, (), ("reasons", "notes"))
        if remarks := notes.get(place, []) + fits.notes.get(place, []):
            states.notes[place] = remarks
        if place in fits.seasons:
            states.seasons[place] = fits.seasons[place]
    return reasons


@lru_cache(maxsize=64)
def _rules(after_alarm: str, cumulative: bool, smooth: int, placed: bool, scaled: bool) -> Record:
    modes = after_alarm == "hold", after_alarm in ("restart", "relearn"), after_alarm == "relearn"
    return np.array([(*modes, cumulative, smooth, placed, scaled)], RULES)


def run(states: States, batch: Batch) -> None:
    """Call the kernel once. A fixed season comes off the rows first."""
    settings, rows, jobs = states.settings, batch.rows, batch.jobs
    given = settings.level is not None, bool(settings.factor)
    rules = _rules(settings.after_alarm, settings.cumulative, settings.smooth, *given)
    seasonal = _remove_seasons(states, batch) if states.seasons else []
    arrays = rows.times, rows.values, batch.tested, batch.trace, batch.kept, batch.events, batch.tally
    testing(jobs, states.series, states.sides, states.rungs, states.onsets, rules, *arrays)
    for index in seasonal:
        left = slice(jobs["row"][index], jobs["limit"][index])
        batch.tested[left], jobs["limit"][index] = rows.values[left], jobs["stop"][index]


def _remove_seasons(states: States, batch: Batch) -> list[int]:
    """From the rows that may be tested next. Gives the indexes of their series."""
    rows, jobs, period, indexes = batch.rows, batch.jobs, states.settings.fixed_season, list[int]()
    assert period is not None
    batch.tested = rows.values.copy() if batch.tested is rows.values else batch.tested
    for index in np.flatnonzero(jobs["row"] < jobs["stop"]).tolist():
        job = jobs[index]
        if season := states.seasons.get(job["place"].item()):
            if states.settings.after_alarm == "relearn":
                job["limit"] = min(job["stop"], max(job["until"], job["row"] + _RELEARN_ROWS))
            span, bounds = slice(job["row"], job["limit"]), states.sides[job["place"], 0][["low", "high"]]
            less = season.remove(rows.times[span], rows.values[span], period, batch.clock)
            batch.tested[span] = np.clip(less, *bounds.item())
            indexes.append(index)
    return indexes


def event_notes(states: States, places: Ints, events: Record, clock: Clock) -> list[str | None]:
    """The note of each `EVENT`. A clearing that only restarts the test says so."""
    note = _RESTARTED if states.settings.after_alarm in ("restart", "relearn") else None
    return [note if kind == CLEARED else None for kind in events["kind"].tolist()]


def review(states: States, batch: Batch, events: dict[int, list[Event]]) -> None:
    """Count the values that a season could not place, and follow the series whose alarms clear at once."""
    rows, settings = batch.rows, states.settings
    if batch.tested is not rows.values:
        states.series["unplaced"][rows.places] += rows.counts(np.isnan(batch.tested) & ~np.isnan(rows.values))
    if not ((events or states.departures) and settings.after_alarm in ("restart", "relearn")):
        return
    for index, place in enumerate(rows.places.tolist()):
        alarms = [event for event in events.get(place, ()) if event.kind == "alarm"]
        for alarm in alarms:
            states.departures[place] = Departure.after(alarm, states.departures.get(place))
        if departure := states.departures.get(place):
            start, stop = rows.starts.item(index), rows.starts.item(index + 1)
            start += int(rows.times[start:stop].searchsorted(alarms[-1].time + 1)) if alarms else 0
            values = batch.tested[start:stop]  # under a season, only those that were tested are comparable
            tested = ~np.isnan(batch.trace[start:stop, 0]) if settings.fixed_season else slice(None)
            departure.extend(values[tested])


def open_alarms(states: States, place: int) -> list[Standing]:
    """The alarms that are on, at most one for each side."""
    sides = states.sides[place][["alarms", "sign", "onset", "total", "rows"]].tolist()
    mean = states.series["baseline"]["mean"].item(place)
    return [
        Standing("up" if sign > 0 else "down", onset, total / rows, mean)
        for alarms, sign, onset, total, rows in sides
        if alarms
    ]


def accept(states: States, place: int, present: list[float]) -> None:
    """Test about the present level, from 0 and with no promise, until a baseline has been learnt there."""
    series, departure = states.series[place], states.departures.get(place)
    baseline, sides = series["baseline"], states.sides[place]
    alarming = sides[sides["alarms"] > 0]
    restarted = departure and states.settings.after_alarm == "restart"
    if not (series["testing"] and (len(alarming) or restarted)):
        return
    mean = departure.now if departure else alarming["total"].item(0) / alarming["rows"].item(0)
    values = departure.recent if departure else np.array(present)
    mean, variance = _present_moments(values, mean, baseline["variance"].item())
    old = sides[sides["sign"] != 0][0]
    new = np.zeros(1, SIDE)
    moved = series["moved"] + mean - baseline["mean"]
    for name in ("count", "count_size", "correlation", "low", "high"):
        new[name] = old[name]
    for name in ("lowest", "highest"):
        new[name] = min(max(old[name] + mean - old["mean"], old["low"]), old["high"])
    new["mean"], new["variance"] = mean, variance
    facts = np.array([place]), new, np.array([baseline["spacing"]]), np.array([moved])
    if reasons := start_tests(states, *facts, {})[1]:
        raise MeanwatchError(reasons[place])
    states.sides["promise"][place], states.notes[place] = 0, [_ACCEPTED]
    baseline["mean"], baseline["variance"], baseline["flaw"] = mean, variance, 0
    series["accepted"], series["moved"] = True, moved
    states.open_windows(place, baseline["count"] or states.settings.default_rows)
    states.held.pop(place, None)


def _present_moments(values: Floats, mean: float, variance: float) -> tuple[float, float]:
    """From the latest values, or else `mean`. The variance is at least the old one."""
    if len(values) >= FEWEST_VALUES:
        fitted = fit_values(values)
        mean, variance = fitted.mean, max(variance, fitted.variance)
    elif len(values):  # the mean since the onset may hold values from before the change
        mean, variance = float(np.median(values)), max(variance, float(np.var(values)))
    # So wide that two standard errors of that level lie within half a deviation, where no evidence builds.
    return mean, variance * (1 + 25 / max(len(values), 1))


def describe(states: States, places: Ints, models: Record) -> None:
    """There is no forecast."""


def remarks(states: States, places: Ints, clock: Clock) -> dict[int, list[str]]:
    """What was noticed of these series' running tests, by place. It was worded when they began."""
    return {place: states.notes[place] for place in places.tolist() if place in states.notes}
