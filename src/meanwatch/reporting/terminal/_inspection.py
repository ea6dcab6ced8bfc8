"""How a table was understood: a summary of each series, or its tidy rows."""

from typing import Any

import numpy as np
import polars as pl

from meanwatch._words import counted, figure
from meanwatch.reporting._summary import grouped
from meanwatch.reporting.terminal._printing import print_table, say
from meanwatch.scanning import with_keys
from meanwatch.series import KINDS_IN_WORDS, Tidy, in_words, usual_spacing

_MOST_ROWS = 20


def tidy_rows(tidy: Tidy) -> pl.DataFrame:
    """The key columns, then `time` and `value`."""
    table = pl.DataFrame(
        {"time": tidy.clock.labels(tidy.times), "value": pl.Series(tidy.values, nan_to_null=True)}
    )
    return with_keys(
        table, tidy.key_columns, tidy.keys, np.repeat(np.arange(len(tidy.keys)), np.diff(tidy.starts))
    )


def _series_data(tidy: Tidy, index: int) -> dict[str, Any]:
    times, values, _ = tidy.rows(index)
    present = values[~np.isnan(values)]
    first, last = (tidy.clock.label(int(time)) for time in times[[0, -1]]) if len(times) else (None, None)
    with np.errstate(all="ignore"):
        spread = [float(measure(present)) if len(present) else None for measure in (np.min, np.mean, np.max)]
    return {
        "key": tidy.key(index),
        "observations": len(present),
        "missing": len(values) - len(present),
        "from": first,
        "to": last,
        **dict(zip(("lowest", "mean", "highest"), spread, strict=True)),
        "reason": tidy.skipped.get(index),
        "notes": tidy.series_notes.get(index, []),
    }


def inspection_data(tidy: Tidy) -> dict[str, Any]:
    """The data of `inspect --format json`."""
    return {"series": [_series_data(tidy, index) for index in range(len(tidy.keys))], "notes": tidy.notes}


def inspection_notes(tidy: Tidy) -> list[str]:
    """The remarks on the table, and on its series by kind."""
    names = [", ".join(key) or "(empty)" for key in tidy.keys]
    remarks = [(names[index], f"scan would skip it: {reason}") for index, reason in tidy.skipped.items()]
    remarks += [(names[index], text) for index, notes in tidy.series_notes.items() for text in notes]
    return [*tidy.notes, *grouped(remarks, 10, len(names))]


def print_inspection(tidy: Tidy) -> None:
    """What was read, and the first few series."""
    spacing = usual_spacing(tidy.rows(0)[0]) if tidy.keys and tidy.clock.is_calendar else 0
    keys = f" by {', '.join(tidy.key_columns)}" if tidy.key_columns else ""
    apart = f", usually {in_words(spacing)} apart" if spacing else ""
    series, size = counted(len(tidy.keys), "series"), counted(len(tidy.times), "row")
    say(f"{series} of {tidy.value_name}{keys}, in {size}.")
    say(f"The times are {KINDS_IN_WORDS[tidy.clock.kind]}{apart}.")
    say()
    counts, times, spread = ("observations", "missing"), ("from", "to"), ("lowest", "mean", "highest")
    rows = []
    for index, key in enumerate(tidy.keys[:_MOST_ROWS]):
        data = _series_data(tidy, index)
        cells = [f"{data[name]:,}" for name in counts] + [str(data[name]) for name in times]
        rows.append([*key, *cells, *(figure(data[name]) for name in spread)])
    print_table([*tidy.key_columns, *counts, *times, *spread], rows, counts + spread)
    if len(tidy.keys) > _MOST_ROWS:
        say(f"... and {len(tidy.keys) - _MOST_ROWS:,} more. --format json lists them all.")
