"""Targets that take events as JSON."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import httpx

from meanwatch._errors import MeanwatchError
from meanwatch.watching._events import Record
from meanwatch.watching._http import checked_headers, retry_after
from meanwatch.watching._labels import key_labels
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._target import TIMEOUT, SendError, Target, status_error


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
