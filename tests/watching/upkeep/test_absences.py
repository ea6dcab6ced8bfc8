import itertools
import json

import pytest

from tests.watching.helpers import STATED, Running, Site, at_time, command, day, days, free_port, until
from tests.watching.targets import inbox

HEADER = "date,site,x\n"
NOW = 1_800_000_000


def kinds(done):
    return [(event["event"], *event["key"].values()) for event in done.events]


def two_sites(folder, *flags):
    return Site(folder, [*STATED, "--by", "site", *flags]).write(
        HEADER + days([0] * 5, 0, "a") + days([0] * 5, 0, "b")
    )


@pytest.mark.parametrize("length", ["3d", "auto"])
def test_a_series_that_stops_and_resumes_is_told_once_each(tmp_path, length):
    site = two_sites(tmp_path, "--silent-after", length)
    assert site.append(days([0] * 3, 5, "a")).watch().events == []
    done = site.append(days([0], 8, "a")).watch()
    assert (kinds(done), done.events[0]["onset"]) == ([("silent", "b")], day(4))
    assert site.append(days([0], 9, "a")).watch().events == []
    assert kinds(site.append(days([0], 9, "b")).watch()) == [("resumed", "b")]
    assert "resumed" in command("status", "--state", site.state).out


def test_a_plain_watch_prints_no_new_kind(tmp_path):
    site = two_sites(tmp_path)
    assert site.append(days([0] * 90, 5, "a")).watch().events == []
    assert [one["silent"] for one in site.status()["series"]] == [False, True]


def test_an_accepted_silence_is_closed_and_not_told_again(tmp_path):
    site = two_sites(tmp_path, "--silent-after", "3d")
    site.append(days([0] * 5, 5, "a")).watch()
    command("accept", "--state", site.state, "--key", "site=b")
    assert kinds(site.append(days([0], 10, "a")).watch()) == [("accepted", "b")]
    assert "Nothing to accept" in command("accept", "--state", site.state, "--all").out


def test_a_dead_series_expires_closing_its_alarm_and_freeing_its_slot(tmp_path):
    site = two_sites(tmp_path, "--silent-after", "3d", "--max-series", "2")
    site.append(days([9], 5, "b")).watch()
    assert kinds(site.append(days([0] * 20, 5, "a")).watch()) == [("silent", "b")]
    done = site.append(days([0] * 20, 25, "a")).watch()
    assert (kinds(done), done.events[0]["cause"]) == ([("cleared", "b"), ("expired", "b")], "expired")
    # The same rows again, in a file that is downloaded afresh, do not bring it back.
    rows = site.file.read_text().splitlines(True)[1:]
    assert kinds(site.write(HEADER + days([9], 44, "c") + "".join(rows)).watch()) == [("alarm", "c")]
    assert [one["key"]["site"] for one in site.status()["series"]] == ["a", "c"]


def test_when_everything_stops_all_are_silent_and_no_alarm_closes(tmp_path):
    flags = ["--silent-after", "1s", "--expire-after", "1s", "--time", "n", "--value", "x"]
    site = Site(tmp_path, [*STATED, *flags]).write("n,x\n1,9\n")
    with at_time(NOW):
        assert kinds(site.watch()) == [("alarm",)]
    with at_time(NOW + 86_400):
        assert kinds(site.watch()) == [("silent",)]
        assert kinds(site.append("2,9\n").watch()) == [("resumed",)]
    assert site.only()["status"] == "alarm"


def test_rows_that_come_by_the_second_may_be_a_minute_late(tmp_path):
    rows = "".join(f"2026-03-01T10:00:{second:02}Z,0\n" for second in range(20))
    site = Site(tmp_path, [*STATED, "--silent-after", "auto"]).write("time,x\n" + rows)
    for waited, expected in ((0, []), (59, []), (61, [("silent",)])):
        with at_time(NOW + waited):
            assert kinds(site.watch()) == expected


def test_a_followed_file_that_goes_is_a_source_down_and_not_a_silence(tmp_path):
    site = two_sites(tmp_path, "--silent-after", "1d", "--patience", "300ms").append(days([9], 5, "a"))
    with Running(site.arguments("--follow")) as running:
        running.next_event()
        site.file.rename(away := tmp_path / "away.csv")
        down = running.next_event()
        assert (down["event"], down["key"]) == ("source_down", {})
        assert site.status()["source_down"] == down["note"] == f"{site.file} does not exist."
        away.rename(site.file)
        assert running.next_event()["event"] == "source_up"


def test_a_run_that_cannot_reach_its_server_tells_its_targets_once(site):
    server = ["--prometheus", f"http://127.0.0.1:{free_port()}", "--query", "up", "--silent-after", "5m"]
    with inbox() as chat:
        for _ in range(2):
            command(
                "watch", "--state", site.state, *server, "--patience", "1s", "--notify", chat.chat, code=3
            )
    (sent,) = chat.got
    assert (sent["title"], sent["type"]) == ("Source down: up", "warning")
    assert "cannot be reached" in sent["message"]


def test_a_stream_that_never_pauses_still_shows_a_series_that_stops(tmp_path):
    site = Site(tmp_path, [*STATED, "--silent-after", "1s", "--time", "n", "--value", "x", "--by", "site"])
    with Running(site.arguments(source="-")) as running:
        running.send("n,site,x\n0,b,0\n")
        numbers = itertools.count()
        until(lambda: running.send(f"{next(numbers)},a,0\n") or running.lines.qsize())
        assert running.next_event()["key"] == {"site": "b"}


def test_rows_that_cannot_be_taken_are_one_source_down_however_often_they_are_tried(tmp_path):
    site = Site(tmp_path, ["--silent-after", "1d", "--every", "1d"]).write("n,x\n1,0\n2,0\n")
    runs = [site.watch("--time", "n", code=2) for _ in range(3)]
    assert [kinds(run) for run in runs] == [[("source_down",)], [], []]


@pytest.mark.parametrize("lag", [[], ["--lag", "2d"]], ids=["at once", "lag"])
@pytest.mark.parametrize("every", [7, 90])
def test_a_series_with_blanks_between_its_values_is_judged_by_its_values_as_in_scan(tmp_path, every, lag):
    site = Site(tmp_path, [*STATED, "--by", "site", "--value", "x", *lag]).write(HEADER)
    ends, said = [0, 1, 3 * every + 5, 4 * every, 7 * every + 1, 7 * every + 2], []
    for start, end in itertools.pairwise(ends):
        rare = [0 if number % every == 0 and number <= 4 * every else "" for number in range(start, end)]
        site.append(days([0] * len(rare), start, "daily") + days(rare, start, "rare"))
        said.append(kinds(site.watch("--silent-after", "auto", "--expire-after", "never")))
        if end > 1:
            scanned = json.loads(command("scan", site.file, *site.flags[:12], "--format", "json").out)
            assert {one["key"]["site"]: one["silent"] for one in scanned["series"]} == {
                one["key"]["site"]: one["silent"] for one in site.status()["series"]
            }
    assert said == [[], [], [], [], [("silent", "rare")]]
