from importlib import import_module

import pytest

from tests.watching.helpers import Site
from tests.watching.servers import Alertmanager, Prometheus, program
from tests.watching.targets import inbox


@pytest.fixture(autouse=True)
def _no_outside_services(monkeypatch):
    for name in ("NOTIFY", "PROMETHEUS_TOKEN", "PROMETHEUS_USERNAME", "PROMETHEUS_PASSWORD"):
        monkeypatch.delenv(f"MEANWATCH_{name}", raising=False)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def server(tmp_path):
    program("prometheus"), program("promtool")
    yield (prometheus := Prometheus(tmp_path))
    prometheus.stop()


@pytest.fixture
def alertmanager(tmp_path):
    yield (manager := Alertmanager(tmp_path))
    manager.stop()


@pytest.fixture
def service(monkeypatch):
    """A stand-in for the pagers, whose addresses in apprise are replaced by loopback."""
    with inbox() as box:
        for name in ("pagerduty", "opsgenie", "jira"):
            addresses = getattr(import_module(f"apprise.plugins.{name}"), f"{name.upper()}_API_LOOKUP")
            for region in addresses:
                monkeypatch.setitem(addresses, region, f"{box.url}/alerts")
        yield box
