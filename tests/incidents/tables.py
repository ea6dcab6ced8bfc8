"""Made-up tables of related series, as a matrix with a column for each key."""

import json
from itertools import product

import numpy as np
import polars as pl

import meanwatch as mw
from tests.watching.helpers import command

START = np.datetime64("2025-01-06", "us")
PODS = [{"zone": zone, "pod": f"{zone}-{n}"} for zone in ("eu", "us", "ap", "sa") for n in range(50)]


def crossed(**sizes):
    """A key for each combination, such as {"a": "a0", "b": "b3"}."""
    values = ([f"{name}{n}" for n in range(size)] for name, size in sizes.items())
    return [dict(zip(sizes, own, strict=True)) for own in product(*values)]


def inside(keys, **where):
    return np.array([where.items() <= key.items() for key in keys])


def weather(random, rows, correlation=0.7):
    """One column of AR(1) noise with a variance of 1."""
    noise = random.normal(size=(rows, 1))
    for row in range(1, rows):
        noise[row] = correlation * noise[row - 1] + (1 - correlation**2) ** 0.5 * noise[row]
    return noise


def frame(values, keys, step="m"):
    """In time order, without the rows that are NaN."""
    rows, count = values.shape
    times = START + np.arange(rows).astype(f"timedelta64[{step}]")
    labels = {name: [key[name] for key in keys] * rows for name in keys[0]}
    return pl.DataFrame({"time": times.repeat(count), **labels, "value": values.ravel()}).drop_nans("value")


def scan(values, keys, step="m", **settings):
    return mw.scan(
        frame(values, keys, step), time="time", value="value", by=list(keys[0]), together=True, **settings
    )


def found(values, keys, step="m", **settings):
    """Each incident as (where, direction, row), in time order."""
    incidents = scan(values, keys, step, **settings).incidents.sort("time", "where")
    rows = (incidents["time"].to_numpy() - START) // np.timedelta64(1, step)
    return list(zip(incidents["where"], incidents["direction"], rows.tolist(), strict=True))


def places(values, keys, step="m", **settings):
    return [one[:2] for one in found(values, keys, step, **settings)]


def as_json(table, *flags):
    return json.loads(
        command("scan", "-", "--format", "json", "--together", *flags, stdin=table.write_csv()).out
    )


def one_zone_fails(seed=0, rows=330):
    """From row 300, the 50 pods of zone eu are 15% higher, which is 3 times their noise."""
    values = np.random.default_rng(seed).normal(100, 5, (rows, 200))
    values[300:, :50] += 15
    return values
