"""What talking to Prometheus, Alertmanager and webhooks has in common."""

import re
from collections.abc import Mapping
from email.utils import parsedate_to_datetime

from meanwatch._errors import MeanwatchError
from meanwatch.watching._real_time import unix_time

_LONGEST_WAIT = 900.0  # seconds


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
