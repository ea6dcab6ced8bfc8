import json
import sqlite3
import zlib
from contextlib import closing

import pytest

from meanwatch.incidents._errors import ROW
from meanwatch.monitoring import SETTINGS, Settings
from meanwatch.monitoring.auto._records import CHOICE
from meanwatch.monitoring.fixed._records import SIDE
from meanwatch.monitoring.state._records import SERIES, TEST
from meanwatch.relating._records import INDEX, LINK, MEMBER
from meanwatch.stored import STORED_DEFAULTS, StoredDeparture, dump
from meanwatch.watching.live._states import LIVE, SEEN
from tests.watching.helpers import Site, days


def test_the_columns_of_a_table_of_format_1_have_not_changed():
    """Give a new checksum only if a field was renamed. Any other change needs a new format."""
    assert zlib.crc32(repr([kind.descr for kind in (SERIES, TEST, SIDE, LIVE, SEEN)]).encode()) == 914120429


def test_nor_have_those_that_format_2_added():
    kinds = MEMBER, LINK, INDEX, CHOICE, ROW
    assert zlib.crc32(repr([kind.descr for kind in kinds]).encode()) == 4727737


def test_an_attribute_that_is_added_is_not_stored_and_one_that_is_renamed_is_noticed():
    departure = {"time": 1, "before": 2.0, "near": 0.5, "recent": []}
    assert dump(departure | {"cache": 1}, StoredDeparture) == departure
    departure["close"] = departure.pop("near")
    with pytest.raises(Exception, match="near"):
        dump(departure, StoredDeparture)


def test_every_setting_has_a_stored_default():
    assert set(SETTINGS) <= set(STORED_DEFAULTS)


def test_a_later_default_changes_no_watch_under_way(tmp_path, monkeypatch):
    values = [n * n % 7 + 9 * (130 <= n < 160) for n in range(200)]
    first, later = (
        "date,site,x\n" + days(values[:50], key="a"),
        days(values[50:], 50, "a") + days(values, key="b"),
    )
    sites = [Site(tmp_path / name, ["--by", "site"]).write(first) for name in ("kept", "upgraded")]
    for site in sites:
        site.watch()
    expected = sites[0].append(later).watch().events
    for name, default in (("after_alarm", "restart"), ("smooth", 3), ("threshold", "small-gap")):
        monkeypatch.setattr(SETTINGS[name], "default", default)
    monkeypatch.setattr(Settings, "implied_alpha", 0.01)
    monkeypatch.setattr(Settings, "implied_rows", 60)
    assert Settings().smooth == 3
    assert sites[1].append(later).watch().events == expected != []
    with closing(sqlite3.connect(sites[1].state)) as database:
        (stored,) = database.execute("SELECT value FROM meta WHERE name = 'settings'").fetchone()
    assert json.loads(stored)["scan"] == {"by": ["site"]}
