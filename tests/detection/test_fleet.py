import tracemalloc

import numpy as np
import pytest
from scipy import stats

import meanwatch as mw
from tests.detection.naive import mean_change_step, naive_run

DESIGN = mw.design(mw.Baseline(0, 1, (-9, 9)), 1, threshold=3)


def varied_designs(count):
    random = np.random.default_rng(count)
    levels, thresholds = random.choice([-1, 0.5, 1], count), random.choice([0.5, 2, 5], count)
    caps = [None if i % 3 else 2.0 * level for i, level in enumerate(levels)]
    return [
        mw.design(mw.Baseline(0, 1), level, threshold=b, cap=cap)
        for level, b, cap in zip(levels, thresholds, caps, strict=True)
    ]


@pytest.mark.parametrize("mode", ["hold", "continue", "restart"])
@pytest.mark.parametrize("count", [1, 7, 1031])
def test_a_fleet_equals_the_naive_loop_however_the_rows_are_cut(count, mode):
    random, designs = np.random.default_rng(1), varied_designs(count)
    block = np.round(random.normal(size=(90, count)) * 3, 1) / 2
    block[random.random(block.shape) < 0.1] = np.nan
    fleet = mw.Fleet(iter(designs), mode)
    raised = [
        *fleet.update(block[0]),
        *fleet.update(block[1:1]),
        *fleet.update(block[1:40]),
        *fleet.update(np.asfortranarray(block[40:])),
    ]
    twins = [
        naive_run(block[:, j], mean_change_step(design), design.threshold, mode)
        for j, design in enumerate(designs)
    ]
    expected = sorted((index, j, onset) for j, (_, alarms) in enumerate(twins) for index, onset, _ in alarms)
    assert [(alarm.index, alarm.series, alarm.onset) for alarm in raised] == expected != []
    assert fleet.statistic.tolist() == [statistic[-1] for statistic, _ in twins]
    assert fleet.alarming.tolist() == [bool(alarms and alarms[-1][2] is None) for _, alarms in twins]


def test_a_block_large_enough_for_threads_equals_each_series_own_run():
    designs, block = varied_designs(1100), np.random.default_rng(2).normal(size=(1000, 1100))
    fleet = mw.Fleet(designs)
    raised = fleet.update(block)
    for j in range(0, 1100, 9):
        run = designs[j].run(block[:, j])
        assert raised.index[raised.series == j].tolist() == [alarm.index for alarm in run.alarms]
        assert fleet.statistic[j] == run.statistic[-1]


def test_all_three_methods_can_share_a_fleet():
    law = stats.poisson(2)
    known = mw.Baseline.from_distribution(law)
    designs = [
        mw.design(known, 3, threshold=4),
        mw.design(known, 3, method="tilted", threshold=3),
        mw.page(law, stats.poisson(3), threshold=3),
    ]
    block = np.random.default_rng(3).poisson(2.6, (200, 3))
    fleet, detectors = mw.Fleet(designs), [design.detector() for design in designs]
    for row in block:
        assert fleet.update(row).series.tolist() == [j for j in range(3) if detectors[j].update(row[j])]
        assert fleet.statistic.tolist() == [detector.statistic for detector in detectors]
        assert fleet.onset.tolist() == [
            -1 if detector.onset is None else detector.onset for detector in detectors
        ]


@pytest.mark.parametrize("bad", [np.inf, 9.5])
def test_a_refused_block_is_named_and_leaves_the_state_untouched(bad):
    fleet, block = mw.Fleet([DESIGN] * 600), np.ones((5, 600))
    fleet.update(block[0])
    block[3, 555] = bad
    with pytest.raises(mw.MeanwatchError, match=f"row 4 of series 555 is {bad}"):
        fleet.update(block)
    assert fleet.statistic.tolist() == [0.5] * 600
    assert fleet.update(np.full(600, 4.0))[0] == mw.FleetAlarm(series=0, index=1, onset=0)


def test_a_block_of_the_wrong_shape_is_refused():
    with pytest.raises(mw.MeanwatchError, match=r"shape \(time, 3\)"):
        mw.Fleet([DESIGN] * 3).update(np.zeros((3, 2)))


def test_a_series_takes_under_200_bytes_at_the_peak():
    mw.Fleet([DESIGN]).update([0])
    tracemalloc.start()
    mw.Fleet([DESIGN] * 50_000).update(np.zeros(50_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / 50_000 < 200
