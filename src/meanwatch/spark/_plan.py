"""On the driver: which columns to use, settled from the schema alone, and the rows to hand out."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
from pyspark.sql import Column, DataFrame, functions as sql, types as kinds
from pyspark.sql.pandas.functions import pandas_udf

from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import Settings
from meanwatch.reading import JoinedTable, find, loose_label, matches, role
from meanwatch.series import DAY, Clock, ClockKind

_CLOCKS: dict[type, ClockKind] = {
    kinds.DateType: "date",
    kinds.TimestampNTZType: "local",
    kinds.TimestampType: "instant",
}
_EPOCH = "TIMESTAMP_NTZ '1970-01-01 00:00:00'"


@dataclass(frozen=True)
class Plan:
    """What executors need. Columns have their exact names; `clock` is None for text or numbers."""

    settings: Settings
    clock: Clock | None

    @property
    def key_columns(self) -> tuple[str, ...]:
        """The columns of a series' key."""
        return (*self.settings.by, "column") if len(self.settings.value) > 1 else self.settings.by

    @property
    def unit(self) -> tuple[str, ...]:
        """The columns that tell apart what one executor must have whole: a series, or a table."""
        settings = self.settings
        return settings.by if not settings.together else (settings.within,) if settings.within else ()


def column(name: str) -> Column:
    """The column of exactly this name, dots and all."""
    return sql.col("`" + name.replace("`", "``") + "`")


def schema_of(types: dict[str, str]) -> kinds.StructType:
    """Columns with these names, and these types in SQL."""
    return kinds.StructType([kinds.StructField(name, kinds.DataType.fromDDL(types[name])) for name in types])


def _text(name: str) -> Column:
    return sql.coalesce(sql.trim(column(name).cast("string")), sql.lit(""))


def plan_rows(frame: Any, keywords: dict[str, Any]) -> tuple[Plan, DataFrame]:
    """The plan, and the rows that it selects: keys as text, then the time, the values and any divisor."""
    if not isinstance(frame, DataFrame):
        raise MeanwatchError(f"a {type(frame).__name__} is not a Spark DataFrame. Use meanwatch.scan for it.")
    settings = _with_columns(Settings.of(**keywords), frame)
    wanted: dict[str, list[str]] = {}
    for name, text in settings.where:
        wanted.setdefault(find(frame.columns, name, "--where"), []).append(text.strip())
    for name, texts in wanted.items():
        frame = frame.where(_text(name).isin(texts))
    divisor = [settings.per] if settings.per and settings.join is None else []
    own = [*settings.time, *settings.value, *divisor]
    rows = frame.select(
        *(_text(name).alias(name) for name in settings.by),
        *(column(name) for name in dict.fromkeys(own) if name not in settings.by),
    )
    if settings.join is not None:
        rows = _joined(rows, settings)
    kind = _CLOCKS.get(type(frame.schema[settings.time[0]].dataType)) if len(settings.time) == 1 else None
    clock = kind and Clock(kind, zone=session_zone(frame) if kind == "instant" else None)
    if clock:
        settings.check_clock(clock)
    _ = settings.calendar  # a file of holidays is on the driver
    return Plan(settings.changed(where=(), join=None), clock), rows


def _with_columns(settings: Settings, frame: DataFrame) -> Settings:
    names = frame.columns
    time, value, by = (
        tuple(find(names, name, f"--{flag}") for name in getattr(settings, flag))
        for flag in ("time", "value", "by")
    )
    within = settings.within and find(names, settings.within, "--within")
    by = (within,) if within and not by else by
    per = find(names, settings.per, "--per") if settings.per and settings.join is None else settings.per
    free = [field for field in frame.schema if field.name not in (*time, *value, *by, per)]
    if not time:
        timed = [field.name for field in free if type(field.dataType) in _CLOCKS]
        time = _only(timed or [field.name for field in free if role(field.name) == "time"], "time")
    if not value and settings.aggregate != "count":
        numbers = [field.name for field in free if isinstance(field.dataType, kinds.NumericType)]
        value = _only([name for name in numbers if name not in time], "value")
    if shared := set(by) & {*time, *value, per}:
        raise MeanwatchError(f"{shared.pop()!r} cannot be a key and have another role too. Copy the column.")
    return settings.changed(time=time, value=value, by=by, per=per, within=within)


