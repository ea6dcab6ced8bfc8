"""Findings as the data of `scan --format json`."""

import json
import math
from collections.abc import Callable
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any

from meanwatch.scanning import MODEL_KEYS, TEST_KEYS, Findings, alarm_table, series_table, tests_data

Row = dict[str, Any]


def findings_json(findings: Findings) -> str:
    """Strict JSON, with a line for each series. Under `relearn`, later baselines are in `relearned`."""
    label, alarms, lines = cache(findings.clock.or_none), dict[int, list[Row]](), []
    owners, table = alarm_table(findings, {"accepted": "time"})
    for place, row in zip(owners.tolist(), table.iter_rows(named=True), strict=True):
        alarms.setdefault(place, []).append(_alarm(row, label))
    owners, table = series_table(findings, {"note_list": "texts"})
    for place, rows in groupby(zip(owners.tolist(), table.iter_rows(named=True), strict=True), itemgetter(0)):
        key = dict(zip(findings.key_columns, findings.series.keys[place], strict=True))
        data = {"key": key, **_series([row for _, row in rows], alarms.get(place, []), label)}
        if findings.settings.after_alarm == "relearn":
            data["relearned"] = [
                tests_data(one, findings.clock) for one in findings.series[place].baselines[1:]
            ]
        lines.append(strict_json(data))
    series = ",\n".join(lines)
    incidents = ",\n".join(strict_json(one.data(findings.clock)) for one in findings.series.incidents)
    first = f'"incidents": [\n{incidents}\n],\n' if findings.settings.together else ""
    return f'{{{first}"series": [\n{series}\n],\n"notes": {strict_json(findings.notes)}}}'


def _alarm(row: Row, label: Callable[[int | None], Any]) -> Row:
    data = {"direction": row["direction"]} | {name: label(row[name]) for name in ("time", "onset", "cleared")}
    data |= {"mean": row["mean"], "accepted": label(row["accepted"]), "expected": row["baseline_mean"]}
    return data | {name: row[name] for name in ("note", "recurring", "incident") if name in row}


def _series(tests: list[Row], alarms: list[Row], label: Callable[[int | None], Any]) -> Row:
    """From its rows of `series_table`."""
    row, tested = tests[0], tests[0]["direction"] is not None
    baseline = {name: label(row[f"baseline_{name}"]) for name in ("from", "to")}
    baseline |= {name: row[f"baseline_{name}"] for name in ("count", "mean", "variance")}
    model = {name: row[f"model_{name}"] for name in MODEL_KEYS} if tested and "model_trend" in row else None
    return {
        **{name: row[name] for name in ("status", "reason", "observations")},
        "baseline": baseline if tested else None,
        "tests": [{name: test[name] for name in (*TEST_KEYS, "statistic")} for test in tests * tested],
        "alarms": alarms,
        "notes": row["note_list"],
        "last": label(row["last"]),
        **{name: row[name] for name in ("silent", "missing", "doubt")},
        "model": model and model | {"seasons": model["seasons"].split()},
    }


def strict_json(data: Any) -> str:
    """One line of JSON in plain ASCII, with null for a number that has overflowed."""
    try:
        return json.dumps(data, allow_nan=False)
    except ValueError:
        return json.dumps(_finite(data))


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {name: _finite(value) for name, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
