"""Tables as they come, and what `scan` says of them."""

import pickle
import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import meanwatch as mw
from tests.incidents.tables import PODS, as_json, crossed, found, frame, one_zone_fails, places, scan
from tests.watching.helpers import command

KEYS = crossed(a=4, b=20)


def test_a_change_of_membership_is_no_change_of_level():
    """Sizes differ a millionfold, and each series has a daily wave of its own."""
    random, hours = np.random.default_rng(0), np.arange(900)[:, None]
    waves = 0.5 * np.sin(hours * np.pi / 12 + random.uniform(0, 2, 80))
    values = 10 ** random.uniform(0, 6, 80) * np.exp(waves + random.normal(0, 0.03, (900, 80)))
    values[700:, :10] = values[:700, 20:30] = values[random.random(values.shape) < 0.05] = np.nan
    assert [one for one in found(values, KEYS, "h", alpha=1e-5) if " " not in one[0]] == []


def test_every_pod_of_a_zone_can_be_replaced_at_once():
    keys = [{"zone": f"z{n % 3}", "pod": f"p{n}"} for n in range(60)]
    values = np.random.default_rng(0).normal(100, 2, (400, 60)) * np.repeat([1, 5], 30)
    values[200:, :30] = values[:200, 30:] = np.nan
    values[370:, 30::3] *= 1.05
    assert places(values, keys) == [("zone=z0", "up")]


def test_series_that_are_too_new_to_be_tested_count_in_their_slice():
    """Each pod lives for 40 rows, and so none is ever tested by itself, but for one in each zone."""
    keys = [{"zone": f"z{n % 2}", "pod": f"p{n}"} for n in range(200)]
    values, rows = np.random.default_rng(0).normal(100, 2, (400, 200)), np.arange(400)[:, None]
    values[350:, 2::2] += 8
    values[:, 2:][((rows < 2 * np.arange(198) - 20) | (rows >= 2 * np.arange(198) + 20))] = np.nan
    assert places(values, keys)[0] == ("zone=z0", "up")


def test_a_rise_in_sparse_counts_is_found_in_their_slice():
    mean = np.full((370, 200), 0.05)
    mean[350:, :50] *= 4
    incidents = found(np.random.default_rng(1).poisson(mean).astype(float), PODS)
    assert any(one[:2] == ("zone=eu", "up") and 350 <= one[2] < 362 for one in incidents)


def test_values_on_both_sides_of_0_and_of_any_size_have_no_percentage():
    random = np.random.default_rng(0)
    values = random.normal(0, 1, (320, 80))
    values[300:, :20] += 2
    incidents = scan(values * 10.0 ** random.integers(-6, 7, 80), KEYS).incidents
    assert incidents.select("where", "direction", "change").rows() == [("a=a0", "up", None)]


def test_an_outage_of_counts_is_a_fall_of_all_of_them():
    values = np.random.default_rng(0).poisson(200, (310, 80)).astype(float)
    values[300:, :20] = 0
    assert scan(values, KEYS).incidents.select("where", "change").rows() == [("a=a0", -1.0)]


@pytest.mark.parametrize("odd", [0.0, 5.0, 1e300, -1e300, 5e-324, np.inf])
def test_a_series_of_any_one_value_does_not_hide_its_zones_change(odd):
    values = one_zone_fails()
    values[:, [3, 60]] = odd
    assert places(values, PODS) == [("zone=eu", "up")]


def test_one_series_gives_its_alarms_as_incidents():
    values = np.random.default_rng(0).normal(100, 1, 120) + 10 * (np.arange(120) >= 100)
    (incident,) = mw.scan(pl.DataFrame({"value": values}), together=True).incidents.to_dicts()
    assert (incident["onset"], incident["members"]) == (101, 1)


def test_a_result_depends_only_on_the_rows_up_to_its_time():
    random = np.random.default_rng(0)
    values = random.standard_t(4, (400, 80)) + 100 + 3 * random.normal(size=(400, 1))
    values[:150, 20:45] = values[300:, :5] = values[random.random(values.shape) < 0.1] = np.nan
    values[200:, :20] += 3
    names = "id", "time", "onset"
    whole = scan(values, KEYS, alpha=0.01).incidents.select(names).sort(names)
    for rows in (120, 203, 310):
        early = scan(values[:rows], KEYS, alpha=0.01).incidents.select(names).sort(names)
        assert len(early)
        assert_frame_equal(early, whole.filter(pl.col("time") <= frame(values[:rows], KEYS)["time"].max()))


def test_a_shared_budget_is_divided_among_the_slices_too():
    series = scan(one_zone_fails(), PODS, alpha=0.01, shared_budget=True).series
    assert series["alpha"].unique().to_list() == [pytest.approx(0.01 / 2 / (200 + 4 + 1))]


def test_the_json_opens_with_incidents_and_labels_that_group_series_are_keys():
    data = as_json(frame(one_zone_fails(), PODS))
    (incident,) = data["incidents"]
    assert (incident["where"], incident["onset"]) == ({"zone": "eu"}, "2025-01-06T05:00:00")
    assert incident["moved"][0].keys() == {"zone", "pod"}
    assert {alarm["incident"] for one in data["series"] for alarm in one["alarms"]} == {incident["id"]}


def test_the_table_has_one_line_for_the_zone_and_a_scan_without_the_flag_suggests_it():
    text = frame(one_zone_fails(), PODS).write_csv()
    lines = command("scan", "-", "--together", "--fail-on-alarm", stdin=text, code=1).out.splitlines()
    assert re.fullmatch(r"zone=eu +alarm +up .*:02.* \+15% +(48|49|50) of 50", lines[2])
    assert lines[3:5] == ["", "1 incident: 1 open."]
    assert "--together names one place" in command("scan", "-", "--auto", stdin=text).err
    quiet = frame(one_zone_fails()[:300], PODS).write_csv()
    assert "--together" not in command("scan", "-", "--auto", "--alpha", "0.01", stdin=quiet).err


def test_incidents_survive_a_pickle_and_come_as_the_kind_of_frame_that_was_given():
    result = mw.scan(frame(one_zone_fails(), PODS).to_pandas(), together=True)
    assert pickle.loads(pickle.dumps(result)).incidents["where"].tolist() == ["zone=eu"]


def test_series_that_share_no_times_get_the_cure_which_works():
    table = frame(one_zone_fails(), PODS)
    table = table.with_columns(pl.col("time") + pl.duration(milliseconds=pl.int_range(pl.len()) % 200))
    with pytest.raises(mw.MeanwatchError, match=r'share hardly any.*every="1m"'):
        mw.scan(table, by=["zone", "pod"], together=True)
    result = mw.scan(table, by=["zone", "pod"], together=True, every="1m")
    assert result.incidents["where"].to_list() == ["zone=eu"]


def test_too_many_slices_are_refused_with_the_cure(monkeypatch):
    monkeypatch.setattr("meanwatch.relating._slices.MOST_SLICES", 20)
    with pytest.raises(mw.MeanwatchError, match=r"over 20 slices.*Leave a column out"):
        scan(np.ones((60, 80)), KEYS)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"within": "zone"}, "is for together"), ({"together": True, "within": "value"}, "needs a key column")],
)
def test_within_needs_the_flag_and_a_key(settings, words):
    with pytest.raises(mw.MeanwatchError, match=words):
        mw.scan(frame(one_zone_fails()[:60], PODS), **settings)
