"""One cause is one incident, and it says where."""

import numpy as np
import pytest

from tests.incidents.tables import PODS, crossed, found, inside, one_zone_fails, places, scan, weather

SEEDS = range(10)
RARE = {"alpha": 1e-5}


def share(make, expected, **settings):
    """Of the seeds, those whose incidents are exactly these."""
    return np.mean([places(*make(np.random.default_rng(seed)), **settings) == expected for seed in SEEDS])


def test_a_zone_that_fails_is_one_incident_that_all_its_alarms_belong_to():
    result = scan(one_zone_fails(), PODS)
    (incident,) = result.incidents.to_dicts()
    assert (incident["zone"], incident["pod"], incident["where"]) == ("eu", None, "zone=eu")
    assert (incident["status"], incident["direction"]) == ("alarm", "up")
    assert (incident["onset"].isoformat(), incident["time"].minute) == ("2025-01-06T05:00:00", 2)
    assert (incident["members"], len(incident["moved"])) == (50, 20)
    assert incident["moved_count"] >= 48  # two rows after the onset, noise still hides a pod or two
    assert incident["change"] == pytest.approx(0.15, abs=0.015)
    assert set(result.alarms["incident"]) == {incident["id"]}
    assert set(result.alarms["zone"]) == {"eu"}


def test_a_small_fall_in_one_device_is_named_within_14_hours_in_18_of_20_seeds():
    keys, named = crossed(region=25, device=4), 0
    for seed in range(20):
        mean = np.full((400, 100), 25.0)
        mean[352:, inside(keys, device="device3")] *= 0.92
        incidents = found(np.random.default_rng(seed).poisson(mean).astype(float), keys, "h")
        named += any(one[:2] == ("device=device3", "down") and 352 <= one[2] <= 366 for one in incidents)
    assert named >= 18


@pytest.mark.parametrize(
    ("columns", "size", "second"),
    [
        (slice(77, 78), -25, ("zone=us pod=us-27", "down")),
        (slice(7, 8), -60, ("zone=eu pod=eu-7", "down")),
        (slice(7, 8), 50, ("zone=eu pod=eu-7", "up")),
        (slice(50, 100), 10, ("zone=us", "up")),
        (slice(None), 10, ("all", "up")),
    ],
)
def test_a_second_cause_during_an_incident_is_its_own_incident(columns, size, second):
    def make(random):
        values = one_zone_fails(random, 340)
        values[312:, columns] += size
        return values, PODS

    assert share(make, [("zone=eu", "up"), second]) >= 0.8


def test_two_zones_that_move_at_once_in_opposite_directions_are_two_incidents():
    values = one_zone_fails()
    values[300:, 50:100] -= 15
    assert places(values, PODS) == [("zone=eu", "up"), ("zone=us", "down")]


def test_a_change_in_every_series_is_the_whole_tables():
    def make(random):
        return random.normal(100, 5, (330, 200)) + 10 * (np.arange(330) >= 300)[:, None], PODS

    assert share(make, [("all", "up")]) >= 0.8


def test_a_fault_that_spreads_through_its_zone_stays_one_incident():
    def make(random):
        values = random.normal(100, 5, (335, 200))
        for step in range(5):
            values[300 + 4 * step :, 10 * step : 10 * step + 10] += 20
        return values, PODS

    assert share(make, [("zone=eu", "up")]) >= 0.7


def test_unlike_metrics_of_one_host_that_break_together_are_one_mixed_incident():
    values = np.random.default_rng(0).normal(1, 0.05, (330, 120))
    values[300:, 18:24] += [0.3, -0.3, 0.4, -0.25, 0, 0.2]
    (incident,) = scan(
        values * 10.0 ** np.tile(range(6), 20), crossed(host=20, metric=6)
    ).incidents.to_dicts()
    assert (incident["where"], incident["direction"], incident["change"]) == ("host=host3", "mixed", None)
    assert "host=host3 metric=metric4" not in incident["moved"]


def test_a_pair_of_crossed_columns_is_named():
    keys = crossed(a=5, b=5, c=6)

    def make(random):
        values = random.normal(100, 5, (315, 150))
        values[300:, inside(keys, a="a1", b="b2")] += 15
        return values, keys

    assert share(make, [("a=a1 b=b2", "up")], **RARE) >= 0.8


