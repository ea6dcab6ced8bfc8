"""`meanwatch mute`."""

from typing import Annotated

import typer

from meanwatch._errors import MeanwatchError
from meanwatch.cli._series_choice import Everything, Key, State, conditions
from meanwatch.reporting import say

_LONGEST = 100 * 365 * 86400.0


def mute(
    state: State,
    length: Annotated[str | None, typer.Option("--for", metavar="TIME", help="How long, such as 2h.")] = None,
    key: Key = None,
    everything: Everything = False,
    off: Annotated[bool, typer.Option("--off", help="Lift the mute on --key, or every mute.")] = False,
) -> None:
    """Hold back notifications for a while.

    It applies to every series, unless --key is given.
    """
    from meanwatch.series import SECOND
    from meanwatch.watching import request, ticks_of, unix_time

    if off == (length is not None):
        raise MeanwatchError("mute needs either --for TIME, such as --for 2h, or --off.")
    until = 0.0 if length is None else unix_time() + min(ticks_of("--for", length) / SECOND, _LONGEST)
    say(request(state, "mute", conditions("mute", key, everything or not key), until))
