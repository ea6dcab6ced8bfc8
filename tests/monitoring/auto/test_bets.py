import math

import numba
import numpy as np
import pytest

from meanwatch._compile import compiling
from meanwatch.detection.methods._bets import advance, cap, leading_rung, offset, rungs
from meanwatch.detection.methods._ladder import advance_ladders


def naive(zs, change, alpha, confirm):
    """The statistic and the onset after each value, straight from the formulas."""
    sizes = [size for size in min(change, 1) * 2.0 ** np.arange(20) if size <= 4]
    weights = 0.6 ** np.arange(len(sizes)) / sum(0.6**j for j in range(len(sizes)))
    depths = 2 / np.array(sizes)
    sums, cusums, onsets = np.zeros((3, len(sizes)))
    for row, z in enumerate(zs - max(0, (change - 1) / 2)):
        bets = np.minimum(
            alpha ** (-1 / (confirm - 0.5)), 0.05 + 0.95 * np.maximum(0, z + depths) ** 2 / (1 + depths**2)
        )
        onsets[cusums == 0] = row
        sums, cusums = (1 + sums) * bets, np.maximum(0, cusums + np.log(bets))
        yield weights @ sums, onsets[np.argmax(weights * sums)]


@pytest.mark.parametrize(("change", "confirm"), [(1, 3), (0.3, 3), (2.5, 1)])
def test_the_ladder_agrees_with_its_formulas(change, confirm):
    zs = np.random.default_rng(0).normal(np.repeat([0, 2], [300, 30]))
    depths, weights = rungs(change)
    sums, cusums, onsets = np.zeros(len(depths)), np.zeros(len(depths)), np.zeros(len(depths), np.int64)
    for row, (statistic, onset) in enumerate(naive(zs, change, 0.001, confirm)):
        found = advance(
            zs[row] - offset(change), row, cap(0.001, confirm), depths, weights, sums, cusums, onsets
        )
        assert found == pytest.approx(statistic, rel=1e-9)
        assert onsets[leading_rung(weights, sums)] == onset


@numba.njit
def alarms(zs, largest_bet, depths, weights):
    sums, cusums, onsets, count = np.zeros(3), np.zeros(3), np.zeros(3, np.int64), 0
    for z in zs:
        if advance(z, 0, largest_bet, depths, weights, sums, cusums, onsets) >= 1000:
            sums[:], cusums[:], count = 0, 0, count + 1
    return count


@pytest.mark.parametrize(("shift", "run_length"), [(0, 1970), (1, 13.3), (3, 4.1)])
def test_gaussian_run_lengths_are_those_of_the_method(shift, run_length):
    zs = np.random.default_rng(1).normal(shift, 1, 2_000_000)
    with compiling(advance_ladders):  # which makes `advance` known to numba
        count = alarms(zs, cap(0.001, 3), *rungs(1))
    assert len(zs) / count == pytest.approx(run_length, rel=3 / math.sqrt(count), abs=0.06)


def test_sums_that_run_on_stay_finite():
    depths, weights = rungs(1)
    state = np.zeros(3), np.zeros(3), np.zeros(3, np.int64)
    assert all(math.isfinite(advance(math.inf, 0, 1e6, depths, weights, *state)) for _ in range(100))


def test_a_change_of_nothing_is_refused():
    with pytest.raises(ValueError, match="above 0"):
        rungs(0)
