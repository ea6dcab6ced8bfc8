"""`meanwatch.spark.watch`: each series' state lives in Spark's checkpoint, as one versioned field."""

import json
import logging
from collections.abc import Iterable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, functions as sql, types as kinds
from pyspark.sql.streaming.state import GroupState

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.monitoring import Settings, in_python, python_errors, show_settings
from meanwatch.scanning import key_names
from meanwatch.series import SECOND, Clock
from meanwatch.spark._plan import Plan, column, from_ticks, plan_rows, session_zone, to_ticks
from meanwatch.stored import CHECKPOINT_FORMAT, StoredCheckpoint, dump, load, reading_state
from meanwatch.watching import LiveSeries, event_record, series_name

# Spark cannot resume if this schema changes, so all that may change is inside the one field.
_STATE = "state string"
_COLUMNS = {
    **{"id": "string", "event": "string", "direction": "string", "time": "long", "onset": "long"},
    **dict.fromkeys(("value", "mean", "baseline_mean", "level", "statistic", "threshold", "alpha"), "double"),
    **{"promise": "string", "note": "string"},
}
_TIMES = ("time", "onset", "raised")
# pandas would turn integers with nulls into floats, which cannot hold every tick.
_NO_TIME = -(2**63)


@python_errors()
def watch(stream: DataFrame, *, notes: bool = False, **settings: Any) -> DataFrame:
    """Test every series of a streaming DataFrame, with their state in Spark's checkpoint.

    Parameters
    ----------
    stream
        A streaming DataFrame.
    notes
        Whether remarks and the reasons for skipping come as rows too, with `event` "note".
    **settings
        The keywords of `meanwatch.scan`.

    Returns
    -------
    DataFrame
        A stream of events, to write in append mode.

    Examples
    --------
    >>> import meanwatch.spark
    >>> ticks = spark.readStream.format("rate").load()
    >>> meanwatch.spark.watch(ticks, time="timestamp", value="value").columns[:4]
    ['id', 'event', 'direction', 'time']
    """
    plan, rows = plan_rows(stream, settings)
    chosen = plan.settings.pinned()
    if not rows.isStreaming:
        raise MeanwatchError("this DataFrame is not a stream. Use meanwatch.spark.scan for it.")
    if chosen.shared_budget and chosen.planned_series is None:
        raise MeanwatchError("a stream cannot count its series for a shared budget. Pass planned_series=.")
    if len(chosen.time) > 1 or chosen.time_format or chosen.decimal:
        raise MeanwatchError(
            "a stream is not parsed: make one time column with to_timestamp, and cast the values."
        )
    time, clock = chosen.time[0], plan.clock
    if clock is None and isinstance(rows.schema[time].dataType, kinds.NumericType):
        clock, ticks = Clock("number"), sql.round(column(time).cast("double") * SECOND).try_cast("long")
    else:
        if clock is None:
            clock = Clock("instant", zone=session_zone(rows))
            rows = rows.withColumn(time, column(time).try_cast("timestamp"))
        ticks = to_ticks(time, clock)
    clock = chosen.zoned(clock)
    chosen.check_clock(clock)
    keys = [column(name) for name in chosen.by] or [sql.lit("")]
    values = [column(name).try_cast("double") for name in chosen.value] or [sql.lit(1.0)]
    unread = [column(name).isNotNull() & column(name).try_cast("double").isNull() for name in chosen.value]
    rows = rows.select(
        *(key.alias(f"key_{i}") for i, key in enumerate(keys)),
        sql.coalesce(ticks, sql.lit(_NO_TIME)).alias("time"),
        *(value.alias(f"value_{i}") for i, value in enumerate(values)),
        *(text.alias(f"text_{i}") for i, text in enumerate(unread)),
        *([column(chosen.per).try_cast("double").alias("per")] if chosen.per else []),
    )
    schema = kinds.StructType()
    columns = _columns(chosen)
    for name, kind in (dict.fromkeys(key_names(plan.key_columns, columns), "string") | columns).items():
        schema.add(name, kind)
    advance = partial(_advance, Plan(chosen, clock), notes, schema.names)
    grouped = rows.groupBy(*(f"key_{i}" for i in range(len(keys))))
    events = grouped.applyInPandasWithState(advance, schema, _STATE, "append", "NoTimeout")
    prepared = chosen.preparation.clock(clock)
    return events.withColumns({name: from_ticks(name, prepared) for name in _TIMES if name in columns})


