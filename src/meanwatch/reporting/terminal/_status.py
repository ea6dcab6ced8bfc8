"""A watch's status in the terminal."""

from typing import Any

from meanwatch._words import counted, figure, percent_change
from meanwatch.monitoring import RemarkTally, shown_status, tally_statuses
from meanwatch.reporting.terminal._incidents import print_incidents
from meanwatch.reporting.terminal._printing import print_table, say
from meanwatch.watching import URGENCY, series_name

_MOST_ROWS = 20
_MEANS = ("baseline mean", "mean since", "expected", "seen", "change")
_COUNTS = ("missing", "waiting", "late", "revised")
_NUMBERS = ("level", "of threshold", "observations", *_MEANS, *_COUNTS)


def print_status(status: dict[str, Any]) -> None:
    """The most urgent series, the latest events, and what is waiting to be delivered."""
    series = sorted(status["series"], key=_urgency)
    if "incidents" in status:
        print_incidents(status["incidents"])
        say()
    if series:
        _print_rows([_row(one, status["value"]) for one in series[:_MOST_ROWS]])
        if len(series) > _MOST_ROWS:
            say(f"... and {len(series) - _MOST_ROWS:,} more. --format json lists them all.")
        say()
    if status["events"]:
        say(f"Events (the latest {len(status['events']):,} of {status['event_count']:,}):")
        _print_rows([_event_row(one, status["value"]) for one in status["events"]])
        say()
    for alike in RemarkTally(("", one["reason"]) for one in series if one["reason"]).commonest(3):
        say(f"Not tested ({counted(alike.count, 'series')}): {alike.text}")
    remarked = (one for one in series if one["model"] or one["doubt"])
    remarks = ((series_name(one["key"]), text) for one in remarked for text in one["notes"])
    for alike in RemarkTally(remarks).commonest(3):
        others = f" (and {len(alike.names) - 1:,} more like it)" * (len(alike.names) > 1)
        say(f"{alike.name or status['value']}{others}: {alike.text}")
    for row in status["undelivered"]:
        say(f"Undelivered: {undelivered_in_words(row)}")
    for mute in status["mutes"]:
        say(f"Muted until {mute['until']}: {' and '.join(mute['key']) or 'every series'}.")
    if status["source_down"]:
        say(f"The source is down: {status['source_down']}")
    if status["turned_away"]:
        say(f"{counted(status['turned_away'], 'row')} of further series turned away. Raise --max-series.")
    say(_tally(series))
    checked = f" The source was last read at {status['checked']}." if status["checked"] else ""
    say(f"{'A watch is running' if status['running'] else 'No watch is running'}.{checked}")
    if status["settings"]:
        say("Settings: " + " ".join(f"{flag} {text}".strip() for flag, text in status["settings"].items()))


def undelivered_in_words(row: dict[str, Any]) -> str:
    """What a target has not had, and why."""
    rejected = f", of which it rejected {row['rejected']:,}" if row["rejected"] else ""
    tries = f", after {counted(row['failures'], 'failed attempt')}" if row["failures"] else ""
    whom = f"{row['service']} ({row['name'] or row['target']})"
    reason = f": {row['reason']}" if row["reason"] else ""
    return f"{counted(row['messages'], 'message')} for {whom}{rejected}{tries}{reason}."


def _nearness(one: dict[str, Any]) -> float:
    return float(max((test["statistic"] / test["threshold"] for test in one["tests"]), default=0))


def _urgency(one: dict[str, Any]) -> tuple[int, bool, float]:
    return URGENCY.index(_shown_status(one)), not one["doubt"], -_nearness(one)


def _shown_status(one: dict[str, Any]) -> str:
    return shown_status(one["status"], one["silent"])


def _tally(series: list[dict[str, Any]]) -> str:
    parts = tally_statuses(map(_shown_status, series), {name: name for name in URGENCY})
    text = f"{counted(len(series), 'series')}{f': {parts}' if parts else ''}."
    if silent := sum(one["silent"] and one["status"] == "alarm" for one in series):
        text += f" {silent:,} of those in alarm silent too."
    for name in ("late", "revised"):
        if rows := sum(one[name] for one in series):
            text += f" {counted(rows, f'{name} row')}."
    return text


def _print_rows(rows: list[dict[str, str]]) -> None:
    used = [name for name in rows[0] if any(row[name] for row in rows)]
    print_table(used, [[row[name] for name in used] for row in rows], _NUMBERS)


def _row(one: dict[str, Any], value: str) -> dict[str, str]:
    alarm = one["alarms"][0] if one["alarms"] else {}
    tests = [test for test in one["tests"] if test["direction"] == alarm.get("direction", test["direction"])]
    usual = one["model"]["expected"] if one["model"] else one["baseline"] and one["baseline"]["mean"]
    return {
        "series": series_name(one["key"]) or value,
        "status": _shown_status(one),
        "direction": "both" if len(tests) > 1 else "".join(test["direction"] for test in tests),
        "onset": str(alarm.get("onset", "")),
        **_means(alarm.get("expected", usual), alarm.get("mean"), bool(one["model"])),
        "level": " / ".join(filter(None, (figure(test["level"], usual) for test in tests[::-1]))),
        "of threshold": f"{_nearness(one):.0%}" if one["tests"] else "",
        "observations": f"{one['observations']:,}",
        "last": f"{'never' if one['last'] is None else one['last']}{' (silent)' * one['silent']}",
        **{name: f"{one[name]:,}" if one[name] else "" for name in _COUNTS},
        "doubt": one["doubt"] or "",
        "muted": "muted" * one["muted"],
    }


def _means(usual: float | None, seen: float | None, auto: bool) -> dict[str, str]:
    """The same cells whatever the status, of which only those that suit the watch are filled."""
    cells = dict.fromkeys(_MEANS, "")
    names = ("expected", "seen") if auto else ("baseline mean", "mean since")
    change = percent_change(seen, usual) if auto and seen is not None and usual is not None else ""
    return cells | {names[0]: figure(usual, seen), names[1]: figure(seen, usual), "change": change}


def _event_row(one: dict[str, Any], value: str) -> dict[str, str]:
    row = {"time": str(one["time"]), "event": one["event"], "series": series_name(one["key"]) or value}
    row |= {"direction": one["direction"] or "", "onset": str(one["onset"] or "")}
    row |= _means(one["baseline_mean"], one["mean"], "expected" in one)
    return row | {"cause": one.get("cause", "")}
