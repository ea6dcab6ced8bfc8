"""`together` on made-up tables: false incidents, delays beside two tests for many series, and cost.

Exits with 1 if a promise is broken. Name some of the parts to run only those.
"""

import argparse
import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from scipy import signal

import meanwatch as mw
from benchmarks.measuring import MEANWATCH, fastest, hardware, peak_megabytes, print_table, process

Draw = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]
SEED = 2021
LEARN = 100  # rows


def long_table(values: np.ndarray, *names: str) -> pl.DataFrame:
    """The first axis is the day, and each of the others is a key column."""
    days, *keys = np.indices(values.shape, np.int32).reshape(values.ndim, -1)
    table = pl.DataFrame({"time": days, **dict(zip(names, keys, strict=True)), "value": values.ravel()})
    return table.with_columns(pl.col("time").cast(pl.Date), pl.col("value").cast(pl.Float64))


def incidents(values: np.ndarray, **settings: object) -> pl.DataFrame:
    """Of values by day, table, `a` and `b`."""
    names = ["table", "a", "b"]
    table = long_table(values, *names)
    found = mw.scan(
        table,
        time="time",
        value="value",
        by=names,
        within="table",
        together=True,
        baseline_rows=LEARN,
        **settings,
    )
    return found.incidents.with_columns(pl.col("time", "table").cast(pl.Int64))


def shared(rng: np.random.Generator, shape: tuple[int, ...], correlation: float = 0.0) -> np.ndarray:
    """Noise of each table, of each `a` and of each series, which is AR(1) in time."""
    parts = (
        size * rng.standard_normal(shape[:axes] + (1,) * (4 - axes))
        for axes, size in ((2, 2), (3, 1), (4, 1))
    )
    return signal.lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], sum(parts), axis=0)


TABLES: dict[str, Draw] = {
    "independent Gaussian": lambda rng, shape: rng.normal(100, 5, shape),
    "the same, about 0": lambda rng, shape: rng.standard_normal(shape),
    "shared noise": lambda rng, shape: 100 + shared(rng, shape),
    "shared noise, AR(1) 0.8": lambda rng, shape: 100 + shared(rng, shape, 0.8),
    "Student t, 3 degrees": lambda rng, shape: 100 + rng.standard_t(3, shape),
    "the same, with shared spikes": lambda rng, shape: (
        100 + rng.standard_t(3, shape) + 2 * rng.standard_t(3, (*shape[:2], 1, 1))
    ),
    "lognormal, sizes a millionfold apart": lambda rng, shape: (
        rng.lognormal(0, 1, shape) * 10 ** rng.uniform(0, 6, shape[1:])
    ),
    "Poisson 0.5": lambda rng, shape: rng.poisson(0.5, shape),
    "Gaussian, a fifth missing": lambda rng, shape: np.where(
        rng.random(shape) < 0.2, np.nan, rng.normal(100, 5, shape)
    ),
}


def false_incidents(draw: Draw, alpha: float, tables: int, rows: int = 1000) -> list[float]:
    """Their rate over α for each place, in tables of 5 by 4 series: at a series, a slice, and the whole."""
    found = incidents(draw(np.random.default_rng(SEED), (LEARN + rows, tables, 5, 4)), alpha=alpha)
    named = found.select(pl.col("a").is_not_null().cast(int) + pl.col("b").is_not_null()).to_series()
    return [
        (named == count).sum() / (places * tables * rows * alpha)
        for count, places in ((2, 20), (1, 9), (0, 1))
    ]


def promise() -> bool:
    print(
        "False incidents over α, at a series / a slice / the whole. Tables of 5 by 4 series, of 1,000 rows.\n"
    )
    rates = {
        name: [false_incidents(draw, alpha, tables) for alpha, tables in ((1e-3, 50), (1e-4, 150))]
        for name, draw in TABLES.items()
    }
    print_table(
        ["data", "α = 1e-3, 50 tables", "α = 1e-4, 150 tables"],
        (
            [name, *(" / ".join(f"{rate:.2f}" for rate in cell) for cell in own)]
            for name, own in rates.items()
        ),
    )
    return bool(np.max(list(rates.values())) <= 1)


RUN_LENGTH, PLACES = 5000, 111  # ten slices of ten series, and the whole
BEFORE, WAIT, TRIALS = 300, 150, 60
WINDOWS = np.unique(np.geomspace(1, 200, 28).round().astype(int))
CHANGED = {
    "1": np.arange(1),
    "10, a slice": np.arange(10),
    "10, scattered": 10 * np.arange(10),
    "all": np.arange(100),
}


def sum_of_cusums(values: np.ndarray, size: float) -> np.ndarray:
    """Mei (2010): the sum over the series, which are the last axis, of Page's statistic for this shift."""
    walk = (size * values - size**2 / 2).cumsum(axis=0, dtype=float)
    return (walk - np.minimum.accumulate(np.minimum(walk, 0), axis=0)).sum(axis=-1)


