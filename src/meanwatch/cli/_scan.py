"""`meanwatch scan`, `inspect` and `demo`: the commands on a whole table."""

import shlex
import sys
from collections.abc import Iterable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from meanwatch import monitoring, reading, reporting, scanning, series
from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name, one_of
from meanwatch.cli._main import option, settings_from, with_flags
from meanwatch.monitoring import SETTINGS
from meanwatch.reporting import replace_file, say

File = Annotated[str, typer.Argument(metavar="FILE", help="CSV, xlsx, Parquet, JSON and more; - for stdin.")]
_output = partial(option, panel="Output")
_FOLDER = Path("meanwatch-demo")
_SITES, _DAYS, _START = 40, 365, date(2025, 1, 1)
# By site: the first day of a change, the first day after it, and the factor on the mean.
_CHANGES = {7: (250, _DAYS, 1.5), 19: (345, _DAYS, 1.4), 33: (170, 190, 1.6)}


def read_input(file: str, settings: "monitoring.Settings") -> "series.Tidy":
    """Read the file, or stdin for `-`."""
    if file != "-":
        return reading.read_table(Path(file), settings.read_options)
    if sys.stdin is None or sys.stdin.isatty():
        raise MeanwatchError("- reads stdin, but nothing is piped in. Pipe a table in, or name a file.")
    return reading.read_table(sys.stdin.buffer.read(), settings.read_options, "stdin")


def with_progress(parts: range) -> Iterable[int]:
    """The parts of a table, with a progress bar on a terminal if there are enough of them to wait for."""
    return parts if len(parts) < 5 else reporting.progress_bar(parts, "Scanning")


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


@with_flags(
    one for one in SETTINGS.values() if one.panel in ("Reading", "Preparing") or "baseline" in one.name
)
def inspect(
    file: File,
    form: Annotated[str, option("table|json|csv", "csv prints the tidy rows.", "--format")] = "table",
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


def _simulated_csv() -> str:
    """Daily counts with quiet weekends and growth, and skewed, as real ones are."""
    import numpy as np

    random = np.random.default_rng(2021)
    days = np.arange(_DAYS)
    weekend = (days + _START.weekday()) % 7 >= 5
    lines = ["date,site,cases"]
    for site in range(1, _SITES + 1):
        growth = (1 + random.uniform(0, 0.5)) ** (days / _DAYS)
        means = random.uniform(80, 600) * growth * np.where(weekend, random.uniform(0.4, 0.8), 1)
        start, stop, factor = _CHANGES.get(site, (0, 0, 1))
        means[start:stop] *= factor
        counts = random.negative_binomial(100, 100 / (100 + means))
        lines += [f"{_START + timedelta(day)},site-{site:02},{count}" for day, count in enumerate(counts)]
    return "\n".join(lines) + "\n"


def demo(
    folder: Annotated[Path, option("DIR", "Where to write its files.")] = _FOLDER,
) -> None:
    """Scan simulated case counts, and write a report."""
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / "simulated.csv"
    replace_file(file, _simulated_csv())
    say(f"Simulated data: daily cases at {_SITES} sites for a year, with weekly patterns and growth.")
    say("The true changes:")
    for site, (start, stop, factor) in _CHANGES.items():
        end = "on" if stop == _DAYS else f"to {_START + timedelta(stop - 1)}"
        say(f"  site-{site:02}: {factor:g} times what is usual from {_START + timedelta(start)} {end}")
    say()
    report = folder / "report.html"
    choices: dict[str, Any] = {"by": "site", "false_alarm_every": "10y"}
    scan(str(file), report=report, auto=True, shared_budget=True, **choices)
    say()
    say(f"The report, with a chart of every site, is {report}. This command does the same:")
    flags = [word for name, text in choices.items() for word in (flag_name(name), text)]
    command = ["meanwatch", "scan", str(file), "--auto", *flags, "--shared-budget", "--report", str(report)]
    say(f"  {shlex.join(command)}")
