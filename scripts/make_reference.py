"""Writes the manual's lists of flags, config keys and stored fields from the code. `make docs` runs it."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meanwatch.cli._main import program_for
from meanwatch.forecasting import SLOT
from meanwatch.monitoring import SETTINGS
from meanwatch.monitoring.auto._records import TRACKER
from meanwatch.monitoring.auto._stored import parts
from meanwatch.watching.many._config import _TARGET, _TOP, MONITOR_KEYS, in_keys

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
_MADE = "<!-- Written by scripts/make_reference.py. Change the code, and run `make docs`. -->"
_TYPES = {
    str: "text",
    bool: "true or false",
    int: "whole number",
    float: "number",
    list: "list",
    dict: "table",
}

# A config's keys that are no flag of `watch`, or that mean something else there.
_TOP_TEXTS = {
    "state": "A folder, made if need be, with `NAME.db` for each monitor. To carry on a `watch`, move its "
    "state file there. Default: `state`.",
    "listen": "`HOST:PORT`, or a port on loopback, for [the page](../how-to/run.md#the-page) and "
    "[`/metrics`](events.md#metrics). Default: none.",
    "page_url": "The page's address as your readers reach it, for links in messages. Default: from `listen`.",
    "defaults": "Any key of a monitor, for those that do not set it.",
    "notify": "A `[notify.NAME]` for each target.",
    "monitor": "A `[[monitor]]` for each source.",
}
_TARGET_TEXTS = {
    "url": "An apprise URL, for a person or a pager.",
    "alertmanager": "The address of an Alertmanager.",
    "webhook": "An address to POST events to.",
    "headers": 'For the last two, such as `{ Authorization = "Bearer ${TOKEN}" }`.',
}
_MONITOR_TEXTS = {
    "name": "Required: letters, digits, spaces, dots, `_`, `+` and `-`.",
    "file": "The source: any file that `scan` reads, or a named pipe.",
    "prometheus": "The server to query, in place of `file`.",
    "headers": 'For Prometheus, such as `{ X-Scope-OrgID = "shop" }`.',
    "notify": "The names of its targets.",
    "group": "`false` sends a person each event alone. Default: `true`.",
}
_PART_COUNTS = {
    "tracker": "1",
    "panel": "1",
    "season": "`season_count`, of which the first is none",
    "view": "`scale_count` after each season",
    "its season's work": "after each view but those of the first season",
    "its members": "at the end of each view",
    "side": "up, then down",
    "its rungs": "after each side; a field has `rung_count` entries",
    "alarm": "`open_count`, then `accepted_count`",
}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in lines)


def _meaning(parameter: Any) -> str:
    has_default = parameter.default not in (None, False) and "default" not in parameter.help.lower()
    return (
        parameter.help + " Required." * parameter.required + f" Default: {parameter.default}." * has_default
    )


def _usage(parameter: Any) -> str:
    flag = parameter.opts[0] if parameter.opts[0].startswith("--") else ""
    placeholder = "" if getattr(parameter, "is_flag", False) else parameter.metavar
    return f"`{f'{flag} {placeholder}'.strip()}`"


def _command(name: str, command: Any) -> list[str]:
    parts, panels = [f"## `meanwatch {name}`", command.help], {}
    shares_settings = name == "watch"
    if shares_settings:
        parts.append("It also takes the flags of [`scan`](#meanwatch-scan), except those for output.")
    for parameter in command.params:
        if not (shares_settings and parameter.name in SETTINGS):
            panel = parameter.rich_help_panel if isinstance(parameter.rich_help_panel, str) else ""
            panels.setdefault(panel, []).append((_usage(parameter), _meaning(parameter)))
    for panel, rows in sorted(panels.items(), key=lambda pair: (bool(pair[0]), pair[0] == "Output")):
        parts += [f"**{panel}**"] * bool(panel) + [_table(("argument or flag", "meaning"), rows)]
    return parts


def flags_page() -> str:
    intro = "`meanwatch COMMAND --help` prints the same. [The command line](cli.md) has the exit codes."
    commands = program_for([]).commands.items()
    return (
        "\n\n".join([_MADE, "# Flags", intro, *(part for one in commands for part in _command(*one))]) + "\n"
    )


def config_page() -> str:
    flags = {parameter.name: parameter for parameter in program_for([]).commands["watch"].params}

    def keys(kinds: dict[str, type], texts: dict[str, str]) -> str:
        rows = (
            (f"`{name}`", _TYPES[kind], texts.get(name) or in_keys(_meaning(flags[name])))
            for name, kind in kinds.items()
        )
        return _table(("key", "type", "meaning"), rows)

    def form(name: str) -> str:
        flag = flags[name]
        return _TYPES[bool] if flag.is_flag else f"`{flag.metavar}`" + ", or a list" * flag.multiple

    parts = [
        _MADE,
        "# Config keys",
        "The keys of the TOML file for [`meanwatch run`](../how-to/run.md). `run --check` names a wrong one.",
        "## At the top",
        keys(_TOP, _TOP_TEXTS),
        "## In a target",
        "Each `[notify.NAME]` is one of the three [kinds of target](../how-to/notifications.md).",
        keys(_TARGET, _TARGET_TEXTS),
        "## In a monitor",
        "These go in a `[[monitor]]` or in `[defaults]`. Each needs `file`, or `prometheus` and `query`.",
        keys(MONITOR_KEYS, _MONITOR_TEXTS),
    ]
    for panel in dict.fromkeys(setting.panel for setting in SETTINGS.values()):
        names = [name for name, setting in SETTINGS.items() if setting.panel == panel]
        rows = ((f"`{name}`", form(name), in_keys(SETTINGS[name].text)) for name in names)
        parts += [f"### {panel}", _table(("key", "takes", "meaning"), rows)]
    return "\n\n".join(parts) + "\n"


def _fields(fields: Iterable[Sequence[Any]]) -> str:
    def code(kind: np.dtype[Any]) -> str:
        return f"{kind.itemsize // kind.base.itemsize}".removeprefix("1") + kind.base.str[1:]

    kind = np.dtype([tuple(field[:3]) for field in fields])
    return ", ".join(f"`{name}` {code(kind[name])}" for name in kind.names)


def auto_state_page() -> str:
    fields = {name: _fields(own) for name, _, own in parts(np.zeros(1, TRACKER), 2, 1, 1, 1, 0)}
    rows = [(name, _PART_COUNTS[name], fields[name]) for name in sorted(fields, key=list(_PART_COUNTS).index)]
    paragraphs = [
        _MADE,
        "# The state of `--auto`",
        "A series' [forecast and alarms](../auto-method.md) are a core and season tables, which "
        "[a table of series](state.md#a-table-of-series) holds. "
        "[The figures](../figures.md#watching) give their sizes.",
        "Fields are packed and little-endian: `f8` is a float of 8 bytes, `i2` a signed integer of 2, `u1` "
        "an unsigned byte, and `4f8` four floats. Times are as in [the state file](state.md). "
        "The core holds these parts in order:",
        _table(("part", "how many", "fields"), rows),
        f"The tables hold {SLOT.itemsize} bytes for each slot of each season in turn: {_fields(SLOT.descr)}. "
        "A slot is all zeros until its first visit, and a value changes at most one slot of each season.",
        "`_records.py`, in `forecasting/` and in `monitoring/auto/`, says what the fields mean and gives "
        "their limits. A state with a field beyond its limits is refused as damaged.",
    ]
    return "\n\n".join(paragraphs) + "\n"


PAGES = {
    FOLDER / "flags.md": flags_page,
    FOLDER / "config.md": config_page,
    FOLDER / "auto-state.md": auto_state_page,
}

if __name__ == "__main__":
    for path, make in PAGES.items():
        path.write_text(make(), encoding="utf-8")
