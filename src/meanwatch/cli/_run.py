"""`meanwatch run`."""

from pathlib import Path
from typing import Annotated

import typer

from meanwatch import reporting, watching
from meanwatch._words import counted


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
