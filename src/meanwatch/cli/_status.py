"""`meanwatch status`."""

import sys
from typing import Annotated

import typer

from meanwatch import reporting, watching
from meanwatch._words import one_of
from meanwatch.cli._by_hand import State


def status(
    state: State,
    form: Annotated[str, typer.Option("--format", metavar="table|json", help="How to print it.")] = "table",
    events: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, help="How many recent events to show. Default: 10; in JSON, all."),
    ] = None,
    silent_after: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Call a series silent after this long. Default: by its spacing."),
    ] = None,
) -> None:
    """Show a watch's series, events and undelivered messages."""

    one_of("--format", form, ("table", "json"))
    if events is None:
        events = 10 if form == "table" else sys.maxsize
    silence = watching.ticks_of("--silent-after", silent_after) if silent_after else None
    data = watching.read_status(state, events, silence)
    if form == "json":
        print(reporting.strict_json(data))
    else:
        reporting.print_status(data)