show_settings(watch)


def _columns(settings: Settings) -> dict[str, str]:
    return _COLUMNS | ({"expected": "double", "raised": "long"} if settings.auto else {})


@python_errors()
def _restore(plan: Plan, state: GroupState) -> list[LiveSeries]:
    """A series for each value column."""
    settings = plan.settings
    if not state.exists:
        return [LiveSeries(settings) for _ in settings.value or [""]]
    stored = json.loads(state.get[0])
    with reading_state("checkpoint", stored, CHECKPOINT_FORMAT):
        checkpoint = load(stored, StoredCheckpoint, SimpleNamespace())
    before, series = checkpoint.settings, checkpoint.series
    now = settings.flags()
    if changed := sorted(flag for flag in {*before, *now} if before.get(flag) != now.get(flag)):
        raise MeanwatchError(
            f"the checkpoint was made with another {', '.join(changed)}. Restore it, or start a new one."
        )
    return [LiveSeries.from_state(settings, one) for one in series]


def _advance(
    plan: Plan, with_notes: bool, names: list[str], key: Any, chunks: Iterable[Any], state: GroupState
) -> Iterator[Any]:
    """One key's rows of one micro-batch, which come in any order and any number of chunks."""
    settings, rows = plan.settings, pd.concat(list(chunks), ignore_index=True)
    series, found = _restore(plan, state), []
    for position, live in enumerate(series):
        parts = (*key[: len(settings.by)], *settings.value[position : position + 1])
        labels = dict(zip(plan.key_columns, parts, strict=False))
        records, remarks = _feed(plan, live, labels, rows, position)
        remarks = list(map(in_python, remarks))
        for remark in remarks:
            logging.getLogger("meanwatch").warning("%r: %s", series_name(labels), remark)
        records += [{"event": "note", "note": remark} for remark in remarks if with_notes]
        found += [
            [*labels.values(), *(record.get(name) for name in _columns(settings))] for record in records
        ]
    stored = dump(
        {"settings": settings.flags(), "series": [live.state() for live in series]}, StoredCheckpoint
    )
    state.update((json.dumps(stored, separators=(",", ":")),))
    if found:
        yield pd.DataFrame(found, columns=names, dtype=object)


def _feed(
    plan: Plan, live: LiveSeries, labels: dict[str, str], rows: Any, position: int
) -> tuple[list[dict[str, Any]], list[str]]:
    """The events and the remarks of one series."""
    assert plan.clock is not None
    times, values = rows["time"].to_numpy(), rows[f"value_{position}"].to_numpy(dtype=np.float64)
    order = np.lexsort((values, times))[np.count_nonzero(times == _NO_TIME) :]
    divisors = rows["per"].to_numpy(dtype=np.float64)[order] if plan.settings.per else None
    try:
        update = live.feed(times[order], values[order], divisors, plan.clock)
    except MeanwatchError as error:
        return [], [f"{counted(len(order), 'row')} left out: {error}"]
    counts = {
        "had no readable time": len(times) - len(order),
        "had a value that is not a number": int(rows[f"text_{position}"].sum()) if plan.settings.value else 0,
        "came too late to be tested": update.late,
        "changed a value that was already tested": update.revised,
    }
    remarks = [f"{counted(count, 'row')} {what}." for what, count in counts.items() if count] + update.refused
    remarks += [f"Not tested: {update.reason}"] * bool(update.reason) + update.notes
    clock = plan.settings.preparation.clock(plan.clock)
    records = [
        event_record(event, labels, clock, number) | {name: getattr(event, name) for name in _TIMES}
        for number, event in enumerate(update.events, live.events - len(update.events))
    ]
    return records, remarks
