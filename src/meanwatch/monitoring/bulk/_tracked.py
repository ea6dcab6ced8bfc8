"""Finished trackers as columns."""

from typing import NamedTuple

import numpy as np
import polars as pl

from meanwatch import forecasting
from meanwatch.monitoring.auto._confirming import rows_to_confirm
from meanwatch.monitoring.auto._options import DIRECTIONS, AutoOptions
from meanwatch.monitoring.auto._records import ACCEPTED, CLEARED, MOST_OPEN, RAISED
from meanwatch.monitoring.auto._results import FAR
from meanwatch.monitoring.auto._tracker import early_note
from meanwatch.monitoring.bulk._columns import Results, with_status
from meanwatch.monitoring.bulk._records import Record

_ALARM = ["series", "side", "raised"]
_STILL_OPEN = 3  # as a kind of event


class Tracked(NamedTuple):
    """Some series, their tests, and their events."""

    series: pl.DataFrame
    tests: pl.DataFrame
    events: pl.DataFrame


def sum_up(
    series: pl.DataFrame, trackers: Record, tables: Record, events: pl.DataFrame, options: AutoOptions
) -> Tracked:
    """For series with the same seasons."""
    panels, places = trackers["panel"], series["series"].to_numpy()
    sides, calendar = [DIRECTIONS.index(one) for one in options.directions], bool(trackers["calendar"][0])
    _, firsts, which = np.unique(panels["leader"], return_index=True, return_inverse=True)
    seasons = [" ".join(forecasting.seasons_in_use(panels[at], calendar)) for at in firsts.tolist()]
    trend, correlation = forecasting.trends_and_correlations(panels, trackers["expected"])
    start, amount, spreads = forecasting.drifts(panels, tables)
    drifted = (abs(spreads) >= FAR) & np.isin(np.where(amount > 0, 0, 1), sides)
    with np.errstate(all="ignore"):  # as `percent_change`, which the remark then holds
        has_share = (start > 0) & (start + amount >= 0) & (100 * ((start + amount) / start - 1) <= 1e6)
    caps, whose = np.unique(trackers["sides"]["cap"][:, sides], return_inverse=True)
    needed = np.array([rows_to_confirm(1 / options.alpha, cap) for cap in caps.tolist()])[whose].max(axis=1)
    numbers = {
        "trend": trend,
        "correlation": correlation,
        "expected": trackers["expected"],
        "spread": trackers["spread"],
    }
    series = series.with_columns(
        **{f"model_{name}": np.ascontiguousarray(column) for name, column in numbers.items()},
        model_seasons=pl.Series(seasons)[which],
        rate=options.alpha * len(sides),
        drifted=drifted * (1 + has_share),
        slowed=needed * (needed >= 2 * options.confirm),
    )
    shown = {"series": places.repeat(len(sides)), "side": np.tile(sides, len(places))}
    shown |= {"statistic": trackers["sides"]["shown"][:, sides].ravel()}

    notes = [early_note(trackers[0], season) for season in range(panels["season_count"][0])]
    told = events.with_columns(note=pl.Series(notes, dtype=pl.String)[events["unlearnt"]])
    rows, slots = np.nonzero(np.arange(MOST_OPEN) < trackers["open_count"][:, None])
    on = trackers["open"][rows, slots]
    standing = {"series": places[rows], "side": on["side"].astype(np.int64), "raised": on["time"].copy()}
    standing |= {"mean": on["seen"] / on["rows"], "expected": on["expected"] / on["rows"]}
    standing |= {"kind": np.full(len(rows), _STILL_OPEN)}
    return Tracked(
        series,
        pl.DataFrame(shown).with_columns(alpha=options.alpha),
        pl.concat([told, pl.DataFrame(standing)], how="diagonal"),
    )


def results_of(parts: list[Tracked]) -> Results:
    """All the series together."""
    column = pl.col
    series, tests, events = (
        pl.concat(frames).sort("series", maintain_order=True) for frames in zip(*parts, strict=True)
    )
    direction = column("side").replace_strict(dict(enumerate(DIRECTIONS)), return_dtype=pl.String)
    ends = (
        events.filter(column("kind") != RAISED)
        .group_by(_ALARM)
        .agg(
            column("mean", "expected").first(),
            accepted=column("time").filter(column("kind") == ACCEPTED).first(),
            cleared=column("time").filter(column("kind") == CLEARED).first(),
        )
    )
    alarms = events.filter(column("kind") == RAISED).select(
        *_ALARM, "time", "onset", "note", direction=direction
    )
    alarms = alarms.join(ends, _ALARM, maintain_order="left").with_columns(baseline_mean="expected")

    early = alarms.group_by("series").agg(
        early=column("note").drop_nulls().last(), early_count=column("note").count().clip(0, 2)
    )
    series = with_status(series, alarms).join(early, "series", "left", maintain_order="left")
    series = series.with_columns(column("early_count").fill_null(0))
    plain = (column("remarks") == 0) & (column("drifted") == 0) & (column("early_count") == 0)
    series = series.with_columns(
        kind=pl.struct("remarks", "drifted", "early", "early_count", column("slowed") > 0).rank("dense"),
        wording=pl.when(plain).then("slowed"),
    )
    tests = tests.with_columns(
        direction=direction,
        rule=pl.lit("auto"),
        promise=pl.lit("estimated"),
        threshold=np.divide(1, tests["alpha"].to_numpy()),
    )
    return Results(series, tests, alarms)
