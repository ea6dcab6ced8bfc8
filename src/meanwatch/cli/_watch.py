"""`meanwatch watch`."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from meanwatch import reporting, watching
from meanwatch._errors import MeanwatchError
from meanwatch.cli._flags import option, settings_from, with_flags

_prometheus, _output = partial(option, panel="Prometheus"), partial(option, panel="Output")


@with_flags()
def watch(
    state: Annotated[
        Path, typer.Option(metavar="FILE", help="The SQLite file that keeps its state between runs.")
    ],
    source: Annotated[
        str | None, typer.Argument(metavar="SOURCE", help="Any file that scan reads; - for stdin.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep going, as new rows arrive.")] = False,
    max_series: Annotated[int, typer.Option(metavar="N", min=1, help="The most series to watch.")] = 10_000,
    patience: Annotated[
        str, typer.Option(metavar="TIME", help="How long a service may fail before it counts as down.")
    ] = "20s",
    name: Annotated[
        str | None, option("NAME", "The monitor's name in events, messages and metrics.", "--name")
    ] = None,
    silent_after: Annotated[
        str | None,
        typer.Option(metavar="TIME|auto", help="Raise events when a series stops or the source is down."),
    ] = None,
    expire_after: Annotated[
        str | None,
        typer.Option(
            metavar="TIME|never",
            help="Drop a series this far behind the others. Default: 10 times --silent-after, at least 1d.",
        ),
    ] = None,
    replaceable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COL",
            help="A key column such as pod: a series that a new one replaces is not silent. May repeat.",
        ),
    ] = None,
    new_settings: Annotated[
        str,
        typer.Option(
            metavar="refuse|rebuild",
            help="If the state has other settings. A rebuild rereads the source, and keeps open alerts.",
        ),
    ] = "refuse",
    prometheus: Annotated[str | None, _prometheus("URL", "The server to query, in place of SOURCE.")] = None,
    query: Annotated[str | None, _prometheus("PROMQL", "The query. Each label set is a series.")] = None,
    step: Annotated[str | None, _prometheus("TIME", "The time between observations. Default: 1m.")] = None,
    since: Annotated[
        str | None,
        _prometheus(
            "TIME",
            "Where a new watch starts: 7d, or a date. Default: one baseline back, or 22d with --auto.",
        ),
    ] = None,
    header: Annotated[
        list[str] | None, _prometheus("NAME:VALUE", "A header, such as X-Scope-OrgID; may repeat.")
    ] = None,
    token_file: Annotated[Path | None, _prometheus("FILE", "A file with a bearer token.")] = None,
    notify: Annotated[
        list[str] | None, _output("URL", "An apprise URL; may repeat. Default: $MEANWATCH_NOTIFY.")
    ] = None,
    group: Annotated[
        bool, _output(None, "Send a person one message for events that come together.", "--group")
    ] = False,
    alertmanager: Annotated[
        list[str] | None, _output("URL", "An Alertmanager to send alerts to; may repeat.")
    ] = None,
    webhook: Annotated[list[str] | None, _output("URL", "POST events as JSON; may repeat.")] = None,
    severity: Annotated[
        str | None, _output("LEVEL", "Of its pages: critical, error, warning or info.")
    ] = None,
    listen: Annotated[str | None, _output("HOST:PORT", "Serve a live page, and /metrics.")] = None,
    page_url: Annotated[str | None, _output("URL", "The live page's address, for links in messages.")] = None,
    metrics_port: Annotated[
        int | None, _output("PORT", "Serve metrics for Prometheus to scrape.", min=1, max=65535)
    ] = None,
    metrics_host: Annotated[str, _output("HOST", "The address to serve metrics on.")] = "127.0.0.1",
    **flags: Any,
) -> None:
    """Test new rows from a file, stdin or Prometheus."""
    urls = notify or os.environ.get("MEANWATCH_NOTIFY", "").split()
    places = count(1)
    targets: list[watching.Target] = [watching.AppriseTarget(url, next(places), group) for url in urls]
    targets += [watching.Alertmanager(url, next(places), {}) for url in alertmanager or ()]
    targets += [watching.Webhook(url, next(places), {}) for url in webhook or ()]
    address = watching.Address.of("--listen", listen, page_url) if listen else None
    plan = watching.Plan(
        state=state,
        settings=settings_from(flags).pinned(),
        file=source,
        prometheus=prometheus,
        query=query,
        step=step,
        since=since,
        headers=_headers(header or ()),
        token_file=token_file,
        name=name,
        follow=follow,
        max_series=max_series,
        patience=patience,
        silent_after=silent_after,
        expire_after=expire_after,
        replaceable=replaceable or (),
        new_settings=new_settings,
        severity=severity,
        targets=targets,
        page=address.url if address else None,
    )
    running, stop = watching.Watch(plan, reporting.write_line), watching.Stop()
    with watching.on_signals(stop), ExitStack() as servers:
        if metrics_port:
            servers.enter_context(watching.serving_metrics(running, metrics_host, metrics_port))
        if address:
            servers.enter_context(reporting.serving_page(address, lambda: [running]))
        running.run(stop)


def _headers(texts: Sequence[str]) -> dict[str, str]:
    if not all(":" in text for text in texts):
        raise MeanwatchError("a --header has no colon. Write it like 'X-Scope-OrgID: team-a'.")
    return {name.strip(): value for name, _, value in (text.partition(":") for text in texts)}
