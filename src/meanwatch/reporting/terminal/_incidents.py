"""Incidents in the terminal, from their data as JSON has it."""

from collections.abc import Sequence
from typing import Any

from meanwatch._words import as_percent, counted, place_name
from meanwatch.monitoring import tally_statuses
from meanwatch.reporting.terminal._printing import print_table, say

_MOST_ROWS = 20
_STATUS_WORDS = {"alarm": "open", "shifted": "accepted", "recovered": "cleared"}


def incident_cells(incident: dict[str, Any]) -> dict[str, str]:
    """By the heading of their column."""
    cells = {"where": place_name(incident["where"])} | {
        name: incident[name] for name in ("status", "direction")
    }
    for heading in ("alarm", "onset", "accepted", "cleared"):
        time = incident["time" if heading == "alarm" else heading]
        cells[heading] = "" if time is None else str(time)
    members = incident["members"]
    series = f"{incident['moved_count']:,} of {members:,}" if members > 1 else "1"
    return cells | {"change": as_percent(incident["change"]), "series": series}


def tally_incidents(incidents: Sequence[dict[str, Any]]) -> str:
    """'3 incidents: 1 open, 2 cleared.'"""
    tally = tally_statuses((one["status"] for one in incidents), _STATUS_WORDS)
    return f"{counted(len(incidents), 'incident')}: {tally}." if incidents else "No incidents."


def print_incidents(incidents: Sequence[dict[str, Any]]) -> None:
    """The first few, and a count of all."""
    if rows := list(map(incident_cells, incidents[:_MOST_ROWS])):
        used = [name for name in rows[0] if any(row[name] for row in rows)]
        print_table(used, [[row[name] for name in used] for row in rows], ("change", "series"))
        if more := len(incidents) - len(rows):
            say(f"... and {more:,} more. --format json lists them all.")
        say()
    say(tally_incidents(incidents))
