"""The states of monitors that are no longer in their config, which close what they opened."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch._words import counted
from meanwatch.stored import StoredRun
from meanwatch.watching._events import Record, forced_closing
from meanwatch.watching._plan import config_from
from meanwatch.watching._run import print_new
from meanwatch.watching._stopping import Stop
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.many._config import Config
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._outbox import Outbox
from meanwatch.watching.notify._target import Target
from meanwatch.watching.state._binding import stored_run
from meanwatch.watching.state._database import has_writer
from meanwatch.watching.state._journal import ACCEPTED, Journal
from meanwatch.watching.state._queue import Queue
from meanwatch.watching.state._store import Store
from meanwatch.watching.upkeep._replaying import acceptances

_log = logging.getLogger("meanwatch")
_DRAIN_TIMEOUT = 20.0  # seconds


@dataclass(frozen=True)
class Removed:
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
                _log.warning(
                    "%s has %s, and no monitor here. If it is this config's, put its monitor back for one "
                    "run before you remove it, or its pages stay open.",
                    path,
                    counted(alerts, "open alert"),
                )