def mixture(values: np.ndarray, share: float) -> np.ndarray:
    """Xie and Siegmund (2013): each series has risen with this probability, by any amount, in any window."""
    walk = np.concatenate([np.zeros_like(values[:1]), values.cumsum(axis=0)])
    best = np.zeros(values.shape[:-1])
    for window in WINDOWS.tolist():
        gain = np.maximum(walk[window:] - walk[:-window], 0) ** 2 / (2 * window)
        total = (gain + np.log(share + (1 - share) * np.exp(-gain))).sum(axis=-1)
        best[window - 1 :] = np.maximum(best[window - 1 :], total)
    return best


def threshold(statistic: Callable[[np.ndarray], np.ndarray], stretch: int = 1000, count: int = 400) -> float:
    """What a stretch without a change exceeds as often as the run length allows."""
    rng = np.random.default_rng(SEED)
    draws = (rng.standard_normal((BEFORE + stretch, 100), np.float32) for _ in range(count))
    return float(
        np.quantile([statistic(one)[BEFORE:].max() for one in draws], math.exp(-stretch / RUN_LENGTH))
    )


def rises(values: np.ndarray, alpha: float) -> pl.DataFrame:
    """The incidents of values by day, table and series. Only the slices of ten are named by a column."""
    table = long_table(100 + values, "table", "series").with_columns(slice=pl.col("series") // 10)
    settings = {"within": "table", "direction": "up", "alpha": alpha, "baseline_rows": LEARN}
    found = mw.scan(
        table, time="time", value="value", by=["table", "slice", "series"], together=True, **settings
    )
    return found.incidents.select(pl.col("time", "table").cast(pl.Int64))


def tuned_alpha(tables: int = 100, rows: int = 1500) -> tuple[float, float]:
    """The α at which a table's measured run length is near that of the others, and that run length."""
    values = np.random.default_rng(SEED).standard_normal((BEFORE + rows, tables, 100))
    alpha = 10 / (RUN_LENGTH * PLACES)
    for _ in range(6):
        run_length = tables * rows / max(1, rises(values, alpha).filter(pl.col("time") >= BEFORE).height)
        if RUN_LENGTH <= run_length <= 1.3 * RUN_LENGTH:
            break
        alpha *= run_length / (1.1 * RUN_LENGTH)
    return alpha, run_length


def delays() -> bool:
    alpha, run_length = tuned_alpha()
    print(f"Mean delays over {TRIALS} tables, counting the alarm's row; a miss counts as {WAIT}.")
    print(f"Tuned, α is {alpha:.1e} and the measured run length {run_length:,.0f}.\n")
    statistics = {size: partial(sum_of_cusums, size=size) for size in (1.0, 0.5)}
    statistics["mixture"] = partial(mixture, share=0.1)
    limits = {name: threshold(statistic) for name, statistic in statistics.items()}

    def rows() -> Iterator[list[str]]:
        for size in (1.0, 0.5):
            for name, changed in CHANGED.items():
                values = np.random.default_rng(SEED).standard_normal((BEFORE + WAIT, TRIALS, 100))
                values[BEFORE:, :, changed] += size
                raised = [statistics[one](values) > limits[one] for one in (size, "mixture")]
                for own in (1 / (RUN_LENGTH * PLACES), alpha):
                    raised.append(np.zeros_like(raised[0]))
                    raised[-1][*rises(values, own).to_numpy().T] = True
                waits = (np.where(one[BEFORE:].any(0), one[BEFORE:].argmax(0) + 1, WAIT) for one in raised)
                yield [f"{size:g}σ", name, *(f"{one.mean():.1f}" for one in waits)]

    print_table(
        ["rise", "series", "Mei", "Xie and Siegmund", "meanwatch, as promised", "meanwatch, tuned"], rows()
    )
    return True


def cost() -> bool:
    print(f"Whole runs of `scan` on a CSV file of 10 million rows. {hardware()}.\n")

    def rows(file: Path) -> Iterator[list[str]]:
        for shape in ((1000, 20, 25, 20), (100, 40, 50, 50)):
            values = 100 + shared(np.random.default_rng(SEED), shape)
            long_table(values.round(2), "a", "b", "c").write_csv(file)
            scan = [*MEANWATCH, "scan", file, "--time", "time", "--value", "value", "--baseline-rows", 30]
            runs = [[*scan, "--by", "a", "--by", "b", "--by", "c", flag] for flag in ("--auto", "--together")]
            alone, together = fastest(*(process(*run) for run in runs), rounds=3)
            memory = " and ".join(f"{peak_megabytes(*run):,.0f}" for run in runs)
            yield [
                f"{values[0].size:,}",
                f"{alone:.1f}",
                f"{together:.1f}",
                f"{together / alone:.2f}",
                memory,
            ]

    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["series", "`--auto`, s", "`--together`, s", "ratio", "MB"], rows(Path(folder, "table.csv"))
        )
    return True


def main() -> int:
    parts = {part.__name__: part for part in (promise, delays, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    kept = [parts[name]() for name in parser.parse_args().parts or parts]
    if not all(kept):
        print("More false incidents than promised", file=sys.stderr)
    return 0 if all(kept) else 1


if __name__ == "__main__":
    sys.exit(main())
