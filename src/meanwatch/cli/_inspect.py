"""`meanwatch inspect`."""

import sys
from typing import Annotated, Any

import typer

from meanwatch import reporting, scanning
from meanwatch._words import one_of
from meanwatch.cli._flags import settings_from, with_flags
from meanwatch.cli._input import File, read_input
from meanwatch.monitoring import SETTINGS


@with_flags(
    one for one in SETTINGS.values() if one.panel in ("Reading", "Preparing") or "baseline" in one.name
)
def inspect(
    file: File,
    form: Annotated[
        str, typer.Option("--format", metavar="table|json|csv", help="csv prints the tidy rows.")
    ] = "table",
    **flags: Any,
) -> None:
    """Show how a file is understood, without testing it."""

    one_of("--format", form, ("table", "json", "csv"))
    settings = settings_from(flags)
    tidy = scanning.prepare_table(read_input(file, settings), settings)
    for line in reporting.inspection_notes(tidy):
        reporting.note(f"note: {line}")
    if form == "csv":
        reporting.write_csv(reporting.tidy_rows(tidy), sys.stdout.buffer)
    elif form == "json":
        print(reporting.strict_json(reporting.inspection_data(tidy)))
    else:
        reporting.print_inspection(tidy)
