"""Running every monitor of a config on a thread of its own, so that one that fails leaves the others."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch._words import counted
from meanwatch.watching._http import Address
from meanwatch.watching._real_time import Stop, Stopped, on_signals, pauses, started
from meanwatch.watching._remarks import log
from meanwatch.watching._run import Watch, describe
from meanwatch.watching.many._check import Removed, check_monitor, removed_monitors
from meanwatch.watching.many._config import Config, Entry, in_keys, read_config
from meanwatch.watching.notify._target import Target

Serve = Callable[[Address, Callable[[], Sequence[Watch]]], AbstractContextManager[None]]

_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 300.0
_monitor: ContextVar[str | None] = ContextVar("monitor", default=None)


def _name_the_monitor(record: logging.LogRecord) -> bool:
    if name := _monitor.get():
        record.msg, record.args = f"{name}: {in_keys(record.getMessage())}", ()
    return True


log.addFilter(_name_the_monitor)


class _Worker:
    """A job on its thread. While following, it starts again after a failure."""

    def __init__(self, name: str, job: Callable[[Stop], None], follow: bool, always_restart: bool) -> None:
        """With `always_restart`, it also starts again when it ends."""
        self.name, self._job, self._follow, self._always_restart = name, job, follow, always_restart
        self.stop = Stop()
        self.error: Exception | None = None
        self.thread = started(self._work)

    def _work(self) -> None:
        waits, logged = pauses(_FIRST_PAUSE, _LONGEST_PAUSE), None
        _monitor.set(self.name)
        with suppress(Stopped):
            while True:
                began = time.monotonic()
                try:
                    self.error = None
                    self._job(self.stop)
                except Exception as error:
                    self.error = error
                    if describe(error) != logged:
                        logged, debug = describe(error), bool(os.environ.get("MEANWATCH_DEBUG"))
                        log.warning("%s%s", logged, " It will try again." * self._follow, exc_info=debug)
                if not (self._follow and (self._always_restart or self.error)):
                    return
                if time.monotonic() - began > _LONGEST_PAUSE or self.error is None:
                    waits, logged = pauses(_FIRST_PAUSE, _LONGEST_PAUSE), None
                self.stop.sleep(next(waits) if self.error else 0.1)


class _Monitor(NamedTuple):
    entry: Entry
    watch: Watch
    worker: _Worker


class _Supervisor:
    def __init__(self, path: Path, follow: bool, write: Callable[[str], None], serve: Serve) -> None:
        self._path, self._follow, self._serve, self._write_line = path, follow, serve, write
        self._printing, self._page = threading.Lock(), ExitStack()
        self._listen: Address | None = None
        self._monitors: dict[str, _Monitor] = {}
        self._closing: list[_Worker] = []  # for the monitors that were removed
        self._targets: dict[str | None, Target] = {}  # the latest under each name, even if it was removed

    @property
    def workers(self) -> list[_Worker]:
        """All that have been started, and not stopped."""
        return [one.worker for one in self._monitors.values()] + self._closing

    def _write(self, line: str) -> None:
        with self._printing:
            self._write_line(line)

    def _is_unchanged(self, name: str, entry: Entry) -> bool:
        return name in self._monitors and self._monitors[name].entry.given == entry.given

    def apply(self, config: Config) -> None:
        """Make what runs match the config. A monitor that is the same in it runs on."""
        config.folder.mkdir(parents=True, exist_ok=True)
        self._listen_on(config.listen)
        kept = {
            name: self._monitors[name]
            for name, entry in config.monitors.items()
            if self._is_unchanged(name, entry) and not self._monitors[name].worker.error
        }
        _stop_all([one.worker for name, one in self._monitors.items() if name not in kept] + self._closing)
        self._targets |= {target.name: target for target in config.targets}
        removed, targets = list(removed_monitors(config)), list(self._targets.values())
        self._monitors = {
            name: kept.get(name) or self._start(name, entry, removed)
            for name, entry in config.monitors.items()
        }
        self._closing = []
        for one in removed:
            if one.has_pending:
                job = partial(one.close, targets, self._write)
                self._closing.append(_Worker(one.state.stem, job, self._follow, always_restart=False))

    def _start(self, name: str, entry: Entry, removed: Sequence[Removed]) -> _Monitor:
        plan, source = entry.plan, entry.plan.run_entry["source"]
        accepted = [record for one in removed if one.run.get("source") == source for record in one.accepted]
        named = {target.name for target in plan.targets}
        spare = [target for target in self._targets.values() if target.name not in named]
        watch = Watch(replace(plan, accepted=accepted, spare_targets=spare), self._write)
        return _Monitor(entry, watch, _Worker(name, watch.run, self._follow, always_restart=True))

    def _listen_on(self, listen: Address | None) -> None:
        if listen == self._listen:
            return
        self._page.close()
        before, self._listen = self._listen, None
        try:
            if listen:
                watches = lambda: [one.watch for one in self._monitors.values()]  # noqa: E731
                self._page.enter_context(self._serve(listen, watches))
                log.info("The page is at %s", listen.url)
        except ServiceError:
            self._listen_on(before)
            raise
        self._listen = listen

    def reload(self) -> None:
        """A file with a mistake changes nothing."""
        try:
            config = read_config(self._path, follow=True)
            for name, entry in config.monitors.items():
                if not self._is_unchanged(name, entry):
                    check_monitor(entry.plan)
            self.apply(config)
        except (MeanwatchError, OSError) as error:
            log.warning("Not reloaded, so everything runs as before. %s", describe(error))
        else:
            log.info("Reloaded: %s.", counted(len(self._monitors), "monitor"))

    def close(self) -> None:
        """Stop everything."""
        self._page.close()
        _stop_all(self.workers)


def _stop_all(workers: Sequence[_Worker]) -> None:
    for worker in workers:
        worker.stop.asked = True
    for worker in workers:
        worker.thread.join()


def run_config(path: Path, follow: bool, write: Callable[[str], None], serve: Serve) -> None:
    """Run until a signal comes or, without `follow`, until each monitor has taken what is new."""
    config, stop, reloads = read_config(path, follow), Stop(), list[bool]()
    supervisor = _Supervisor(path, follow, write, serve)
    hangup = {signal.SIGHUP: lambda: reloads.append(True)} if follow and hasattr(signal, "SIGHUP") else {}
    with on_signals(stop, hangup), closing(supervisor), suppress(Stopped):
        supervisor.apply(config if follow else replace(config, listen=None))
        while any(worker.thread.is_alive() for worker in supervisor.workers):
            stop.sleep(0.05)
            for worker in supervisor.workers:
                if isinstance(worker.error, BrokenPipeError):  # nobody reads the events any more
                    raise worker.error
            if reloads:
                reloads.clear()
                supervisor.reload()
        if failed := {one.name: one.error for one in supervisor.workers if one.error}:
            refused = all(isinstance(error, MeanwatchError) for error in failed.values())
            monitors = counted(len(supervisor.workers), "monitor")
            text = f"{len(failed)} of {monitors} failed: {', '.join(failed)}."
            raise MeanwatchError(text) if refused else ServiceError(text)
