"""The tables of a `ScanResult` that was pickled with its own attributes, as format 1 was."""

from typing import Any

import numpy as np
import polars as pl

from meanwatch import monitoring
from meanwatch.monitoring import DOUBTS, NEVER, Settings, States, in_python
from meanwatch.scanning._finding import TestedRows, latest_alarm
from meanwatch.scanning._findings import Findings
from meanwatch.scanning._frames import TABLES, flat_table
from meanwatch.scanning._scan import scan_each, with_silence
from meanwatch.scanning._series import STATUSES, SeriesFindings, nothing_found
from meanwatch.series import SECOND
from meanwatch.stored import STORED_DEFAULTS, upgrade_finding


def upgraded_tables(old: Any) -> dict[str, pl.DataFrame]:
    """From its `Findings`. Series that it had left to be scanned when asked for are scanned now."""
    first = isinstance(old.series, list)  # from the first release, whose `series` ended at `notes`
    given = {name: getattr(old.settings, name, default) for name, default in STORED_DEFAULTS.items()}
    settings = Settings().changed(**given)
    made = dict(enumerate(map(upgrade_finding, old.series))) if first else old.series.made
    keys = [finding.key for finding in made.values()] if first else old.series.keys
    series = SeriesFindings(keys, settings, nothing_found(len(keys)))
    if len(made) < len(keys):
        (tidy,), given = old.series._scan_one.args, old.series._scan_one.keywords
        series = with_silence(scan_each(tidy, given["settings"].pinned(), given["extent"]))
        series.reword(in_python)
    for place, finding in made.items():
        _put(series, place, finding)
    findings = Findings(old.key_columns, old.value_name, old.clock, settings, series, old.notes)
    tables = {name: flat_table(findings, name) for name in TABLES}
    if settings.auto:  # it did not know which alarms recur
        tables["alarms"] = tables["alarms"][:, :-1]
    return tables | {"series": tables["series"][:, :"notes"]} if first else tables


def _put(series: SeriesFindings, place: int, finding: Any) -> None:
    """Each old baseline goes through states of its own, which sum it up."""
    settings, record, summaries = series.settings, series.table[place], {}
    for old in finding.baselines:
        states = States(settings, 1)
        if settings.auto:
            states.series["testing"] = True
            monitoring.upgrade_auto(states, 0, old, old.tracker.options.alpha, *old.tracker[1:])
        else:
            monitoring.upgrade_fixed(states, 0, old)
        summaries[id(old)] = monitoring.summaries(states, np.zeros(1, np.int64))[0]
    tests = {key: monitoring.tests_of(summary, settings) for key, summary in summaries.items()}
    finding.baselines = list(tests.values())
    finding.tested = [
        TestedRows(tests[id(one.tests)], one.start, one.statistics, one.forecast) for one in finding.tested
    ]
    status = "skipped" if finding.reason else "quiet"
    if finding.alarms and (alarm := latest_alarm(finding.alarms)):
        status = "alarm" if alarm.ended is None else "shifted" if alarm.cleared is None else "recovered"
    record["tests"], record["status"] = next(iter(summaries.values()), 0), STATUSES.index(status)
    record["observations"] = finding.observations
    record["missing"] = finding.missing
    record["silent"] = finding.silent
    record["last"] = NEVER if finding.last is None else finding.last
    record["doubt"] = DOUBTS.index(finding.doubt)
    series.whole_seconds &= not (finding.times % SECOND).any()
    series.made[place], series.notes[place], series.alarms[place] = finding, finding.notes, finding.alarms
    series.reasons |= {place: finding.reason} if finding.reason else {}
