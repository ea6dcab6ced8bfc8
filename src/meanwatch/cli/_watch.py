"""`meanwatch watch` and `run`: one monitor, or many."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from meanwatch import reporting, watching
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.cli._main import flag, option, settings_from, with_flags
from meanwatch.monitoring import SETTINGS

_prometheus, _output = partial(flag, panel="Prometheus"), partial(flag, panel="Output")
# A flag with the name of a field of `Plan` sets that field.
_FLAGS = [
    flag("follow", None, "Keep going, as new rows arrive.", bool, False),
    flag("max_series", "N", "The most series to watch.", int, 10_000, min=1),
    flag("patience", "TIME", "How long a service may fail before it counts as down.", default="20s"),
    flag("name", "NAME", "The monitor's name in events, messages and metrics."),
    flag("silent_after", "TIME|auto", "Raise events when a series stops or the source is down."),
    flag(
        "expire_after",
        "TIME|never",
        "Drop a series this far behind the others. Default: 10 times --silent-after, at least 1d.",
    ),
    flag(
        "replaceable",
        "COL",
        "A key column such as pod: a series that a new one replaces is not silent. May repeat.",
        list[str],
    ),
    flag(
        "new_settings",
        "refuse|rebuild",
        "If the state has other settings. A rebuild rereads the source, and keeps open alerts.",
        default="refuse",
    ),
    _prometheus("prometheus", "URL", "The server to query, in place of SOURCE."),
    _prometheus("query", "PROMQL", "The query. Each label set is a series."),
    _prometheus("step", "TIME", "The time between observations. Default: 1m."),
    _prometheus(
        "since",
        "TIME",
        "Where a new watch starts: 7d, or a date. Default: one baseline back, or 22d with --auto.",
    ),
    _prometheus("header", "NAME:VALUE", "A header, such as X-Scope-OrgID; may repeat.", list[str]),
    _prometheus("token_file", "FILE", "A file with a bearer token.", Path),
    _output("notify", "URL", "An apprise URL; may repeat. Default: $MEANWATCH_NOTIFY.", list[str]),
    _output("group", None, "Send a person one message for events that come together.", bool, False),
    _output("alertmanager", "URL", "An Alertmanager to send alerts to; may repeat.", list[str]),
    _output("webhook", "URL", "POST events as JSON; may repeat.", list[str]),
    _output("severity", "LEVEL", "Of its pages: critical, error, warning or info."),
    _output("listen", "HOST:PORT", "Serve a live page, and /metrics."),
    _output("page_url", "URL", "The live page's address, for links in messages."),
    _output("metrics_port", "PORT", "Serve metrics for Prometheus to scrape.", int, min=1, max=65535),
    _output("metrics_host", "HOST", "The address to serve metrics on.", default="127.0.0.1"),
]


@with_flags(own=_FLAGS)
def watch(
    state: Annotated[Path, option("FILE", "The SQLite file that keeps its state between runs.")],
    source: Annotated[
        str | None, typer.Argument(metavar="SOURCE", help="Any file that scan reads; - for stdin.")
    ] = None,
    **flags: Any,
) -> None:
    """Test new rows from a file, stdin or Prometheus."""
    urls = flags["notify"] or os.environ.get("MEANWATCH_NOTIFY", "").split()
    places = count(1)
    targets: list[Any] = [watching.AppriseTarget(url, next(places), flags["group"]) for url in urls]
    targets += [watching.Alertmanager(url, next(places), {}) for url in flags["alertmanager"] or ()]
    targets += [watching.Webhook(url, next(places), {}) for url in flags["webhook"] or ()]
    address = watching.Address.of("--listen", flags["listen"], flags["page_url"]) if flags["listen"] else None
    settings = settings_from({name: flags[name] for name in SETTINGS}).pinned()
    given = {one.name: flags[one.name] for one in fields(watching.Plan) if flags.get(one.name) is not None}
    given |= {"headers": _headers(flags["header"] or ()), "page": address and address.url}
    plan = watching.Plan(state=state, settings=settings, file=source, targets=targets, **given)
    running, stop = watching.Watch(plan, reporting.write_line), watching.Stop()
    with watching.on_signals(stop), ExitStack() as servers:
        if port := flags["metrics_port"]:
            servers.enter_context(watching.serving_metrics(running, flags["metrics_host"], port))
        if address:
            servers.enter_context(reporting.serving_page(address, lambda: [running]))
        running.run(stop)


def _headers(texts: Sequence[str]) -> dict[str, str]:
    if not all(":" in text for text in texts):
        raise MeanwatchError("a --header has no colon. Write it like 'X-Scope-OrgID: team-a'.")
    return {name.strip(): value for name, _, value in (text.partition(":") for text in texts)}


def run(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file of monitors.")],
    once: Annotated[bool, typer.Option("--once", help="Take what is new and exit, as for cron.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Only say what a run would refuse.")] = False,
) -> None:
    """Run many monitors from one config file."""

    if check:
        names = (given := watching.read_config(config, follow=not once)).monitors
        for note in watching.check_config(given):
            reporting.say(note)
        reporting.say(f"{config} is in order. {counted(len(names), 'monitor')}: {', '.join(names)}.")
    else:
        watching.run_config(config, not once, reporting.write_line, reporting.serving_page)
