"""`meanwatch.spark.scan`: sort each series onto one executor, and scan many at a time there."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from pyspark.sql import DataFrame, Window, functions as sql

from meanwatch import scanning
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.monitoring import Settings, in_python, python_errors, takes
from meanwatch.reading import read_frame
from meanwatch.scanning import column_names, columns_of
from meanwatch.series import Clock, Tidy
from meanwatch.spark._plan import Plan, column, from_ticks, plan_rows, schema_of, to_ticks

_TYPES = {"text": "string", "whole": "long", "real": "double", "flag": "boolean", "texts": "array<string>"}
SERIES, FIRST, LAST = "_meanwatch_series", "_meanwatch_first", "_meanwatch_last"
DUE, REACH = "_meanwatch_due", "_meanwatch_reach"
_ROWS_AT_ONCE = 200_000
_REPEATS = "its times repeat, and Spark keeps no order among rows. Add a key to by=, or pass aggregate=."


def _lazy_table(name: str) -> "cached_property[DataFrame]":
    return cached_property(lambda result: result._table(name))


class ScanResult:
    """The tables of `meanwatch.scan`, as lazy Spark DataFrames. Each action on one scans afresh.

    Attributes
    ----------
    series, alarms, trace
        A row for each series and direction, for each alarm, and for each observation and direction.
    incidents
        Under `together`, a row for each incident.

    Examples
    --------
    >>> import meanwatch.spark
    >>> frame = spark.createDataFrame(enumerate([0] * 52 + [9, 12, 15], 1), "week int, cases int")
    >>> found = meanwatch.spark.scan(frame, time="week", value="cases", baseline_rows=52)
    >>> found.alarms.count()
    1
    """

    series = _lazy_table("series")
    alarms = _lazy_table("alarms")
    trace = _lazy_table("trace")
    incidents = _lazy_table("incidents")

    def __init__(self, plan: Plan, rows: DataFrame) -> None:
        self._plan, self._rows = plan, rows

    def _table(self, name: str) -> DataFrame:
        plan, columns = self._plan, columns_of(name, self._plan.settings)
        names = column_names(plan.key_columns, list(columns), name)
        keys = names[: len(plan.key_columns)]
        own = dict(zip(columns, names[len(plan.key_columns) :], strict=True))
        time = "long" if plan.clock else "string"
        types = dict.fromkeys(keys, "string") | {own[one]: _TYPES.get(columns[one], time) for one in columns}
        schema = schema_of(types | {DUE: "double", REACH: "double"} if name == "series" else types)
        # mapInArrow cannot find a column that has a dot in its name.
        given = self._rows.columns
        plain = self._rows.toDF(*(f"column_{position}" for position in range(len(given))))
        table = plain.mapInArrow(partial(scan_partition, plan, name, given), schema)
        if name == "series":  # a second pass to find the latest time would scan everything twice
            behind = sql.max(REACH).over(Window.partitionBy()) > sql.col(DUE)
            silent = sql.col(own["silent"]) | sql.coalesce(behind, sql.lit(False))
            table = table.withColumn(own["silent"], silent).drop(DUE, REACH)
        if plan.clock is None:
            return table
        clock = plan.settings.preparation.clock(plan.settings.zoned(plan.clock))
        times = [own[field] for field, kind in columns.items() if kind == "time"]
        return table.withColumns({field: from_ticks(field, clock) for field in times})


@takes(Settings)
@python_errors()
def scan(frame: DataFrame, **settings: Any) -> ScanResult:
    """Test every series of a Spark DataFrame.

    Parameters
    ----------
    frame
        A DataFrame that is not a stream.
    **settings
        The keywords of `meanwatch.scan`.

    Returns
    -------
    ScanResult

    Examples
    --------
    >>> import meanwatch.spark
    >>> frame = spark.createDataFrame(enumerate([0] * 52 + [9, 12, 15], 1), "week int, cases int")
    >>> found = meanwatch.spark.scan(frame, time="week", value="cases", baseline_rows=52)
    >>> found.series.first().status
    'alarm'
    """
    plan, rows = plan_rows(frame, settings)
    if rows.isStreaming:
        raise MeanwatchError("this DataFrame is a stream. Use meanwatch.spark.watch for it.")
    if plan.clock:
        time = plan.settings.time[0]
        rows = rows.withColumn(time, to_ticks(time, plan.clock))
    keys = [column(name) for name in plan.unit]
    rows = _with_table_facts(rows, plan)
    rows = rows.repartition(*keys).sortWithinPartitions(*keys) if keys else rows.repartition(1)
    return ScanResult(plan, rows)


def _with_table_facts(rows: DataFrame, plan: Plan) -> DataFrame:
    """The little that a series must know of the whole table, as columns."""
    settings, facts = plan.settings, []
    if settings.shared_budget and settings.planned_series is None:
        if settings.within:
            raise MeanwatchError(
                "Spark cannot count the slices of every table for a shared budget. Pass planned_series=."
            )
        keys = sql.count_distinct(*map(column, settings.by)) if settings.by else sql.max(sql.lit(1))
        facts.append((keys * max(len(settings.value), 1)).alias(SERIES))
    counts = settings.aggregate == "count" and settings.every
    if counts and plan.clock is None:
        raise MeanwatchError(
            "counting by period needs one column of dates or timestamps. Cast the time first."
        )
    if counts or (settings.lag and plan.clock):
        time = column(settings.time[0])
        facts += [sql.min(time).alias(FIRST), sql.max(time).alias(LAST)]
    return rows.crossJoin(sql.broadcast(rows.agg(*facts))) if facts else rows


def scan_partition(plan: Plan, table: str, names: list[str], batches: Iterable[Any]) -> Iterator[Any]:
    """Arrow batches sorted by key in, and the rows of one of `TABLES` out."""
    frames = (pl.DataFrame(batch.rename_columns(names)) for batch in batches)
    for rows in _whole_series(frames, list(plan.unit)):
        for findings in _scan_apart(plan, rows, table == "trace"):
            findings.reword(in_python)
            if table == "series":  # with what it takes to judge each against those of other partitions
                owners, found = scanning.series_table(findings, {"due": "real", "reach": "time"})
                more = [found["due"].alias(DUE), found["reach"].cast(pl.Float64).alias(REACH)]
                found = found.drop("due", "reach")
            else:
                (owners, found), more = scanning.TABLES[table](findings), []
            if plan.clock is None:
                found = scanning.with_times(found, findings, table, as_text=True)
            found = scanning.with_keys(
                found, plan.key_columns, scanning.keys_of(findings, table), owners, table
            ).with_columns(more)
            yield from _plain_arrow(found).to_batches()


def _plain_arrow(table: pl.DataFrame) -> Any:
    arrow = table.to_arrow(compat_level=pl.CompatLevel.oldest())
    plain = {pa.large_string(): pa.string(), pa.large_list(pa.large_string()): pa.list_(pa.string())}
    fields = [field.with_type(plain.get(field.type, field.type)) for field in arrow.schema]
    return arrow.cast(pa.schema(fields))


def _whole_series(frames: Iterable[pl.DataFrame], by: list[str]) -> Iterator[pl.DataFrame]:
    """The same rows, cut only between series."""
    held: list[pl.DataFrame] = []
    size = 0
    for frame in frames:
        if by and size >= _ROWS_AT_ONCE and frame.height:
            last = held[-1].tail(1)
            same = pl.all_horizontal(frame[name] == last[name] for name in by)
            going_on = int(pl.select(same.sum()).item())
            if going_on < frame.height:
                yield pl.concat([*held, frame.head(going_on)])
                held, size, frame = [], 0, frame.slice(going_on)
        if frame.height:
            held.append(frame)
            size += frame.height
    if held:
        yield pl.concat(held)


def _scan_apart(plan: Plan, rows: pl.DataFrame, traced: bool) -> Iterator[scanning.Findings]:
    """Scan these series together or, if one of them spoils that, in ever smaller groups."""
    settings = plan.settings
    try:
        yield _scan(plan, rows, traced)
    except (MeanwatchError, ArithmeticError) as error:
        if settings.together:  # a table cannot be tested in parts
            raise MeanwatchError(in_python(str(error))) from error
        whole_key = pl.struct(pl.nth(range(len(settings.by))))
        series = rows.select(whole_key.rle_id()).to_series() if settings.by else None
        if series is not None and (last := series[-1]):
            for part in (series <= last // 2, series > last // 2):
                yield from _scan_apart(plan, rows.filter(part), traced)
            return
        key = rows.row(0)[: len(settings.by)]
        keys = [(*key, name) for name in settings.value] if len(settings.value) > 1 else [key]
        reasons = dict.fromkeys(range(len(keys)), str(error))
        skipped = scanning.SeriesFindings(keys, settings, scanning.nothing_found(len(keys)), reasons=reasons)
        yield scanning.Findings(plan.key_columns, "value", Clock("date"), settings, skipped, [])


def _scan(plan: Plan, rows: pl.DataFrame, traced: bool) -> scanning.Findings:
    settings, facts = plan.settings, rows.row(0, named=True)
    if SERIES in facts and not settings.together:
        settings = settings.changed(planned_series=facts[SERIES])
    rows = rows.drop(SERIES, FIRST, LAST, strict=False)
    if plan.clock:
        rows = rows.with_columns(plan.clock.column(rows[settings.time[0]]).alias(settings.time[0]))
    tidy = read_frame(rows, settings.read_options)
    tidy = replace(tidy, clock=settings.zoned(plan.clock or tidy.clock))
    settings.check_clock(tidy.clock)
    if not settings.aggregate:
        tidy = replace(tidy, skipped=tidy.skipped | dict.fromkeys(_with_repeats(tidy), _REPEATS))
    extent = (facts[FIRST], facts[LAST]) if FIRST in facts else None
    series = scanning.scan_each(tidy, settings, extent, traced=traced)
    _account_for(rows, tidy, series, plan)
    clock = settings.preparation.clock(tidy.clock)
    return scanning.Findings(plan.key_columns, tidy.value_name, clock, settings, series, [])


def _with_repeats(tidy: Tidy) -> list[int]:
    repeated = np.flatnonzero(tidy.times[1:] == tidy.times[:-1]) + 1
    within = np.setdiff1d(repeated, tidy.starts)
    return [int(index) for index in np.unique(tidy.starts.searchsorted(within, side="right") - 1)]


def _account_for(rows: pl.DataFrame, tidy: Tidy, series: scanning.SeriesFindings, plan: Plan) -> None:
    """No remark on the whole table reaches the driver, so each series tells of what it lost in reading."""
    by, values = plan.settings.by, plan.settings.value
    # By position, since polars reads some names as patterns.
    totals = [pl.len().alias(SERIES), *(pl.nth(rows.columns.index(name)).count() for name in values)]
    table = rows.group_by(pl.nth(range(len(by)))).agg(totals) if by else rows.select(totals)
    indexes = {key: index for index, key in enumerate(tidy.keys)}
    for row in table.iter_rows():
        key, (given, *filled) = row[: len(by)], row[len(by) :]
        for position, name in enumerate(values or [""]):
            whole_key = (*key, name) if len(values) > 1 else key
            if (index := indexes.get(whole_key)) is None:
                series.skip(whole_key, "none of its rows was used: they have no time, or are totals.")
                continue
            read, notes = tidy.rows(index)[1], series.notes.setdefault(index, [])
            is_text = values and rows[name].dtype == pl.String
            if lost := given - len(read):
                notes.append(f"{counted(lost, 'row')} had no readable time, and were left out.")
            elif is_text and (text := filled[position] - np.count_nonzero(read == read)):
                notes.append(f"{counted(text, 'value')} were not numbers, and count as missing.")
