"""Findings as flat tables: a row a test, a row an alarm, and a row an observation."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch.monitoring import Settings
from meanwatch.scanning._finding import MODEL_KEYS, model_data, tests_data
from meanwatch.scanning._findings import Findings
from meanwatch.scanning._series import SeriesFindings
from meanwatch.series import SECOND, Clock

# Each column's type, with "time" for one that is typed, or written, as the table's clock has it.
_SERIES_COLUMNS = {
    "status": "text",
    "reason": "text",
    "observations": "whole",
    "baseline_from": "time",
    "baseline_to": "time",
    "baseline_count": "whole",
    "baseline_mean": "real",
    "baseline_variance": "real",
    "direction": "text",
    "rule": "text",
    "promise": "text",
    "alpha": "real",
    "level": "real",
    "reference": "real",
    "threshold": "real",
    "cap": "real",
    "statistic": "real",
    "alarms": "whole",
    "time": "time",
    "onset": "time",
    "cleared": "time",
    "mean": "real",
    "notes": "text",
}
_ALARM_COLUMNS = {
    "direction": "text",
    "time": "time",
    "onset": "time",
    "cleared": "time",
    "mean": "real",
    "baseline_mean": "real",
    "level": "real",
}
_TRACE_COLUMNS = {
    "direction": "text",
    "time": "time",
    "value": "real",
    "statistic": "real",
    "threshold": "real",
    "alarm": "flag",
}
# Columns that a key column of the same name does not give way to. Those of `auto` come only with it.
_LATER_COLUMNS = {
    "series": {"last": "time", "silent": "flag", "missing": "whole", "doubt": "text"},
    "alarms": {},
    "trace": {},
}
_ENDINGS = {"accepted": "time", "expected": "real"}
_AUTO_COLUMNS = {
    "series": _ENDINGS | {f"model_{name}": "text" if name == "seasons" else "real" for name in MODEL_KEYS},
    "alarms": _ENDINGS | {"note": "text"},
    "trace": {"expected": "real", "spread": "real"},
}
_LATEST = ("time", "onset", "cleared", "mean", *_ENDINGS)
_TYPES: dict[str, Any] = {
    "text": pl.String,
    "whole": pl.Int64,
    "time": pl.Int64,
    "real": pl.Float64,
    "flag": pl.Boolean,
    "texts": pl.List(pl.String),
}


def series_table(findings: Findings, more: Mapping[str, str] = {}) -> tuple[Ints, pl.DataFrame]:
    """A row for each series and direction, with its first baseline and its latest alarm; times as ticks.

    Like the other two tables, it comes with the index of the series that each row belongs to.
    `more` may ask for `due`, `reach` or `note_list`.
    """
    owners, rows, together = [], [], _series_together(findings.series)
    for index, finding in findings.series.made.items():
        row: dict[str, Any] = {"status": finding.status, "reason": finding.reason, "alarms": 0}
        row |= {"observations": finding.observations, "notes": " ".join(finding.notes) or None}
        row |= {name: getattr(finding, name) for name in (*_LATER_COLUMNS["series"], "due", "reach")}
        row["note_list"] = finding.notes
        sides: list[dict[str, Any]] = [{}]
        if finding.baselines:
            tests = finding.baselines[0]
            sides = tests_data(tests, findings.clock)["tests"]
            row |= {"baseline_from": tests.first, "baseline_to": tests.last, "baseline_count": tests.count}
            row |= {"baseline_mean": tests.mean, "baseline_variance": tests.variance}
            if model := model_data(tests):
                model["seasons"] = " ".join(model["seasons"])
                row |= {f"model_{name}": part for name, part in model.items()}
        for test in sides:
            alarms = [alarm for alarm in finding.alarms if alarm.design.direction == test["direction"]]
            latest = {name: getattr(alarms[-1], name) for name in _LATEST} if alarms else {}
            rows.append(row | test | latest | {"alarms": len(alarms)})
            owners.append(index)
    return _table(owners, rows, together, {**columns_of("series", findings.settings), **more})


def _series_together(series: SeriesFindings) -> pl.DataFrame | None:
    """The rows of those that were scanned together."""
    if series.columns is None:
        return None
    rows, notes = series.worded()
    texts = [(code, remarks, " ".join(remarks) or None) for code, remarks in notes.items()]
    schema = {"wording": rows["wording"].dtype, "note_list": _TYPES["texts"], "notes": pl.String}
    rows = rows.join(pl.DataFrame(texts, schema, orient="row"), "wording", "left", maintain_order="left")
    alarms, side = series.columns.alarms, ["series", "side"]
    latest = alarms.group_by(side).agg(pl.col(set(_LATEST) & set(alarms.columns)).last(), alarms=pl.len())
    tests = series.columns.tests.join(latest, side, "left", maintain_order="left")
    return tests.with_columns(pl.col("alarms").fill_null(0)).join(rows, "series", maintain_order="left")


def alarm_table(findings: Findings, more: Mapping[str, str] = {}) -> tuple[Ints, pl.DataFrame]:
    """A row for each alarm."""
    owners, rows, series = [], [], findings.series
    for index, finding in series.made.items():
        for alarm in finding.alarms:
            design = alarm.design
            rows.append(
                vars(alarm)
                | {"direction": design.direction, "level": design.level, "baseline_mean": alarm.expected}
            )
            owners.append(index)
    unmade = series.unmade()
    together = None
    if series.columns and unmade is not None:
        together = series.columns.alarms.join(unmade, "series", "semi", maintain_order="left")
    return _table(owners, rows, together, {**columns_of("alarms", findings.settings), **more})


def trace_table(findings: Findings) -> tuple[Ints, pl.DataFrame]:
    """A row for each observation and direction, with its statistic and whether an alarm was on."""
    indexes: list[int] = []
    directions: list[str | None] = []
    auto, none = findings.settings.auto, np.empty(0)
    parts: list[tuple[Any, ...]] = [
        (none.astype(np.int64), none, none, none, none.astype(bool), *[none] * 2 * auto)
    ]
    for index, finding in enumerate(findings.series):
        watched: list[str | None] = list(dict.fromkeys(design.direction for design in finding.designs))
        for direction in watched or [None]:
            on = np.zeros(len(finding.times), dtype=bool)
            for alarm in finding.alarms:
                if alarm.design.direction == direction:
                    start = int(finding.times.searchsorted(alarm.time))
                    stop = len(on) if alarm.ended is None else int(finding.times.searchsorted(alarm.ended))
                    on[start : max(stop, start + 1)] = True
            forecast = finding.forecast() if auto else ()
            parts.append((finding.times, finding.values, *finding.trace(direction or ""), on, *forecast))
            indexes.append(index)
            directions.append(direction)
    which = np.repeat(np.arange(len(indexes)), [len(part[0]) for part in parts[1:]])
    columns = [pl.Series(directions, dtype=pl.String)[which]]
    columns += [pl.Series(np.concatenate(column), nan_to_null=True) for column in zip(*parts, strict=True)]
    return np.array(indexes, dtype=np.int64)[which], pl.DataFrame(
        dict(zip(columns_of("trace", findings.settings), columns, strict=True))
    )


TABLES: dict[str, Callable[[Findings], tuple[Ints, pl.DataFrame]]] = {
    "series": series_table,
    "alarms": alarm_table,
    "trace": trace_table,
}
_FIRST_COLUMNS = {"series": _SERIES_COLUMNS, "alarms": _ALARM_COLUMNS, "trace": _TRACE_COLUMNS}


def columns_of(table: str, settings: Settings) -> dict[str, str]:
    """The columns of one of `TABLES`, without the key, and their types."""
    return _FIRST_COLUMNS[table] | _LATER_COLUMNS[table] | (_AUTO_COLUMNS[table] if settings.auto else {})


def _table(
    owners: list[int], rows: list[dict[str, Any]], together: pl.DataFrame | None, columns: dict[str, str]
) -> tuple[Ints, pl.DataFrame]:
    """The rows of both kinds, in the order of their series."""
    parts = [pl.Series(name, [row.get(name) for row in rows], _TYPES[kind]) for name, kind in columns.items()]
    table = pl.DataFrame([pl.Series("series", owners, pl.Int64), *parts])
    if together is not None:
        table = pl.concat(
            [table, together.select(pl.col(set(table.columns) & set(together.columns)))],
            how="diagonal_relaxed",
        )
    table = table.sort("series", maintain_order=True)
    return table["series"].to_numpy(), table.drop("series")


def flat_table(findings: Findings, name: str, times_as_text: bool = False) -> pl.DataFrame:
    """One of `TABLES`, with the key columns first and its times typed, or as ISO 8601 text."""
    owners, table = TABLES[name](findings)
    table = with_times(table, findings, name, times_as_text)
    return with_keys(table, findings.key_columns, findings.series.keys, owners, name)


def with_times(table: pl.DataFrame, findings: Findings, name: str, as_text: bool) -> pl.DataFrame:
    """One of `TABLES`, with its ticks as typed times or as ISO 8601 text."""
    clock = findings.clock
    made, together = findings.series.made.values(), findings.series.columns
    whole = clock.is_calendar or not any((finding.times % SECOND).any() for finding in made)
    whole = whole and (together is None or together.series["whole_seconds"].min() != 0)
    times = (table[column] for column, kind in columns_of(name, findings.settings).items() if kind == "time")
    return table.with_columns(
        (time_text(ticks, clock) if as_text else clock.column(ticks, whole)).alias(ticks.name)
        for ticks in times
    )


def time_text(ticks: pl.Series, clock: Clock) -> pl.Series:
    """Ticks as ISO 8601 text, keeping nulls."""
    text = clock.labels(ticks.fill_null(0).to_numpy())
    return pl.select(pl.when(ticks.is_not_null()).then(text)).to_series() if ticks.null_count() else text


def key_names(key_columns: Sequence[str], taken: Collection[str], prefix: str = "key_") -> list[str]:
    """The key columns' names in a result. One that the result uses itself, such as `status`, gains `key_`."""
    names: list[str] = []
    for name in key_columns:
        free = name
        while free in taken or free in names or (free != name and free in key_columns):
            free = prefix + free
        names.append(free)
    return names


def column_names(key_columns: Sequence[str], columns: Sequence[str], table: str | None) -> list[str]:
    """The names of a result's key columns and then of its own, with no two alike.

    A key keeps a name that only a later column of one of `TABLES` wants, and that column gains `result_`.
    """
    keys = key_names(key_columns, _FIRST_COLUMNS[table] if table else columns)
    return keys + key_names(columns, keys, "result_")


def with_keys(
    table: pl.DataFrame,
    key_columns: Sequence[str],
    keys: Sequence[tuple[str, ...]],
    owners: Ints,
    name: str | None = None,
) -> pl.DataFrame:
    """The table, behind the key of the series that owns each row. `name` is its name among `TABLES`."""
    parts = [
        pl.Series([key[part] for key in keys], dtype=pl.String)[owners] for part in range(len(key_columns))
    ]
    names = column_names(key_columns, table.columns, name)
    return pl.DataFrame(dict(zip(names, [*parts, *table.get_columns()], strict=True)))
