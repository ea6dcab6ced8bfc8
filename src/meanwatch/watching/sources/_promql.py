"""Just enough PromQL to tell where one step of a query repeats what the step before it said."""

import re
from collections.abc import Iterator
from contextlib import suppress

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
    for token in _TOKEN.finditer(query):
        with suppress(MeanwatchError):
            if token["range"]:
                longest = max(longest, parse_duration("", token["range"][1:].strip()).ticks)
    return longest
