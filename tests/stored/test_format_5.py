"""Samples of `together` open with their incident, and close it. They pin no forecast."""

import gzip
import pickle
import shutil
from pathlib import Path

import pytest

from tests.stored.samples import CUT, FLAGS_5, STREAM_5, VALUES, pods, stream_events
from tests.watching.conftest import service  # noqa: F401
from tests.watching.helpers import Site
from tests.watching.targets import PAGER, actions
from tests.watching.test_state import execute

FORMAT_5 = Path(__file__).with_name("format-5")


def test_a_watch_closes_the_page_of_its_incident(tmp_path, service):  # noqa: F811
    site = Site(tmp_path, FLAGS_5)
    execute(site.state, gzip.decompress((FORMAT_5 / "together.sql.gz").read_bytes()).decode())
    (incident,) = site.status()["incidents"]
    assert (incident["where"], incident["status"]) == ({"zone": "a"}, "alarm")
    events = site.write(pods(0, 260)).watch("--notify", PAGER).events
    told = [(one["event"], one["incident"]) for one in events if one["event"].startswith("incident")]
    assert (told, actions(service)) == ([("incident_closed", incident["id"])], ["resolve"])


@pytest.mark.parametrize("name", ["monitor", "auto", "fixed"])
def test_a_monitor_or_an_adapter_needs_no_new_learning(name):
    one = pickle.loads((FORMAT_5 / "objects.pickle").read_bytes())[name]
    found = [one.update(x) or getattr(one, "drift_detected", False) for x in VALUES[CUT : CUT + 30]]
    assert any(found)


@pytest.mark.slow
def test_a_spark_checkpoint_carries_on(spark, tmp_path):
    shutil.unpack_archive(FORMAT_5 / "checkpoint.zip", tmp_path)
    incident = next(
        one for one in stream_events(spark, tmp_path, 1, **STREAM_5) if one["event"] == "incident"
    )
    assert (incident["pod"], incident["direction"]) == (None, "up")
    assert incident["onset"] < CUT <= incident["time"] < CUT + 30
