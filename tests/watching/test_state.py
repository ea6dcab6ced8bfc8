import resource
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from meanwatch.watching.state._store import Store
from tests.watching.helpers import STATED, Site, command, day, days, watched_alarms

HEADER = "date,value\n"


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def test_other_settings_are_refused_and_named(site):
    site.write(HEADER + days([0])).watch("--smooth", 2, "--bounds", "-50,")
    before = site.state.read_bytes()
    error = site.watch("--smooth", 3, "--cumulative", "--bounds", "-50,", code=2).err
    assert "--smooth 2 then, --smooth 3 now; no --cumulative then, --cumulative now." in error
    assert site.state.read_bytes() == before
    site.watch("--bounds", "-50.0,", "--smooth", 2, "--alpha", 0.001)


def test_a_first_run_with_a_mistaken_flag_does_not_bind(site):
    site.write(HEADER + days([9]))
    site.watch("--value", "valeu", code=2)
    site.watch("--where", "date=never")
    assert site.watch().brief == [("alarm", day(0))]


def _overwrite_a_page(path):
    data = path.read_bytes()
    path.write_bytes(data[: 3 * 4096] + b"\xff" * 4096 + data[4 * 4096 :])


HARM = {
    "text": (lambda path: path.write_text(HEADER), "not a meanwatch state"),
    "another database": (
        lambda path: (path.unlink(), execute(path, "CREATE TABLE t (x)")),
        "not a meanwatch",
    ),
    "newer": (lambda path: execute(path, "PRAGMA user_version = 99"), "Upgrade meanwatch"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:6000]), "damaged"),
    "overwritten": (_overwrite_a_page, "damaged"),
    "bad series": (lambda path: execute(path, """UPDATE blocks SET content = '{"format":1}'"""), "damaged"),
    "bad event": (lambda path: execute(path, "UPDATE events SET record = '{'"), "damaged"),
    "lost table": (lambda path: execute(path, "DROP TABLE events"), "damaged"),
}


@pytest.mark.parametrize("name", HARM)
def test_a_state_that_cannot_be_trusted_is_refused_and_left_untouched(site, name):
    site.write(HEADER + days([9])).watch()
    harm, words = HARM[name]
    harm(site.state)
    before = site.state.read_bytes()
    site.append(days([-9], 1))
    for arguments in (
        site.arguments(),
        *([*first, "--state", site.state] for first in (["status"], ["reset", "--all"])),
    ):
        assert words in command(*arguments, code=2).err
    assert site.state.read_bytes() == before


def test_a_damaged_place_in_the_source_is_refused(site):
    site.write(HEADER + days([0])).watch()
    execute(site.state, """UPDATE meta SET value = replace(value, '"layout"', '"lay0ut"')""")
    assert "damaged" in site.watch(code=2).err


def test_a_second_writer_is_refused_under_any_name(site, tmp_path):
    site.write(HEADER + days([0])).watch()
    (tmp_path / "link.db").symlink_to(site.state)
    with Store.open(site.state, write=True):
        assert "in use" in command("reset", "--all", "--state", tmp_path / "link.db", code=2).err
    site.watch()


def test_an_event_that_was_committed_but_not_printed_comes_with_the_next_run(site, monkeypatch):
    def fail(line):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("meanwatch.reporting.write_line", fail)
        site.write(HEADER + days([9])).watch(code=3)
    assert site.watch().brief == [("alarm", day(0))]
    assert site.watch().brief == []


def test_a_full_disk_loses_nothing(tmp_path):
    site = Site(tmp_path, [*STATED, "--after-alarm", "restart"]).write(HEADER + days([9]))
    events, room = site.watch().events, site.state.stat().st_size + 8192
    site.append(days([9] * 300, 1))
    done = subprocess.run(
        [sys.executable, "-B", "-m", "meanwatch", *map(str, site.arguments())],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (3, "")
    assert "What was committed is safe" in done.stderr
    assert site.status()["events"] == events
    assert watched_alarms(events + site.watch().events) == site.scan()


def test_the_size_does_not_follow_the_observations(site):
    site.write(HEADER + days([0] * 200)).watch()
    site.append(days([0] * 200, 200)).watch()
    size = site.state.stat().st_size
    site.append(days([0] * 50_000, 400)).watch()
    assert site.state.stat().st_size <= size + 4096


# format-1.sql is the state after the first part of `history()`. It must never be made again.
FIXTURE = Path(__file__).with_name("format-1.sql")
FLAGS = "--time time --value total --by site --cumulative --every 2h --smooth 2 --season 8h --direction both"
FIXTURE_FLAGS = [*FLAGS.split(), "--baseline-rows", "24", "--bounds", "0,", "--alpha", "0.02"]
FIXTURE_FLAGS += ["--threshold", "small-gap"]  # a formula, so a later scan still agrees with the stored one


def history():
    """Site a is in alarm when the state is stored, b is quiet, and c is still learning."""
    lines, totals = ["time,site,total\n"], dict.fromkeys("abc", 0)
    for hour in range(240):
        for index, site in enumerate("abc"[: 2 + (hour >= 70)]):
            totals[site] += (
                20 + hour % 8 + (hour * hour + index) % 7 + 15 * (0 <= hour - 70 - 45 * index < 40)
            )
            lines.append(f"{day(hour // 24)}T{hour % 24:02}:00+01:00,{site},{totals[site]}\n")
    return "".join(lines[:223]).rstrip(), "\n" + "".join(lines[223:])


@pytest.mark.parametrize("resumed", ["grown", "replayed"])
def test_a_state_of_format_1_carries_on(tmp_path, resumed):
    site = Site(tmp_path, FIXTURE_FLAGS).write("".join(history()))
    execute(site.state, FIXTURE.read_text())
    before = site.status()
    assert [one["status"] for one in before["series"]] == ["alarm", "quiet", "learning"]
    assert [row["messages"] for row in before["undelivered"]] == [len(before["events"])]
    done = site.watch() if resumed == "grown" else site.pipe("".join(history()))
    assert {event["key"]["site"] for event in done.events} == set("abc")
    assert watched_alarms(before["events"] + done.events) == site.scan()
    assert [(one["late"], one["revised"]) for one in site.status()["series"]] == [(0, 0)] * 3


def test_lines_sent_again_after_a_kill_between_the_two_commits_of_a_burst_count_once(site, monkeypatch):
    text = "date,site,x\n" + "".join(days([0, 9 * (key == 7)], key=f"s{key}") for key in range(300))
    arguments = site.arguments("--by", "site", source="-")
    command(*arguments, stdin="date,site,x\n" + "".join(days([0], key=f"s{key}") for key in range(300)))
    with monkeypatch.context() as patch:
        patch.setattr("meanwatch.reporting.write_line", lambda _: (_ for _ in ()).throw(OSError(5, "gone")))
        command(*arguments, stdin=text, code=3)
    taken = {one["key"]["site"] for one in site.status()["series"] if one["observations"] == 2}
    assert "s7" in taken
    assert len(taken) < 300
    assert command(*arguments, stdin=text).brief == [("alarm", day(1))]
    assert [one["observations"] for one in site.status()["series"]] == [2] * 300
