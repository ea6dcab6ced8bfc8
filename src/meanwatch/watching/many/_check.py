"""Comparing a config with its states: the monitors that were removed, and what `run` would refuse."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch._words import counted
from meanwatch.stored import StoredRun
from meanwatch.watching._events import Record, forced_closing
from meanwatch.watching._plan import Plan, config_from
from meanwatch.watching._progress import Batch
from meanwatch.watching._real_time import Stop
from meanwatch.watching._remarks import Remarks, log
from meanwatch.watching._run import print_new
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching._watcher import Watcher
from meanwatch.watching.many._config import Config, in_keys, within
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._outbox import Outbox
from meanwatch.watching.notify._target import Target
from meanwatch.watching.sources._file import FileSource
from meanwatch.watching.sources._prometheus_client import read_token
from meanwatch.watching.state._database import has_writer
from meanwatch.watching.state._journal import ACCEPTED, Journal
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._store import Store, stored_run
from meanwatch.watching.upkeep._replaying import acceptances

_DRAIN_TIMEOUT = 20.0  # seconds


class Removed(NamedTuple):
    """A removed monitor's state. `has_pending` means open alerts, or messages to send."""

    state: Path
    run: StoredRun
    alerts: int
    has_pending: bool
    accepted: list[Record]  # for a monitor that watches the same source under a new name

    def close(self, targets: Sequence[Target], write: Callable[[str], None], stop: Stop) -> None:
        """Close its alerts, and deliver what waits for any of these targets."""
        name = self.run["name"]
        context = Context(name or self.state.stem, name, severity=self.run.get("severity"))
        with Store.open(self.state, write=True) as store:
            WatchState.upgrade_file(store)
            journal, note = Journal(store), "Its monitor was removed. It was not seen to end."
            with store.transaction():
                if alerts := journal.alerts():
                    journal.add([forced_closing(one.record, "removed", note, name) for one in alerts])
                    store.put("removed", [one.record for one in alerts if one.standing != ACCEPTED])
            with Outbox(store, (), targets, lambda: context) as outbox:
                print_new(store, write)
                outbox.drain(_DRAIN_TIMEOUT, stop)


def removed_monitors(config: Config, running: Sequence[Path] = ()) -> Iterator[Removed]:
    """Configs may share a folder, so a state counts only if this one ran it last. We hold those `running`."""
    current = {entry.plan.state for entry in config.monitors.values()}
    for path in sorted(config.folder.glob("*.db")):
        if path in current or any(one.exists() and path.exists() and one.samefile(path) for one in current):
            continue
        with suppress(MeanwatchError, ServiceError), Store.open(path, write=False) as store:
            run, alerts = stored_run(store), len(Journal(store).alerts())
            if run["name"] != path.stem or (path not in running and has_writer(path)):
                continue
            if run.get("config") == config_from(config.folder, config.path):
                waiting = any(row["messages"] > row["rejected"] for row in Queue(store).undelivered())
                yield Removed(path, run, alerts, bool(alerts or waiting), acceptances(store))
            elif alerts and "config" not in run:
                log.warning(
                    "%s has %s, and no monitor here. If it is this config's, put its monitor back for one "
                    "run before you remove it, or its pages stay open.",
                    path,
                    counted(alerts, "open alert"),
                )


class _DryRun(Watcher):
    def commit(self, changed: Any = (), records: Sequence[Record] = ()) -> None:
        """Nothing is written."""


def check_monitor(plan: Plan) -> list[str]:
    """Raise what would stop it from starting, and give other notes. Nothing is changed, no server asked."""
    with within(f'monitor "{plan.name}"'), ExitStack() as stack:
        source, file = replace(plan, follow=False).source(), Path(plan.file or "")
        # A monitor that follows its source waits for these.
        absent = [path for path in (file, plan.token_file) if path and plan.follow and not path.exists()]
        notes = [f"{path} does not exist yet, and it cannot start until then." for path in absent]
        if plan.token_file and plan.token_file not in absent:
            read_token(plan.token_file)
        is_new = not (plan.state.exists() and plan.state.stat().st_size)
        path = Path(stack.enter_context(TemporaryDirectory()), "new.db") if is_new else plan.state
        store = stack.enter_context(Store.open(path, write=is_new, create=is_new))
        with store.transaction(write=False):
            store.check()
            dry_run = _DryRun(store, plan, source.flags)
        dry_run.remarks = Remarks(lambda *_: None)
        if dry_run.afresh:
            notes.append(f"it will be rebuilt from its source ({dry_run.changes}).")
        if isinstance(source, FileSource) and not (absent or (file.is_file() and not file.stat().st_size)):
            with closing(source.batches(dry_run.progress, Stop())) as batches:
                if isinstance(batch := next(batches), Batch):
                    dry_run.take(batch)
    return [in_keys(f"{plan.name}: {note}") for note in notes]


def check_config(config: Config) -> list[str]:
    """As `check_monitor`, for all of a config."""
    folder = next(path for path in (config.folder, *config.folder.parents) if path.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise MeanwatchError(f"state: {folder} is not a folder that can be written to. Name another.")
    notes = [note for entry in config.monitors.values() for note in check_monitor(entry.plan)]
    return notes + [
        f"{one.state.stem}: it is removed, which will close {counted(one.alerts, 'open alert')}."
        for one in removed_monitors(config, list(config.folder.glob("*.db")))
        if one.alerts
    ]
