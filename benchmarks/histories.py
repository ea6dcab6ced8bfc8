"""`auto` beside Apache Otava, on made-up benchmark histories of 100 runs. Both keep their defaults."""

from collections.abc import Callable, Iterator
from importlib.metadata import version

import numpy as np
import polars as pl
from otava.series import AnalysisOptions, Metric, Series

import meanwatch as mw
from benchmarks.measuring import print_table

RUNS, STEP, HISTORIES, WITHIN = np.arange(100), 60, 200, 5
Draw = Callable[[np.random.Generator], np.ndarray]


def step(size: float, start: int = STEP) -> np.ndarray:
    return size * (start <= RUNS)


def outliers(random: np.random.Generator) -> np.ndarray:
    return random.binomial(1, 0.05, len(RUNS)) * random.uniform(5, 15, len(RUNS))


# What is added to Gaussian noise, and the run at which the change to be found begins.
CASES: dict[str, tuple[Draw, int | None]] = {
    "nothing": (lambda _: step(0), None),
    "5% outliers": (outliers, None),
    "a step of 1σ": (lambda _: step(1), STEP),
    "a step of 2σ": (lambda _: step(2), STEP),
    "a step of 4σ": (lambda _: step(4), STEP),
    "three spikes, then 4σ": (lambda _: step(4) + 12 * np.isin(RUNS, (10, 25, 45)), STEP),
    "5% outliers, and 4σ": (lambda random: step(4) + outliers(random), STEP),
    "a spike, and 5σ five runs later": (lambda _: step(5) + 15 * (RUNS == STEP - 5), STEP),
    "a rise of 20σ, then a fall of 6σ": (lambda _: step(20) - step(6, 75), 75),
    "4σ at run 30, while `auto` learns": (lambda _: step(4, 30), 30),
}


def ours(histories: np.ndarray) -> list[list[int]]:
    numbers = np.arange(len(histories))
    columns = {"history": numbers.repeat(len(RUNS)), "run": np.tile(RUNS, len(histories))}
    table = pl.DataFrame(columns | {"ms": histories.ravel()})
    alarms = mw.scan(table, time="run", by="history", value="ms", auto=True).alarms
    return [alarms.filter(history=str(number))["onset"].to_list() for number in numbers]


def otavas(histories: np.ndarray) -> list[list[int]]:
    def changes(values: np.ndarray) -> list[int]:
        series = Series("history", None, RUNS.tolist(), {"ms": Metric()}, {"ms": values.tolist()}, {})
        return [point.index for point in series.analyze(AnalysisOptions()).change_points["ms"]]

    return list(map(changes, histories))


def shares(onsets: list[list[int]], start: int | None) -> list[str]:
    """Histories with the change found, with it dated exactly, and with a change that is not there."""
    true = [] if start is None else [start, STEP] if start > STEP else [start]
    false = np.mean([any(all(abs(one - at) > WITHIN for at in true) for one in found) for found in onsets])
    if start is None:
        return ["-", "-", f"{false:.0%}"]
    near = np.mean([any(abs(one - start) <= WITHIN for one in found) for found in onsets])
    return [f"{near:.0%}", f"{np.mean([start in found for found in onsets]):.0%}", f"{false:.0%}"]


def rows() -> Iterator[list[str]]:
    for seed, (name, (added, start)) in enumerate(CASES.items()):
        random = np.random.default_rng(seed)
        histories = np.array([random.normal(100, 1, len(RUNS)) + added(random) for _ in range(HISTORIES)])
        pairs = zip(shares(ours(histories), start), shares(otavas(histories), start), strict=True)
        yield [name, *("; ".join(pair) if pair[0] != "-" else "-" for pair in pairs)]


if __name__ == "__main__":
    print(f"Each cell is meanwatch; apache-otava {version('apache-otava')}.\n")
    print_table(("the history holds", "found", "dated exactly", "a false change"), rows())
