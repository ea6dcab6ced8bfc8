"""The report's incidents: a card for each of the most urgent and the largest, and the largest over time."""

from typing import Any

from meanwatch._words import printable
from meanwatch.incidents import Incident, place_and_rest
from meanwatch.reporting.live._chart import chart_of
from meanwatch.reporting.pages._timeline import Bars
from meanwatch.reporting.terminal._incidents import incident_cells, tally_incidents
from meanwatch.scanning import Findings

_MOST_URGENT, _MOST_LARGE, _FEWEST_FOR_BARS = 24, 20, 7
_STEPS, _PERIODS = 1000, 10


def incidents_part(findings: Findings) -> dict[str, Any]:
    """What the page's template draws."""
    series, incidents, clock = findings.series, findings.series.incidents, findings.clock
    keys = [dict(zip(findings.key_columns, key, strict=True)) for key in series.keys]
    bars, periods = Bars(findings, _STEPS), dict[int, list[Incident]]()
    for one in sorted(incidents, key=lambda one: -one.moved_count):
        periods.setdefault(bars.at(one.onset) * _PERIODS // bars.count, []).append(one)
    largest = [one for own in periods.values() for one in own[: _MOST_LARGE // len(periods)]]

    def rows_of(index: int) -> tuple[Any, Any]:
        return series[index].times, series[index].values

    def card(incident: Incident) -> dict[str, Any]:
        points = place_and_rest(incident, keys, rows_of, findings.settings.within)
        start, end = bars.at(incident.onset), incident.accepted or incident.cleared
        return incident_cells(incident.data(clock)) | {
            "id": incident.id,
            "members": incident.members,
            "key": [printable(incident.where[name]) if name in incident.where else None for name in keys[0]],
            "chart": chart_of(points, clock),
            "span": [100 * step / bars.count for step in (start, bars.at(end) + 1 if end else bars.count)],
        }

    cards = {one.id: card(one) for one in (*incidents[:_MOST_URGENT], *largest)}
    by_onset = sorted(largest, key=lambda one: one.onset) if len(incidents) >= _FEWEST_FOR_BARS else []
    return {
        "tally": tally_incidents([{"status": one.status} for one in incidents]),
        "cards": list(cards.values()),
        "left_out": len(incidents) - len(cards),
        "bars": [cards[one.id] for one in by_onset],
        "ticks": bars.ticks(),
    }
