"""A config file as a plan for each of its monitors. docs/reference/config.md describes it."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import SETTINGS, Settings
from meanwatch.series import stretches_in
from meanwatch.watching._http import Address
from meanwatch.watching._plan import FOR_PROMETHEUS, Plan
from meanwatch.watching.notify._apprise import AppriseTarget
from meanwatch.watching.notify._programs import Alertmanager, Webhook
from meanwatch.watching.notify._target import Target
from meanwatch.watching.sources._prometheus import TABLE_FLAGS

Table = dict[str, Any]

_TOP = {"state": str, "listen": str, "page_url": str, "defaults": dict, "notify": dict, "monitor": list}
_TARGET = {"url": str, "alertmanager": str, "webhook": str, "headers": dict}
MONITOR_KEYS: dict[str, type] = {
    **dict.fromkeys(("name", "file", "prometheus", "query", "step", "since", "token_file"), str),
    **dict.fromkeys(("patience", "silent_after", "expire_after", "new_settings", "severity"), str),
    **{"headers": dict, "max_series": int, "replaceable": list, "notify": list, "group": bool},
}
_ELSEWHERE = {
    **dict.fromkeys(("metrics_port", "metrics_host"), "Set listen at the top of the file."),
    **dict.fromkeys(("state", "listen", "page_url"), "Set it at the top of the file, before any [table]."),
    "follow": "Monitors follow their sources unless you pass --once.",
}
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


class Entry(NamedTuple):
    """A monitor's plan, and all that the file says of it, by which a change is noticed."""

    plan: Plan
    given: Any


@dataclass(frozen=True)
class Config:
    """`monitors` are by name, and `targets` are all that it defines."""

    path: Path
    folder: Path
    listen: Address | None
    monitors: dict[str, Entry]
    targets: list[Target]


def read_config(path: Path, follow: bool) -> Config:
    """Read and check the file. Nothing else is touched."""
    with within(str(path)):
        table = read_toml(path)
        if isinstance(table.get("monitor"), dict):
            raise MeanwatchError("write [[monitor]], with two brackets, above each monitor.")
        check_keys(table, _TOP)
        path, notify = path.absolute(), table.get("notify", {})
        folder = path.parent / Path(table.get("state", "state")).expanduser()
        listen = Address.of("listen", table["listen"], table.get("page_url")) if "listen" in table else None
        config = Config(path, folder, listen, {}, [_target(name, notify) for name in notify])
        monitors = _monitors(table)
        states = {folder.resolve() / f"{name}.db" for name in monitors}
        for name, keys in monitors.items():
            with within(f'monitor "{name}"'):
                plan = _plan(keys, config, notify, states, follow)
            given = keys, [notify[one] for one in keys.get("notify", [])], plan.page, folder
            config.monitors[name] = Entry(plan, given)
        return config


def _target(name: Any, notify: Table, group: bool = True) -> Target:
    if not isinstance(name, str) or name not in notify:
        if "://" in str(name):
            raise MeanwatchError("notify takes names. Put the URL in a [notify.NAME] table, as url.")
        raise MeanwatchError(f"notify: there is no [notify.{name}]. {nearest(str(name), notify)}")
    with within(f"[notify.{name}]"):
        if not isinstance(keys := notify[name], dict):
            raise MeanwatchError("write this as a table, with a url, an alertmanager or a webhook.")
        check_keys(keys, _TARGET)
        if len(keys.keys() - {"headers"}) != 1 or keys.keys() >= {"url", "headers"}:
            raise MeanwatchError("give one of url, alertmanager and webhook. Only the last two take headers.")
        if "url" in keys:
            return AppriseTarget(keys["url"], name, group)
        if "webhook" in keys:
            return Webhook(keys["webhook"], name, keys.get("headers", {}))
        return Alertmanager(keys["alertmanager"], name, keys.get("headers", {}))


def _monitors(table: Table) -> dict[str, Table]:
    """Each monitor's keys, by its name. A default that is for the other kind of source does not apply."""
    with within("[defaults]"):
        defaults = _checked(table.get("defaults", {}))
    monitors, names = {}, set()
    for place, own in enumerate(table.get("monitor", ()), 1):
        name = own.get("name") if isinstance(own, dict) else None
        with within(f'monitor "{name}"' if isinstance(name, str) else f"monitor {place}"):
            own = _checked(own if isinstance(own, dict) else {})
            if name is None:
                raise MeanwatchError('it has no name. Add name = "...".')
            if name.casefold() in names:
                raise MeanwatchError("two monitors have this name, and would share a state. Rename one.")
        names.add(name.casefold())
        is_file = "file" in own or ("file" in defaults and not own.keys() & {"prometheus", "query"})
        foreign = ("prometheus", *FOR_PROMETHEUS) if is_file else ("file", *TABLE_FLAGS)
        monitors[name] = {key: value for key, value in defaults.items() if key not in foreign} | own
    if not monitors:
        raise MeanwatchError("it has no [[monitor]]. Add one, with a name and a file or a query.")
    return monitors


def _plan(keys: Table, config: Config, notify: Table, states: set[Path], follow: bool) -> Plan:
    """Paths are relative to the config, and none may name one of the `states`."""
    keys, folder = dict(keys), config.path.parent
    targets = [_target(name, notify, keys.get("group", True)) for name in keys.get("notify", [])]
    if keys.get("file") == "-":
        raise MeanwatchError("a config cannot read stdin. Name a file or a named pipe.")
    if not keys.keys() & {"file", "prometheus"}:
        raise MeanwatchError("it has nothing to watch. Give it a file, or prometheus and a query.")
    for name in ("file", "join", "token_file", "holidays"):
        if isinstance(keys.get(name), str):
            path = folder / Path(keys[name]).expanduser()
            if path.resolve() in states:
                raise MeanwatchError(f"{name} names the state of a monitor. Name another file.")
            if name != "holidays" or path.is_file():
                keys[name] = path if name == "token_file" else str(path)
    if spans := keys.get("ignore"):
        listed = map(str, spans if isinstance(spans, list) else [spans])
        keys["ignore"] = [text for one in listed for text in stretches_in("--ignore", one, folder)]
    settings = Settings.of(**{name: keys[name] for name in keys if name in SETTINGS}).pinned()
    _ = settings.calendar
    own = {name: keys[name] for name in keys.keys() & MONITOR_KEYS.keys() - {"notify", "group"}}
    own["state"] = config.folder / f"{keys['name']}.db"
    page = config.listen.url if config.listen and follow else None
    return Plan(settings=settings, follow=follow, targets=targets, page=page, config=config.path, **own)


def _checked(keys: Table) -> Table:
    for name in keys.keys() & _ELSEWHERE.keys():
        raise MeanwatchError(f"{name} is no key of a monitor. {_ELSEWHERE[name]}")
    for name in ("notify", "replaceable"):
        if isinstance(keys.get(name), str):
            keys[name] = [keys[name]]
    check_keys(keys, MONITOR_KEYS, SETTINGS)
    if not all(isinstance(column, str) for column in keys.get("replaceable", ())):
        raise MeanwatchError("replaceable takes the names of key columns, in quotes.")
    return keys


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
