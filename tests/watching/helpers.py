"""Running the commands in this process or another, and small tables and servers to run them on."""

import io
import json
import logging
import os
import queue
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import httpx

from meanwatch.cli._main import run
from meanwatch.watching._real_time import TIME_SOURCE

# With these, the statistic moves by the value less 1, and an alarm is raised at 5.
STATED = ["--mean", "0", "--variance", "1", "--level", "2", "--threshold", "5"]


@dataclass
class Done:
    code: int
    out: str
    err: str

    @property
    def events(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def brief(self):
        return [(event["event"], event["time"]) for event in self.events]


def command(*arguments, stdin="", code=0):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    given = io.TextIOWrapper(io.BytesIO(stdin.encode()))
    logger, handler = logging.getLogger("meanwatch"), logging.StreamHandler(err)
    logger.addHandler(handler)
    try:
        with redirect_stdout(out), redirect_stderr(err), mock.patch.object(sys, "stdin", given):
            exit_code = run([str(argument) for argument in arguments])
    finally:
        logger.removeHandler(handler)
    out.flush()
    done = Done(exit_code, out.buffer.getvalue().decode(), err.getvalue())
    assert done.code == code, done.err
    assert "a fault in meanwatch" not in done.err, done.err
    return done


@contextmanager
def at_time(seconds):
    """Commands in this process take this Unix time for the present."""
    token = TIME_SOURCE.set(lambda: seconds)
    try:
        yield
    finally:
        TIME_SOURCE.reset(token)


class Site:
    """A data file and a state file."""

    def __init__(self, folder, flags=STATED):
        folder.mkdir(exist_ok=True)
        self.file, self.state, self.flags = folder / "data.csv", folder / "state.db", list(flags)

    def arguments(self, *more, source=None):
        return ["watch", source or self.file, "--state", self.state, *self.flags, *more]

    def watch(self, *more, code=0):
        return command(*self.arguments(*more), code=code)

    def pipe(self, text, *more):
        return command(*self.arguments(*more, source="-"), stdin=text)

    def write(self, text):
        self.file.write_bytes(text.encode())
        return self

    def append(self, text):
        with self.file.open("ab") as file:
            file.write(text.encode())
        return self

    def status(self, *more):
        return json.loads(command("status", "--state", self.state, "--format", "json", *more).out)

    def only(self):
        (series,) = self.status()["series"]
        return series

    def scan(self):
        found = json.loads(command("scan", self.file, *self.flags, "--format", "json").out)
        return scanned_alarms(found)


def day(number):
    return str(date(2025, 1, 1) + timedelta(number))


def days(values, start=0, key=None):
    return "".join(f"{day(start + i)},{f'{key},' if key else ''}{x}\n" for i, x in enumerate(values))


def scanned_alarms(found):
    """Each alarm of a scan as (key, direction, time, onset, cleared, mean when it ended)."""
    return [
        (
            one["key"],
            a["direction"],
            a["time"],
            a["onset"],
            a["cleared"],
            (a["accepted"] or a["cleared"]) and a["mean"],
        )
        for one in sorted(found["series"], key=lambda one: sorted(one["key"].items()))
        for a in one["alarms"]
    ]


def watched_alarms(events):
    """The same, from a watch's events."""
    alarms, raised = [], {}
    for event in sorted(events, key=lambda event: sorted(event["key"].items())):
        side = str(event["key"]), event["direction"], event.get("raised")
        if event["event"] == "alarm":
            raised[side] = [event["key"], event["direction"], event["time"], event["onset"], None, None]
            alarms.append(raised[side])
        elif event["event"] == "accepted":
            raised[side][5] = event["mean"]
        else:
            alarm = raised.pop(side)
            alarm[4:] = event["time"], alarm[5] or event["mean"]
    return [tuple(alarm) for alarm in alarms]


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


def fetch(address, **headers):
    """The text at an address on loopback; empty while nothing answers."""
    try:
        return httpx.get(f"http://{address}", headers=headers, trust_env=False, timeout=60).text
    except httpx.TransportError:
        return ""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Running:
    """`meanwatch` in a process of its own."""

    def __init__(self, arguments, env=None):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "meanwatch", *map(str, arguments)],
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
            env={**os.environ, **(env or {})},
            text=True,
        )
        self.lines, self.notes = queue.Queue(), []
        self._readers = [
            threading.Thread(target=lambda: [self.lines.put(line) for line in self.process.stdout]),
            threading.Thread(target=lambda: [self.notes.append(line) for line in self.process.stderr]),
        ]
        for reader in self._readers:
            reader.start()

    def send(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()

    def next_event(self):
        return json.loads(self.lines.get(timeout=90))

    def end(self, signal):
        self.process.send_signal(signal)
        code = self.process.wait(60)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in "".join(self.notes)
        return code

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        for reader in self._readers:
            reader.join()
        self.process.__exit__(None, None, None)


@contextmanager
def serving(answer):
    """The host and port of a server on loopback. `answer(request, body)` gives (code, text[, headers])."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            length = int(self.headers.get("Content-Length", 0))
            if len(body := self.rfile.read(length)) < length:
                return
            code, text, *headers = answer(self, body)
            self.send_response(code)
            for name, value in (headers[0] if headers else {}).items():
                self.send_header(name, value)
            self.end_headers()
            with suppress(OSError):  # the client may have had enough
                self.wfile.write(text if isinstance(text, bytes) else text.encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def scanned(frame, *flags):
    """What `scan` gives for a frame, as JSON data."""
    return json.loads(command("scan", "-", "--format", "json", *flags, stdin=frame.write_csv()).out)
