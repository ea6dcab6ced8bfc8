"""What every kind of notification target has in common."""

import hashlib
from collections.abc import Sequence

from meanwatch.watching._events import Record
from meanwatch.watching.notify._message import Context

SEVERITIES = ("critical", "error", "warning", "info")
TIMEOUT = 30  # seconds for an answer. One that we do not wait for may still be delivered, and then repeated
_REJECTIONS = (400, 413, 414, 415, 422)  # of one message; any other refusal would meet the next one too


class SendError(Exception):
    """A send failed. The reason is in our own words, since a service's may hold its URL."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


class Rejected(SendError):
    """The target will never take this message, but may take others."""


def status_error(code: int, wait: float = 0.0) -> SendError:
    """For an HTTP answer."""
    return (Rejected if code in _REJECTIONS else SendError)(f"HTTP {code}", wait)


class Target:
    """A URL may hold a secret, so a target is known by its `name` in a config or its place in a list."""

    service: str
    batch_size = 1  # events in one send
    waits_for_batch = False  # whether it is worth waiting a moment for more events
    is_pager = False  # whether it gets only the openings and closings of alerts
    resend_interval: float | None = None  # seconds between sends of all that is open

    def __init__(self, url: str, name: str | int) -> None:
        self._url, self._place = url, name
        self.name = name if isinstance(name, str) else None

    def __str__(self) -> str:
        return f"notification target {self._place} ({self.service})"

    def fingerprint(self, salt: str) -> str:
        """A name for the state file. The hash is slow, since the secret may be a short password."""
        url = self._url.encode(errors="backslashreplace")
        return hashlib.pbkdf2_hmac("sha256", url, salt.encode(), 100_000).hex()[:12]

    def send(self, records: Sequence[Record], context: Context, salt: str) -> None:
        """Try once, and raise `SendError` unless it was accepted. `salt` is different for each state file."""
        raise NotImplementedError

    def resolve(self, records: Sequence[Record], context: Context) -> None:
        """End these events' alerts, for a target with a `resend_interval`."""
        raise NotImplementedError
