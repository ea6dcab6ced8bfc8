"""A state keeps its locks whatever else its process does, and a damaged one can be recovered."""

import json
import os
import random
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest

from meanwatch import MeanwatchError
from meanwatch.watching.state._store import Store
from tests.watching.helpers import Running, command, days, fetch, free_port, until
from tests.watching.many.configs import STATED, append, monitor, written
from tests.watching.targets import PAGER, actions, inbox, open_pages

HEADER = "date,site,x\n"


def is_locked(path):
    """As another process finds it."""
    code = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    return b"locked" in subprocess.run([sys.executable, "-c", code, path], capture_output=True).stderr


def test_reading_a_state_leaves_the_locks_of_a_commit_in_the_same_process(site):
    site.write("date,x\n" + days([0])).watch()
    with Store.open(site.state, write=True) as store, store.transaction():
        store.put("printed", 0)
        site.status()
        assert is_locked(site.state)
        assert is_locked(f"{site.state}.lock")


@pytest.mark.parametrize("role", ["source", "holidays", "join"])
def test_no_input_may_be_an_open_state_under_any_name(site, tmp_path, role):
    site.write("date,x\n" + days([0])).watch()
    os.link(site.state, link := tmp_path / "link.csv")
    more = {"holidays": ["--auto", "--holidays", link], "join": ["--join", link, "--per", "n"]}.get(role, [])
    with Store.open(site.state, write=True) as store, store.transaction():
        store.put("printed", 0)
        source = link if role == "source" else site.file
        done = command("watch", source, "--state", tmp_path / "other.db", *more, code=2)
        assert "is the state of a watch" in done.err
        assert is_locked(site.state)
        with pytest.raises(MeanwatchError):
            site.state.read_bytes()
    assert site.state.read_bytes()


def test_a_config_may_not_name_a_state_as_a_file(tmp_path):
    text = STATED + monitor("a").replace("a.csv", "state/b.db") + monitor("b")
    assert "names the state of a monitor" in command("run", written(tmp_path, text), "--once", code=2).err


def overwritten(table):
    def harm(path):
        with closing(sqlite3.connect(path)) as database:
            statement = "SELECT rootpage FROM sqlite_master WHERE name = ?"
            (page,) = database.execute(statement, [table]).fetchone() or [1]
            start = (page - 1) * database.execute("PRAGMA page_size").fetchone()[0]
        data = path.read_bytes()
        path.write_bytes(data[:start] + b"\xff" * 100 + data[start + 100 :])

    return harm


@pytest.mark.parametrize("part", ["header", "meta", "series", "events", "alerts", "outbox", "pages"])
def test_a_damaged_state_is_kept_and_its_successor_closes_and_keeps_its_pages(site, service, part):
    site.flags += ["--by", "site", "--notify", PAGER]
    names = ("over", "accepted", "ends", "lasts")
    site.write(HEADER + "".join(days([0, 9], key=name) for name in names)).watch()
    command("accept", "--state", site.state, "--key", "site=accepted")
    site.append("".join(days([-9 if name == "over" else 9], 2, name) for name in names)).watch()
    overwritten(part)(site.state)
    damaged, before = site.state.read_bytes(), len(service.got)
    site.append(days([-90], 3, "ends") + days([9], 3, "accepted")).watch(code=2)
    assert "It showed 2 open alerts" in command("recover", "--state", site.state).out
    assert site.state.with_name("state.db.damaged-1").read_bytes() == damaged
    assert [(one["event"], one["key"]["site"]) for one in site.watch().events] == [("cleared", "ends")]
    assert open_pages(service) == ["Alarm: x up (site=lasts)"]
    assert len(service.got) == before + 2
    site.append(days([-90], 4, "lasts")).watch()
    assert open_pages(service) == []


def test_a_closing_that_was_not_yet_delivered_is_not_lost_with_the_state(site, service):
    site.flags += ["--notify", PAGER]
    site.write("date,x\n" + days([9])).watch()
    service.refuse = lambda _: 503
    site.append(days([-9], 1)).watch("--patience", "200ms", code=3)
    overwritten("series")(site.state)
    command("recover", "--state", site.state)
    service.refuse = lambda _: None
    site.watch()
    assert actions(service) == ["trigger", "resolve"]


def test_recover_leaves_alone_what_is_not_a_damaged_state(site):
    site.write("date,x\n" + days([9])).watch()
    assert "is not damaged" in command("recover", "--state", site.state, code=2).err
    assert "not a meanwatch state" in command("recover", "--state", site.file, code=2).err
    assert sorted(path.name for path in site.state.parent.iterdir()) == [
        "data.csv",
        "state.db",
        "state.db.lock",
    ]


@pytest.mark.slow
def test_reloads_readers_requests_and_kills_leave_a_sound_state_and_lose_no_event(tmp_path):
    chance, port, state, series, day = random.Random(0), free_port(), tmp_path / "state/a.db", 3000, 0
    ended, failures = threading.Event(), []

    def rows(day):
        return "".join(days([9 - 18 * (day % 2) if key < 20 else 0], day, f"s{key}") for key in range(series))

    def keep_running(*orders):
        while not ended.is_set():
            for order in orders:
                arguments = [sys.executable, "-m", "meanwatch", *order, "--state", str(state)]
                done = subprocess.run(arguments, capture_output=True, text=True)
                failures.extend([done.stderr] * bool(done.returncode))

    def keep_writing():
        """As a request does, but often enough to meet any commit that has lost its lock."""
        with closing(sqlite3.connect(state, timeout=120, isolation_level=None)) as database:
            while not ended.wait(0.02):
                database.execute("INSERT OR REPLACE INTO meta VALUES ('other', ?)", [time.monotonic()])

    with inbox() as hook:
        text = f'listen = "{port}"\n[notify.robot]\nwebhook = "{hook.url}"\n{STATED}'
        text += monitor("a", 'by = ["site"]\nnotify = "robot"')
        config = written(tmp_path, text, a=HEADER + rows(0))
        command("run", config, "--once")
        orders = [["status"], ["mute", "--key", "site=s99", "--for", "1h"], ["accept", "--key", "site=s98"]]
        others = [threading.Thread(target=keep_running, args=orders), threading.Thread(target=keep_writing)]
        for thread in others:
            thread.start()
        try:
            for _ in range(5):
                with Running(["run", config]) as running:
                    until(lambda: "meanwatch_series" in fetch(f"127.0.0.1:{port}/metrics"))
                    for _ in range(4):
                        append(tmp_path / "a.csv", rows(day := day + 1))
                        config.write_text(text + f'patience = "{chance.choice([20, 20, 21])}s"')
                        for _ in range(20):
                            running.process.send_signal(signal.SIGHUP)
                            time.sleep(chance.uniform(0, 0.1))
                        fetch(f"127.0.0.1:{port}")
                    running.end(signal.SIGKILL)
                    assert "damaged" not in "".join(running.notes)
        finally:
            ended.set()
            for thread in others:
                thread.join()
        command("run", config, "--once")
    with closing(sqlite3.connect(state)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert [text for text in failures if "in use by a running watch" not in text] == []
    status = json.loads(command("status", "--state", state, "--format", "json").out)
    assert {one["observations"] for one in status["series"]} == {day + 1}
    assert len({event["id"] for event in hook.events if event["direction"]}) == 20 * (day + 1)
