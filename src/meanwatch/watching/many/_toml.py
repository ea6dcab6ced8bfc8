"""Reading a config file as TOML, within limits that no real config comes near."""

import re
import tomllib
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


def read_toml(path: Path) -> dict[str, Any]:
    """The file's top table."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_MEGABYTES * 10**6 + 1)
    except OSError as error:
        raise MeanwatchError(f"{error.strerror}. Name a config file.") from None
    if len(content) > _MOST_MEGABYTES * 10**6:
        raise MeanwatchError(
            f"a config may have up to {_MOST_MEGABYTES} MB. Check the name, or split it into several configs."
        )
    table = _parsed(content)
    _check_sizes(table, 0)
    return table


def _parsed(content: bytes) -> dict[str, Any]:
    try:
        if not _LONG_KEY.search(text := content.decode("utf-8-sig")):
            return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (UnicodeError, tomllib.TOMLDecodeError) as error:
        raise MeanwatchError(f"this is not TOML in UTF-8: {error}.") from None
    except ValueError:
        raise MeanwatchError(_TOO_LONG) from None
    except RecursionError:
        pass
    raise MeanwatchError(_TOO_DEEP)


def _check_sizes(value: Any, depth: int) -> None:
    if depth > _DEEPEST:
        raise MeanwatchError(_TOO_DEEP)
    if isinstance(value, int) and abs(value) >= 2**63:
        raise MeanwatchError(_TOO_LONG)
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            _check_sizes(part, depth + 1)
