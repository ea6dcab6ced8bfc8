"""`meanwatch.spark.watch`: each series' state lives in Spark's checkpoint, as one versioned field."""

import json
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, functions as sql, types as kinds
from pyspark.sql.streaming.state import GroupState

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted, place_name
from meanwatch.monitoring import Settings, as_json, from_json, in_python, python_errors, show_settings
from meanwatch.scanning import key_names
from meanwatch.series import SECOND, Clock, Stacked
from meanwatch.spark._plan import Plan, column, from_ticks, plan_rows, schema_of, session_zone, to_ticks
from meanwatch.stored import CHECKPOINT_FORMAT, StoredCheckpoint, dump, load, reading_state
from meanwatch.watching import LiveStates, event_record, feed, incident_record, series_name, upgrade_live

# Spark cannot resume if this schema changes, so all that may change is inside the one field.
_STATE = "state string"
_COLUMNS = {
    **{"id": "string", "event": "string", "direction": "string", "time": "long", "onset": "long"},
    **dict.fromkeys(("value", "mean", "baseline_mean", "level", "statistic", "threshold", "alpha"), "double"),
    **{"promise": "string", "note": "string"},
}
_AUTO_COLUMNS = {"expected": "double", "raised": "long", "recurring": "boolean"}
_TOGETHER_COLUMNS = {
    **{"incident": "string", "change": "double", "members": "long", "moved_count": "long"},
    **{"moved": "array<string>", "accepted": "long", "cleared": "long"},
}
_TIMES = ("time", "onset", "raised", "accepted", "cleared")
# pandas would turn integers with nulls into floats, which cannot hold every tick.
_NO_TIME = -(2**63)

Key = tuple[str, ...]


