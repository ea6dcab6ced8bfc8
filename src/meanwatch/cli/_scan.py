"""`meanwatch scan`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from meanwatch._words import one_of
from meanwatch.cli._flags import option, settings_from, with_flags
from meanwatch.cli._input import File, read_input, with_progress


def _output(text: str, *names: str, metavar: str | None = "FILE") -> Any:
    return option(metavar, text, *names, panel="Output")


@with_flags()
def scan(
    file: File,
    form: Annotated[
        str, _output("How to print the findings.", "--format", metavar="table|json|csv")
    ] = "table",
    trace: Annotated[
        Path | None, _output("Write every observation with its statistic, as CSV or Parquet.")
    ] = None,
    plot: Annotated[Path | None, _output("Draw the most urgent series, as PNG, SVG or PDF.")] = None,
    report: Annotated[
        Path | None, _output("Write an HTML page of every series, which works offline.")
    ] = None,
    fail_on_alarm: Annotated[
        bool, _output("Exit with 1 if an alarm is on.", "--fail-on-alarm", metavar=None)
    ] = False,
    **flags: Any,
) -> None:
    """Find the series in a file whose mean has changed.

    With --auto, each is tested against a forecast, which suits data with seasons or trends.
    Without it, each is tested against a fixed baseline: by default, its first quarter.
    """
    from meanwatch.reporting import (
        check_image_name,
        check_outputs,
        check_page_name,
        findings_chart,
        left_out,
        note,
        page_html,
        print_scan,
        replace_file,
        save_chart,
        write_trace,
    )
    from meanwatch.scanning import scan_table

    one_of("--format", form, ("table", "json", "csv"))
    settings = settings_from(flags)
    source = Path("/dev/stdin" if file == "-" else file)
    check_outputs({"--trace": trace, "--plot": plot, "--report": report}, [source, settings.join])
    if plot:
        check_image_name(plot)
    if report:
        check_page_name(report)
    findings = scan_table(read_input(file, settings), settings, with_progress, bool(trace or plot or report))
    if trace:
        write_trace(findings, trace)
    if plot:
        save_chart(findings_chart(findings), plot)
        if shown := left_out(findings):
            note(f"note: {plot} shows {shown}. --where picks others, and --report has them all.")
    if report:
        replace_file(report, page_html(findings, source.name))
    print_scan(findings, form, sys.stdout.buffer)
    clears_at_once = settings.after_alarm in ("restart", "relearn")
    kinds = (group.first for group in findings.alike) if fail_on_alarm else ()
    if any(one.alarms if clears_at_once else one.status == "alarm" for one in kinds):
        raise typer.Exit(1)
