"""What came before a change must not hide it, or move its onset."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.obvious import PASTS, share_found
from tests.monitoring.auto.series import DAY, HOUR, MINUTE, SECOND, every, levels, noise, run

USUAL = 5e-4
SEEDS = range(40)


def onsets(values, **options):
    return [alarm.onset // SECOND for alarm in run(values, alpha=USUAL, **options).alarms]


@pytest.mark.parametrize("past", PASTS)
def test_a_step_of_6_sigma_is_found_after_any_past(past):
    shares = list(share_found(past, 10, seed=99).values())
    assert np.mean(shares) >= 0.95
    assert min(shares) >= 0.8


def test_spikes_in_a_short_history_do_not_hide_a_step():
    spikes = 12 * np.isin(np.arange(100), (12, 27, 43))
    found = [onsets(levels((100, 60), (104, 40), seed=seed) + spikes) for seed in SEEDS]
    assert sum(any(abs(onset - 60) <= 5 for onset in one) for one in found) >= 37


@pytest.mark.parametrize("spike", [0, 15])
def test_the_onset_is_the_first_row_of_the_step_and_not_a_spike_before_it(spike):
    before = spike * (np.arange(120) == 75)
    assert sum(80 in onsets(levels((100, 80), (105, 40), seed=seed) + before) for seed in SEEDS) >= 36


@pytest.mark.parametrize("seed", range(10))
def test_a_daily_job_that_stops_is_missed_by_its_third_run(seed):
    hours = np.arange(50 * 24)
    counts = np.random.default_rng(seed).poisson(300, len(hours)) * (hours % 24 == 3) * (hours < 40 * 24)
    (first, *_) = run(counts, every(HOUR, len(hours)), alpha=2e-4).alarms
    assert first.direction == "down"
    assert 40 * 24 < first.row <= 42 * 24 + 3


def test_a_cluster_of_a_rare_event_is_found():
    cases = np.random.default_rng(0).poisson(0.1, (len(SEEDS), 210))
    cases[:, 200:203] = 5, 4, 4
    rows = [run(one, every(7 * DAY, 210), alpha=1e-3, directions=("up",)).rows for one in cases]
    assert sum(any(200 <= row <= 202 for row in one) for one in rows) >= 37


@pytest.mark.parametrize("seed", range(5))
def test_a_rate_that_stays_doubled_does_not_recover_on_a_thin_night(seed):
    random, rows = np.random.default_rng(seed), np.arange(1700)
    requests = 1.0 + random.poisson(np.where(rows % 144 < 40, 2, 1500))
    rates = random.binomial(requests.astype(int), np.where(rows >= 1420, 0.06, 0.03)) / requests
    found = run(rates, every(10 * MINUTE, 1700), exposures=requests, accept_rows=100)
    assert found.story == ["alarm up", "accepted up"]


def test_correlated_noise_seldom_clears_a_small_step():
    step = 2 * (np.arange(600) >= 300)
    stories = [
        run(lfilter([0.75**0.5], [1, -0.5], noise(600, seed)) + step, alpha=USUAL).story for seed in SEEDS
    ]
    assert sum("alarm up" in story and "cleared up" not in story for story in stories) >= 32
