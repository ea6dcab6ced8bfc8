"""Against a real Prometheus, backfilled and started on loopback."""

import signal
import subprocess
import time
from datetime import UTC, datetime

import httpx
import numpy as np
import pytest

from tests.watching.helpers import STATED, Running, Site, command, until, watched_alarms
from tests.watching.targets import PAGER, actions

pytestmark = pytest.mark.slow

POINTS = 12_500
FLAGS = ["--baseline-rows", "300", "--direction", "both"]


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def simulated(end, points):
    """Two hosts by the minute. One misses 30 minutes, in the first five of which Prometheus repeats it."""
    random, samples = np.random.default_rng(3), []
    for host in ("a", "b"):
        values = random.normal(50, 2, points)
        for start in range(500, points - 100, 1500):
            values[start : start + 60] += random.choice([-6, 6])
        values[-20:] += 10
        kept = [i for i in range(points) if host == "a" or not 700 <= i < 730]
        samples += [(host, end - 60 * (points - 1 - i), float(values[i])) for i in kept]
    return samples


def scanned(tmp_path, samples):
    rows = "".join(f"{iso(moment)},load,{host},{value!r}\n" for host, moment, value in samples)
    columns = ["--time", "time", "--value", "value", "--by", "__name__", "--by", "host"]
    return Site(tmp_path / "scan", [*FLAGS, *columns]).write("time,__name__,host,value\n" + rows).scan()


