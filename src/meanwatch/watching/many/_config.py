"""A config file as a plan for each of its monitors. docs/reference/config.md describes it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import SETTINGS, Settings
from meanwatch.series import stretches_in
from meanwatch.watching._http import Address
from meanwatch.watching._plan import FOR_PROMETHEUS, Plan
from meanwatch.watching.many._keys import check_keys, nearest, read_toml, within
from meanwatch.watching.notify._alertmanager import Alertmanager
from meanwatch.watching.notify._apprise import AppriseTarget
from meanwatch.watching.notify._programs import Webhook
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
