"""Samples that hold a table of series open and carry on. They pin no forecast, which may be improved."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import pytest

import meanwatch as mw
from tests.stored.samples import CUT, VALUES, WATCHES_4, hours, stream_events, with_blanks
from tests.watching.helpers import Site
from tests.watching.test_state import execute

FORMAT_4 = Path(__file__).with_name("format-4")


@pytest.mark.parametrize("name", WATCHES_4)
def test_a_watch_goes_on_with_its_alarm_and_its_acceptance(tmp_path, name):
    site = Site(tmp_path, ["--by", "site", *WATCHES_4[name]])
    execute(site.state, gzip.decompress((FORMAT_4 / f"{name}.sql.gz").read_bytes()).decode())
    before = site.status()["series"]
    assert [bool(one["tests"]) for one in before] == [True] * 3
    events = site.write(with_blanks(hours(0, 430))).watch().events
    assert "cleared" in [event["event"] for event in events if event["key"] == {"site": "b"}]
    after = site.status()["series"]
    assert [(one["status"], one["silent"]) for one in after[1:]] == [("quiet", False), ("quiet", True)]
    assert all(
        new["observations"] > old["observations"] for new, old in zip(after[:2], before[:2], strict=True)
    )


@pytest.mark.parametrize("name", ["monitor", "state", "auto", "fixed"])
def test_a_monitor_or_an_adapter_needs_no_new_learning(name):
    objects = pickle.loads((FORMAT_4 / "objects.pickle").read_bytes())
    one = objects.get(name) or mw.Monitor.from_state(json.loads((FORMAT_4 / "monitor.json").read_text()))
    found = [one.update(x) or getattr(one, "drift_detected", False) for x in VALUES[CUT : CUT + 30]]
    assert any(found)


@pytest.mark.slow
@pytest.mark.parametrize("buckets", [None, 3])
def test_a_spark_checkpoint_carries_on(spark, tmp_path, buckets):
    shutil.unpack_archive(FORMAT_4 / f"checkpoint{'-buckets' * bool(buckets)}.zip", tmp_path)
    alarm = stream_events(spark, tmp_path, 1, auto=True, alpha=1e-5, buckets=buckets)[0]
    assert (alarm["event"], alarm["direction"]) == ("alarm", "up")
    assert alarm["onset"] < CUT <= alarm["time"] < CUT + 30
