"""`watch --together`: the same incidents as a scan, however the rows come, and one page for each."""

import json
import re
import time
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from tests.incidents.tables import PODS, START, as_json, crossed, frame, one_zone_fails
from tests.watching.helpers import Running, Site, command, fetch, free_port, until
from tests.watching.targets import PAGER, actions, inbox

FLAGS = ["--time", "time", "--value", "value", "--by", "zone", "--by", "pod"]
FEW = [key for key in PODS if int(key["pod"][3:]) < 10]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site", [*FLAGS, "--together"]).write("time,zone,pod,value\n")


def text(values, keys=FEW, start=0, stop=None):
    table = frame(values[:stop], keys).filter(pl.col("time") >= START + np.timedelta64(start, "m"))
    return table.write_csv(include_header=False)


def zone_fails(rows=330, back=None):
    values = np.random.default_rng(0).normal(100, 5, (rows, 40))
    values[300:back, :10] += 25
    return values


def incidents(events, kind="incident"):
    return [event for event in events if event["event"] == kind]


def awkward():
    """Shared noise, gaps, series that start and stop, and several changes."""
    random, keys = np.random.default_rng(1), crossed(zone=3, pod=8)
    values = 100 + random.standard_t(4, (420, 24)) + 4 * random.normal(size=(420, 1))
    values[150:190, :8] += 6
    values[260:, 11] -= 8
    values[330:] += 25
    values[:90, 16:] = values[280:, 2] = values[random.random(values.shape) < 0.05] = np.nan
    return frame(values, keys)


@pytest.mark.parametrize(
    "more", [[], ["--every", "2m"], ["--lag", "3m"], ["--within", "zone"], ["--smooth", "2"]]
)
def test_batches_and_restarts_change_nothing_and_the_ids_are_those_of_a_scan(site, more):
    table, flags, events = awkward(), [*more, "--alpha", "0.003", "--accept-after", "30"], []
    lines = table.write_csv(include_header=False)
    cuts = [0, *sorted(np.random.default_rng(0).integers(len(lines), size=12)), len(lines)]
    for start, stop in pairwise(cuts):  # even within a line
        events += site.append(lines[start:stop]).watch(*flags).events
    last = "2025-01-06T06:56"  # a watch waits for the series that stopped, until a later time comes
    scanned = as_json(table, *FLAGS, *flags)
    expected = sorted((one["time"], one["id"]) for one in scanned["incidents"] if one["time"] < last)
    assert len(expected) > 5
    assert sorted((one["time"], one["id"]) for one in incidents(events) if one["time"] < last) == expected
    ends = {one["id"]: one["accepted"] or one["cleared"] for one in scanned["incidents"]}
    closings = incidents(events, "incident_closed")
    assert [one["time"] for one in closings] == [ends[one["incident"]] for one in closings] != []
    alarms = [(one["key"], alarm["time"]) for one in scanned["series"] for alarm in one["alarms"]]
    assert all((one["key"], one["time"]) in alarms for one in incidents(events, "alarm"))


def test_a_pager_and_a_person_each_get_one_opening_and_one_closing(site, service):
    values = zone_fails(360, back=325)
    with inbox() as person:
        flags = "--notify", PAGER, "--webhook", person.url
        events = [
            event
            for start in (0, *range(301, 360, 6))
            for event in site.append(text(values, FEW, start, start + 6 if start else 301))
            .watch(*flags)
            .events
        ]
    assert len(incidents(events, "alarm")) == 10
    assert actions(service) == ["trigger", "resolve"]
    sent = [(event["event"], event["key"]) for post in person.got for event in post["events"]]
    assert sent == [("incident", {"zone": "eu"}), ("incident_closed", {"zone": "eu"})]
    assert re.search(r"10 of 10 series rose \(\+2[3-7]%\)", json.dumps(service.got[0]))


def test_each_further_step_is_an_event_of_its_own_and_pages_no_more(site, service):
    values = zone_fails(350)
    values[315:, :10] += 25
    values[330:, :10] += 25
    events = site.append(text(values)).watch("--notify", PAGER).events
    grown = incidents(events, "incident_grew")
    assert len({event["id"] for event in grown}) == len(grown) >= 2
    assert actions(service) == ["trigger"]


def test_a_late_row_is_tested_alone_and_lag_waits_for_it(tmp_path):
    values = zone_fails(100)
    late = np.where(np.arange(40) == 5, values, np.nan)
    others = np.where((np.arange(100) >= 97)[:, None] & (np.arange(40) == 5), np.nan, values)
    for lag, told in (([], True), (["--lag", "5m"], False)):
        site = Site(tmp_path / str(told), [*FLAGS, "--together", *lag])
        site.write("time,zone,pod,value\n" + text(others)).watch()
        assert (
            "2 rows tested alone, and in no slice" in site.append(text(late, FEW, 97)).watch().err
        ) == told


