"""An alarm must not clear while its change lasts."""

import numpy as np
import pytest

from tests.monitoring.auto.series import HOUR, MINUTE, every, levels, noise, run

seeds = pytest.mark.parametrize("seed", range(1, 4))


@pytest.mark.parametrize("size", [1.5, 2])
@pytest.mark.parametrize("wait", [30, 360])
def test_noise_seldom_clears_a_small_step(size, wait):
    stories = [
        run(levels((0, 500), (size, wait + 60), seed=seed), accept_rows=wait).story for seed in range(100)
    ]
    assert sum(story[:2] == ["alarm up", "accepted up"] for story in stories) >= 90


@seeds
@pytest.mark.parametrize("night", [0, 1])
def test_a_service_that_dies_does_not_recover_at_night(night, seed):
    rows = np.arange(9000)
    usual = night + 50 * np.maximum(0, np.sin(2 * np.pi * rows / 288))

    def later_story(alive):
        counts = np.random.default_rng(seed).poisson(usual * alive)
        changes = run(counts, every(5 * MINUTE, len(rows)), accept_ticks=6 * HOUR).events
        return [f"{change.kind} {change.direction}" for change in changes if change.row >= 6100]

    assert set(later_story(rows < 6100)) == {"alarm down", "accepted down"}
    assert later_story((rows < 6100) | (rows >= 6120)) == ["alarm down", "cleared down"]


@pytest.mark.parametrize("seed", range(12))
def test_alarms_end_when_a_series_with_a_season_stays_at_zero(seed):
    rows = np.arange(2500)
    values = (100 + 30 * np.sin(2 * np.pi * rows / 24) + 2 * noise(2500, seed)) * (rows < 1500)
    assert 1500 < run(values, every(HOUR, 2500), alpha=5e-4).rows[-1] < 2000
