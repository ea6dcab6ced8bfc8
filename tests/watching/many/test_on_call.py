"""Real servers, and a process that keeps being killed."""

import json
import random
import signal
import subprocess
import threading
import time
from contextlib import ExitStack

import pytest

from meanwatch.watching.notify._programs import Alertmanager
from tests.watching.helpers import (
    STATED as FLAGS,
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
from tests.watching.many.configs import STATED, append, monitor
from tests.watching.targets import inbox

pytestmark = pytest.mark.slow


def told(receiver):
    return [
        (alert["status"], alert["labels"]["alertname"]) for post in receiver.got for alert in post["alerts"]
    ]


def test_an_alert_fires_is_kept_alive_across_a_restart_and_resolves(tmp_path, alertmanager):
    rows = "date,sales region,x\n" + days([9], key="north")
    site = Site(tmp_path / "site", [*FLAGS, "--by", "sales region", "--name", "sales"]).write(rows)
    labels = {"alertname": "MeanwatchAlarm", "monitor": "sales", "direction": "up", "sales_region": "north"}
    with inbox() as receiver:
        alertmanager.start(receiver.url)
        with Running(site.arguments("--follow", "--alertmanager", alertmanager.url)):
            assert until(alertmanager.firing) == [labels]
            time.sleep(4)  # twice its resolve_timeout
            assert told(receiver) == [("firing", "MeanwatchAlarm")]
            alertmanager.stop()
            alertmanager.start(receiver.url)  # it keeps no alerts on disk
            assert until(alertmanager.firing, 2 * Alertmanager.resend_interval) == [labels]
            time.sleep(2)
            site.append(days([-9], 1, "north"))
            until(lambda: told(receiver)[-1] == ("resolved", "MeanwatchAlarm"))
    assert alertmanager.firing() == []
    assert "sales up (sales region=north)" in receiver.got[0]["alerts"][0]["annotations"]["summary"]


def test_an_alert_a_dead_target_an_acceptance_and_twenty_kills_lose_no_event(tmp_path, server, alertmanager):
    loads, chance, sending, port = {"a": 0, "b": 0}, random.Random(0), threading.Event(), free_port()
    values = [9 * chance.choice([-1, 1]) for _ in range(200)]
    (tmp_path / "cases.csv").write_text("date,x\n")

    def status(name):
        return json.loads(command("status", "--state", tmp_path / f"state/{name}.db", "--format", "json").out)

    def of_load():
        return sorted(
            (one["alertname"], one.get("host")) for one in alertmanager.firing() if one["monitor"] == "load"
        )

    with ExitStack() as stack:
        hook, chat, receiver = (stack.enter_context(inbox()) for _ in range(3))
        hook.refuse = lambda _: sending.set() or time.sleep(0.3)
        targets = [
            stack.enter_context(
                serving(lambda *_, host=host: (200, f'load{{host="{host}"}} {loads[host]}\n'))
            )
            for host in loads
        ]
        server.jobs = [{"job_name": "web", "scrape_interval": "1s", "static_configs": [{"targets": targets}]}]
        server.start(scrape=True)
        alertmanager.start(receiver.url)
        until(lambda: len(server.ask("load")) == 2)
        (config := tmp_path / "monitors.toml").write_text(
            f"""listen = "{port}"
            {STATED}notify = ["chat", "pager", "robot"]
            [notify.chat]
            url = "{chat.chat}"
            [notify.pager]
            alertmanager = "{alertmanager.url}"
            [notify.robot]
            webhook = "{hook.url}"
            {monitor("cases")}
            [[monitor]]
            name = "load"
            prometheus = "{server.url}"
            query = "sum by (host) (load)"
            step = "1s"
            lag = "2s"
            since = "5s"
            silent_after = "10s"
            patience = "3s"
            """
        )
        printed = []
        for kill in range(20):
            loads["a"] = 9 * (kill >= 5)
            loads["b"] = 0 if kill < 10 else "not a number, so the scrape fails"
            with Running(["run", config]) as running:
                until(lambda: "meanwatch" in fetch(f"127.0.0.1:{port}"))
                sending.clear()
                append(tmp_path / "cases.csv", days(values[10 * kill : 10 * kill + 10], 10 * kill))
                assert sending.wait(60) if kill % 2 else not time.sleep(chance.uniform(0, 1.5))
                running.end(signal.SIGKILL)
                printed += running.lines.queue
        with Running(["run", config]) as running:
            until(lambda: of_load() == [("MeanwatchAlarm", "a"), ("MeanwatchSilent", "b")])
            command("accept", "--state", tmp_path / "state/load.db", "--key", "host=a")
            loads["b"] = 0
            until(lambda: of_load() == [])
            server.stop()
            until(lambda: of_load() == [("MeanwatchSourceDown", None)])
            server.start(scrape=True)
            until(lambda: ("MeanwatchSourceDown", None) not in of_load())
            subprocess.run(
                ["promtool", "check", "metrics"],
                input=fetch(f"127.0.0.1:{port}/metrics").encode(),
                check=True,
            )
            until(
                lambda: not of_load() and not any(status(name)["undelivered"] for name in ("cases", "load"))
            )
            assert running.end(signal.SIGTERM) == 0
            printed += running.lines.queue

    cases, load = status("cases")["events"], status("load")["events"]
    assert watched_alarms(cases) == Site(tmp_path / "scan").write((tmp_path / "cases.csv").read_text()).scan()
    assert len(cases) > 50
    kinds = [(event["event"], event["key"].get("host")) for event in load]
    assert kinds[:2] == [("alarm", "a"), ("silent", "b")]
    assert {("accepted", "a"), ("resumed", "b"), ("source_down", None), ("source_up", None)} <= set(kinds)
    assert kinds.count(("alarm", "a")) == 1
    for name, events in (("cases", cases), ("load", load)):
        for got in (hook.events, map(json.loads, printed)):
            ids = dict.fromkeys(event["id"] for event in got if event["monitor"] == name)
            assert list(ids) == [event["id"] for event in events]
    assert len(hook.events) > len(cases + load)  # some kills did fall within a delivery
    assert ("resolved", "MeanwatchSilent") in told(receiver)
    assert f"http://127.0.0.1:{port}/?monitor=" in chat.got[-1]["message"]
