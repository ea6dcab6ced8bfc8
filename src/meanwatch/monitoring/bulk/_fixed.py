"""Many series against fitted baselines."""

import math
from typing import Any

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch.calibration import tables
from meanwatch.detection import (
    SIGNS,
    Baseline,
    Sample,
    accepted_range,
    count_sizes,
    may_be_wild,
    moments_of,
    quantile,
    tame_ranges,
    with_step,
)
from meanwatch.monitoring._designs import design_sides
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.bulk import _records as records
from meanwatch.monitoring.bulk._columns import (
    Results,
    Stacked,
    frame_of,
    in_parts,
    series_frame,
    series_table,
    with_status,
)
from meanwatch.monitoring.bulk._records import ALARM, NEVER, RULES, SIDE, SIDE_SHIFT
from meanwatch.monitoring.bulk._survey import baselines
from meanwatch.monitoring.bulk._testing import testing
from meanwatch.monitoring.fixed._flaws import CLIMBING, CLIMBS, KINDS, flaw_notes, flaws_of
from meanwatch.preparing import are_uneven, only_climbs
from meanwatch.series import Clock, gap_notes


def suits(settings: Settings) -> bool:
    """Whether the kernel knows these settings."""
    usual = (settings.method or "mct", settings.threshold, settings.cap) == ("mct", "guaranteed", "auto")
    contrary = (settings.sigmas or 0) < 0 and settings.direction == "up"
    others = settings.stated or settings.season or contrary
    return usual and not others and settings.after_alarm in ("hold", "continue")


def run_fixed(rows: Stacked, settings: Settings, clock: Clock) -> Results:
    """Fit, design and run. `clock` is that of the prepared rows."""
    table, rules, (near, far) = series_table(rows), _rules(settings), tables()
    sides = np.zeros((len(table), 2), SIDE)

    def work(part: slice) -> Any:
        own = table[part]
        for places, baseline in baselines(own, rows, settings, clock):
            own[places] = _fitted(own[places], baseline, rows, settings, clock)
        _set_rates(own, settings)
        alarms = np.empty(own["stop"][-1] - own["start"][0] + 2 * len(own), ALARM)
        alarms = alarms[: testing(own, sides[part], rows.times, rows.values, rules, near, far, alarms)].copy()
        alarms["series"] += part.start
        return alarms

    def remarks(place: int) -> list[str]:
        series, notes = table[place], list[str]()
        if series["remarks"] & records.GAPS:
            notes += gap_notes(rows.times[series["start"] : series["stop"]], clock)
        count, lowest, highest, size = series[["count", "lowest", "highest", "count_size"]].item()
        mean, variance, correlation = series[["mean", "variance", "correlation"]].item()
        baseline = Baseline._unchecked(
            mean, variance, settings.limits, correlation, Sample(count, lowest, highest, size or None)
        )
        notes += design_sides(with_step(baseline), settings, float(series["spacing"]))[1]
        return notes + flaw_notes(series["flaw"], clock) + [CLIMBS] * bool(series["remarks"] & records.CLIMBS)

    return Results(*_columns(table, sides, np.concatenate(in_parts(rows.starts, work)), settings), remarks)


def _rules(settings: Settings) -> Any:
    """The settings as the kernel takes them."""
    rules = np.zeros(1, RULES)
    for name in ("level", "factor", "sigmas", "smooth", "cumulative"):
        rules[name] = math.nan if (given := getattr(settings, name)) is None else given
    rules["low"], rules["high"] = accepted_range(settings.limits)
    rules["sign"] = (SIGNS | {"both": 2}).get(settings.direction or "", 0)
    rules["holds"] = settings.after_alarm == "hold"
    return rules


def _fitted(table: Any, baseline: Ints, rows: Stacked, settings: Settings, clock: Clock) -> Any:
    """These series with their fits to these rows. One with wild values or uneven divisors is declined."""
    values, times, count = rows.values[baseline], rows.times[baseline], baseline.shape[1]
    divisors = None if rows.divisors is None else rows.divisors[baseline]
    moments, table["count_size"] = moments_of(values), count_sizes(values, divisors)
    for name in ("mean", "variance", "correlation", "lowest", "highest"):
        table[name] = getattr(moments, name)
    table["spacing"] = (times[:, -1] - times[:, 0]) / (count - 1)
    declined, doubted = ~moments.usable | (table["spacing"] <= 0), may_be_wild(moments, count)
    declined[doubted] |= ~np.isnan(tame_ranges(values[doubted], table["count_size"][doubted])[0])
    table["flaw"][~declined] = flaws_of(
        values[~declined], times[~declined], np.array(moments[:3])[:, ~declined], clock
    )
    if not settings.cumulative and len(own := np.flatnonzero(moments.correlation > CLIMBING)):
        table["remarks"][own] |= records.CLIMBS * only_climbs(values[own])
    table["declined"] = declined if divisors is None else declined | are_uneven(divisors)
    return table


def _set_rates(table: Any, settings: Settings) -> None:
    """As `series_alpha`, for one direction."""
    every = settings.duration("false_alarm_every")
    alphas = table["spacing"] / every.ticks if every else np.array(settings.alpha or settings.implied_alpha)
    table["declined"] |= ~((alphas > 1e-200) & (alphas < 1))
    table["alpha"] = np.where(table["declined"], 0.5, alphas) / (settings.planned_series or 1)
    table["alpha"] /= 2 if settings.direction == "both" else 1
    distinct, which = np.unique(table["alpha"], return_inverse=True)
    table["quantile"] = np.array(list(map(quantile, distinct.tolist())))[which]


def _columns(
    table: Any, sides: Any, alarms: Any, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    kept, count, column = np.flatnonzero(table["declined"] == 0), 1 + (settings.direction == "both"), pl.col
    table, sides = table[kept], sides[kept, :count]
    remarks = table["remarks"]
    slow = remarks[:, None] >> SIDE_SHIFT * np.arange(count) & records.SLOW > 0
    delays, flaws = [pl.Series(one) for one in (sides["shortest"] * slow).T], table["flaw"]["kind"]
    plain = (remarks & ~(records.PLAIN * (1 + (1 << SIDE_SHIFT))) == 0) & (flaws == 0)
    series = series_frame(table, kept).with_columns(flaw=flaws.copy(), first=delays[0], second=delays[-1])
    series = series.with_columns(
        doubt=pl.Series([kind and f"{kind} in baseline" for kind in KINDS])[flaws],
        rate=table["alpha"] * count,
        kind=pl.struct("remarks", "flaw", column("first") == column("second")).rank("dense"),
        wording=pl.when(pl.Series(plain)).then(pl.struct("remarks", "first", "second").rank("dense")),
    )
    tests = frame_of(
        sides.ravel(), series=kept.repeat(count), side=np.tile(np.arange(count), len(kept))
    ).select(
        *("series", "side", "level", "reference", "threshold", "cap", "statistic"),
        direction=pl.when(column("sign") > 0).then(pl.lit("up")).otherwise(pl.lit("down")),
        rule=pl.lit("guaranteed"),
        promise=pl.when(column("promised") > 0).then(pl.lit("estimated")),
        alpha=table["alpha"].repeat(count),
    )
    found = frame_of(alarms).with_columns(
        column("cleared").replace(NEVER, None), accepted=pl.lit(None, pl.Int64)
    )
    found = found.join(tests.select("series", "side", "direction", "level"), ["series", "side"])
    found = found.join(series.select("series", "baseline_mean"), "series").sort("series", "time", "side")
    return with_status(series, found), tests, found
