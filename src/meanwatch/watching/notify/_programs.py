"""Targets that take events as data: a webhook, and Alertmanager."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import httpx

from meanwatch._errors import MeanwatchError
from meanwatch.watching._events import OPENING, Record, incident_of, is_of_source
from meanwatch.watching._http import checked_headers, retry_after
from meanwatch.watching._labels import key_labels
from meanwatch.watching._unix_time import unix_time
from meanwatch.watching.notify._message import Context, message
from meanwatch.watching.notify._target import PATIENCE, Failure, Target

# Alertmanager resolves an alert at its end time. That must not happen because we are down or run daily.
_LIFE = 25 * 3600.0
_LIFE_AFTER_RESTART = 900.0  # of an alarm that clears at once, and would otherwise never be seen


class _Program(Target):
    most = 500

    def __init__(self, url: str, name: str | int, headers: Mapping[str, str]) -> None:
        super().__init__(url, name)
        self._headers = checked_headers(headers) | {"Content-Type": "application/json"}
        try:
            self._address = httpx.URL(url.strip())
        except httpx.InvalidURL:
            self._address = httpx.URL()
        if self._address.scheme not in ("http", "https") or not self._address.host:
            raise MeanwatchError(f"{self} is not a web address. It must start with http:// or https://.")

    def _post(self, address: httpx.URL, data: Any) -> None:
        content = json.dumps(data).encode()
        try:  # as a stream, so that the answer's body is never read
            with httpx.stream(
                "POST", address, content=content, headers=self._headers, timeout=PATIENCE
            ) as answer:
                if not answer.is_success:
                    raise Failure.of_status(answer.status_code, retry_after(answer.headers))
        except httpx.ReadTimeout:
            raise Failure("no answer in time", wait=PATIENCE) from None
        except httpx.HTTPError:
            raise Failure("no connection") from None


class Webhook(_Program):
    """Gets {"monitor": ..., "events": [...]}."""

    service = "webhook"

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        events = [one | {"labels": key_labels(one["key"]), "url": context.link_of(one)} for one in records]
        self._post(self._address, {"monitor": context.monitor, "events": events})


class Alertmanager(_Program):
    """An opening event fires an alert, and its closing one resolves it."""

    service = "Alertmanager"
    renew_every = 30.0

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        path = self._address.path.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        latest = {incident_of(record): record for record in records}
        self._post(self._address.copy_with(path=path), [_alert(one, context) for one in latest.values()])


def _alert(record: Record, context: Context) -> dict[str, Any]:
    kind = "SourceDown" if is_of_source(record) else "Alarm" if record["direction"] else "Silent"
    labels = key_labels(record["key"]) | {
        "alertname": f"Meanwatch{kind}",
        "monitor": context.monitor or context.subject,
        "direction": record["direction"] or "",
        "raised": str(record.get("raised") or ""),  # a further step is an alert of its own
    }
    life = _LIFE if record["event"] in OPENING else _LIFE_AFTER_RESTART * (record.get("cause") == "restart")
    (title, body), now = message(record, context), unix_time()
    start, end = (datetime.fromtimestamp(at, UTC).isoformat() for at in (now - 0.001, now + life))
    return {
        "labels": {name: value for name, value in labels.items() if value},
        "annotations": {"summary": title, "description": body},
        "startsAt": start,
        "endsAt": end,
    } | ({"generatorURL": link} if (link := context.link_of(record)) else {})
