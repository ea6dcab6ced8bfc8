"""Findings as flat tables: a row a test, an alarm, an observation or an incident."""

from collections.abc import Callable, Collection, Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch._words import place_name
from meanwatch.detection import PROMISES
from meanwatch.monitoring import DOUBTS, NEVER, Settings
from meanwatch.scanning._findings import Findings
from meanwatch.scanning._series import MODEL_KEYS, STATUSES, SeriesFindings

Keys = Sequence[tuple[str | None, ...]]

# The columns of each type but "real". A "time" is typed, or written, as the table's clock has it.
_NAMES = {
    "text": "status reason direction rule promise notes doubt model_seasons note incident id where",
    "whole": "series observations baseline_count alarms missing members moved_count",
    "time": "baseline_from baseline_to time onset cleared accepted last",
    "flag": "alarm silent recurring",
    "texts": "moved",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
_FIRST_COLUMNS = {
    "series": "status reason observations baseline_from baseline_to baseline_count baseline_mean "
    "baseline_variance direction rule promise alpha level reference threshold cap statistic alarms "
    "time onset cleared mean notes",
    "alarms": "direction time onset cleared mean baseline_mean level",
    "trace": "direction time value statistic threshold alarm",
    "incidents": "id where status direction time onset accepted cleared change members moved_count moved "
    "recurring",
}
# Columns that a key column of the same name does not give way to. Those of `auto` come only with it.
_LATER_COLUMNS = {"series": "last silent missing doubt"}
_AUTO_COLUMNS = {
    "series": "accepted expected model_seasons model_trend model_correlation model_expected model_spread",
    "alarms": "accepted expected note recurring",
    "trace": "expected spread",
}
_LATEST = ("time", "onset", "cleared", "mean", "accepted", "expected")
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
    series, column = findings.series, pl.col
    shown = series.table["tests"]["sides"]["sign"] != 0
    shown[:, 0] |= ~shown[:, 1]
    owners, sides = shown.nonzero()
    found = series.table[owners]
    tests, test = found["tests"], found["tests"]["sides"][np.arange(len(owners)), sides]
    numbers = {name: test[name] for name in ("alpha", "level", "reference", "threshold", "cap", "statistic")}
    numbers |= {f"baseline_{name}": tests["baseline"][name] for name in ("count", "mean", "variance")}
    numbers |= {"baseline_from": tests["baseline"]["first"], "baseline_to": tests["baseline"]["last"]}
    numbers |= {f"model_{name}": tests["model"][name] for name in MODEL_KEYS}
    of_tests = _frame(numbers).with_columns(
        pl.when(column("baseline_count") > 0).then(column("baseline_from", "baseline_to", "baseline_count")),
        column("level", "reference", "cap").fill_nan(None),
        column("model_seasons").cast(pl.String),
        direction=_words(("down", "up"), test["sign"] > 0),
        rule=pl.lit(findings.settings.rule),
        promise=_words(PROMISES, test["promise"]),
    )
    notes = pl.Series([series.notes.get(place, []) for place in owners.tolist()], dtype=_TYPES["texts"])
    own = {name: found[name] for name in ("observations", "missing", "last", "reach", "due")}
    table = _frame(own).with_columns(
        *of_tests.select(pl.when(pl.Series(test["sign"] != 0)).then(pl.all())),
        column("last", "reach").replace(NEVER, None),
        series=owners,
        status=_words(STATUSES, found["status"]),
        doubt=_words(DOUBTS, found["doubt"]),
        silent=found["silent"] > 0,
        reason=_words([series.reasons.get(place) for place in range(len(series))], owners),
        note_list=notes,
        notes=notes.list.join(" ").replace("", None),
    )
    alarms = _alarm_frame(series).group_by("series", "direction").agg(column(_LATEST).last(), alarms=pl.len())
    table = table.join(alarms, ["series", "direction"], "left", maintain_order="left")
    table = table.with_columns(column("alarms").fill_null(0).cast(pl.Int64))
    return owners, table.select(*columns_of("series", findings.settings), *more)


def _frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    return pl.DataFrame({name: np.ascontiguousarray(column) for name, column in columns.items()})


def _words(words: Sequence[str | None], places: Any) -> pl.Series:
    return pl.Series(words, dtype=pl.String)[np.asarray(places, np.int64)]


def _alarm_frame(series: SeriesFindings) -> pl.DataFrame:
    kinds = _kinds("series", _FIRST_COLUMNS["alarms"], _AUTO_COLUMNS["alarms"], "incident")
    places = sorted(series.alarms)
    alarms = [alarm for place in places for alarm in series.alarms[place]]
    paths = {"direction": "design.direction", "level": "design.level", "baseline_mean": "expected"}
    found = {name: list(map(attrgetter(paths.get(name, name)), alarms)) for name in kinds if name != "series"}
    found["series"] = [place for place in places for _ in series.alarms[place]]
    return pl.DataFrame(found, {name: _TYPES[kinds[name]] for name in found})


def alarm_table(findings: Findings, more: Mapping[str, str] = {}) -> tuple[Ints, pl.DataFrame]:
    """A row for each alarm."""
    table = _alarm_frame(findings.series)
    return table["series"].to_numpy(), table.select(*{**columns_of("alarms", findings.settings), **more})


def trace_table(findings: Findings) -> tuple[Ints, pl.DataFrame]:
    """A row for each observation and direction, with its statistic and whether an alarm was on."""
    indexes: list[int] = []
    directions: list[str | None] = []
    auto, none = findings.settings.auto, np.empty(0)
    empty = none.astype(np.int64), none, none, none, none.astype(bool), *[none] * 2 * auto
    parts: list[tuple[Any, ...]] = [empty]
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
    columns = [_words(directions, which)]
    columns += [pl.Series(np.concatenate(column), nan_to_null=True) for column in zip(*parts, strict=True)]
    table = pl.DataFrame(dict(zip(columns_of("trace", findings.settings), columns, strict=True)))
    return np.array(indexes, dtype=np.int64)[which], table


def incident_table(findings: Findings) -> tuple[Ints, pl.DataFrame]:
    """A row for each incident, with its places as text. Its rows belong to the keys that `keys_of` gives."""
    rows = [
        one.data(None) | {"where": place_name(one.where), "moved": list(map(place_name, one.moved))}
        for one in findings.series.incidents
    ]
    kinds = {name: _TYPES[kind] for name, kind in columns_of("incidents", findings.settings).items()}
    return np.arange(len(rows)), pl.DataFrame(rows, kinds)


def keys_of(findings: Findings, table: str) -> Keys:
    """Those that the rows of one of `TABLES` belong to. A place has None for the columns that it lacks."""
    if table != "incidents":
        return findings.series.keys
    return [tuple(map(one.where.get, findings.key_columns)) for one in findings.series.incidents]


TABLES: dict[str, Callable[[Findings], tuple[Ints, pl.DataFrame]]] = {
    "series": series_table,
    "alarms": alarm_table,
    "trace": trace_table,
    "incidents": incident_table,
}


def columns_of(table: str, settings: Settings) -> dict[str, str]:
    """The columns of one of `TABLES`, without the key, and their types."""
    auto = _AUTO_COLUMNS.get(table, "") if settings.auto else ""
    together = "incident" if settings.together and table == "alarms" else ""
    return _kinds(_FIRST_COLUMNS[table], _LATER_COLUMNS.get(table, ""), auto, together)


def _kinds(*lists: str) -> dict[str, str]:
    return {name: _KINDS.get(name, "real") for names in lists for name in names.split()}


def flat_table(findings: Findings, name: str, times_as_text: bool = False) -> pl.DataFrame:
    """One of `TABLES`, with the key columns first and its times typed, or as ISO 8601 text."""
    owners, table = TABLES[name](findings)
    table = with_times(table, findings, name, times_as_text)
    return with_keys(table, findings.key_columns, keys_of(findings, name), owners, name)


def with_times(table: pl.DataFrame, findings: Findings, name: str, as_text: bool) -> pl.DataFrame:
    """One of `TABLES`, with its ticks as typed times or as ISO 8601 text."""
    for column in (one for one, kind in columns_of(name, findings.settings).items() if kind == "time"):
        if as_text:
            text = findings.clock.labels(table[column].fill_null(0).to_numpy())
            table = table.with_columns(pl.when(pl.col(column).is_not_null()).then(text).alias(column))
        else:
            typed = findings.clock.column(table[column], findings.series.whole_seconds)
            table = table.with_columns(typed.alias(column))
    return table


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
    keys = key_names(key_columns, _FIRST_COLUMNS[table].split() if table else columns)
    return keys + key_names(columns, keys, "result_")


def with_keys(
    table: pl.DataFrame, key_columns: Sequence[str], keys: Keys, owners: Ints, name: str | None = None
) -> pl.DataFrame:
    """The table, behind the key of the series that owns each row. `name` is its name among `TABLES`."""
    parts = [_words([key[part] for key in keys], owners) for part in range(len(key_columns))]
    names = column_names(key_columns, table.columns, name)
    return pl.DataFrame(dict(zip(names, [*parts, *table.get_columns()], strict=True)))
