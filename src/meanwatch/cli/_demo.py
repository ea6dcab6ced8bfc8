"""`meanwatch demo`."""

import shlex
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from meanwatch._words import flag_name
from meanwatch.cli._scan import scan
from meanwatch.reporting import replace_file, say

_FOLDER = Path("meanwatch-demo")
_SITES, _DAYS, _START = 40, 365, date(2025, 1, 1)
# By site: the first day of a change, the first day after it, and the factor on the mean.
_CHANGES = {7: (250, _DAYS, 1.5), 19: (345, _DAYS, 1.4), 33: (170, 190, 1.6)}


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
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where to write its files.")] = _FOLDER,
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
