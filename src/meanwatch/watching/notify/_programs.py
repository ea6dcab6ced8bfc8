"""Targets that take events as JSON: webhooks, and Alertmanager."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import httpx

from meanwatch._errors import MeanwatchError
from meanwatch.watching._events import OPENING, Record, alert_of, is_of_incident, is_of_source, key_labels
from meanwatch.watching._http import checked_headers, retry_after, seconds_until
from meanwatch.watching._real_time import unix_time
from meanwatch.watching.notify._message import Context, message
from meanwatch.watching.notify._target import TIMEOUT, Rejected, SendError, Target, status_error

# Lengths of time are in seconds.
_FIRING_TTL = 25 * 3600.0  # an alert must not end because we are down or run daily
_RESOLVE_MARGIN = 180.0  # a resolve ends this long ago, in case our clock is ahead
_SLACK = 5.0
_GROUP_TIMERS = {"group_wait": 30.0, "group_interval": 300.0}  # Alertmanager's defaults
_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_ALERTS_PER_POST = 500
_NAMES = {"source": "MeanwatchSourceDown", "slots": "MeanwatchTurnedAway"}


def post(
    address: httpx.URL | str, data: Any, headers: Mapping[str, str], verify: bool = True
) -> httpx.Headers:
    """Send JSON, and give the answer's headers. Raises `SendError` unless it was accepted."""
    content, headers = json.dumps(data).encode(), {**headers, "Content-Type": "application/json"}
    try:  # as a stream, so that the answer's body is never read
        with httpx.stream(
            "POST", address, content=content, headers=headers, timeout=TIMEOUT, verify=verify
        ) as answer:
            if not answer.is_success:
                raise status_error(answer.status_code, retry_after(answer.headers))
            return answer.headers
    except httpx.ReadTimeout:
        raise SendError("no answer in time", wait=TIMEOUT) from None
    except httpx.HTTPError:
        raise SendError("no connection") from None


class HttpTarget(Target):
    """A web address, with the headers to send it."""

    batch_size = 500

    def __init__(self, url: str, name: str | int, headers: Mapping[str, str]) -> None:
        super().__init__(url, name)
        self._headers = checked_headers(headers)
        try:
            self._address = httpx.URL(url.strip())
        except httpx.InvalidURL:
            self._address = httpx.URL()
        if self._address.scheme not in ("http", "https") or not self._address.host:
            raise MeanwatchError(f"{self} is not a web address. It must start with http:// or https://.")


class Webhook(HttpTarget):
    """Gets {"monitor": ..., "events": [...]}."""

    service = "webhook"

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        events = [one | {"labels": key_labels(one["key"]), "url": context.link_of(one)} for one in records]
        severity = {"severity": context.severity} if context.severity else {}
        post(self._address, {"monitor": context.monitor, **severity, "events": events}, self._headers)


class Alertmanager(HttpTarget):
    """An opening event fires an alert, and its closing one resolves it.

    It takes a whole backlog at once, to see which alerts have ended already. The server judges an alert's
    end by its own clock, and ignores a resolve that ends in its future.
    """

    service, is_pager = "Alertmanager", True
    batch_size, resend_interval = 20_000, 30.0
    _clock_skew = 0.0  # how far the server's clock is ahead of ours, once that is known to matter

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        openings = {alert_of(record): record for record in records if record["event"] in OPENING}
        closings = {alert_of(record): record for record in records if record["event"] not in OPENING}
        latest = {alert_of(record): record for record in records}
        self.resolve(list(closings.values()), context)
        self._post_alerts([one for one in latest.values() if one["event"] in OPENING], context, _FIRING_TTL)
        # A resolve would cancel an alert before anybody is told, so these fire briefly and end by themselves.
        if ended := [one for alert, one in openings.items() if latest[alert] is not one]:
            self._post_alerts(ended, context, self._longest_group_delay() + _SLACK)

    def resolve(self, records: Sequence[Record], context: Context) -> None:
        self._post_alerts(records, context, -_RESOLVE_MARGIN)

    def _endpoint(self, name: str) -> httpx.URL:
        base = self._address.path.rstrip("/").removesuffix("/api/v2/alerts")
        return self._address.copy_with(path=f"{base}/api/v2/{name}")

    def _post_alerts(self, records: Sequence[Record], context: Context, ttl: float) -> None:
        """Alertmanager takes the valid alerts of a request that it rejects, so the later requests go on."""
        rejection = None
        for start in range(0, len(records), _ALERTS_PER_POST):
            try:
                self._post_once(records[start : start + _ALERTS_PER_POST], context, ttl)
            except Rejected as error:
                rejection = error
        if rejection:
            raise rejection

    def _post_once(self, records: Sequence[Record], context: Context, ttl: float) -> None:
        for _ in range(2):  # again if the answer shows that the clocks are apart
            now = unix_time() + self._clock_skew
            alerts = [_alert(one, context, now, now + ttl) for one in records]
            skew = seconds_until(post(self._endpoint("alerts"), alerts, self._headers).get("date", ""))
            if skew is None or abs(skew - self._clock_skew) < _SLACK:
                return
            self._clock_skew = skew

    def _longest_group_delay(self) -> float:
        """How long an alert may wait before any of the server's routes passes it on."""
        config, seconds = "", []
        with suppress(httpx.HTTPError, ValueError, LookupError, TypeError):
            status = httpx.get(self._endpoint("status"), headers=self._headers, timeout=TIMEOUT)
            config = str(status.json()["config"]["original"])
        for name, default in _GROUP_TIMERS.items():
            if not re.search(rf"^  {name}:", config, re.MULTILINE):
                seconds.append(default)
            for text in re.findall(rf"^[ -]+{name}: (\w+)", config, re.MULTILINE):
                parts = re.findall(r"(\d{1,9})(ms|[smhdw])", text)
                seconds.append(sum(int(count) * _UNITS[unit] for count, unit in parts))
        return min(max(seconds, default=0.0), _FIRING_TTL)


def _alert(record: Record, context: Context, now: float, end: float) -> dict[str, Any]:
    name = "MeanwatchAlarm" if record["direction"] else "MeanwatchSilent"
    name = "MeanwatchIncident" if is_of_incident(record) else name
    labels = key_labels(record["key"]) | {
        "alertname": _NAMES[alert_of(record)] if is_of_source(record) else name,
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