def test_accept_takes_a_place_and_closes_its_page_once(site, service):
    values = zone_fails(400)
    site.append(text(values, stop=320)).watch("--notify", PAGER)
    assert [one["where"] for one in site.status()["incidents"]] == [{"zone": "eu"}]
    assert command("status", "--state", site.state).out.splitlines()[2].startswith("zone=eu")
    assert "Accepted 1 incident" in command("accept", "--state", site.state, "--key", "zone=eu").out
    events = site.append(text(values, start=320)).watch("--notify", PAGER).events
    assert [event["cause"] for event in incidents(events, "incident_closed")] == ["hand"]
    assert (incidents(events), actions(service)) == ([], ["trigger", "resolve"])


@pytest.mark.parametrize(
    ("key", "expected"), [("zone=eu", []), ("zone=us", ["trigger"]), ("pod=eu-1", ["trigger"])]
)
def test_a_mute_holds_back_only_the_incidents_within_its_place(site, service, key, expected):
    site.append(text(zone_fails(), stop=200)).watch("--notify", PAGER)
    command("mute", "--state", site.state, "--key", key, "--for", "1h")
    site.append(text(zone_fails(), start=200)).watch("--notify", PAGER)
    assert actions(service) == expected


@pytest.mark.parametrize("more", [[], ["--forget"]])
def test_a_reset_closes_the_incident_and_the_watch_goes_on(site, service, more):
    values = zone_fails(450)
    site.append(text(values, stop=320)).watch("--notify", PAGER)
    command("reset", "--state", site.state, "--key", "zone=eu", *more)
    events = site.append(text(values, start=320)).watch("--notify", PAGER).events
    assert [event["cause"] for event in incidents(events, "incident_closed")] == ["reset"]
    assert actions(service) == ["trigger", "resolve"]


def test_a_rebuild_keeps_the_page_of_an_incident_that_goes_on(site, service):
    values = zone_fails(360, back=330)
    site.append(text(values, stop=320)).watch("--notify", PAGER)
    flags = "--notify", PAGER, "--alpha", "1e-6", "--new-settings", "rebuild"
    site.watch(*flags)
    assert actions(service) == ["trigger"]
    site.append(text(values, start=320)).watch(*flags)
    assert actions(service) == ["trigger", "resolve"]
    assert len({post["dedup_key"] for post in service.got}) == 1


def test_an_incident_closes_when_its_series_expire(site, service):
    values = zone_fails(420)
    values[320:, :10] = np.nan
    for start, stop in ((0, 320), (320, 400), (400, 420)):
        site.append(text(values, FEW, start, stop)).watch("--notify", PAGER, "--expire-after", "30m")
    assert (actions(service), site.status()["incidents"]) == (["trigger", "resolve"], [])


def test_run_takes_the_key_and_the_live_page_opens_with_the_incident(site):
    site.append(text(zone_fails()).replace("eu", "<i>eu"))
    address, config = f"127.0.0.1:{free_port()}", site.file.with_name("monitors.toml")
    monitor = '[[monitor]]\nname = "pods"\nfile = "data.csv"\nby = ["zone", "pod"]\ntogether = true\n'
    config.write_text(f'listen = "{address}"\n{monitor}')
    with Running(["run", config]) as running:
        while (event := running.next_event())["event"] != "incident":
            pass
        page = until(lambda: fetch(address))
        assert page.index("zone=&lt;i&gt;eu</a>") < page.index("pod=")
        members = fetch(f"{address}/?monitor=pods&incident={event['id']}")
        assert set(re.findall(r"pod=([\w&;]+-\d)", members)) == {f"&lt;i&gt;eu-{n}" for n in range(10)}
        assert 'meanwatch_open_incidents{monitor="pods"} 1.0' in fetch(f"{address}/metrics")


@pytest.mark.slow
def test_a_zone_that_fails_is_one_page_through_prometheus_and_alertmanager(site, server, alertmanager):
    values, first = one_zone_fails(), int(time.time()) // 60 * 60 - 60 * 340
    samples = (
        f'load{{zone="{key["zone"]}",pod="{key["pod"]}"}} {value!r} {first + 60 * row}\n'
        for key, column in zip(PODS, values.T.tolist(), strict=True)
        for row, value in enumerate(column)
    )
    server.backfill([], samples)
    server.start()
    source = (
        "--prometheus",
        server.url,
        "--query",
        "load",
        "--since",
        "6h",
        "--alertmanager",
        alertmanager.url,
    )
    with inbox() as receiver:
        alertmanager.start(receiver.url)
        events = command("watch", "--state", site.state, "--together", "--name", "pods", *source).events
        (incident,) = incidents(events)
        labels = {"alertname": "MeanwatchIncident", "monitor": "pods", "zone": "eu", "direction": "up"}
        assert alertmanager.firing() == [labels | {"raised": incident["time"]}]
        until(lambda: receiver.got)
        command("accept", "--state", site.state, "--key", "zone=eu")
        command("watch", "--state", site.state, "--together", "--name", "pods", *source)
        until(lambda: len(receiver.got) > 1)
    assert [alert["status"] for post in receiver.got for alert in post["alerts"]] == ["firing", "resolved"]
