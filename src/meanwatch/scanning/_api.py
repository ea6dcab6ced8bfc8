"""`meanwatch.scan`: a frame in, frames of the same kind out."""

import os
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from meanwatch import monitoring
from meanwatch._words import counted
from meanwatch.monitoring import DOUBTS, NEVER, Settings, States, in_python, python_errors, takes
from meanwatch.reading import read_frame, read_table
from meanwatch.scanning._findings import Findings
from meanwatch.scanning._frames import TABLES, flat_table
from meanwatch.scanning._scan import scan_each, scan_table, with_silence
from meanwatch.scanning._series import STATUSES, SeriesFindings, TestedRows, latest_alarm, nothing_found
from meanwatch.series import SECOND, Tidy
from meanwatch.stored import (
    SCAN_FORMAT,
    STORED_DEFAULTS,
    StoredScan,
    dump,
    load,
    reading_state,
    upgrade_finding,
)


class ScanResult:
    """What `scan` found, as frames of the kind that it was given. docs/library.md lists their columns.

    It can be pickled and copied. That computes all its frames, and keeps them and the notes alone.

    Attributes
    ----------
    series, alarms, trace
        A row for each series and direction, for each alarm, and for each observation and direction.
    incidents
        Under `together`, a row for each incident, the most urgent first.
    notes
        Remarks on the table as a whole.

    Examples
    --------
    >>> import meanwatch as mw, polars as pl
    >>> mw.scan(pl.DataFrame({"cases": [0] * 52 + [9, 12, 15]}), baseline_rows=52)
    <ScanResult: 1 series, 1 alarm>
    """

    __module__ = "meanwatch"  # the path that a pickle names

    def __init__(self, scan: Callable[[bool], Findings], backend: nw.Implementation) -> None:
        self._scan, self._findings, self._backend = scan, scan(False), backend.value
        self._notes, self._series_count = self._findings.notes, len(self._findings.series)
        self._tables: dict[str, bytes] = {}  # in place of the findings, once unpickled

    @cached_property
    def series(self) -> Any:
        """A row for each series and direction: its status, baseline, test and latest alarm."""
        return self._frame("series")

    @cached_property
    def alarms(self) -> Any:
        """A row for each alarm."""
        return self._frame("alarms")

    @cached_property
    def trace(self) -> Any:
        """A row for each observation and direction, with its statistic."""
        return self._frame("trace")

    @cached_property
    def incidents(self) -> Any:
        """Under `together`, a row for each incident, the most urgent first."""
        return self._frame("incidents")

    @property
    def notes(self) -> list[str]:
        """Remarks on the table as a whole."""
        return list(self._notes)

    def _table(self, name: str) -> pl.DataFrame:
        if self._tables:  # format 2 has no incidents
            return pl.read_ipc(self._tables[name]) if name in self._tables else pl.DataFrame()
        return flat_table(self._scan(True) if name == "trace" else self._findings, name)

    def _frame(self, name: str) -> Any:
        table, backend = self._table(name), nw.Implementation(self._backend)
        if backend.is_pandas_like():
            return _to_pandas(table, backend.to_native_namespace())
        return table.to_arrow() if backend.is_pyarrow() else table

    def __getstate__(self) -> dict[str, Any]:
        tables = self._tables or {name: _to_ipc(self._table(name)) for name in TABLES}
        facts = {"backend": self._backend, "series_count": self._series_count, "notes": self._notes}
        return dump(facts | {"tables": tables}, StoredScan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_findings" not in state:
            with reading_state("scan", state, SCAN_FORMAT):
                load(state, StoredScan, self)
            return
        vars(self).update(state)  # with any frames that had been read
        old, self._backend = vars(self).pop("_findings"), state["_backend"].value
        self._tables = {name: _to_ipc(table) for name, table in upgraded_tables(old).items()}
        self._notes, self._series_count = old.notes, len(old.series)

    def __repr__(self) -> str:
        return f"<ScanResult: {self._series_count:,} series, {counted(len(self._table('alarms')), 'alarm')}>"


def _to_ipc(table: pl.DataFrame) -> bytes:
    return table.write_ipc(None, compression="zstd").getvalue()


def _to_pandas(table: pl.DataFrame, pandas: Any) -> Any:
    """Through numpy, since polars' own conversion needs pyarrow and pandas does not."""
    columns = {}
    for column in table.with_columns(pl.col(pl.Date).cast(pl.Datetime("us"))).get_columns():
        values = pandas.Series(column.to_numpy(writable=True))
        if zone := getattr(column.dtype, "time_zone", None):
            values = values.dt.tz_localize("UTC").dt.tz_convert(zone)
        columns[column.name] = values
    return pandas.DataFrame(columns)


@takes(Settings)
def scan(frame: Any, **settings: Any) -> ScanResult:
    """Test every series in a table.

    Parameters
    ----------
    frame
        A polars, pandas or Arrow frame, or the path of a file.
    **settings
        The flags of `meanwatch scan`, with underscores.

    Returns
    -------
    ScanResult

    Examples
    --------
    >>> import meanwatch as mw, polars as pl
    >>> frame = pl.DataFrame({"week": range(1, 60), "cases": [0] * 52 + [0, 1, 0, 9, 12, 15, 11]})
    >>> mw.scan(frame, time="week", value="cases", baseline_rows=52).series["status"].to_list()
    ['alarm']
    """
    with python_errors():
        chosen = Settings.of(**settings)
        options, is_path = chosen.read_options, isinstance(frame, str | os.PathLike)
        tidy = read_table(Path(frame), options) if is_path else read_frame(frame, options)
        backend = getattr(nw.from_native(frame, pass_through=True), "implementation", None)
        return ScanResult(partial(_scan, tidy, chosen), backend or nw.Implementation.POLARS)


def _scan(tidy: Tidy, settings: Settings, traced: bool) -> Findings:
    findings = scan_table(tidy, settings, traced=traced)
    findings.reword(in_python)
    return findings


def upgraded_tables(old: Any) -> dict[str, pl.DataFrame]:
    """From the `Findings` in a pickle of format 1. Series that it had left for later are scanned now."""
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