def test_of_places_with_the_same_members_the_one_with_the_fewest_columns_counts():
    keys = [
        {"state": f"s{n // 12}", "county": f"c{n // 4}", "site": f"x{n}", "land": "us"} for n in range(48)
    ]
    values = np.random.default_rng(0).normal(100, 2, (330, 48))
    values[300:, 4:8] += 12
    assert places(values, keys) == [("county=c1", "up")]


def stations(random, level):
    loadings, offsets = random.uniform(0.7, 1.3, 20), random.normal(0, 2, 20)
    values = level + offsets + 4 * weather(random, 400) * loadings + random.normal(0, 0.5, (400, 20))
    values[350:, 3] += 2
    return values


@pytest.mark.parametrize("level", [30, 0, -60])
def test_a_stations_own_change_is_found_under_the_weather_that_all_share(level):
    assert share(lambda random: (stations(random, level), crossed(at=20)), [("at=at3", "up")], **RARE) >= 0.7


def test_what_is_expected_of_a_series_with_peers_is_in_the_datas_units():
    values = stations(np.random.default_rng(0), 30)
    result = scan(values, crossed(at=20), **RARE)
    trace = result.trace.filter(at="at3", direction="up")[200:350]
    assert (trace["value"] - trace["expected"]).std() < 0.8  # alone it would be near 3
    (alarm,) = result.alarms.filter(at="at3").to_dicts()
    assert alarm["mean"] == pytest.approx(values[350:, 3].mean())
    assert alarm["mean"] - alarm["expected"] == pytest.approx(2, abs=0.6)


def test_of_two_series_the_one_that_moved_is_named():
    def make(random):
        values = random.normal(100, 2, (380, 2)) + 4 * weather(random, 380, 0.5)
        values[350:, 0] += 16
        return values, crossed(at=2)

    assert share(make, [("at=at0", "up")], **RARE) >= 0.8


def test_an_incident_clears_when_its_zone_is_back_and_a_pod_that_is_not_gets_its_own():
    values = one_zone_fails(rows=335)
    values[315:, 1:50] -= 15
    incidents = scan(values, PODS).incidents.select("where", "status").rows()
    assert incidents == [("zone=eu pod=eu-0", "alarm"), ("zone=eu", "recovered")]


@pytest.mark.parametrize("zone_noise", [0, 0.3, 1])
def test_a_zone_that_fails_and_recovers_under_shared_noise_leaves_few_incidents_of_its_pods(zone_noise):
    counts = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        values = random.normal(100, 1, (400, 200)) + 4 * random.normal(size=(400, 1))
        values += zone_noise * random.normal(size=(400, 4)).repeat(50, axis=1)
        values[300:340, :50] += 20
        counts.append(len(places(values, PODS)))
    assert 1 <= min(counts) <= np.mean(counts) <= 2.5


def test_a_change_that_lasts_is_accepted_and_clears_when_it_goes_back():
    values = one_zone_fails(rows=420)
    values[380:, :50] -= 15
    (incident,) = scan(values, PODS, accept_after=30, alpha=1e-6).incidents.to_dicts()
    assert (incident["accepted"].minute, incident["status"]) == (32, "recovered")
    assert 380 <= 60 * incident["cleared"].hour + incident["cleared"].minute < 390


def test_no_series_of_an_open_incident_is_plainly_quiet():
    values = np.random.default_rng(0).normal(100, 5, (320, 200))
    values[300:, :50] += 3
    series = scan(values, PODS).series.filter(status="quiet")
    assert set(series.filter(zone="eu")["doubt"]) == {"in an incident"}
    assert set(series.filter(zone="us")["doubt"]) == {None}


def test_within_makes_a_table_of_each_value():
    keys = crossed(shop=2, till=10)
    values = np.random.default_rng(0).normal(100, 5, (330, 20))
    values[300:] += 15
    assert places(values, keys) == [("all", "up")]
    assert places(values, keys, within="shop") == [("shop=shop0", "up"), ("shop=shop1", "up")]