def test_a_long_range_matches_scan_and_holds_no_copies(server, site, tmp_path):
    samples = simulated(int(time.time()) // 60 * 60 - 3600, POINTS)
    server.backfill(samples)
    server.start()
    source = ["--prometheus", server.url, "--since", "10d", *FLAGS]
    done = command("watch", "--state", site.state, *source, "--query", "load")
    expected = scanned(tmp_path, samples)
    assert len(expected) >= 16
    assert watched_alarms(done.events) == expected
    assert [one["observations"] for one in site.status()["series"]] == [POINTS, POINTS - 30]
    for name, query, step, counts in (
        ("finer", "load", "20s", [POINTS, POINTS - 30]),
        ("grouped", "sum by (host) (load) * 2", "1m", [POINTS, POINTS - 30]),
        ("summed", "sum(load)", "30s", [POINTS]),
    ):
        other = Site(tmp_path / name)
        command("watch", "--state", other.state, *source, "--query", query, "--step", step)
        assert [one["observations"] for one in other.status()["series"]] == counts
    mistaken = ["watch", "--state", tmp_path / "mistaken.db", *source, "--query"]
    assert "no series so far" in command(*mistaken, "laod").err
    assert "parse error" in command(*mistaken, "sum(", code=2).err


def test_following_across_a_restart_fills_the_gap(server, site, tmp_path):
    """A lag of four hours puts the watch's present among backfilled samples, one for each second."""
    now = int(time.time()) - 4 * 3600
    random = np.random.default_rng(4)
    moments = range(now - POINTS, now + 600)
    shifts = [
        8 * (moment >= now - 6000 and moment % 20 < 10) - 4 * (moment >= now - 6000) for moment in moments
    ]
    samples = [("a", *pair) for pair in zip(moments, random.normal(shifts, 0.5).tolist(), strict=True)]
    server.backfill(samples)
    server.start()
    source = ["--prometheus", server.url, "--query", "load", "--step", "1s", "--lag", "4h", "--since", "1d"]
    with Running(["watch", "--state", site.state, *source, *FLAGS, "--follow"]) as running:
        running.next_event()
        until(lambda: site.status("--events", 0)["latest"] >= iso(now))
        server.stop()
        until(lambda: "Retrying" in "".join(running.notes))
        time.sleep(12)
        back = iso(int(time.time()) - 4 * 3600)
        server.start()
        until(lambda: site.status("--events", 0)["latest"] > back)
        assert running.end(signal.SIGTERM) == 0
    status = site.status()
    taken = [sample for sample in samples if iso(sample[1]) <= status["latest"]]
    assert status["series"][0]["observations"] == len(taken) > 11_000
    assert watched_alarms(status["events"]) == scanned(tmp_path, taken)


def test_prometheus_scrapes_the_metrics(server, site):
    site.write("date,site,value\n2025-01-01,north,9\n")
    arguments = site.arguments("--by", "site", "--follow", "--metrics-port", server.scraped_port)
    with Running(arguments) as running:
        assert running.next_event()["threshold"] == float(STATED[-1])
        server.start(scrape=True)
        until(lambda: server.ask('meanwatch_alarm{series="site=north", direction="up"}') == [1])
        site.append("2025-01-02,north,-9\n")
        until(lambda: server.ask("meanwatch_alarm") == [0])
        assert server.ask("meanwatch_events_total") == [2]
        text = httpx.get(f"http://127.0.0.1:{server.scraped_port}/metrics").content
        subprocess.run(["promtool", "check", "metrics"], input=text, check=True)


def test_auto_learns_the_week_from_history_and_reports_only_the_last_day(server, site):
    random, now = np.random.default_rng(0), int(time.time()) // 1800 * 1800
    moments = np.arange(now - 25 * 86_400, now, 1800)
    busy = (moments // 86_400 + 3) % 7 < 5
    values = random.normal(50, 2, len(moments)) + 40 * busy * (moments % 86_400 >= 43_200)
    values[-300:-280] += 30
    values[-10:] += 30
    server.backfill([("a", int(moment), float(value)) for moment, value in zip(moments, values, strict=True)])
    server.start()
    flags = ["--prometheus", server.url, "--query", "load", "--step", "30m", "--auto"]
    (event,) = command("watch", "--state", site.state, *flags).events
    assert (event["event"], event["direction"], event["note"]) == ("alarm", "up", None)
    assert iso(int(moments[-10])) <= event["time"] <= iso(int(moments[-5]))
    assert site.only()["model"]["seasons"] == ["1d", "1w"]


@pytest.mark.parametrize(
    "query",
    [
        "load * on (host) group_left (rack) info",
        "max by (host, rack) (info) * on (host) group_right (rack) load",
        'label_replace(load, "node", "n-$1", "host", "(.*)")',
        'sum by (node) (label_replace(load, "node", "n-$1", "host", "(.*)"))',
        'label_replace(load, "host", "n-$1", "host", "(.*)")',
    ],
)
def test_copies_are_left_out_when_the_query_changes_the_labels(server, site, query):
    """One host stops for four minutes, while the metric that lends its labels goes on."""
    moments = range(end := int(time.time()) // 60 * 60 - 7200, end + 3600, 60)
    kept = [moment for at, moment in enumerate(moments) if not 20 <= at < 24]
    info = [f'info{{host="a",rack="r1"}} 1 {moment}\n' for moment in moments]
    server.backfill([("a", moment, moment % 7 / 7) for moment in kept], info)
    server.start()
    source = ["--prometheus", server.url, "--since", "1d", "--query", query]
    command("watch", "--state", site.state, *source)
    assert site.only()["observations"] == len(kept)


def test_a_rebuild_goes_back_to_before_an_old_incident_and_keeps_its_page(server, site, service):
    end, noise = int(time.time()) // 60 * 60 - 3600, np.random.default_rng(0).normal(50, 1, 2000)
    server.backfill([("a", end - 60 * (2000 - at), float(x + 9 * (at > 1000))) for at, x in enumerate(noise)])
    server.start()
    flags = ["watch", "--state", site.state, "--prometheus", server.url, "--query", "load", "--notify", PAGER]
    assert command(*flags, "--since", "2d", "--baseline-rows", 300, "--alpha", 1e-6).brief[-1][0] == "alarm"
    assert command(*flags, "--baseline-rows", 200, "--alpha", 1e-7, "--new-settings", "rebuild").events == []
    assert (site.only()["status"], site.only()["baseline"]["count"]) == ("alarm", 200)
    assert actions(service) == ["trigger"]
