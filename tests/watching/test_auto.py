"""`watch --auto`. test_same_as_scan.py holds its alarms to those of `scan`."""

import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest

from meanwatch.watching.notify._message import Context, message
from tests.watching.helpers import Site, command, days, watched_alarms
from tests.watching.targets import inbox
from tests.watching.test_state import FIXTURE, execute

CALM = [99, 101, 100, 100, 102, 98] * 20


def rows_of(site, statement):
    with closing(sqlite3.connect(site.state)) as database:
        return database.execute(statement).fetchall()


def minutes(start, stop):
    values = np.random.default_rng(start).normal(size=stop - start)
    times = (datetime(2025, 1, 1) + timedelta(minutes=row) for row in range(start, stop))
    return "".join(f"{time},{value:.3f}\n" for time, value in zip(times, values, strict=True))


def test_a_change_is_raised_accepted_and_cleared_over_several_runs(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("date,x\n" + days(CALM))
    assert site.watch().events == []
    (alarm,) = site.append(days([150] * 5, 120)).watch().events
    assert site.only()["status"] == "alarm"
    (accepted,) = site.append(days([150, 151, 149] * 15, 125)).watch().events
    series = site.only()
    assert (series["status"], series["alarms"][0]["accepted"]) == ("shifted", accepted["time"])
    assert "shifted" in command("status", "--state", site.state).out
    (cleared,) = site.append(days(CALM, 170)).watch().events
    assert [one["event"] for one in (alarm, accepted, cleared)] == ["alarm", "accepted", "cleared"]
    assert {one["raised"] for one in (alarm, accepted, cleared)} == {alarm["time"]}
    assert site.only()["status"] == "quiet"
    title, body = message(accepted, Context("x"))
    assert title == "Accepted: x rise"
    assert "expected (+5" in body or "expected (+4" in body


def test_a_poll_rewrites_few_pieces_of_the_season_tables(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("time,x\n" + minutes(0, 21_000))
    site.watch()
    execute(
        site.state,
        "CREATE TABLE writes (piece); "
        "CREATE TRIGGER one AFTER UPDATE ON seasons BEGIN INSERT INTO writes VALUES (1); END; "
        "CREATE TRIGGER two AFTER INSERT ON seasons BEGIN INSERT INTO writes VALUES (1); END;",
    )
    site.append(minutes(21_000, 21_006)).watch()
    ((pieces, size),) = rows_of(site, "SELECT count(*), sum(length(content)) FROM seasons")
    assert 1 <= len(rows_of(site, "SELECT * FROM writes")) <= 4 < pieces / 10
    assert size + len(rows_of(site, "SELECT content FROM blocks")[0][0]) < 100_000


def test_only_the_pieces_that_have_been_filled_are_stored(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("time,x\n" + minutes(0, 500))
    site.watch()
    ((size,),) = rows_of(site, "SELECT sum(length(content)) FROM seasons")
    assert 2 * 100 * 23 <= size <= 7000  # a day's and a week's slots of 5 minutes; all would take 52,992


def test_the_same_piece_of_each_series_is_stored_side_by_side(tmp_path):
    lines = "".join(f"{line},{key}\n" for line in minutes(0, 500).splitlines() for key in "abc")
    site = Site(tmp_path, ["--auto", "--by", "k"]).write("time,x,k\n" + lines)
    site.watch()
    pieces = rows_of(site, "SELECT piece FROM seasons ORDER BY rowid")
    assert pieces == sorted(set(pieces)) != []


def test_a_state_that_is_opened_in_each_run_ends_as_one_that_is_not(tmp_path):
    whole, cut = (Site(tmp_path / name, ["--auto"]) for name in ("whole", "cut"))
    whole.write("time,x\n" + minutes(0, 2000)).watch()
    for end in (30, 200, 201, 1500, 2000):
        cut.write("time,x\n" + minutes(0, end)).watch()
    tables = "SELECT * FROM seasons ORDER BY piece"
    assert rows_of(cut, tables) == rows_of(whole, tables) != []


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM seasons WHERE piece = 0",
        "DELETE FROM seasons WHERE piece = 1",
        "UPDATE seasons SET piece = 1 << 60 WHERE piece = 1",
        "UPDATE seasons SET content = zeroblob(500) WHERE piece = 1",
        "UPDATE seasons SET content = 'text' WHERE piece = 1",
        "UPDATE blocks SET content = substr(content, 1, length(content) - 1)",
        "UPDATE blocks SET content = CAST(substr(content, 1, 99) || 'x' || substr(content, 101) AS BLOB)",
        "UPDATE blocks SET content = x''",
        "UPDATE blocks SET number = 1",
        "DELETE FROM blocks",
        "UPDATE series SET place = 1",
        "UPDATE series SET key = '{'",
    ],
)
def test_damage_to_a_piece_or_to_a_block_is_refused(tmp_path, damage):
    site = Site(tmp_path, ["--auto"]).write("time,x\n" + minutes(0, 1500))
    site.watch()
    execute(site.state, damage)
    assert "damaged" in site.watch(code=2).err


def test_a_half_written_line_is_taken_back_with_its_season_tables(tmp_path):
    text = "date,x\n" + days([*CALM, *[150] * 9, *CALM])
    site = Site(tmp_path, ["--auto"])
    events = []
    for cut in (text.index(",150") + 2, text.index(",150") + 33, len(text)):
        events += site.write(text[:cut]).watch().events
    assert watched_alarms(events) == site.scan() != []


def test_a_reset_learns_afresh_and_frees_the_tables(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("date,x\n" + days([*CALM, *[150] * 5]))
    site.watch()
    command("reset", "--state", site.state, "--all")
    assert (site.only()["status"], rows_of(site, "SELECT * FROM seasons")) == ("learning", [])
    (closing,) = site.append(days([x + 50 for x in CALM], 125)).watch().events
    assert (closing["event"], closing["cause"]) == ("cleared", "reset")
    assert site.only()["status"] == "quiet"


def test_damaged_season_tables_are_refused(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("date,x\n" + days(CALM))
    site.watch()
    execute(site.state, "DELETE FROM seasons")
    assert "damaged" in site.watch(code=2).err


def test_a_rate_that_was_named_is_not_taken_for_the_default(tmp_path):
    site = Site(tmp_path, ["--auto"]).write("time,x\n" + minutes(0, 60))
    site.watch("--alpha", "0.001")
    assert "--alpha 0.001 then" in site.watch(code=2).err


def test_looking_at_a_state_of_format_1_leaves_it_at_format_1(site):
    execute(site.state, FIXTURE.read_text())
    assert site.status()["series"]
    assert rows_of(site, "PRAGMA user_version") == [(1,)]


@pytest.mark.parametrize(("choice", "sent"), [("tell", 4), ("skip", 2)])
def test_recurring_alarms_are_always_printed_and_sent_unless_they_are_skipped(tmp_path, choice, sent):
    site = Site(tmp_path, ["--auto", "--recurring", choice])
    with inbox() as hook:
        site.write("date,x\n" + days([*CALM, *[130] * 6] * 4))
        alarms = [one for one in site.watch("--webhook", hook.url).events if one["event"] == "alarm"]
        command("mute", "--state", site.state, "--for", "1h")
        command("mute", "--state", site.state, "--off")
        site.append(days(CALM, 4 * 126)).watch("--webhook", hook.url)
    assert [alarm["recurring"] for alarm in alarms] == [False, False, True, True]
    assert [event["event"] for event in hook.events] == ["alarm", "cleared"] * sent
