"""What is true of series now: their status, their tests and the remarks on them; and tallies of those."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Ints
from meanwatch._words import counted
from meanwatch.monitoring._batch import Extent
from meanwatch.monitoring._event import Standing, Test
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.fixed._fitting import KINDS
from meanwatch.monitoring.state._records import BASELINE, TEST, Record, columns
from meanwatch.monitoring.state._states import States
from meanwatch.series import Clock

STATUSES = ("learning", "skipped", "quiet", "shifted", "alarm")
LEARNING, SKIPPED, QUIET, SHIFTED, ALARM = range(5)
NOT_BACK, IN_INCIDENT = "not back", "in an incident"
DOUBTS = (*(kind and f"{kind} in baseline" for kind in KINDS), NOT_BACK, IN_INCIDENT)

MODEL = columns("", "trend correlation expected spread", seasons="S48")
SUMMARY = columns("", baseline=BASELINE, sides=(TEST, 2), model=MODEL)

_FIGURES = re.compile(r"[-+]?\d[\d,.:+eT-]*(?: [a-z]+)?")


class Model(NamedTuple):
    """What leads a forecast. `trend` is for one observation; `expected` and `spread` are for the latest."""

    seasons: list[str]
    trend: float
    correlation: float
    expected: float
    spread: float


@dataclass(frozen=True)
class Tests:
    """A baseline and its tests. `first`, `last` and `count` are None for a stated one.

    Under `auto` the baseline is what was seen before testing began.
    """

    first: int | None
    last: int | None
    count: int | None
    mean: float
    variance: float
    spacing: float | None
    designs: list[Test]
    statistics: list[float]
    model: Model | None


def summaries(states: States, places: Ints) -> Record:
    """A `SUMMARY` of each of these series' tests, which are running."""
    found = np.zeros(len(places), SUMMARY)
    found["baseline"] = states.series["baseline"][places]
    found["sides"] = states.sides[list(TEST.names or ())][places]
    states.kind.describe(states, places, found["model"])
    return found


def tests_of(summary: Record, settings: Settings) -> Tests:
    """One `SUMMARY` as an object."""
    (first, last, count, _, mean, variance, spacing), sides, (*numbers, seasons) = summary.item()
    watched = [side for side in sides.tolist() if side[0]]
    designs, statistics = [Test.of(side, settings.rule) for side in watched], [side[-1] for side in watched]
    first, last, count = (first, last, count) if count else (None, None, None)
    model = Model(seasons.decode().split(), *numbers) if settings.auto else None
    return Tests(first, last, count, mean, variance, spacing or None, designs, statistics, model)


def running_tests(states: States, places: Ints) -> dict[int, Tests]:
    """Those of any of these series that have some, by place."""
    places = places[states.series["testing"][places] > 0]
    pairs = zip(places.tolist(), summaries(states, places), strict=True)
    return {place: tests_of(summary, states.settings) for place, summary in pairs}


def test_remarks(states: States, places: Ints, clock: Clock) -> dict[int, list[str]]:
    """What was noticed of these series' running tests, by place. `clock` is that of the prepared rows."""
    return dict(states.kind.remarks(states, places[states.series["testing"][places] > 0], clock))


def alarms_on(states: States, places: Ints) -> Any:
    """How many of each one's alarms are neither cleared nor accepted."""
    return states.sides["alarms"][places].sum(axis=-1) * states.series["testing"][places]


def standing(states: States, place: int) -> list[Standing]:
    """The alarms that are on, then those that were accepted since the latest was raised."""
    if not states.series["testing"][place]:
        return []
    return [*states.kind.open_alarms(states, place), *states.shifts.get(place, [])]


def statuses(states: States, places: Ints) -> Any:
    """Each one's place in `STATUSES`. It is `shifted` while a change that was accepted still stands."""
    series, listed = states.series, places.tolist()
    skipped = (series["window"]["counts"][places] == 0) & _within(listed, states.reasons)
    tested = np.where(alarms_on(states, places), ALARM, QUIET + _within(listed, states.shifts))
    return np.where(series["testing"][places], tested, SKIPPED * skipped)


def _within(places: list[int], details: dict[int, Any]) -> Any:
    return np.array([place in details for place in places], bool) if details else False


def is_away(states: States, place: int) -> bool:
    """Whether a series has not come back from an alarm that cleared at once."""
    return place in states.departures and states.departures[place].lasts


def doubts(states: States, places: Ints) -> Any:
    """Each one's place in `DOUBTS`: in a few words, why its status may look better than it is."""
    found = states.series["baseline"]["flaw"][places] * states.series["testing"][places]
    if states.departures:
        found[np.array([is_away(states, place) for place in places.tolist()], bool)] = DOUBTS.index(NOT_BACK)
    return found


def missing(states: States, places: Ints) -> Any:
    """How many of each one's prepared rows have no value, but for the first few that preparing uses up."""
    used = states.settings.cumulative + states.settings.smooth - 1
    return np.maximum(states.series["blank"][places] - used, 0)


def row_remarks(
    states: States, place: int, clock: Clock, whole: bool = False, extent: Extent = None
) -> list[str]:
    """Remarks on a series' rows so far. `clock` is that of the rows, and the others are as for `feed`."""
    settings, notes = states.settings, []
    if preparer := states.preparers.get(place):
        notes += preparer.notes(clock, whole and not settings.duration("lag"), extent)
    if settings.season and (unplaced := states.series["unplaced"].item(place)):
        notes.append(
            f"{counted(unplaced, 'value')} fell where the baseline shows nothing of the season, "
            "and count as missing."
        )
    if is_away(states, place):
        notes.append(states.departures[place].note(settings.preparation.clock(clock)))
    return notes


def accept(states: States, place: int, present: list[float]) -> None:
    """Take the level of a series' alarms as normal, and test on from it. `present` are its latest values."""
    states.kind.accept(states, place, present)
    states.departures.pop(place, None)


def shown_status(status: str, silent: bool) -> str:
    """The status for a person: a series that has stopped is `silent`, unless it is in alarm."""
    return "silent" if silent and status != "alarm" else status


def tally_statuses(statuses: Iterable[str], words: Mapping[str, str]) -> str:
    """'2 in alarm, 40 quiet', in the order of `words`."""
    counts = Counter(statuses)
    return ", ".join(f"{counts[status]:,} {text}" for status, text in words.items() if counts[status])


@lru_cache(maxsize=4096)
def kind_of(text: str) -> str:
    """A remark without its figures."""
    return _FIGURES.sub("", text)


@dataclass
class Alike:
    """Remarks of one kind: the first with its series' name, every series that made one, and their weight."""

    name: str
    text: str
    names: set[str] = field(default_factory=set)
    count: int = 0


class RemarkTally(dict[str, Alike]):
    """Remarks by kind."""

    def __init__(self, remarks: Iterable[tuple[str, str]] = ()) -> None:
        for name, text in remarks:
            self.add(name, text)

    def add(self, name: str, text: str, count: int = 1) -> None:
        """Count one series' remark."""
        alike = self.get(kind := kind_of(text)) or self.setdefault(kind, Alike(name, text))
        alike.names.add(name)
        alike.count += count

    def commonest(self, most: int) -> list[Alike]:
        """The kinds that were made most often."""
        return sorted(self.values(), key=lambda alike: -alike.count)[:most]
