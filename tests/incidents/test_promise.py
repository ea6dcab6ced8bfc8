"""A small cut of `benchmarks.together`."""

import numpy as np
import pytest

from benchmarks.together import TABLES, false_incidents, mixture, sum_of_cusums


@pytest.mark.parametrize(
    "name", ["independent Gaussian", "shared noise, AR(1) 0.8", "the same, with shared spikes"]
)
def test_false_incidents_stay_under_alpha_at_each_kind_of_place(name):
    rates = false_incidents(TABLES[name], 3e-3, tables=12, rows=600)
    assert 0 < min(rates) <= max(rates) <= 1


def test_the_peers_statistics_follow_their_definitions():
    values, sums, best = np.random.default_rng(0).normal(0.3, 1, (6, 4)), np.zeros(4), 0.0
    for at, row in enumerate(values):
        sums = np.maximum(0, sums + 0.5 * row - 0.125)
        gain = np.maximum(values[at:].sum(axis=0), 0) ** 2 / (2 * (6 - at))
        best = max(best, np.log(0.9 + 0.1 * np.exp(gain)).sum())
    assert sum_of_cusums(values, 0.5)[-1] == pytest.approx(sums.sum())
    assert mixture(values, 0.1)[-1] == pytest.approx(best)
