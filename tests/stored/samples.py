"""How the samples beside this file were made. Each folder was written by the release that began its format.

Never make a sample again: it stands for what users have on their disks.
"""

import json
import re

import numpy as np
from scipy import stats

import meanwatch as mw

STEPS = np.arange(400)
VALUES = STEPS * STEPS % 7 + 4.0 * ((STEPS >= 165) & (STEPS < 220)) - 5.0 * (STEPS >= 370)
CUT = 168  # in the middle of the rise


def designs():
    """Their thresholds are numbers, so that a better solver changes none."""
    return {
        "fitted": mw.design(mw.Baseline.fit(VALUES[:100], (-9, None)), 4, threshold=14, cap=9),
        "tilted": mw.design(mw.Baseline.from_distribution(stats.norm(2, 2)), 4, method="tilted", threshold=9),
        "page": mw.page(stats.norm(2, 2), stats.norm(4, 2), threshold=9),
    }


def pickled():
    """Objects that have seen `VALUES` up to `CUT`, or up to the row in their name."""
    from meanwatch.river import MeanChange

    objects = {f"design {name}": design for name, design in designs().items()}
    objects |= {f"detector {name}": design.detector() for name, design in designs().items()}
    objects |= {f"adapter {rows}": MeanChange(direction="both", alpha=0.002) for rows in (60, CUT)}
    for name, one in objects.items():
        for x in VALUES[: 60 if "60" in name else CUT] if hasattr(one, "update") else ():
            one.update(x)
    objects["fleet"] = mw.Fleet(designs().values())
    objects["fleet"].update(np.tile(VALUES[:CUT, None], 3))
    return objects | {"run": designs()["fitted"].run(VALUES), "tilt": mw.tilt(stats.norm(), 1)}


def pickled_2():
    """What format 2 added. Each has seen `VALUES` up to `CUT`."""
    from meanwatch.river import MeanChange

    ladder = mw.design(mw.Baseline.fit([*VALUES[:99], 900]), 4, method="ladder")
    objects = {"ladder": ladder.detector(), "monitor": mw.Monitor(), "adapter": MeanChange(auto=True)}
    for one in objects.values():
        for x in VALUES[:CUT]:
            one.update(x)
    objects["fleet"] = mw.Fleet([ladder, designs()["fitted"]])
    objects["fleet"].update(np.tile(VALUES[:CUT, None], 2))
    return objects | {
        "design": ladder,
        "states": {name: objects[name].state() for name in ("ladder", "monitor")},
    }


