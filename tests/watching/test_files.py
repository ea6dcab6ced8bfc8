import gzip
import json
import signal
from itertools import takewhile

import numpy as np
import polars as pl
import pytest

from meanwatch.reading._feed import Feed
from meanwatch.reading._options import ReadOptions
from meanwatch.watching._progress import Batch, Progress
from meanwatch.watching._real_time import Stop
from meanwatch.watching.sources._file import FileSource
from tests.watching.helpers import STATED, Running, Site, command, day, days, until

HEADER = "date,value\n"


def test_an_event_has_the_numbers_behind_it(site):
    alarm, cleared = site.write(HEADER + days([0, 3, 5, 0, -9])).watch().events
    assert alarm | {"id": ""} == {
        **{"id": "", "event": "alarm", "key": {}, "direction": "up", "time": day(2), "onset": day(1)},
        **{"value": 5, "mean": 4, "baseline_mean": 0, "level": 2, "statistic": 5, "threshold": 5},
        **{"alpha": 0.001, "promise": None},
    }
    assert (cleared["event"], cleared["time"], cleared["mean"]) == ("cleared", day(4), -0.25)
    assert site.watch().events == []


def test_a_new_series_learns_from_its_first_120_values(tmp_path):
    site = Site(tmp_path, []).write(HEADER + days([9, 11] * 59))
    site.watch()
    assert site.only()["status"] == "learning"
    assert site.append(days([9, 11] + [20] * 20, 118)).watch().events[0]["onset"] == day(120)
    assert (site.only()["baseline"]["count"], site.only()["baseline"]["mean"]) == (120, 10)


def test_a_grown_file_is_parsed_only_from_where_it_was_left(site, monkeypatch):
    site.write(HEADER + days([0] * 500)).watch()
    pushed, push = [], Feed.push
    monkeypatch.setattr(
        Feed, "push", lambda self, data, final: pushed.append(data) or push(self, data, final)
    )
    assert site.append(days([9], 500)).watch().brief == [("alarm", day(500))]
    assert pushed == [days([9], 500).encode()]


def test_a_file_rewritten_in_the_middle_is_not_trusted_by_offset(site):
    values = [0] * 2000
    site.write(HEADER + days(values)).watch()
    values[1000] = 10
    done = site.write(HEADER + days([*values, 9])).watch()
    assert done.brief == [("alarm", day(2000))]
    assert "1 row changed after being tested" in done.err


def test_a_late_row_is_reported_and_not_tested(site):
    site.write(HEADER + days([0]) + days([0], 2)).watch()
    done = site.append(days([99], 1)).watch()
    assert (done.events, site.only()["late"]) == ([], 1)
    assert "1 row left out as late" in done.err


def test_a_truncated_file_is_read_from_its_start(site):
    site.write(HEADER + days([0] * 5)).watch()
    site.write("").watch()
    assert site.write(HEADER + days([9] + [1] * 9, 5)).watch().brief == [("alarm", day(5))]


def test_a_file_rotated_between_runs_is_finished_first(site):
    site.write(HEADER + days([0, 0])).watch()
    site.append(days([9], 2)).file.rename(site.file.with_suffix(".1"))
    assert site.write(HEADER + days([-9], 3)).watch().brief == [("alarm", day(2)), ("cleared", day(3))]


def test_a_last_line_without_a_newline_is_taken_once(site):
    assert site.write(HEADER + days([0, 9]).rstrip()).watch().brief == [("alarm", day(1))]
    assert site.watch().events == []
    assert site.append("\n" + days([-9], 2).rstrip()).watch().brief == [("cleared", day(2))]
    assert site.only()["observations"] == 3


def test_a_file_may_be_cut_at_any_byte(tmp_path):
    text = "date,site,value\n" + days([0, 0.5], key="north") + days([12.5, 1], 12, "north")
    whole = Site(tmp_path / "whole", [*STATED, "--by", "site"]).write(text)
    whole.watch()
    site = Site(tmp_path / "cut", whole.flags).write(text[:35])
    for character in text[35:]:
        site.append(character).watch()
    assert [event["id"] for event in site.status()["events"]] == [whole.status()["events"][0]["id"]]
    assert site.only() | {"updated": None} == whole.only() | {"updated": None}


def test_an_alarm_from_a_half_written_line_is_taken_back(site):
    (alarm,) = site.write(HEADER + days([0]) + f"{day(1)},9").watch().events
    (taken_back,) = site.append("e-3\n").watch().events
    assert (taken_back["event"], taken_back["corrects"]) == ("cleared", alarm["id"])
    assert (site.only()["status"], site.only()["observations"]) == ("quiet", 2)