@python_errors()
def watch(
    stream: DataFrame, *, notes: bool = False, buckets: int | None = None, **settings: Any
) -> DataFrame:
    """Test every series of a streaming DataFrame, with their state in Spark's checkpoint.

    Parameters
    ----------
    stream
        A streaming DataFrame.
    notes
        Whether remarks and the reasons for skipping come as rows too, with `event` "note".
    buckets
        Keep the series in so many groups, each tested as one table. That costs far less for each series
        than a group of its own, the default. Aim at 100 to 1,000 series in each.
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
    if buckets is not None and (type(buckets) is not int or buckets < 1):
        raise MeanwatchError(f"buckets must be a whole number from 1, not {buckets!r}.")
    if buckets and chosen.together:
        raise MeanwatchError(
            "--together keeps each table in one group. Leave out buckets=, and pass --within."
        )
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
    columns = _columns(chosen)
    schema = schema_of(dict.fromkeys(key_names(plan.key_columns, columns), "string") | columns)
    advance = partial(_advance, Plan(chosen, clock), notes, buckets, schema.names)
    names = [f"key_{i}" for i in range(len(keys))]
    if buckets:
        rows, names = rows.withColumn("bucket", sql.pmod(sql.xxhash64(*names), buckets)), ["bucket"]
    elif chosen.together:
        table = sql.col(f"key_{chosen.by.index(chosen.within)}") if chosen.within else sql.lit("")
        rows, names = rows.withColumn("table", table), ["table"]
    grouped = rows.groupBy(*names)
    events = grouped.applyInPandasWithState(advance, schema, _STATE, "append", "NoTimeout")
    prepared = chosen.preparation.clock(clock)
    return events.withColumns({name: from_ticks(name, prepared) for name in _TIMES if name in columns})


show_settings(watch)


def _columns(settings: Settings) -> dict[str, str]:
    columns = _COLUMNS | _AUTO_COLUMNS if settings.auto else _COLUMNS
    return columns | _TOGETHER_COLUMNS if settings.together else columns


@python_errors()
def _restore(
    settings: Settings, flags: dict[str, str], state: GroupState
) -> tuple[LiveStates, list[Key] | None]:
    """A group's states, with a series for each value column of each key; and a bucket's keys."""
    states = LiveStates(settings)
    if not state.exists:
        return states, None
    stored = json.loads(state.get[0])
    with reading_state("checkpoint", stored, CHECKPOINT_FORMAT):
        checkpoint = load(stored, StoredCheckpoint)
    before = checkpoint.settings
    if changed := sorted(flag for flag in {*before, *flags} if before.get(flag) != flags.get(flag)):
        raise MeanwatchError(
            f"the checkpoint was made with another {', '.join(changed).replace('--buckets', 'buckets=')}. "
            "Restore it, or start a new one."
        )
    with reading_state("checkpoint", stored, CHECKPOINT_FORMAT):
        if isinstance(checkpoint.series, str):
            from_json(states, checkpoint.series)
        for place, one in enumerate(checkpoint.series) if isinstance(checkpoint.series, list) else ():
            upgrade_live(states, place, one)
        if states.table:
            from_json(states.table.states, checkpoint.slices)
            states.table.restore(checkpoint.table)
    return states, list(map(tuple, getattr(checkpoint, "keys", ()))) or None


def _advance(
    plan: Plan,
    with_notes: bool,
    buckets: int | None,
    names: list[str],
    group: Any,
    chunks: Iterable[Any],
    state: GroupState,
) -> Iterator[Any]:
    """One group's rows of one micro-batch, which come in any order and any number of chunks."""
    assert plan.clock is not None
    settings, (first, *more), width = plan.settings, chunks, len(plan.settings.value) or 1
    frame = pd.concat([first, *more], ignore_index=True) if more else first
    flags = settings.changed(ignore=()).flags() | ({"--buckets": str(buckets)} if buckets else {})
    states, keys = _restore(settings, flags, state)
    known, owners = {key: at for at, key in enumerate(keys or ())}, np.zeros(len(frame), np.int64)
    if shared := buckets or settings.together:
        owners, found = pd.MultiIndex.from_frame(frame.filter(like="key_")).factorize()
        owners = np.array([known.setdefault(key, len(known)) for key in found])[owners]
    keys = list(known) or [tuple(group)]
    for place in range(states.count, len(keys) * width):
        states.start(place)
    rows, counts = _stacked(frame, owners * width, settings)
    latest, settled, table, records = None, None, states.table, list[Any]()

    def key_of(place: int) -> dict[str, str]:
        parts = (*keys[place // width][: len(settings.by)], *settings.value[place % width :][:1])
        return dict(zip(plan.key_columns, parts, strict=False))

    if table:
        table.know({place: key_of(place) for place in range(states.count)})
        rows = rows.including(range(states.count))
        latest = int(max(rows.times.max(initial=_NO_TIME + 1), states.last_times(rows.places).max()))
        if latest > _NO_TIME + 1:
            settled = int(min(settings.settled_until(None, latest), latest - 1))
    update = feed(states, rows, plan.clock, latest=latest, settled=settled)
    counts["came too late to be tested"] = update.late
    counts["came too late to be tested with the other series"] = update.unrelated
    counts["changed a value that was already tested"] = update.revised
    clock = settings.preparation.clock(plan.clock)
    for place in sorted({*update.events, *update.notes, *update.reasons}.union(*counts.values())):
        labels, events = key_of(place), update.events.get(place, [])
        own = [
            event_record(event, labels, clock, number)
            | {name: getattr(event, name) for name in _TIMES[:3]}
            | (table.mark(place, event) if table else {})
            for number, event in enumerate(events, states.live["events"].item(place) - len(events))
        ]
        remarks = [f"{counted(some[place], 'row')} {what}." for what, some in counts.items() if place in some]
        remarks += [f"Not tested: {update.reasons[place]}"] if place in update.reasons else []
        for remark in map(in_python, remarks + update.notes.get(place, [])):
            logging.getLogger("meanwatch").warning("%r: %s", series_name(labels), remark)
            own += [{"event": "note", "note": remark}] * with_notes
        records += [record | {"key": labels} for record in own]
    for change in table.take_changes() if table else ():
        record = incident_record(change, None)
        records.append(record | {"moved": list(map(place_name, record["moved"]))})
    stored: dict[str, Any] = {"settings": flags, "series": as_json(states, range(states.count))}
    stored |= {"keys": keys} if shared else {}
    if table:
        stored |= {"slices": as_json(table.states, range(table.states.count)), "table": table.data()}
    state.update((json.dumps(dump(stored, StoredCheckpoint), separators=(",", ":")),))
    if records:
        columns = _columns(settings)
        cells = [[*map(one["key"].get, plan.key_columns), *map(one.get, columns)] for one in records]
        yield pd.DataFrame(cells, columns=names, dtype=object)


def _stacked(frame: Any, firsts: Ints, settings: Settings) -> tuple[Stacked, dict[str, dict[int, int]]]:
    """The rows in order, given the place of each one's first value column; and counts of the unreadable."""
    width = len(settings.value) or 1

    def each(name: str, kind: Any) -> Any:
        return np.concatenate([frame[name.format(at)].to_numpy(kind) for at in range(width)])

    places = (firsts + np.arange(width)[:, None]).ravel()
    times = each("time", np.int64)
    values = each("value_{}", float)
    lost = {"had no readable time": times == _NO_TIME}
    lost |= {"had a value that is not a number": each("text_{}", bool)} if settings.value else {}
    order = np.lexsort((values, times, places))
    order = order[times[order] != _NO_TIME]
    distinct, starts = np.unique(places[order], return_index=True)
    divisors = each("per", float)[order] if settings.per else None
    rows = Stacked(distinct, np.append(starts, len(order)), times[order], values[order], divisors)
    return rows, {what: Counter(places[marked].tolist()) for what, marked in lost.items()}
