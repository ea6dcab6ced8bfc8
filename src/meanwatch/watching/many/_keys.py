"""The tables of a config: reading them with their `${NAME}`s, and checking their keys and types."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from meanwatch._errors import MeanwatchError

_MOST_MEGABYTES = 4
_DEEPEST = 16
_TOO_DEEP = f"its lists or tables are nested over {_DEEPEST} deep. No key takes such a value."
_TOO_LONG = "it holds a whole number that is too large. TOML allows up to 19 digits."
# The parser's time grows as the square of a dotted key's length.
_LONG_KEY = re.compile(
    r"""^[\[ \t]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""", re.MULTILINE
)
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
    """Context manager that adds the place in the file to any error, and names keys in it, not flags."""
    try:
        yield
    except MeanwatchError as error:
        raise MeanwatchError(f"{place}: {in_keys(str(error))}") from None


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


def read_toml(path: Path) -> dict[str, Any]:
    """The file's top table, within limits that no real config comes near."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_MEGABYTES * 10**6 + 1)
    except OSError as error:
        raise MeanwatchError(f"{error.strerror}. Name a config file.") from None
    if len(content) > _MOST_MEGABYTES * 10**6:
        raise MeanwatchError(
            f"a config may have up to {_MOST_MEGABYTES} MB. Check the name, or split it into several configs."
        )
    if _LONG_KEY.search(content.decode("utf-8-sig", "replace")):
        raise MeanwatchError(_TOO_DEEP)
    try:
        table = tomllib.loads(re.sub(r"\r\n?", "\n", content.decode("utf-8-sig")))
    except (UnicodeError, tomllib.TOMLDecodeError) as error:
        raise MeanwatchError(f"this is not TOML in UTF-8: {error}.") from None
    except ValueError:
        raise MeanwatchError(_TOO_LONG) from None
    except RecursionError:
        raise MeanwatchError(_TOO_DEEP) from None
    return {name: _expanded(value, 1) for name, value in table.items()}


def _expanded(value: Any, depth: int) -> Any:
    """With each `${NAME}` in text taken from the environment. `$${` stands for `${`."""
    if depth > _DEEPEST:
        raise MeanwatchError(_TOO_DEEP)
    if isinstance(value, int) and abs(value) >= 2**63:
        raise MeanwatchError(_TOO_LONG)
    if isinstance(value, dict):
        return {name: _expanded(part, depth + 1) for name, part in value.items()}
    if isinstance(value, list):
        return [_expanded(part, depth + 1) for part in value]
    return re.sub(r"\$\$\{|\$\{([A-Za-z_]\w*)\}", _variable, value) if isinstance(value, str) else value


def _variable(match: re.Match[str]) -> str:
    if match[1] and match[1] not in os.environ:
        raise MeanwatchError(f"the variable {match[1]} is not set. Set it, or write $${{ for a plain ${{.")
    return os.environ[match[1]] if match[1] else "${"
