"""A config file as a plan for each of its monitors. docs/reference/config.md describes it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import SETTINGS, Settings
from meanwatch.series import stretches_in
from meanwatch.watching._address import Address
from meanwatch.watching._plan import FOR_PROMETHEUS, Plan
from meanwatch.watching.many._keys import check_keys, expanded, in_keys, nearest, within
from meanwatch.watching.many._toml import read_toml
from meanwatch.watching.notify._alertmanager import Alertmanager
from meanwatch.watching.notify._apprise import AppriseTarget
from meanwatch.watching.notify._programs import Webhook
from meanwatch.watching.notify._target import Target
from meanwatch.watching.sources._prometheus import TABLE_FLAGS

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
        return _Reader(expanded(table), path.absolute(), follow).config()


class _Reader:
    def __init__(self, table: dict[str, Any], path: Path, follow: bool) -> None:
        self._table, self._file, self._follow = table, path, follow
        self._folder = self._path(table.get("state", "state"))
        named = (one.get("name") for one in table.get("monitor", ()) if isinstance(one, dict))
        self._states = {self._folder.resolve() / f"{name}.db" for name in named}
        self._listen = (
            Address.of("listen", table["listen"], table.get("page_url")) if "listen" in table else None
        )
        self._targets: dict[str, Any] = table.get("notify", {})
        self._every_target: list[Target] = []

    def config(self) -> Config:
        for label, target in self._targets.items():
            with within(f"[notify.{label}]"):
                if not isinstance(target, dict):
                    raise MeanwatchError("write this as a table, with a url, an alertmanager or a webhook.")
                check_keys(target, _TARGET)
                self._every_target.append(self._target(label, True))
        with within("[defaults]"):
            defaults = _checked(self._table.get("defaults", {}))
        monitors, names = dict[str, Entry](), set[str]()
        for place, own in enumerate(self._table.get("monitor", ()), 1):
            name = own.get("name") if isinstance(own, dict) else None
            with within(f'monitor "{name}"' if isinstance(name, str) else f"monitor {place}"):
                own = _checked(own if isinstance(own, dict) else {})
                if name is None:
                    raise MeanwatchError('it has no name. Add name = "...".')
                if name.casefold() in names:
                    raise MeanwatchError("two monitors have this name, and would share a state. Rename one.")
                names.add(name.casefold())
                monitors[name] = self._entry(_with_defaults(own, defaults))
        if not monitors:
            raise MeanwatchError("it has no [[monitor]]. Add one, with a name and a file or a query.")
        return Config(self._file, self._folder, self._listen, monitors, self._every_target)

    def _path(self, text: str) -> Path:
        return self._file.parent / Path(text).expanduser()

    def _target(self, name: Any, group: bool) -> Target:
        if not isinstance(name, str) or name not in self._targets:
            if "://" in str(name):
                raise MeanwatchError("notify takes names. Put the URL in a [notify.NAME] table, as url.")
            raise MeanwatchError(f"notify: there is no [notify.{name}]. {nearest(str(name), self._targets)}")
        keys = self._targets[name]
        if len(keys.keys() - {"headers"}) != 1 or keys.keys() >= {"url", "headers"}:
            raise MeanwatchError("give one of url, alertmanager and webhook. Only the last two take headers.")
        if "url" in keys:
            return AppriseTarget(keys["url"], name, group)
        kind = Alertmanager if "alertmanager" in keys else Webhook
        return kind(keys.get("alertmanager", keys.get("webhook")), name, keys.get("headers", {}))

    def _entry(self, keys: dict[str, Any]) -> Entry:
        names, page = keys.get("notify", []), self._listen.url if self._listen and self._follow else None
        targets = [self._target(name, keys.get("group", True)) for name in names]
        given = keys, [self._targets[name] for name in names], page, self._folder
        if keys.get("file") == "-":
            raise MeanwatchError("a config cannot read stdin. Name a file or a named pipe.")
        if not keys.keys() & {"file", "prometheus"}:
            raise MeanwatchError("it has nothing to watch. Give it a file, or prometheus and a query.")
        paths = [
            name for name in ("file", "join", "token_file", "holidays") if isinstance(keys.get(name), str)
        ]
        found = {name: self._path(keys[name]) for name in paths}
        for name, path in found.items():
            if path.resolve() in self._states:
                raise MeanwatchError(f"{name} names the state of a monitor. Name another file.")
        keys = keys | {
            name: str(path) for name, path in found.items() if name != "holidays" or path.is_file()
        }
        folder = self._file.parent
        own = {name: keys[name] for name in keys.keys() & MONITOR_KEYS.keys() - {"notify", "group"}}
        own["token_file"] = found.get("token_file")
        try:
            if spans := keys.get("ignore"):
                listed = map(str, spans if isinstance(spans, list) else [spans])
                keys["ignore"] = [text for one in listed for text in stretches_in("--ignore", one, folder)]
            settings = Settings.of(**{name: keys[name] for name in keys if name in SETTINGS}).pinned()
            _ = settings.calendar
            plan = Plan(
                state=self._folder / f"{keys['name']}.db",
                settings=settings,
                follow=self._follow,
                targets=targets,
                page=page,
                config=self._file,
                **own,
            )
        except MeanwatchError as error:
            raise MeanwatchError(in_keys(str(error))) from None
        return Entry(plan, given)


def _checked(keys: dict[str, Any]) -> dict[str, Any]:
    for name in keys.keys() & _ELSEWHERE.keys():
        raise MeanwatchError(f"{name} is no key of a monitor. {_ELSEWHERE[name]}")
    keys = keys | {
        name: [keys[name]] for name in ("notify", "replaceable") if isinstance(keys.get(name), str)
    }
    check_keys(keys, MONITOR_KEYS, SETTINGS)
    if not all(isinstance(column, str) for column in keys.get("replaceable", ())):
        raise MeanwatchError("replaceable takes the names of key columns, in quotes.")
    return keys


def _with_defaults(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A default that is for the other kind of source does not apply."""
    is_file = "file" in own or not (own.keys() & {"prometheus", "query"} or "file" not in defaults)
    foreign = ("prometheus", *FOR_PROMETHEUS) if is_file else ("file", *TABLE_FLAGS)
    return {name: value for name, value in defaults.items() if name not in foreign} | own
