"""Small pieces of wording that messages share."""

import hashlib
import json
import math
import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from meanwatch._errors import MeanwatchError

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def counted(count: int, noun: str) -> str:
    """'1 alarm', '3,218 series'."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def flag_name(keyword: str) -> str:
    """'--baseline-rows' for 'baseline_rows'."""
    return "--" + keyword.replace("_", "-")


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    """`value` if it is allowed; otherwise an error that lists the choices."""
    if isinstance(value, str) and value in allowed:
        return value
    choices = list(allowed)
    nearest = get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise MeanwatchError(f"{name} cannot be {value!r}: choose from {', '.join(choices)}.{hint}")


def printable(text: str) -> str:
    """Text that a terminal shows and does not obey: control and direction characters become escapes."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def figure(value: float | None, beside: float | None = None) -> str:
    """A number for reading: four digits, or as many more as tell it from the one `beside` it."""
    if value is None or not math.isfinite(value):
        return ""
    digits = 4
    if value and beside is not None and beside != value and math.isfinite(beside):
        digits = min(max(4, 2 + math.ceil(math.log10(abs(value) / abs(value - beside)))), 15)
    return f"{value:,.{digits}g}" if not 10**digits - 1 <= abs(value) < 1e12 else f"{value:,.0f}"


def fraction_change(seen: float, expected: float) -> float | None:
    """0.42 for a rise of 42%; None where a percentage would mislead, as from 0 or across it."""
    return change if expected > 0 and seen >= 0 and (change := seen / expected - 1) <= 1e4 else None


def as_percent(fraction: float | None) -> str:
    """'+42%', '-0.3%'; empty for None."""
    if fraction is None:
        return ""
    return f"{100 * fraction:+,.0f}%" if abs(fraction) >= 0.0995 else f"{100 * fraction:+.2g}%"


def percent_change(seen: float, expected: float) -> str:
    """`fraction_change` as a percentage."""
    return as_percent(fraction_change(seen, expected))


def identify(*parts: object) -> str:
    """A short hash of JSON data."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]


def place_name(where: Mapping[str, str]) -> str:
    """'zone=eu pod=eu-7', or 'all' for the whole table."""
    return " ".join(f"{column}={text}" for column, text in where.items()) or "all"
