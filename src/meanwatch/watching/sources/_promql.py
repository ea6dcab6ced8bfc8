"""Finding the steps at which a query only repeats an older sample, with just enough PromQL to do so.

Prometheus repeats a sample at every step for five minutes. Such repeats would raise false alarms.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch.series import parse_duration

_STRING = r'"(?:\\.|[^"\\])*"' r"|'(?:\\.|[^'\\])*'|`[^`]*`"
_MATCHERS = rf"\{{(?:{_STRING}|[^}}\"'`])*\}}"
_TOKEN = re.compile(
    rf"""{_STRING} | \#[^\n]* | (?P<range>\[\s*\w*) | \d[\w.]*
    | (?i:group_(?P<many>left|right))(?![\w:])(?:\s*\([^)]*\))?
    | (?i:by|without|on|ignoring)\s*\([^)]*\) | (?i:bool|inf|nan)(?![\w:])
    | (?P<operator>(?i:and|or|unless|atan2)(?![\w:]) | [-+*/%^,] | [<>=!]=?) | (?P<bracket>[()])
    | (?P<function>[A-Za-z_]\w*)(?=\s*\(|\s+(?i:by|without)\s*\()
    | (?P<selector>(?:[A-Za-z_:][\w:]*(?:\s*{_MATCHERS})?|{_MATCHERS})(?:\s*(?i:offset)\s+-?\w+)?)""",
    re.VERBOSE,
)
# With these, a query says something new at every step even when no sample has come.
_TIME_DEPENDENT = {"time", "vector", "absent", "timestamp"}
Points = tuple[dict[str, str], Ints, Floats]  # a series' labels, times and values


def instant_selectors(query: str) -> list[str]:
    """The selectors of a query that is made of their latest samples alone; none for any other query.

    The "one" side of a `group_left` or `group_right` adds only labels or a scale, and is left out.
    """
    tokens = list(_TOKEN.finditer(query))
    if any(token["range"] or token["function"] in _TIME_DEPENDENT for token in tokens):
        return []
    ignored: set[int] = set()
    for at, token in enumerate(tokens):
        if (token["many"] or "").lower() == "left":
            ignored.update(_operand(tokens, range(at + 1, len(tokens)), "("))
        elif token["many"]:
            operator = max((before for before in range(at) if tokens[before]["operator"]), default=0)
            ignored.update(_operand(tokens, range(operator - 1, -1, -1), ")"))
    found = (token["selector"] for at, token in enumerate(tokens) if at not in ignored)
    return list(dict.fromkeys(filter(None, found)))


def _operand(tokens: list[re.Match[str]], places: range, opening: str) -> Iterator[int]:
    """Those of the places that come before an operator, or the end of the brackets that they are in."""
    depth = 0
    for at in places:
        if bracket := tokens[at]["bracket"]:
            depth += 1 if bracket == opening else -1
        if depth < 0 or (not depth and tokens[at]["operator"]):
            return
        yield at


def longest_window(query: str) -> int:
    """The longest range in a query, such as `[5m]`, in ticks; 0 if it has none."""
    longest = 0
    for window in filter(None, (token["range"] for token in _TOKEN.finditer(query))):
        with suppress(MeanwatchError):
            longest = max(longest, parse_duration("", window[1:].strip()).ticks)
    return longest


def timestamp_query(selector: str, points: list[Points]) -> str:
    """Asks for the time of the newest sample behind each of these series."""
    names = sorted({name for labels, _, _ in points for name in labels} - {"__name__"})
    grouping = (name if name.isidentifier() and name.isascii() else json.dumps(name) for name in names)
    return f"max by ({', '.join(grouping)}) (timestamp({selector}))"


class SampleTimes:
    """The answer to a `timestamp_query`."""

    def __init__(self, timestamps: list[Points]) -> None:
        self._timestamps = timestamps
        self._known = {pair for labels, _, _ in timestamps for pair in labels.items()}
        self._groups: dict[tuple[str, ...], dict[tuple[str | None, ...], list[Points]]] = {}

    def stale(self, labels: dict[str, str]) -> Ints | None:
        """The steps with nothing new behind a series; None if nothing is known to be behind it.

        A label that the query added or rewrote is not in the samples, so only the others must match.
        """
        names = tuple(name for name in labels if (name, labels[name]) in self._known)
        if names not in self._groups:
            groups = self._groups[names] = {}
            for one in self._timestamps:
                groups.setdefault(tuple(map(one[0].get, names)), []).append(one)
        behind = self._groups[names].get(tuple(map(labels.get, names)))
        if not behind:
            return None
        times, rows = np.unique(np.concatenate([one[1] for one in behind]), return_inverse=True)
        newest = np.zeros(len(times))
        np.maximum.at(newest, rows, np.concatenate([one[2] for one in behind]))
        stale: Ints = times[1:][newest[1:] == newest[:-1]]
        return stale


def without_repeats(points: list[Points], selectors: list[SampleTimes]) -> tuple[list[Points], bool]:
    """Leave out each step at which no selector has anything new. Also says if all could be judged."""
    kept, judged = [], True
    for labels, times, values in points:
        stale = [steps for timestamps in selectors if (steps := timestamps.stale(labels)) is not None]
        judged &= bool(stale)
        if len(stale) == len(selectors) and all(map(len, stale)):
            fresh = ~np.all([np.isin(times, steps) for steps in stale], axis=0)
            times, values = times[fresh], values[fresh]
        kept.append((labels, times, values))
    return kept, judged