def test_bad_lines_and_infinite_values_are_reported_and_skipped(site):
    site.write(HEADER + days([0] * 3)).watch()
    done = site.append("what,is,this\n" + days(["inf", "oops", 9], 3)).watch()
    assert done.brief == [("alarm", day(5))]
    for text in ("line 5", "oops", day(3)):
        assert text in done.err


def test_a_mistyped_year_does_not_stop_the_watch(tmp_path):
    site = Site(tmp_path, [*STATED, "--every", "1m"])
    site.write("time,value\n" + "".join(f"{day(0)} 10:0{minute},0\n" for minute in range(5))).watch()
    done = site.append(f"2205-01-01 10:05,0\n1925-01-01 10:06,0\n{day(0)} 10:07,9\n").watch()
    assert "2205-01-01T10:05:00 is far in the future" in done.err
    assert site.append(f"{day(0)} 10:08,0\n").watch().brief == [("alarm", f"{day(0)}T10:07:00")]


def test_dates_may_gain_clock_times(site):
    site.write(HEADER + days([0, 0])).watch()
    assert site.append(f"{day(1)} 12:30,9\n").watch().brief == [("alarm", f"{day(1)}T12:30:00")]


def test_a_period_counts_once_it_is_complete(tmp_path):
    site = Site(tmp_path, [*STATED, "--every", "1d", "--aggregate", "sum"])
    assert site.write(f"time,value\n{day(0)} 08:00,9\n{day(0)} 09:00,1\n").watch().events == []
    (alarm,) = site.append(f"{day(1)} 08:00,0\n").watch().events
    assert (alarm["time"], alarm["value"]) == (day(0), 10)


def test_a_file_without_times_goes_on_numbering_across_a_rotation(site):
    site.write("value\n0\n0\n").watch()
    assert site.append("9\n").watch().brief == [("alarm", 3)]
    assert site.write("value\n1\n-9\n").watch().brief == [("cleared", 5)]


def test_a_file_without_times_that_is_rewritten_with_a_revision_is_not_counted_twice(site):
    values = np.random.default_rng(0).normal(size=50).round(3)
    site.write("value\n" + "".join(f"{x}\n" for x in values[:40])).watch()
    values[3] = 0
    site.write("value\n" + "".join(f"{x}\n" for x in values)).watch()
    assert (site.only()["observations"], site.only()["revised"]) == (50, 1)


def _parquet(path, values):
    pl.DataFrame({"date": [day(i) for i in range(len(values))], "value": values}).write_parquet(path)


def _gzip(path, values):
    path.write_bytes(gzip.compress((HEADER + days(values)).encode()))


def _document(path, values):
    path.write_text(json.dumps([{"date": day(i), "value": x} for i, x in enumerate(values)], indent=1))


def _wide(path, values):
    path.write_text(f"site,{','.join(map(day, range(len(values))))}\nnorth,{','.join(map(str, values))}\n")


def _json_lines(path, values):
    path.write_text("".join(json.dumps({"date": day(i), "value": x}) + "\n" for i, x in enumerate(values)))


def _utf16(path, values):
    path.write_bytes((HEADER + days(values)).replace("\n", "\r\n").encode("utf-16"))


@pytest.mark.parametrize("save", [_parquet, _gzip, _document, _wide, _json_lines, _utf16])
def test_every_kind_of_file_can_be_downloaded_afresh(site, save):
    found = []
    for length in (8, 8, 9, 10):
        save(site.file, ([0.0] * 8 + [9.0, -9.0])[:length])
        found.append(site.watch().brief)
    assert found == [[], [], [("alarm", day(8))], [("cleared", day(9))]]


def test_offsets_that_change_between_downloads_are_kept(site):
    for stamps, values in (("03-29T12:00:00+01:00", 4), ("03-31T12:00:00+02:00", 4)):
        site.file.write_bytes(gzip.compress(f"time,value\n2025-{stamps},{values}\n".encode()))
        events = site.watch().events
    assert (events[0]["onset"], events[0]["time"]) == (
        "2025-03-29T12:00:00+01:00",
        "2025-03-31T12:00:00+02:00",
    )


def test_another_kind_of_table_is_refused(site):
    site.file.write_bytes(gzip.compress((HEADER + days([0, 1])).encode()))
    site.watch()
    site.file.write_bytes(gzip.compress(("date,price\n" + days([9], 2)).encode()))
    assert '"price"' in site.watch(code=2).err
    site.file.write_bytes(gzip.compress(b"time,value\n2025-02-01T10:00:00Z,9\n"))
    assert "made with dates" in site.watch(code=2).err


