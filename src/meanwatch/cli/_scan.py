"""`meanwatch scan`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from meanwatch import reporting, scanning
from meanwatch._words import one_of
from meanwatch.cli._flags import option, settings_from, with_flags
from meanwatch.cli._input import File, read_input, with_progress

_output = partial(option, panel="Output")


@with_flags()
def scan(
    file: File,
    form: Annotated[str, _output("table|json|csv", "How to print the findings.", "--format")] = "table",
    trace: Annotated[
        Path | None, _output("FILE", "Write every observation with its statistic, as CSV or Parquet.")
    ] = None,
    plot: Annotated[Path | None, _output("FILE", "Draw the most urgent series, as PNG, SVG or PDF.")] = None,
    report: Annotated[
        Path | None, _output("FILE", "Write an HTML page of every series, which works offline.")
    ] = None,
    fail_on_alarm: Annotated[
        bool, _output(None, "Exit with 1 if an alarm is on, or an incident is open.", "--fail-on-alarm")
    ] = False,
    **flags: Any,
) -> None:
    """Find the series in a file whose mean has changed.

    With --auto, each is tested against a forecast, which suits data with seasons or trends.
    Without it, each is tested against a fixed baseline: by default, its first quarter.
    """

    one_of("--format", form, ("table", "json", "csv"))
    settings = settings_from(flags)
    source = Path("/dev/stdin" if file == "-" else file)
    reporting.check_outputs({"--trace": trace, "--plot": plot, "--report": report}, [source, settings.join])
    traced = bool(trace or plot or report)
    findings = scanning.scan_table(read_input(file, settings), settings, with_progress, traced)
    if trace:
        reporting.write_trace(findings, trace)
    if plot:
        reporting.save_chart(reporting.findings_chart(findings), plot)
        if shown := reporting.left_out(findings):
            reporting.note(f"note: {plot} shows {shown}. --where picks others, and --report has them all.")
    if report:
        reporting.replace_file(report, reporting.page_html(findings, source.name))
    reporting.print_scan(findings, form, sys.stdout.buffer)
    clears_at_once = settings.after_alarm in ("restart", "relearn")
    alarms = (alarm for found in findings.series.alarms.values() for alarm in found)
    recurs = [alarm.recurring for alarm in alarms if clears_at_once or alarm.ended is None]
    if settings.together:
        recurs = [incident.recurring for incident in findings.series.incidents if incident.open_alarms]
    if fail_on_alarm and recurs and not (all(recurs) and settings.recurring == "skip"):
        raise typer.Exit(1)
