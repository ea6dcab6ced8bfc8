"""Alertmanager as a target: an opening event fires an alert, and its closing one resolves it.

It judges an alert's end by its own clock, and ignores a resolve that ends in its future.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import httpx

from meanwatch.watching._events import OPENING, Record, incident_of, is_of_source
from meanwatch.watching._http import seconds_until
from meanwatch.watching._labels import key_labels
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.notify._message import Context, message
from meanwatch.watching.notify._programs import Program, post
from meanwatch.watching.notify._target import PATIENCE

# Lengths of time are in seconds.
_LIFE = 25 * 3600.0  # of a firing alert, which must not end because we are down or run daily
_MARGIN = 180.0  # a resolve ends this long ago, in case our clock is ahead
_SPARE = 5.0
_GROUPING = {"group_wait": 30.0, "group_interval": 300.0}  # Alertmanager's defaults
_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_IN_A_POST = 500
_NAMES = {"source": "MeanwatchSourceDown", "slots": "MeanwatchTurnedAway"}


class Alertmanager(Program):
    """It takes a whole backlog at once, to see which incidents have ended already."""

    service, is_pager = "Alertmanager", True
    most, renew_every = 20_000, 30.0
    _ahead = 0.0  # how far the server's clock is ahead of ours, once that is known to matter

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        openings = {incident_of(record): record for record in records if record["event"] in OPENING}
        closings = {incident_of(record): record for record in records if record["event"] not in OPENING}
        latest = {incident_of(record): record for record in records}
        self.withdraw(list(closings.values()), context)
        self._post_alerts([one for one in latest.values() if one["event"] in OPENING], context, _LIFE)
        # A resolve would cancel an alert before anybody is told, so these fire briefly and end by themselves.
        if ended := [one for incident, one in openings.items() if latest[incident] is not one]:
            self._post_alerts(ended, context, self._longest_grouping() + _SPARE)

    def withdraw(self, records: Sequence[Record], context: Context) -> None:
        self._post_alerts(records, context, -_MARGIN)

    def _endpoint(self, name: str) -> httpx.URL:
        base = self._address.path.rstrip("/").removesuffix("/api/v2/alerts")
        return self._address.copy_with(path=f"{base}/api/v2/{name}")

    def _post_alerts(self, records: Sequence[Record], context: Context, life: float) -> None:
        for start in range(0, len(records), _IN_A_POST):
            for _ in range(2):  # again if the answer shows that the clocks are apart
                now = unix_time() + self._ahead
                alerts = [
                    _alert(one, context, now, now + life) for one in records[start : start + _IN_A_POST]
                ]
                ahead = seconds_until(post(self._endpoint("alerts"), alerts, self._headers).get("date", ""))
                if ahead is None or abs(ahead - self._ahead) < _SPARE:
                    break
                self._ahead = ahead

    def _longest_grouping(self) -> float:
        """How long an alert may wait before any of the server's routes passes it on."""
        config, seconds = "", []
        with suppress(httpx.HTTPError, ValueError, LookupError, TypeError):
            status = httpx.get(self._endpoint("status"), headers=self._headers, timeout=PATIENCE)
            config = str(status.json()["config"]["original"])
        for name, default in _GROUPING.items():
            if not re.search(rf"^  {name}:", config, re.MULTILINE):
                seconds.append(default)
            for text in re.findall(rf"^[ -]+{name}: (\w+)", config, re.MULTILINE):
                parts = re.findall(r"(\d{1,9})(ms|[smhdw])", text)
                seconds.append(sum(int(count) * _UNITS[unit] for count, unit in parts))
        return min(max(seconds, default=0.0), _LIFE)


def _alert(record: Record, context: Context, now: float, end: float) -> dict[str, Any]:
    name = "MeanwatchAlarm" if record["direction"] else "MeanwatchSilent"
    labels = key_labels(record["key"]) | {
        "alertname": _NAMES[incident_of(record)] if is_of_source(record) else name,
        "monitor": context.monitor or context.subject,
        "direction": record["direction"] or "",
        "raised": str(record.get("raised") or ""),  # a further step is an alert of its own
    }
    if context.severity:
        labels |= {"key_severity": labels.get("severity", ""), "severity": context.severity}
    (title, body), start = message(record, context), min(now, end)
    if isinstance(record["time"], str):  # a number says nothing of the real clock
        with suppress(ValueError, OverflowError, OSError):
            start = max(min(start, datetime.fromisoformat(record["time"]).timestamp()), 0.0)
    return {
        "labels": {name: value for name, value in labels.items() if value},
        "annotations": {"summary": title, "description": body},
        "startsAt": datetime.fromtimestamp(start, UTC).isoformat(),
        "endsAt": datetime.fromtimestamp(end, UTC).isoformat(),
    } | ({"generatorURL": link} if (link := context.link_of(record)) else {})
