"""Samples of format 3 open and carry on. They pin no forecast, since a later release may improve that."""

import shutil
from pathlib import Path

import pytest

from tests.stored.samples import CUT, FLAGS_3, WATCHES_3, hours, stream_events, with_blanks
from tests.watching.conftest import service  # noqa: F401
from tests.watching.helpers import Site
from tests.watching.targets import PAGER, actions
from tests.watching.test_state import execute

FORMAT_3 = Path(__file__).with_name("format-3")


@pytest.mark.parametrize("name", WATCHES_3)
def test_a_watch_closes_the_pages_that_it_kept_through_a_rebuild(tmp_path, name, service):  # noqa: F811
    site = Site(tmp_path, [*FLAGS_3, *WATCHES_3[name], "--alpha", "1e-7", "--notify", PAGER])
    execute(site.state, (FORMAT_3 / f"{name}.sql").read_text())
    site.write(with_blanks(hours(0, 300))).watch()
    assert service.got == []
    site.write(with_blanks(hours(0, 340))).watch()
    assert actions(service).count("resolve") == 2
    assert [one["silent"] for one in site.status()["series"]] == [False, False, True]


@pytest.mark.slow
def test_a_spark_checkpoint_carries_on(spark, tmp_path):
    shutil.unpack_archive(FORMAT_3 / "checkpoint.zip", tmp_path)
    alarm = stream_events(spark, tmp_path, 1, auto=True, alpha=1e-5)[0]
    assert (alarm["event"], alarm["direction"]) == ("alarm", "up")
    assert alarm["onset"] < CUT <= alarm["time"] < CUT + 30
