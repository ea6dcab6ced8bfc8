"""Finding what `run` would refuse, without changing anything or asking any server."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.watching._events import Record
from meanwatch.watching._plan import Plan
from meanwatch.watching._progress import Batch
from meanwatch.watching._remarks import Remarks
from meanwatch.watching._stopping import Stop
from meanwatch.watching._watcher import Watcher
from meanwatch.watching.many._config import Config
from meanwatch.watching.many._keys import in_keys, within
from meanwatch.watching.many._removed import removed_monitors
from meanwatch.watching.sources._file import FileSource
from meanwatch.watching.sources._prometheus_client import read_token
from meanwatch.watching.state._store import Store


class _DryRun(Watcher):
    def commit(self, changed: Any = (), records: Sequence[Record] = ()) -> None:
        """Nothing is written."""


def check_monitor(plan: Plan) -> list[str]:
    """Raise what would stop it from starting. Gives a sentence for anything else to be aware of."""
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
