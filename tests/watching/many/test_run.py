import json
import shutil
import signal

from prometheus_client.parser import text_string_to_metric_families

from tests.watching.helpers import (
    Running,
    Site,
    command,
    days,
    fetch,
    free_port,
    serving,
    until,
    watched_alarms,
)
from tests.watching.many.configs import STATED, append, monitor, written
from tests.watching.targets import inbox
from tests.watching.test_prometheus_faults import StandIn
from tests.watching.test_state import FIXTURE, FIXTURE_FLAGS, execute, history

HEADER = "date,x\n"


def test_a_monitor_that_fails_is_told_of_and_leaves_the_others(tmp_path, monkeypatch):
    with inbox() as hook:
        monkeypatch.setenv("HOOK", hook.url)
        text = (
            STATED
            + 'notify = "robot"\n[notify.robot]\nwebhook = "${HOOK}/in"\n'
            + monitor("a")
            + monitor("b")
        )
        config = written(tmp_path, text, b=HEADER + days([9]))
        done = command("run", config, "--once", code=2)
        assert "a: " + str(tmp_path / "a.csv") in done.err
        assert "1 of 2 monitors failed: a." in done.err
        (tmp_path / "a.csv").write_text(HEADER + days([9]))
        command("run", config, "--once")
    told = [(post["monitor"], event["event"]) for post in hook.got for event in post["events"]]
    assert [kind for name, kind in told if name == "a"] == ["source_down", "source_up", "alarm"]
    assert ("b", "alarm") in told
    assert "1 alarm" in command("status", "--state", tmp_path / "state" / "b.db").out


def test_a_target_whose_url_is_corrected_gets_its_backlog(tmp_path):
    text = STATED + 'patience = "300ms"\nnotify = ["robot"]\n[notify.robot]\nwebhook = "URL"\n' + monitor("a")
    config = written(tmp_path, text.replace("URL", f"http://127.0.0.1:{free_port()}"), a=HEADER + days([9]))
    assert "target robot (webhook): no connection" in command("run", config, "--once", code=3).err
    with inbox() as hook:
        command("run", written(tmp_path, text.replace("URL", hook.url)), "--once")
    assert hook.kinds == [("alarm",)]


def test_a_hangup_reloads_and_a_bad_file_changes_nothing(tmp_path):
    config = written(tmp_path, STATED + monitor("a"), a=HEADER + days([9]), b=HEADER + days([9]))
    with Running(["run", config]) as running:

        def reloaded(text, words):
            config.write_text(text)
            running.notes.clear()
            running.process.send_signal(signal.SIGHUP)
            until(lambda: words in "".join(running.notes))

        assert running.next_event()["monitor"] == "a"
        reloaded(STATED + monitor("a", "smoth = 3"), 'no key "smoth"')
        reloaded(STATED + monitor("a", "smooth = 3"), "no smooth then, smooth 3 now")
        append(tmp_path / "a.csv", days([-9], 1))
        assert running.next_event()["event"] == "cleared"
        reloaded(STATED + monitor("b"), "Reloaded: 1 monitor")
        assert running.next_event()["monitor"] == "b"
        assert not json.loads(command("status", "--state", tmp_path / "state/a.db", "--format", "json").out)[
            "running"
        ]
        assert running.end(signal.SIGTERM) == 0


def test_a_monitor_that_failed_starts_again_by_itself(tmp_path):
    config = written(tmp_path, STATED + monitor("a", 'value = "x"'), a="date,y\n" + days([9]))
    with Running(["run", config]) as running:
        assert running.next_event()["event"] == "source_down"
        (tmp_path / "a.csv").write_text(HEADER + days([9]))
        assert [running.next_event()["event"] for _ in range(2)] == ["source_up", "alarm"]


def test_secrets_are_sent_but_reach_no_log_state_or_page(tmp_path):
    (tmp_path / "token").write_text("first-hunter2\n")
    server, port, tenants = StandIn(), free_port(), []

    def answer(request, body):
        tenants.append(request.headers["X-Scope-OrgID"])
        echo = json.dumps({"error": f"got {request.headers['Authorization']} of {tenants[-1]}"})
        return server(request, body) if "second" in request.headers["Authorization"] else (503, echo)

    with serving(answer) as address, inbox(lambda _: 500) as hook:
        keys = 'query = "load"\ntoken_file = "token"\npatience = "1s"\n'
        keys += 'headers = { X-Scope-OrgID = "tenant-hunter2" }'
        text = f'listen = "{port}"\n{STATED}notify = ["a"]\n[notify.a]\nwebhook = "{hook.url}/hunter2"\n'
        text += f'[[monitor]]\nname = "load"\nprometheus = "http://{address}"\nsince = "1h"\n{keys}'
        with Running(["run", written(tmp_path, text)]) as running:
            down = running.next_event()
            page = until(lambda: "HTTP 500" in (page := fetch(f"127.0.0.1:{port}")) and page)
            (tmp_path / "token").write_text("second-hunter2")
            assert running.next_event()["event"] == "source_up"
            running.end(signal.SIGTERM)
    assert set(tenants) == {"tenant-hunter2"}
    assert "got Bearer *** of ***" in down["note"]
    assert "The source is down" in page
    assert "hunter2" not in page + "".join(running.notes)
    assert b"hunter2" not in (tmp_path / "state/load.db").read_bytes()


def test_metrics_have_the_keys_columns_as_labels(tmp_path):
    port, by = free_port(), 'by = ["sales region", "monitor"]'
    rows = "date,sales region,monitor,x\n" + days([9], key="north,m1")
    with Running(
        ["run", written(tmp_path, f'listen = "{port}"\n' + STATED + monitor("a", by), a=rows)]
    ) as running:
        running.next_event()
        families = text_string_to_metric_families(fetch(f"127.0.0.1:{port}/metrics"))
    samples = {sample.name: (sample.labels, sample.value) for family in families for sample in family.samples}
    ours = {"monitor": "a", "direction": "up"}
    assert samples["meanwatch_series_alarm"] == (ours | {"sales_region": "north", "key_monitor": "m1"}, 1)
    assert samples["meanwatch_alarm"] == (ours | {"series": "sales region=north,monitor=m1"}, 1)
    assert samples["meanwatch_source_up"] == ({"monitor": "a"}, 1)


def test_a_released_state_carries_on_as_a_monitor_and_its_alarm_can_be_closed(tmp_path):
    keys = """time = "time"
        value = "total"
        by = ["site"]
        cumulative = true
        every = "2h"
        smooth = 2
        season = "8h"
        direction = "both"
        baseline_rows = 24
        bounds = "0,"
        alpha = 0.02
        threshold = "small-gap"
        notify = ["a"]"""
    site = Site(tmp_path / "state", FIXTURE_FLAGS).write("".join(history()))
    site.state = site.state.with_name("a.db")
    execute(site.state, FIXTURE.read_text())
    before = site.status()["events"]
    shutil.copy(site.state, copy := tmp_path / "copy.db")
    with inbox() as hook:
        text = f'[notify.a]\nwebhook = "{hook.url}"\n' + monitor("a", keys)
        done = command("run", written(tmp_path, text, a=site.file.read_text()), "--once")
    assert watched_alarms(before + done.events) == site.scan()
    assert [event["id"] for event in hook.events] == [event["id"] for event in done.events]
    command("accept", "--state", copy, "--all")
    site.state = copy
    accepted = site.status()["events"][-1]
    assert (accepted["event"], accepted["key"], accepted["onset"]) == (
        "accepted",
        {"site": "a"},
        before[-1]["onset"],
    )