def scans(auto=True):
    """Results of `scan`, with each kind of frame, clock and baseline. One has had a frame read.

    `scans-1` is from the first release, which had no `auto`. The second could write a result only through
    cloudpickle, which gave `scans-1-cloudpickle` under Python 3.11.
    """
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    rows = STEPS[120:240]
    days = np.datetime64("2025-01-01") + rows
    sites = {"site": ["a"] * 120 + ["b"] * 3, "day": np.append(days, days[:3]), "x": VALUES[120:243]}
    hourly = pl.Series(np.datetime64("2025-03-24T00", "us") + rows * np.timedelta64(1, "h"))
    zoned = {"t": hourly.dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin"), "x": VALUES[rows]}
    people = pl.DataFrame({"last": ["a", "b"], "people": [10, 20]})
    usual = {"value": "x", "baseline_rows": 40, "threshold": 9}
    frames = {
        "sites": (pl.DataFrame(sites), {"by": "site", "direction": "both"}),
        "periods": (pl.DataFrame(sites), {"by": "site", "every": "2d", "baseline_rows": 20}),
        "joined": (
            pl.DataFrame(sites).rename({"site": "last"}),
            {"by": "last", "join": people, "per": "people"},
        ),
        "season": (pl.DataFrame(zoned), {"season": "7h"}),
        "relearn": (pa.table({"x": VALUES[rows]}), {"after_alarm": "relearn", "baseline_rows": 20}),
        "stated": (pd.DataFrame({"x": VALUES[rows]}), {"mean": 2, "variance": 2, "baseline_rows": None}),
        "read": (pl.DataFrame({"t": rows / 4, "x": VALUES[rows]}), {"time": "t"}),
    }
    found = {name: mw.scan(frame, **usual | keywords) for name, (frame, keywords) in frames.items()}
    if auto:
        found["auto"] = mw.scan(pl.DataFrame(zoned), value="x", auto=True, baseline_rows=30)
    assert len(found["read"].alarms)
    return found


def contents(result):
    """All that a `ScanResult` shows, as JSON data. Each folder of results has this from its own release."""
    import narwhals as nw

    shown, columns = {"repr": repr(result), "notes": result.notes}, nw.from_native(result.alarms).columns
    for name in ("series", "alarms", "trace", "incidents")[: 3 + ("incident" in columns)]:
        frame = nw.from_native(getattr(result, name))
        shown[name] = {"kind": frame.implementation.value} | {
            column: [
                str(kind),
                *(
                    str(cell) if cell is not None and cell == cell else None
                    for cell in frame[column].to_list()
                ),
            ]
            for column, kind in frame.schema.items()
        }
    return shown


def hours(start, stop):
    """By the hour, with a daily pattern. From hour 290 on, a and b are 30 higher, and c has stopped."""
    lines = ["time,site,x\n"] * (not start)
    for hour in range(start, stop):
        for place, site in enumerate("abc"[: 2 + (hour < 290)]):
            value = 50 + 9 * (hour % 24 > 11) + (hour * hour + place) % 11 / 5 + 30 * (290 <= hour < 320)
            lines.append(f"{np.datetime64('2025-01-01T00:00') + np.timedelta64(hour, 'h')},{site},{value}\n")
    return "".join(lines)


# Each watch took `hours(0, 300)` and a row of 2099, with a page and a webhook that was down. Then site=a was
# accepted, and site=b muted for a century.
WATCHES_2 = {"auto": ["--auto", "--alpha", "1e-6"], "fixed": ["--season", "1d", "--lag", "2h"]}
FLAGS_2 = ["--by", "site", "--name", "sample", "--silent-after", "6h", "--expire-after", "never"]

# Each watch took `hours(0, 300)` with c's odd hours blank, and paged a stand-in for PagerDuty.
# Then each was rebuilt with `--alpha 1e-7`. The last was stopped before its rebuild had ended.
WATCHES_3 = {"auto": ["--auto"], "restart": ["--season", "1d", "--after-alarm", "restart"]}
WATCHES_3["rebuilding"] = ["--auto"]
FLAGS_3 = ["--by", "site", "--name", "sample", "--severity", "error", "--new-settings", "rebuild"]


# Each watch took `with_blanks(hours(0, 300))` and a row of 2099. Then site=a was accepted.
WATCHES_4 = {"auto": ["--auto"], "ladder": ["--method", "ladder", "--season", "1d", "--lag", "2h"]}
WATCHES_4["periods"] = ["--every", "2h", "--after-alarm", "restart", "--baseline-rows", "60"]


def pickled_4():
    """Those that hold a table. Each has seen `VALUES` up to `CUT`."""
    from meanwatch.river import MeanChange

    objects = {"monitor": mw.Monitor(), "auto": MeanChange(auto=True), "fixed": MeanChange(alpha=0.002)}
    for one in objects.values():
        for x in VALUES[:CUT]:
            one.update(x)
    return objects


def pods(start, stop):
    """By the minute, under noise that all share. Zone a is 20 higher from minute 150 to 190."""
    random, lines = np.random.RandomState(0), ["time,zone,pod,x\n"] * (not start)
    values = 100 + random.normal(size=(260, 12)) + 4 * random.normal(size=(260, 1))
    values[150:190, :4] += 20
    for minute, pod in np.ndindex(stop, 12):
        time = np.datetime64("2025-01-01T00:00") + np.timedelta64(minute, "m")
        lines += [f"{time},{'abc'[pod // 4]},p{pod},{values[minute, pod]:.2f}\n"] * (minute >= start)
    return "".join(lines)


# The watch took `pods(0, 170)`, and paged a stand-in for PagerDuty. The objects are those of `pickled_4`.
FLAGS_5 = ["--by", "zone", "--by", "pod", "--together", "--lag", "2m"]
STREAM_5 = {"by": ["pod"], "together": True, "alpha": 1e-5}


def scans_3():
    """What format 3 added."""
    import polars as pl

    table = pl.read_csv(pods(0, 200).encode())
    return {"together": mw.scan(table, value="x", by=["zone", "pod"], together=True)}


def with_blanks(text):
    return re.sub(r"([13579]:00,c,).*", r"\1", text)


WATCH_FLAGS = ["--value", "load.mean", "--baseline-rows", "100", "--threshold", "14", "--direction", "both"]


def json_lines(start, stop):
    """A source without times, whose rows a watch has to number."""
    return "".join(json.dumps({"load": {"mean": x}}) + "\n" for x in VALUES[start:stop].tolist())


def stream_events(spark, checkpoint, batches, **settings):
    """Run a stream of `VALUES`, 84 rows to a micro-batch, for so many more batches. Gives its events."""
    from meanwatch.spark import watch

    source = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", CUT // 2).load()
    value = "value * value % 7 + if(value between 165 and 219, 4.0, 0.0) - if(value >= 370, 5.0, 0.0) AS x"
    events, seen = [], []

    def keep(batch, _):
        if len(seen) >= batches:
            raise RuntimeError("enough")
        events.extend(row.asDict() for row in batch.collect())
        seen.append(batch)

    rows = source.selectExpr("value AS t", value)
    if "by" in settings:
        rows = rows.selectExpr("*", "explode(array(1, 2, 3, 4)) AS pod")
        rows = rows.selectExpr("t", "pod", "10 + x + t * t * pod % 11 / 4 AS x")
    stream = watch(rows, time="t", value="x", **settings)
    query = stream.writeStream.foreachBatch(keep).option("checkpointLocation", str(checkpoint)).start()
    try:
        query.awaitTermination(240)
    except Exception as error:
        if "enough" not in str(error):
            raise
    query.stop()
    return events
