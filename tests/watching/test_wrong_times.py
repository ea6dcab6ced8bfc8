"""No row may stop a watch, or blind a series for more than a few rows."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.watching.helpers import STATED, Site, at_time

NOW = datetime(2026, 3, 11, 14, 5, tzinfo=UTC)
STARTS = {"live": NOW - timedelta(minutes=60), "last year": NOW - timedelta(days=400)}
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
HEADER = "time,host,x\n"
COLUMNS = ["--time", "time", "--by", "host"]


@pytest.fixture(autouse=True)
def _now():
    with at_time(NOW.timestamp()):
        yield


def rows(start, minutes, hosts="ab", value=0):
    return "".join(
        f"{(start + timedelta(minutes=at)).isoformat()},{host},{value}\n" for at in minutes for host in hosts
    )


def watched(folder, *flags):
    return Site(folder, [*STATED, *COLUMNS, "--value", "x", *flags]).write(HEADER)


def statuses(site):
    return {one["key"]["host"]: (one["status"], one["silent"]) for one in site.status()["series"]}


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize("flags", [[], ["--every", "1m"], ["--lag", "1m"]], ids=["plain", "every", "lag"])
@pytest.mark.parametrize("ahead", [timedelta(hours=5), timedelta(days=20), timedelta(days=27_000)], ids=str)
def test_a_row_far_ahead_blinds_nothing_and_silences_nobody(tmp_path, start, flags, ahead):
    site = watched(tmp_path, *flags).append(rows(start, range(20)))
    site.watch()
    assert "host=a: " in site.append(rows(start + ahead, [20], "a")).watch().err
    assert statuses(site) == dict.fromkeys("ab", ("quiet", False))
    done = site.append(rows(start, range(20, 24), value=9)).watch()
    assert sorted(event["key"]["host"] for event in done.events) == ["a", "b"]
    assert {event["time"] for event in done.events} == {(start + timedelta(minutes=20)).isoformat()}
    assert "1 row left out" in done.err


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
@pytest.mark.parametrize(
    "wrong", [EPOCH, NOW + timedelta(days=20), NOW + timedelta(days=27_000)], ids=["1970", "20d", "74y"]
)
@pytest.mark.parametrize("in_the_first_batch", [True, False])
def test_a_new_device_with_a_wrong_first_time_is_tested_and_named(tmp_path, start, wrong, in_the_first_batch):
    site = watched(tmp_path, "--every", "1m").append(rows(start, range(20)))
    if not in_the_first_batch:
        site.watch()
    site.append(rows(wrong, [0], "c")).watch()
    assert [statuses(site)[host] for host in "ab"] == [("quiet", False)] * 2
    runs = [site.append(rows(start, [minute], "abc", 9)).watch() for minute in range(20, 25)]
    assert sorted(event["key"]["host"] for run in runs for event in run.events) == ["a", "b", "c"]
    assert "host=c: It starts again" in "".join(run.err for run in runs)


@pytest.mark.parametrize("every", ["1m", "1h"])
def test_a_row_of_1970_gives_other_counts_no_zeros(tmp_path, every):
    flags = [*COLUMNS, "--every", every, "--aggregate", "count", "--baseline-rows", "20"]
    minutes = range(0, 40 * (60 if every == "1h" else 1), 60 if every == "1h" else 1)
    site = Site(tmp_path, flags).write(HEADER + rows(EPOCH, [0], "a") + rows(STARTS["last year"], minutes))
    assert site.watch().events == []
    assert [one["baseline"]["mean"] for one in site.status()["series"]] == [1, 1]


def test_a_clock_that_was_ahead_for_long_is_followed_and_then_forgiven(tmp_path):
    start = STARTS["live"]
    site = watched(tmp_path).append(rows(start, range(20)))
    site.watch()
    site.append(rows(start + timedelta(days=20), range(100), "a")).watch()
    assert site.status()["series"][0]["observations"] == 120
    assert statuses(site)["b"] == ("quiet", False)
    (alarm,) = site.append(rows(start, range(56, 59), "a", 9)).watch().events
    assert alarm["time"] == (start + timedelta(minutes=56)).isoformat()


def test_after_a_true_gap_no_row_is_lost(tmp_path):
    start = STARTS["last year"]
    site = watched(tmp_path).append(rows(start, range(20), "a"))
    site.watch()
    assert site.append(rows(start, [500], "a", 9)).watch().events == []
    assert site.only()["waiting"] == 1
    (alarm,) = site.append(rows(start, [501, 502], "a")).watch().events
    assert alarm["time"] == (start + timedelta(minutes=500)).isoformat()
    assert site.only()["observations"] == 23


@pytest.mark.parametrize("witness", ["the real clock", "another series"])
def test_a_row_after_a_gap_is_tested_at_once_if_something_vouches_for_it(tmp_path, witness):
    start = STARTS["live" if witness == "the real clock" else "last year"]
    site = watched(tmp_path).append(rows(start, range(20), "a"))
    site.append(rows(start, range(61), "b" * (witness == "another series"))).watch()
    assert len(site.append(rows(start, [60], "a", 9)).watch().events) == 1


def test_a_file_that_is_downloaded_again_keeps_its_wrong_row_out(tmp_path):
    start, site = STARTS["live"], watched(tmp_path)
    wrong = rows(start + timedelta(days=20), [0], "a")
    for end in (20, 21, 22, 23):
        site.write(HEADER + rows(start, reversed(range(end))) + wrong).watch()
    assert [one["observations"] for one in site.status()["series"]] == [23, 23]


def test_a_leap_into_the_future_needs_63_more_rows(tmp_path):
    start, later = STARTS["live"], NOW + timedelta(days=20)
    site = watched(tmp_path).append(rows(start, range(60), "a"))
    site.watch()
    assert site.append(rows(later, range(63), "a", 9)).watch().events == []
    assert site.only()["waiting"] == 63
    (alarm,) = site.append(rows(later, [63], "a", 9)).watch().events
    assert alarm["time"] == later.isoformat()


def test_a_pause_as_long_as_an_earlier_one_is_no_leap(tmp_path):
    start = STARTS["last year"]
    site = watched(tmp_path).append(rows(start, [*range(30), *range(600, 630)], "a"))
    site.watch()
    assert len(site.append(rows(start, [1200], "a", 9)).watch().events) == 1
