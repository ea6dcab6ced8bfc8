"""Checking the tables of a config: their keys, the types of their values, and `${NAME}`."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from meanwatch._errors import MeanwatchError

_KINDS = {
    str: "text in quotes",
    bool: "true or false",
    int: "a whole number",
    list: "a list",
    dict: "a table",
}
_RENAMED = {
    "--header": "headers",
    "--state": "state file",
    "--once": "--once",
    "--new-settings rebuild": 'new_settings = "rebuild"',
}


def in_keys(message: str) -> str:
    """A message with each flag as a key. Text in double quotes is the user's, and stays."""

    def key(match: re.Match[str]) -> str:
        return _RENAMED.get(match[1], match[1][2:].replace("-", "_")) if match[1] else match[0]

    return re.sub(
        r""""[^"]*"|`[^`]*`|(?<![\w-])(--new-settings rebuild|--[a-z]+(?:-[a-z]+)*)""", key, message
    )


@contextmanager
def within(place: str) -> Iterator[None]:
    """Context manager that adds the place in the file to any error."""
    try:
        yield
    except MeanwatchError as error:
        raise MeanwatchError(f"{place}: {error}") from None


def check_keys(table: Mapping[str, Any], kinds: Mapping[str, type], others: Collection[str] = ()) -> None:
    """Refuse an unknown key, or a value of another type. No value is shown, since it may be a secret."""
    for name, value in table.items():
        if name not in kinds and name not in others:
            raise MeanwatchError(f'there is no key "{name}". {nearest(name, [*kinds, *others])}')
        if name in kinds and type(value) is not kinds[name]:
            raise MeanwatchError(f"{name} takes {_KINDS[kinds[name]]}.")
        if name == "headers" and not all(isinstance(text, str) for text in value.values()):
            raise MeanwatchError("each of the headers takes text in quotes.")


def nearest(name: str, known: Collection[str]) -> str:
    """A sentence that names the likeliest of the known names."""
    found = get_close_matches(name.replace("-", "_").lower(), known, n=1, cutoff=0.0)
    return f'Did you mean "{found[0]}"?' if found else "None is defined."


def expanded(value: Any) -> Any:
    """With each `${NAME}` in text taken from the environment. `$${` stands for `${`."""

    def variable(match: re.Match[str]) -> str:
        if match[1] and match[1] not in os.environ:
            raise MeanwatchError(
                f"the variable {match[1]} is not set. Set it, or write $${{ for a plain ${{."
            )
        return os.environ[match[1]] if match[1] else "${"

    if isinstance(value, dict):
        return {name: expanded(part) for name, part in value.items()}
    if isinstance(value, list):
        return list(map(expanded, value))
    return re.sub(r"\$\$\{|\$\{([A-Za-z_]\w*)\}", variable, value) if isinstance(value, str) else value
