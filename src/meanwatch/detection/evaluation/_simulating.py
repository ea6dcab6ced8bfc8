"""Run lengths by Monte Carlo, with a bound on the work."""

import math
from dataclasses import dataclass, replace

import numpy as np

from meanwatch.calibration import Distribution
from meanwatch.detection._checks import UNBOUNDED
from meanwatch.detection._design import Design
from meanwatch.detection._fleet import Fleet, FleetAlarms

MOST_VALUES = 10_000_000
_FEWEST_RUNS = 20  # under which a run length that had to be cut back is not worth simulating
_BLOCK = 250_000


@dataclass(frozen=True)
class Simulated:
    """A simulated mean run length, its standard error and the number of runs."""

    mean: float
    standard_error: float
    runs: int


def simulate(
    design: Design, distribution: Distribution, runs: int, rng: np.random.Generator, expected: float | None
) -> Simulated | None:
    """The mean of `runs` run lengths, or of as many as the `expected` length leaves room for.

    The number of runs is settled first and each is played to its end: dropping the unfinished ones would
    drop the longest.
    """
    expected = expected or 1000.0
    if runs * expected > MOST_VALUES and (runs := int(MOST_VALUES / expected)) < _FEWEST_RUNS:
        return None
    # Each series plays many runs in a row, so that little is spent waiting for the slowest.
    width = min(max(runs // 100, 1), 256)
    wanted = (runs + np.arange(width)) // width
    # The distribution after the change may well pass the bounds of the distribution before.
    fleet = Fleet([replace(design, _bounds=UNBOUNDED)] * width, after_alarm="restart")
    rows = math.ceil(min(_BLOCK, runs * expected / 4) / width)
    blocks: list[FleetAlarms] = []
    counts = np.zeros(width, dtype=np.int64)
    while (counts < wanted).any():
        if len(blocks) * rows * width > 3 * MOST_VALUES:
            return None
        blocks.append(fleet.update(distribution.sample((rows, width), rng)))
        counts += np.bincount(blocks[-1].series, minlength=width)
    series = np.concatenate([block.series for block in blocks])
    times = np.concatenate([block.index for block in blocks])[np.argsort(series, kind="stable")]
    starts = np.cumsum(counts) - counts
    each = (times[start : start + count] for start, count in zip(starts, wanted, strict=True))
    lengths = np.concatenate([np.diff(alarms, prepend=-1) for alarms in each])
    return Simulated(float(lengths.mean()), float(lengths.std(ddof=1) / math.sqrt(runs)), runs)
