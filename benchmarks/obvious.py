"""How often `auto` finds a step that anyone would see, by the kind of noise and by what came before it."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
from scipy.signal import lfilter

import meanwatch as mw
from benchmarks.measuring import print_table

LENGTH, ONSET, SIZE = 345, 300, 6.0
DAYS = np.arange(LENGTH)
FIRST_DAY = date(2025, 1, 6)
Draw = Callable[[np.random.Generator], np.ndarray]

# Each has a standard deviation of about 1, apart from its pattern.
NOISES: dict[str, Draw] = {
    "Gaussian": lambda random: random.normal(size=LENGTH),
    "gamma": lambda random: random.gamma(2, 0.5**0.5, LENGTH),
    "Laplace": lambda random: random.laplace(0, 0.5**0.5, LENGTH),
    "counts": lambda random: random.poisson(4, LENGTH) / 2,
    "weekends": lambda random: random.normal(size=LENGTH) + 10 * (DAYS % 7 > 4),
    "falling": lambda random: random.normal(size=LENGTH) - DAYS / 25,
    "AR(1) 0.4": lambda random: lfilter([0.84**0.5], [1, -0.4], random.normal(size=LENGTH)),
}
# What is added before the step, with the step's own direction as up.
PASTS: dict[str, Draw] = {
    "nothing": lambda _: np.zeros(LENGTH),
    "three spikes": lambda random: 14 * np.isin(DAYS, random.integers(220, 296, 3)),
    "5% outliers": lambda random: random.binomial(1, 0.05, LENGTH) * random.uniform(5, 15, LENGTH),
    "five incidents": lambda _: 9 * (DAYS % 45 < 5) * (DAYS > 80) * (DAYS < 290),
    "a step the same way, still on": lambda _: 12 * (DAYS >= 283),
    "a step the other way, still on": lambda _: -18 * (DAYS >= 283),
    "a step before testing": lambda _: 25 * (DAYS >= 25),
    "a gap of 70 days": lambda _: np.where((DAYS >= 222) & (DAYS < 292), np.nan, 0),
    "a month of fourfold noise": lambda random: random.normal(0, 4, LENGTH) * (DAYS >= 210) * (DAYS < 240),
    "a wild value": lambda _: 10_000 * (DAYS == 288),
    "a staircase": lambda _: 8 * np.searchsorted([150, 200, 250], DAYS, "right"),
    "a step that went back": lambda _: -10 * (DAYS >= 180) * (DAYS < 275),
}
# After these, a quick member leads or the spread is wide, and many steps are missed.
HARD_PASTS: dict[str, Draw] = {
    "a ramp of 20σ that ended 60 days ago": lambda _: np.interp(DAYS, (180, 240), (0, 20)),
    "fourfold noise until 5 days ago": lambda random: random.normal(0, 4, LENGTH) * (abs(DAYS - 270) < 25),
}


def share_found(past: str, count: int, seed: int) -> dict[str, float]:
    """By noise, the share of steps up and down that are raised within 15 days, dated within 3, and kept."""
    random, cases = np.random.default_rng(seed), list(product(NOISES, (1, -1), range(count)))
    added = (PASTS | HARD_PASTS)[past]
    values = [
        100 + NOISES[noise](random) + sign * (added(random) + SIZE * (DAYS >= ONSET))
        for noise, sign, _ in cases
    ]
    days = np.tile(np.datetime64(FIRST_DAY) + DAYS, len(cases))
    table = pl.DataFrame({"day": days, "case": np.arange(len(cases)).repeat(LENGTH), "x": np.ravel(values)})
    alarms = mw.scan(table, time="day", by="case", value="x", auto=True).alarms
    step = FIRST_DAY + timedelta(ONSET)
    right = alarms.filter(
        pl.col("time").is_between(step, step + timedelta(14)),
        pl.col("onset").is_between(step - timedelta(3), step + timedelta(3)),
        pl.col("cleared").is_null(),
    )
    found = set(right.select("case", "direction").rows())
    hits = [(str(at), "up" if sign > 0 else "down") in found for at, (_, sign, _) in enumerate(cases)]
    return dict(zip(NOISES, np.reshape(hits, (len(NOISES), -1)).mean(axis=1).tolist(), strict=True))


def rows() -> Iterator[tuple[str, ...]]:
    """For each past, the mean over the kinds of noise, and the worst of them."""
    for seed, past in enumerate(PASTS | HARD_PASTS):
        shares = share_found(past, 100, seed)
        worst = min(shares, key=shares.__getitem__)
        yield past, f"{np.mean(list(shares.values())):.1%}", f"{shares[worst]:.0%} ({worst})"


if __name__ == "__main__":
    print_table(("before the step", "found", "in the worst noise"), rows())