def test_series_beyond_the_cap_are_caught_up_once_it_is_raised(tmp_path):
    site = Site(tmp_path, [*STATED, "--by", "site"]).write("date,site,value\n" + days([0], key="a"))
    site.watch("--max-series", 1)
    done = site.append(days([9], key="b") + days([9], 1, "a")).watch("--max-series", 1)
    assert [event["key"] for event in done.events] == [{"site": "a"}]
    assert "site=b: not watched: --max-series" in done.err
    assert [event["key"] for event in site.watch("--max-series", 2).events] == [{"site": "b"}]
    site.state.unlink()
    assert "--max-series" in site.watch("--max-series", 1, code=2).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "nothing to watch"),
        (["absent.csv"], "no such file"),
        (["-", "--shared-budget"], "--planned-series"),
        (["-", "--query", "up"], "--prometheus"),
        (["-", "--patience", "5"], "no unit"),
    ],
)
def test_mistaken_flags_leave_no_state(site, arguments, words):
    assert words in command("watch", "--state", site.state, *arguments, code=2).err
    assert not site.state.exists()


def test_following_through_a_half_line_a_rotation_a_truncation_and_a_failed_download(site):
    def seen():
        event = running.next_event()
        return event["event"], event["time"]

    with Running(site.arguments("--follow")) as running:
        until(lambda: "does not exist yet" in "".join(running.notes))
        site.write(HEADER + days([0, 9]) + f"{day(2)},-9")
        assert seen() == ("alarm", day(1))
        assert site.status()["running"]
        assert "in use" in site.watch(code=2).err
        with site.file.open("a") as writer:
            site.file.rename(site.file.with_suffix(".1"))
            site.write("")
            writer.write("e-1\n" + days([-9], 3))
        assert seen() == ("cleared", day(3))
        site.write(HEADER + days([9, 1, 1], 4))
        assert seen() == ("alarm", day(4))
        site.write("<!doctype html><title>502</title>\n")
        until(lambda: "HTML" in "".join(running.notes))
        site.write(HEADER + days([-9], 7))
        assert seen() == ("cleared", day(7))
        assert running.end(signal.SIGTERM) == 0
    assert (site.only()["observations"], site.status()["running"]) == (8, False)


def looks(path):
    """Follows a file, and gives the values that each look at it finds."""
    batches = FileSource(path, ReadOptions(), follow=True).batches(Progress(), Stop())
    while True:
        found = takewhile(lambda look: isinstance(look, Batch), batches)
        yield [x for batch in found if batch.tidy for x in batch.tidy.values.tolist()]


def test_following_a_whole_file_waits_out_half_a_download(site, caplog):
    _parquet(site.file, [1.0, 2.0])
    found = looks(site.file)
    assert (next(found), next(found)) == ([1, 2], [])
    site.file.write_bytes(site.file.read_bytes()[:100])
    assert next(found) == []
    assert "Waiting for the file to change" in caplog.text
    _parquet(site.file, [1.0, 2.0, 3.0])
    assert next(found) == [1, 2, 3]


def test_while_following_only_a_newest_first_file_gives_up_its_unterminated_line(site):
    lines = days([1, 2, 3]).splitlines()
    assert next(looks(site.write(HEADER + "\n".join(lines)).file)) == [1, 2]
    assert next(looks(site.write(HEADER + "\n".join(lines[::-1])).file)) == [1, 2, 3]


def test_stdin_is_answered_line_by_line_and_ctrl_c_stops_cleanly(site):
    with Running(site.arguments(source="-")) as running:
        for number, value in enumerate([9, -9, 9]):
            running.send(json.dumps({"date": day(number), "value": value}) + "\n")
            assert running.next_event()["time"] == day(number)
            running.send("not json\n")
        assert running.end(signal.SIGINT) == 0
    assert site.only()["status"] == "alarm"


def test_a_replay_on_stdin_is_harmless(tmp_path):
    site = Site(tmp_path, [*STATED, "--aggregate", "count", "--time", "date"])
    for _ in range(2):
        assert site.pipe("date\n" + f"{day(0)}\n" * 4).events == []
    assert site.pipe("date\n" + f"{day(0)}\n" * 7 + f"{day(1)}\n").events[0]["value"] == 7


def test_an_oversized_first_line_is_reported(site, monkeypatch):
    monkeypatch.setattr("meanwatch.reading._limits.LINE_BYTES", 1 << 20)
    arguments, long = site.arguments("--time", "n", "--value", "x", source="-"), "x" * (3 << 20)
    assert "line 1 is longer than the limit" in command(*arguments, stdin=long, code=2).err
    done = command(*arguments, stdin=long + '\n{"n": 1, "x": 9}\n')
    assert done.brief == [("alarm", 1)]
    assert "line 1 is longer than the limit" in done.err
