"""False alarms of `auto` on made-up daily series, as a multiple of what was promised, and its delays.

Exits with 1 if a promise is broken. `--small` is a quick version.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import signal

from benchmarks.measuring import print_table
from meanwatch.monitoring import Event, Settings, States, feed
from meanwatch.series import DAY, Clock, Stacked

Draw = Callable[[np.random.Generator, int], np.ndarray]
SEED = 2021
TESTED = 2000  # values of each series
AT_ONCE = 100  # series
STEP_AT, WAIT = 300, 100
CELLS = ((1e-3, 30), (1e-3, 100), (1e-5, 30), (1e-5, 100))  # α for both directions, and values to learn from


@dataclass(frozen=True)
class Shape:
    """A kind of series, and the σ that its steps are measured in."""

    draw: Draw
    deviation: float = 1.0


def correlated(correlation: float) -> Draw:
    def draw(rng: np.random.Generator, count: int) -> np.ndarray:
        shocks = rng.standard_normal(count)
        shocks[1:] *= math.sqrt(1 - correlation**2)
        return signal.lfilter([1], [1, -correlation], shocks)

    return draw


def long_memory(rng: np.random.Generator, count: int) -> np.ndarray:
    """Noise that is fractionally integrated with d = 0.4, over 2,000 lags, with variance 1."""
    lags = np.arange(1, 2000)
    weights = np.r_[1, np.cumprod((lags - 0.6) / lags)]
    return signal.fftconvolve(
        rng.standard_normal(count + len(lags)), weights / np.linalg.norm(weights), "valid"
    )


def noise_about(means: Callable[[np.ndarray], np.ndarray]) -> Draw:
    return lambda rng, count: means(np.arange(count)) + rng.standard_normal(count)


SHAPES = {
    "Gaussian": Shape(lambda rng, count: rng.standard_normal(count)),
    "exponential": Shape(lambda rng, count: rng.exponential(1, count)),
    "lognormal": Shape(lambda rng, count: rng.lognormal(0, 1, count), math.sqrt(math.e * (math.e - 1))),
    "Student t, 3 degrees": Shape(lambda rng, count: rng.standard_t(3, count), math.sqrt(3)),
    "Bernoulli 0.1": Shape(lambda rng, count: 1.0 * (rng.random(count) < 0.1), 0.3),
    "Poisson 0.5": Shape(lambda rng, count: 1.0 * rng.poisson(0.5, count), math.sqrt(0.5)),
    "AR(1) 0.5": Shape(correlated(0.5)),
    "AR(1) 0.8": Shape(correlated(0.8)),
    "AR(1) 0.95": Shape(correlated(0.95)),
    "random walk": Shape(lambda rng, count: rng.standard_normal(count).cumsum()),
    "a trend of 0.02σ a day": Shape(noise_about(lambda days: 0.02 * days)),
    "a trend of 20σ a day": Shape(noise_about(lambda days: 20.0 * days)),
    "a yearly wave of 2σ": Shape(noise_about(lambda days: 2 * np.sin(2 * np.pi * days / 365.25))),
    "weekends 4σ lower": Shape(noise_about(lambda days: -4.0 * ((days + 3) % 7 >= 5))),
    "σ doubles at row 500": Shape(
        lambda rng, count: rng.standard_normal(count) * (1 + (np.arange(count) >= 500))
    ),
    "long memory, d = 0.4": Shape(long_memory),
}
# No member of the panel fits these. They are measured to show where the promise ends, and fail nothing.
MISFITS = {
    "a random walk of 0.3σ steps, under noise": Shape(
        lambda rng, count: 0.3 * rng.standard_normal(count).cumsum() + rng.standard_normal(count)
    ),
    "a random walk whose steps are AR(1) 0.8": Shape(lambda rng, count: correlated(0.8)(rng, count).cumsum()),
    "a yearly wave of 10σ": Shape(noise_about(lambda days: 10 * np.sin(2 * np.pi * days / 365.25))),
    "growth of 0.5% a day, with noise of 2%": Shape(
        lambda rng, count: 100 * np.exp(0.005 * np.arange(count) + 0.02 * rng.standard_normal(count))
    ),
}


def alarms(draw: Callable[[], np.ndarray], count: int, alpha: float, learn: int) -> Iterator[list[Event]]:
    """The alarms on each of so many daily series, with α split between the two directions."""
    settings = Settings.of(auto=True, alpha=alpha, baseline_rows=learn, accept_after=30)
    for done in range(0, count, AT_ONCE):
        drawn = [draw().astype(float) for _ in range(min(AT_ONCE, count - done))]
        rows = Stacked.of({place: (DAY * np.arange(len(one)), one, None) for place, one in enumerate(drawn)})
        events = feed(States(settings, len(drawn)), rows, Clock("date")).events
        for place in range(len(drawn)):
            yield [one for one in events.get(place, []) if one.kind == "alarm"]


def false_alarms(shape: Shape, alpha: float, learn: int, count: int) -> float:
    """The rate of alarms over α, pooled over this many series."""
    rng = np.random.default_rng(SEED)
    found = alarms(lambda: shape.draw(rng, learn + TESTED), count, alpha, learn)
    return sum(map(len, found)) / (count * TESTED * alpha)


def median_delay(shape: Shape, size: float, alpha: float, count: int) -> float:
    """The values up to and including the alarm for a step of this many σ; infinite if most are missed."""
    rng, delays = np.random.default_rng(SEED), []
    step = size * shape.deviation * (np.arange(STEP_AT + WAIT) >= STEP_AT)
    for found in alarms(lambda: shape.draw(rng, len(step)) + step, count, alpha, 100):
        rises = (one.time // DAY - STEP_AT + 1 for one in found if one.design.direction == "up")
        delays.append(next((delay for delay in rises if delay > 0), math.inf))
    return sorted(delays)[count // 2]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true")
    small = parser.parse_args().small
    counts = {1e-3: 200, 1e-5: 1500} if small else {1e-3: 1000, 1e-5: 5000}
    broken = []

    def rows() -> Iterator[list[str]]:
        for name, shape in SHAPES.items():
            rates = [false_alarms(shape, alpha, learn, counts[alpha]) for alpha, learn in CELLS]
            delays = [median_delay(shape, size, 1e-3, counts[1e-3]) for size in (1, 3)]
            if max(rates) > 1:
                broken.append(name)
            yield [
                name,
                *(f"{rate:.2f}" for rate in rates),
                *("-" if math.isinf(d) else str(d) for d in delays),
            ]

    print(f"False alarms over α, on {counts[1e-3]:,} series of {TESTED:,} values ({counts[1e-5]:,} at 1e-5).")
    print(f"Median delays at α = 0.001, for a step after {STEP_AT} values; a dash is more than {WAIT}.\n")
    cells = [f"α = {alpha:.0e}, after {learn}".replace("e-0", "e-") for alpha, learn in CELLS]
    print_table(["data", *cells, "delay, 1σ", "delay, 3σ"], rows())
    if not small:
        print_table(
            ["misfit", *cells],
            (
                [name, *(f"{false_alarms(shape, alpha, learn, counts[alpha]):.2f}" for alpha, learn in CELLS)]
                for name, shape in MISFITS.items()
            ),
        )
    if broken:
        print(f"More false alarms than promised: {'; '.join(broken)}", file=sys.stderr)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
