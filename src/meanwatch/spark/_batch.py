"""`meanwatch.spark.scan`: sort each series onto one executor, and scan it there."""

from functools import cached_property, partial
from typing import Any

from pyspark.sql import DataFrame, Window, functions as sql, types as kinds

from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import Settings, python_errors, takes
from meanwatch.scanning import column_names, columns_of
from meanwatch.spark._partition import DUE, FIRST, LAST, REACH, SERIES, scan_partition
from meanwatch.spark._plan import Plan, column, from_ticks, plan_rows, to_ticks

_TYPES = {"text": "string", "whole": "long", "real": "double", "flag": "boolean", "texts": "array<string>"}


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

    def __init__(self, plan: Plan, rows: DataFrame) -> None:
        self._plan, self._rows = plan, rows

    @cached_property
    def series(self) -> DataFrame:
        """A row for each series and direction."""
        return self._table("series")

    @cached_property
    def alarms(self) -> DataFrame:
        """A row for each alarm."""
        return self._table("alarms")

    @cached_property
    def trace(self) -> DataFrame:
        """A row for each observation and direction."""
        return self._table("trace")

    @cached_property
    def incidents(self) -> DataFrame:
        """Under `together`, a row for each incident."""
        return self._table("incidents")

    def _table(self, name: str) -> DataFrame:
        plan, columns = self._plan, columns_of(name, self._plan.settings)
        names = column_names(plan.key_columns, list(columns), name)
        keys = names[: len(plan.key_columns)]
        own = dict(zip(columns, names[len(plan.key_columns) :], strict=True))
        schema = kinds.StructType()
        for key in keys:
            schema.add(key, "string")
        for field, kind in columns.items():
            schema.add(
                own[field], kinds.DataType.fromDDL(_TYPES.get(kind, "long" if plan.clock else "string"))
            )
        if name == "series":
            schema.add(DUE, "double").add(REACH, "double")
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
    return ScanResult(
        plan, rows.repartition(*keys).sortWithinPartitions(*keys) if keys else rows.repartition(1)
    )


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
