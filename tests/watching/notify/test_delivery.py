import json
import threading

from meanwatch.watching.notify._message import Context, message
from meanwatch.watching.notify._outbox import Outbox
from meanwatch.watching.state._queue import Queue
from tests.watching.helpers import command, day, days, serving, until
from tests.watching.targets import inbox

TABLE = "date,value\n" + days([9, -9, 9])


class Hook:
    def __init__(self, codes=()):
        self.codes, self.accepted = list(codes), []

    def __call__(self, request, body):
        code = self.codes.pop(0) if self.codes else 200
        if code == 200:
            self.accepted.append(json.loads(body))
        return code, ""

    @property
    def ids(self):
        return [one["message"].split()[-1] for one in self.accepted]


def test_each_target_gets_every_message_in_order(site, monkeypatch):
    steady, flaky = Hook(), Hook([500, 500, 200, 503])
    with serving(steady) as first, serving(flaky) as second:
        monkeypatch.setenv("MEANWATCH_NOTIFY", f"json://{first}/a\n json://{second}/b")
        events = site.write(TABLE).watch().events
        site.watch()
    assert steady.ids == flaky.ids == [event["id"] for event in events]
    assert [one["type"] for one in steady.accepted] == ["warning", "success", "warning"]


def test_a_severe_alarm_is_sent_as_a_failure(site):
    with inbox() as chat:
        site.write(TABLE).watch("--notify", chat.chat, "--severity", "critical")
    assert [one["type"] for one in chat.got] == ["failure", "success", "failure"]


def test_a_rejected_request_does_not_keep_later_alerts_from_being_resent(site, monkeypatch):
    monkeypatch.setattr("meanwatch.watching.notify._programs._ALERTS_PER_POST", 1)
    site.write("date,pod,value\n" + "".join(days([0, 9], key=pod) for pod in "abc"))
    with inbox() as manager:
        site.watch("--by", "pod", "--alertmanager", manager.url)
        manager.got.clear()
        manager.refuse = lambda alerts: 400 if alerts[0]["labels"]["pod"] == "a" else None
        site.watch("--by", "pod", "--alertmanager", manager.url)
    assert [alert["labels"]["pod"] for post in manager.got for alert in post] == ["b", "c"]


def test_undelivered_messages_wait_for_the_next_run_and_no_secret_is_kept(site):
    hook = Hook([500] * 1000)
    with serving(hook) as address:
        url = f"json://user:hunter2@{address}/t0ps3cret"
        done = site.write(TABLE).watch("--notify", url, "--patience", "500ms", code=3)
        assert len(done.events) == 3
        assert "3 messages to notification target 1 (JSON)" in done.err
        (waiting,) = site.status()["undelivered"]
        assert (waiting["messages"], waiting["oldest"]) == (3, done.events[0]["id"])
        assert 1 <= waiting["failures"] <= 5  # pauses of 50, 100, 200 and 400 ms
        shown = command("status", "--state", site.state).out
        assert "Undelivered: 3 messages" in shown
        assert "not given this time" in site.watch().err
        hook.codes = []
        site.watch("--notify", url)
    assert hook.ids == [event["id"] for event in done.events]
    assert site.status()["undelivered"] == []
    for secret in ("hunter2", "t0ps3cret"):
        assert secret not in done.err + shown
        assert secret.encode() not in site.state.read_bytes()


def test_a_target_that_hangs_holds_up_neither_detection_nor_another_target(site):
    steady, release = Hook(), threading.Event()
    with serving(lambda *_: release.wait(60) and (200, "")) as first, serving(steady) as second:
        try:
            targets = ["--notify", f"json://{first}?rto=60", "--notify", f"json://{second}"]
            assert len(site.write(TABLE).watch(*targets, "--patience", "1s", code=3).events) == 3
            until(lambda: len(steady.ids) == 3)
        finally:
            release.set()
    assert command("reset", "--state", site.state, "--outbox").out == "Dropped 3 undelivered messages.\n"


def test_a_new_target_is_not_sent_old_events(site):
    hook = Hook()
    site.write(TABLE).watch()
    with serving(hook) as address:
        (event,) = site.append(days([-9], 3)).watch("--notify", f"json://{address}").events
    assert hook.ids == [event["id"]]


def test_an_unusable_url_is_refused_without_being_shown(site):
    error = site.write(TABLE).watch("--notify", "nosuch://hunter2@127.0.0.1", code=2).err
    assert "notification URL 1" in error
    assert "hunter2" not in error
    assert not site.state.exists()


def test_a_message_is_short_and_its_key_stays_text():
    record = {"id": "ab12", "event": "alarm", "direction": "up", "mean": 412.26, "baseline_mean": 180.0}
    record |= {
        "key": {"route": "/pay"},
        "time": f"{day(0)}T14:05:00+00:00",
        "onset": f"{day(0)}T13:58:00+00:00",
    }
    assert message(record, Context("latency")) == (
        "Alarm: latency up (route=/pay)",
        "Mean 412.3 since 2025-01-01 13:58 UTC, against a baseline of 180.\n"
        "Raised at 2025-01-01 14:05 UTC.\nid ab12",
    )
    title, _ = message(
        record | {"key": {"route": "@everyone <!here>\r\nBcc: x" + "y" * 500}}, Context("latency")
    )
    assert len(title) < 160
    assert not any(text in title for text in ("@everyone", "<!", "\n", "\r"))


def test_a_first_alarm_of_an_unnamed_watch_is_all_that_alertmanager_hears_of(site):
    with inbox() as manager:
        site.write("date,x\n" + days([9])).watch("--alertmanager", manager.url)
    assert {alert["labels"]["monitor"] for post in manager.got for alert in post} == {"x"}


def test_a_first_alarm_that_comes_while_alerts_are_renewed_has_its_own_name(site, monkeypatch):
    pages = Queue.pages
    monkeypatch.setattr(Queue, "pages", lambda *given: (until(lambda: pages(*given)), pages(*given))[1])
    with inbox() as manager:
        site.write("date,x\n" + days([9])).watch("--alertmanager", manager.url)
    assert {alert["labels"]["monitor"] for post in manager.got for alert in post} == {"x"}


def test_an_unnamed_watch_keeps_its_name_while_it_ends(site, monkeypatch):
    leave = Outbox.__exit__

    def leave_after_one_more_round(outbox, *error):
        leave(outbox, *error)
        for sender in outbox._senders:
            sender.last_resend = None
            sender._send_next()

    monkeypatch.setattr(Outbox, "__exit__", leave_after_one_more_round)
    with inbox() as manager:
        site.write("date,x\n" + days([9])).watch("--alertmanager", manager.url)
    assert {alert["labels"]["monitor"] for post in manager.got for alert in post} == {"x"}