def _only(candidates: list[str], keyword: str) -> tuple[str]:
    if len(candidates) != 1:
        names = ", ".join(map(repr, candidates))
        found = f"could be any of {names}" if candidates else "could not be detected"
        raise MeanwatchError(f"the {keyword} column {found}. Name it with {keyword}=.")
    return (candidates[0],)


def session_zone(frame: DataFrame) -> str:
    """The zone whose days and hours Spark's timestamps are cut into."""
    zone = str(frame.sparkSession.conf.get("spark.sql.session.timeZone"))
    if whole_hours := re.fullmatch(r"(?:GMT|UTC)?([+-]\d\d?)(?::?00)?|Z", zone):
        return f"Etc/GMT{-int(whole_hours[1] or 0):+d}"
    try:
        ZoneInfo(zone)
    except (KeyError, ValueError):
        raise MeanwatchError(
            f"the session's time zone {zone!r} has no name. "
            "Set spark.sql.session.timeZone to one like Asia/Kolkata."
        ) from None
    return zone


def _joined(rows: DataFrame, settings: Settings) -> DataFrame:
    """The rows with their divisor: by the exact key, else by its `loose_label`."""
    per, other = str(settings.per), settings.join
    if not isinstance(other, DataFrame):
        shared, entries = JoinedTable(settings.read_options).entries(settings.by)
        fields = [kinds.StructField(name, kinds.StringType()) for name in shared]
        other = rows.sparkSession.createDataFrame(entries, kinds.StructType(fields).add(per, "double"))
    pairs = {name: found[0] for name in settings.by if (found := matches(other.columns, name))}
    if not pairs:
        raise MeanwatchError("the joined table has none of the key columns. Name a column of both with by=.")
    divisor, kept = column(find(other.columns, per, "--per")).try_cast("double"), rows.columns
    for how, form in (("exact", _text), ("loose", _loose)):
        keys = [form(theirs).alias(f"_meanwatch_{how}_{i}") for i, theirs in enumerate(pairs.values())]
        # A key with two different divisors gets NaN, and so its series is skipped.
        agreed = sql.when(sql.min(divisor) < sql.max(divisor), float("nan")).otherwise(sql.min(divisor))
        lookup = other.groupBy(*keys).agg(agreed.alias(f"_meanwatch_{how}"))
        same = [form(ours) == sql.col(f"_meanwatch_{how}_{i}") for i, ours in enumerate(pairs)]
        rows = rows.join(lookup, reduce(and_, same), "left")
    return rows.select(*map(column, kept), sql.coalesce("_meanwatch_exact", "_meanwatch_loose").alias(per))


def _loose(name: str) -> Column:
    def loosened(labels: pd.Series) -> pd.Series:
        return labels.map({label: loose_label(label) for label in labels.unique()})

    return pandas_udf(loosened, "string")(_text(name))  # type: ignore[call-overload,no-any-return]


def to_ticks(name: str, clock: Clock) -> Column:
    """A column of a time type as ticks, which no conversion to Python can shift or merge."""
    if clock.kind == "date":
        return sql.unix_date(column(name)).cast("long") * DAY
    if clock.kind == "local":
        return sql.timestamp_diff("MICROSECOND", sql.expr(_EPOCH), column(name))
    return sql.unix_micros(column(name))


def from_ticks(name: str, clock: Clock) -> Column:
    """A column of ticks as Spark's own type for them."""
    ticks = column(name)
    if clock.kind == "date":
        return sql.date_from_unix_date((ticks / DAY).cast("int"))
    if clock.kind == "local":
        return sql.expr(_EPOCH) + sql.make_dt_interval(secs=(ticks.cast("decimal(20, 0)") / 1_000_000))
    return sql.timestamp_micros(ticks) if clock.kind == "instant" else ticks / 1_000_000
