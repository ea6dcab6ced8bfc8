"""`Run.plot`, read back from the marks that Vega draws."""

from itertools import pairwise

import altair
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import meanwatch as mw
from meanwatch.reporting.charts._plot import Mark, Picture
from meanwatch.reporting.charts._scales import position_scale, statistic_scale, value_scale
from tests.reporting.drawing import Drawing

# The reference is 1, so the statistic is 0, 0, 2, 4, 4, 0, 0.5, 0.
VALUES = [0, 1, 3, 3, None, -4, 1.5, 0]
DESIGN = mw.design(mw.Baseline(mean=0, variance=1), level=2, threshold=3)


def test_a_run_is_drawn_with_its_lines_and_its_alarm():
    drawing = Drawing(DESIGN.run(VALUES, after_alarm="continue").plot())
    data, statistic = drawing.panels
    assert data.curves() == [pytest.approx([0, 1, 3, 3, np.nan, -4, 1.5, 0], abs=1e-2, nan_ok=True)]
    assert statistic.curves() == [pytest.approx([0, 0, 2, 4, 4, 0, 0.5, 0], abs=1e-2)]
    assert data.heights("baseline") == pytest.approx([0], abs=1e-2)
    assert data.heights("level") == pytest.approx([2], abs=1e-2)
    assert statistic.heights("alarm") == pytest.approx([3], abs=1e-2)
    assert statistic.moments("ink") == pytest.approx([2])
    assert statistic.bands("alarm") == [pytest.approx((3, 5))]
    assert "baseline window" not in drawing.texts


def test_the_chart_is_an_altair_chart_that_can_be_combined_and_saved(tmp_path):
    chart = DESIGN.run(VALUES).plot()
    assert isinstance(chart, altair.TopLevelMixin)
    (chart | chart).properties(title="Twice").save(tmp_path / "run.svg")
    assert "Twice" in (tmp_path / "run.svg").read_text(encoding="utf-8")


def test_a_value_between_two_gaps_is_a_dot():
    data = Drawing(DESIGN.run([1, 2, None, 0.5, None, 1, 2]).plot()).panels[0]
    assert data.points() == [pytest.approx((3, 0.5), abs=1e-2)]


@pytest.mark.parametrize("values", [[], [None, None], [5.0], [1e308, -1e308]])
def test_runs_with_next_to_nothing_in_them_are_drawn(values):
    assert "threshold" in Drawing(DESIGN.run(values).plot()).texts


def test_pages_test_is_drawn_with_its_two_means():
    design = mw.page(stats.norm(0, 1), stats.norm(1, 1), threshold=4)
    drawing = Drawing(design.run([0, 1, 2, 3]).plot())
    assert drawing.panels[1].heights("alarm") == pytest.approx([4], abs=1e-2)
    means = drawing.panels[0].heights("baseline") + drawing.panels[0].heights("level")
    assert means == pytest.approx([0, 1], abs=1e-2)


def test_the_threshold_stays_readable_under_a_statistic_far_past_it():
    drawing = Drawing(DESIGN.run([0] * 5 + [1e4] * 50, after_alarm="continue").plot())
    statistic = drawing.panels[1]
    (threshold,) = [item for item in statistic.items("rule", "alarm") if "x2" in item]
    assert 0.3 < 1 - threshold["y"] / statistic.group["height"] < 0.5
    assert min(item["y"] for item in statistic.items("line") if item["defined"]) >= 0
    assert "statistic (log scale past the threshold)" in drawing.texts


@given(st.floats(-1e15, 1e15), st.floats(0, 1e15))
def test_every_label_is_the_number_at_its_tick(lowest, spread):
    for scale in (value_scale(lowest, lowest + spread), position_scale(lowest, lowest + spread, 8, False)):
        assert scale.stops[0] < scale.stops[1]
        assert len(scale.ticks) >= 2
        read = [float(label.replace(",", "").replace("−", "-")) for (label,) in scale.labels]
        assert read == pytest.approx(scale.ticks, abs=(scale.stops[1] - scale.stops[0]) / 50, rel=0)


@pytest.mark.parametrize(
    ("low", "high", "label"),
    [(1e9 - 3, 1e9 + 3, "1,000,000,002"), (0, 5e-5, "0.00002"), (0, 5e-12, "2e−12"), (0, 5e12, "2e12")],
)
def test_labels_suit_the_size_of_the_values(low, high, label):
    assert [label] in value_scale(low, high).labels


@given(st.floats(1e-12, 1e12), st.floats(0, 1e12), st.booleans())
def test_the_statistics_scale_rises_and_holds_everything(threshold, multiple, mirrored):
    scale = statistic_scale(threshold, threshold * multiple, mirrored)
    assert all(a < b for numbers in (scale.stops, scale.shares, scale.ticks) for a, b in pairwise(numbers))
    assert scale.stops[-1] > threshold * max(multiple, 1)


def test_thinning_keeps_spikes_gaps_and_sparse_stretches():
    random = np.random.default_rng(1)
    size = 1_000_000
    x = np.concatenate((np.linspace(0, 1, size - 20), np.arange(2.0, 22)))
    values, statistic = random.normal(size=size), random.exponential(size=size)
    spikes = np.arange(10_007, size - 10_000, 50_021)
    values[spikes], values[spikes + 1], statistic[spikes + 2] = 9, -9, 99
    values[230_000:250_000] = np.nan
    rows = Picture(x, values, {"up": statistic}).rows_to_draw(5000)
    assert len(rows) <= 5000
    assert {*spikes, *(spikes + 1), *(spikes + 2), *range(size - 20, size), 0} <= set(rows)
    assert np.isnan(values[rows]).any()


def test_a_crowd_of_alarms_is_drawn_as_a_few_that_cover_it():
    x = np.arange(100_000.0)
    alarms = [Mark("alarm", at, at, 1, "up", at) for at in (5, *range(50_000, 100_000, 2))]
    drawn = Picture(x, x, {"up": x}, alarms).marks_to_draw()
    assert len(drawn) <= 300
    assert (drawn[0], drawn[1].start, drawn[-1].end) == (alarms[0], 50_000, 99_998)
