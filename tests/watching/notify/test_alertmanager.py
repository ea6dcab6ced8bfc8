"""Against the real Alertmanager."""

import json
import time
from datetime import UTC, datetime

import pytest

from tests.watching.helpers import STATED, Site, at_time, days, fetch, until
from tests.watching.targets import inbox

pytestmark = pytest.mark.slow


@pytest.fixture
def site(tmp_path, alertmanager):
    flags = [*STATED, "--name", "sales", "--alertmanager", alertmanager.url, "--patience", "2s"]
    return Site(tmp_path / "site", flags).write("date,x\n")


@pytest.fixture
def receiver():
    with inbox() as box:
        yield box


def told(receiver):
    return [alert["status"] for post in receiver.got for alert in post["alerts"]]


@pytest.mark.parametrize("ahead", [0.5, 120, -120, 7200, -7200])
def test_an_alert_closes_though_the_clocks_differ(site, alertmanager, receiver, ahead):
    alertmanager.start(receiver.url)
    with at_time(time.time() + ahead):
        site.append(days([9])).watch()
    until(lambda: told(receiver) == ["firing"])
    with at_time(time.time() + ahead + 1):
        site.append(days([-9], 1)).watch()
    assert alertmanager.firing() == []
    until(lambda: told(receiver) == ["firing", "resolved"])


def test_an_alert_that_came_and_went_during_an_outage_fires_and_then_resolves(site, alertmanager, receiver):
    site.write("time,x\n2025-03-01T10:00:00Z,0\n").watch()
    site.append("2025-03-01T10:01:00Z,9\n").watch(code=3)
    site.append("2025-03-01T10:02:00Z,-9\n").watch(code=3)
    alertmanager.start(receiver.url)
    site.watch()
    until(lambda: told(receiver) == ["firing", "resolved"])
    started = datetime.fromisoformat(receiver.got[0]["alerts"][0]["startsAt"])
    assert started == datetime(2025, 3, 1, 10, 1, tzinfo=UTC)
    assert alertmanager.firing() == []


def test_an_alert_that_ended_and_began_again_during_an_outage_stays_open(site, alertmanager, receiver):
    for day, value in enumerate([0, 9, -9, 9]):
        site.append(days([value], day)).watch(code=3 if day else 0)
    alertmanager.start(receiver.url)
    site.watch()
    (alert,) = json.loads(fetch(f"{alertmanager.address}/api/v2/alerts"))
    assert datetime.fromisoformat(alert["endsAt"]).timestamp() > time.time() + 86_400


@pytest.mark.parametrize("mode", ["restart", "relearn"])
def test_a_restarted_alarm_fires_until_the_data_return(site, alertmanager, receiver, mode):
    alertmanager.start(receiver.url)
    values = [number * number % 7 + 50 * (100 <= number < 110) for number in range(140)]
    site.flags[: len(STATED)] = ["--baseline-rows", "100", "--after-alarm", mode]
    site.append(days(values[:110])).watch()
    assert len(alertmanager.firing()) == 1
    site.append(days(values[110:], 110)).watch()
    assert alertmanager.firing() == []


def test_a_new_severity_or_name_leaves_no_alert_under_the_old_labels(site, alertmanager, receiver):
    alertmanager.start(receiver.url)
    site.append(days([9])).watch()
    assert "severity" not in alertmanager.firing()[0]
    site.watch("--severity", "critical")
    assert [labels["severity"] for labels in alertmanager.firing()] == ["critical"]
    site.flags[site.flags.index("sales")] = "orders"
    site.append(days([-9], 1)).watch("--severity", "info")
    assert alertmanager.firing() == []
