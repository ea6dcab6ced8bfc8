"""What the live page and the clients of Prometheus, Alertmanager and webhooks need of HTTP."""

import re
import socket
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from meanwatch._errors import MeanwatchError
from meanwatch.watching._real_time import unix_time

_LONGEST_WAIT = 900.0  # seconds


class Address(NamedTuple):
    """Where the live page is served. `url` is the address that messages link to."""

    host: str
    port: int
    url: str

    @classmethod
    def of(cls, name: str, text: str, url: str | None) -> "Address":
        """From `HOST:PORT`, or a port alone for loopback. `name` is the flag or key."""
        match = re.fullmatch(r"(?:(\[[\da-fA-F:]+\]|[\w.-]*):)?(\d{1,5})", text.strip())
        if not match or not 0 < int(match[2]) < 65536:
            raise MeanwatchError(f"{name} cannot be {text!r}. Write it like 127.0.0.1:9464.")
        if url is not None and not re.fullmatch(r"https?://[^\s?#@]+", url):
            raise MeanwatchError(
                "the page's URL must be a plain web address, like https://watch.example.org."
            )
        host = match[1] or "127.0.0.1"
        shown = socket.gethostname() if host in ("0.0.0.0", "[::]") else host
        return cls(host.strip("[]"), int(match[2]), url or f"http://{shown}:{match[2]}")


def checked_headers(headers: Mapping[str, str]) -> dict[str, str]:
    """The values may be secret, so no message shows one."""
    for name, value in headers.items():
        if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII):
            raise MeanwatchError("a header's name holds a space or another mark that HTTP does not allow.")
        if not re.fullmatch(r"[ -~]*", value.strip()):
            raise MeanwatchError(f"the header {name} holds a line break or a character that is not ASCII.")
    return {name: value.strip() for name, value in headers.items()}


def seconds_until(date: str) -> float | None:
    """From now to a time as HTTP writes it; None if it is no such time."""
    try:
        return parsedate_to_datetime(date).timestamp() - unix_time()
    except (ValueError, OverflowError):
        return None


def retry_after(headers: Mapping[str, str]) -> float:
    """How many seconds an answer asks us to wait, within reason."""
    text = headers.get("retry-after", "").strip()
    seconds = float(text) if text.isdecimal() else seconds_until(text) or 0.0
    return min(max(seconds, 0.0), _LONGEST_WAIT)
