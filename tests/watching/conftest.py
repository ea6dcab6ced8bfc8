import pytest

from tests.watching.helpers import Site


@pytest.fixture(autouse=True)
def _no_outside_services(monkeypatch):
    for name in ("NOTIFY", "PROMETHEUS_TOKEN", "PROMETHEUS_USERNAME", "PROMETHEUS_PASSWORD"):
        monkeypatch.delenv(f"MEANWATCH_{name}", raising=False)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
