"""`meanwatch status`, `accept`, `mute`, `reset` and `recover`: the commands on a state file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from meanwatch import reporting, series, watching
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted, one_of
from meanwatch.cli._main import option
from meanwatch.reporting import say

State = Annotated[Path, option("FILE", "The state file of a watch.")]
Key = Annotated[list[str] | None, option("COL=VALUE", "Which series or place; repeat to narrow it.")]
Everything = Annotated[bool, typer.Option("--all", help="Every series.")]
_LONGEST_MUTE = 100 * 365 * 86400.0


def _conditions(command: str, key: list[str] | None, everything: bool) -> list[str]:
    """What a series' key must meet."""
    if key and everything:
        raise MeanwatchError("--key and --all cannot be used together. Keep one.")
    if not (key or everything):
        raise MeanwatchError(f"{command} needs to know which series. Give --key COL=VALUE, or --all.")
    return key or []


def accept(state: State, key: Key = None, everything: Everything = False) -> None:
    """Accept the new level of series in alarm, or of an incident, as normal."""

    say(watching.request(state, "accept", _conditions("accept", key, everything)))


def mute(
    state: State,
    length: Annotated[str | None, option("TIME", "How long, such as 2h.", "--for")] = None,
    key: Key = None,
    everything: Everything = False,
    off: Annotated[bool, typer.Option("--off", help="Lift the mute on --key, or every mute.")] = False,
) -> None:
    """Hold back notifications for a while.

    It applies to every series, unless --key is given.
    """

    if off == (length is not None):
        raise MeanwatchError("mute needs either --for TIME, such as --for 2h, or --off.")
    until = 0.0
    if length is not None:
        until = watching.unix_time() + min(watching.ticks_of("--for", length) / series.SECOND, _LONGEST_MUTE)
    say(watching.request(state, "mute", _conditions("mute", key, everything or not key), until))


def reset(
    state: State,
    key: Key = None,
    everything: Everything = False,
    forget: Annotated[bool, typer.Option("--forget", help="Remove the series altogether.")] = False,
    outbox: Annotated[bool, typer.Option("--outbox", help="Drop the undelivered messages.")] = False,
) -> None:
    """Make a watch's series learn a new baseline."""

    chosen = _conditions("reset", key, everything) if key or everything or forget or not outbox else None
    # First, or the closings of this reset would go too.
    dropped = watching.drop_messages(state) if outbox else 0
    if chosen is not None:
        count = watching.reset_state(state, chosen, forget)
        say(f"{'Removed' if forget else 'Reset'} {counted(count, 'series')}.")
    if outbox:
        say(f"Dropped {counted(dropped, 'undelivered message')}.")


def recover(state: State) -> None:
    """Replace a damaged state, and keep its open alerts."""

    kept, alerts, pages_known = watching.recover_state(state)
    say(f"The damaged file is kept as {kept}. It showed {counted(alerts, 'open alert')}.")
    if alerts and not pages_known:
        say("The keys of their pages are lost, so close those by hand. Alertmanager needs no keys.")
    say("The next run rebuilds the state from its source, and closes the alerts that have ended.")


def status(
    state: State,
    form: Annotated[str, option("table|json", "How to print it.", "--format")] = "table",
    events: Annotated[
        int | None, option("N", "How many recent events to show. Default: 10; in JSON, all.", min=0)
    ] = None,
    silent_after: Annotated[
        str | None, option("TIME", "Call a series silent after this long. Default: by its spacing.")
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
