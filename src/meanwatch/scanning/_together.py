"""Scanning a table under `--together`: its rows are related first, and its alarms grouped last."""

import numpy as np

from meanwatch import monitoring
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.incidents import Table, by_urgency
from meanwatch.monitoring import DOUBTS, ERRORS, IN_INCIDENT, Event, Extent, Outcome, Settings, States
from meanwatch.scanning._series import STATUSES, SeriesFindings
from meanwatch.series import Stacked, Tidy

_FEWEST_TOGETHER, _LEAST_SHARE = 5, 0.05  # of the series, whose alarms begin together


class Together:
    """`settings` are those to test the series under: a shared budget is divided among the slices too."""

    def __init__(self, tidy: Tidy, settings: Settings, extent: Extent) -> None:
        series = States(settings, len(tidy.keys))
        prepared = monitoring.prepare_rows(
            series, tidy.stacked().without(tidy.skipped), tidy.clock, True, extent
        )
        if why := no_shared_times(prepared.rows):
            raise MeanwatchError(why)
        self._table = table = Table(series)
        table.know(dict(enumerate(map(tidy.key, range(len(tidy.keys))))))
        if settings.shared_budget and settings.planned_series is None:
            settings = settings.changed(planned_series=len(tidy.keys) + len(table.slices.wheres))
        self.settings = table.states.settings = settings
        self._rows, self._peers = prepared.rows, table.relate(prepared.rows, prepared.clock)
        self._errors, self._events = np.zeros(len(self._rows.times), ERRORS), dict[int, list[Event]]()

    def peers(self, span: range) -> Stacked:
        """Those of the series in this span, with places from 0."""
        return self._peers.between(span.start, span.stop)

    def take(self, span: range, outcome: Outcome) -> None:
        """What came of testing them."""
        self._errors[self._rows.starts[span.start] : self._rows.starts[span.stop]] = outcome.errors
        self._events.update({span[at]: events for at, events in outcome.events.items()})

    def add_incidents(self, found: SeriesFindings) -> None:
        """Once every series has been taken."""
        table = self._table
        table.group(self._rows, self._errors, self._events)
        found.incidents, found.slice_count = (
            by_urgency(table.grouping.incidents.values()),
            len(table.slices.wheres),
        )
        for place, alarms in found.alarms.items():
            for alarm in alarms:
                alarm.incident = table.grouping.causes[2 * place, alarm.design.direction, alarm.time]
        places = table.in_incidents()
        found.table["doubt"][places[found.table["status"][places] != STATUSES.index("alarm")]] = DOUBTS.index(
            IN_INCIDENT
        )


def no_shared_times(rows: Stacked) -> str | None:
    """What is wrong, if there are several series but few of their rows share a time."""
    times = np.sort(rows.times)
    shared = np.count_nonzero(times[1:] == times[:-1]) - np.count_nonzero(rows.times[1:] == rows.times[:-1])
    if (others := len(times) - rows.lengths.max(initial=0)) < _FEWEST_TOGETHER or 10 * shared >= others:
        return None
    return (
        "--together compares series at the same times, and these share hardly any. "
        "Put them on common periods, such as with --every 1m or --every 1d."
    )


def suggestion(found: SeriesFindings) -> list[str]:
    """The note for a scan without `--together`, if many series' alarms began within three rows."""
    spacing = found.table["tests"]["baseline"]["spacing"]
    pairs = sorted((alarm.onset, place) for place, alarms in found.alarms.items() for alarm in alarms)
    if len(pairs) < _FEWEST_TOGETHER:
        return []
    onsets, places = np.array(pairs).T
    ends = onsets.searchsorted(onsets + int(2 * np.median(spacing[places])), "right")
    first = (ends - np.arange(len(ends))).argmax()
    if (count := len(set(places[first : ends[first]].tolist()))) < max(
        _FEWEST_TOGETHER, _LEAST_SHARE * len(found)
    ):
        return []
    return [
        f"Alarms began together in {counted(count, 'series')}. --together names one place for each cause."
    ]
