"""Delivering stored events: a sender for each target, so that none holds up anything else."""

from __future__ import annotations

import logging
import secrets
import time
from collections.abc import Callable, Sequence

from meanwatch._errors import ServiceError
from meanwatch._words import counted
from meanwatch.watching._stopping import Stop, started
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._sender import Sender
from meanwatch.watching.notify._target import Target
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._queue import Queue, Registration
from meanwatch.watching.state._store import Store

_log = logging.getLogger("meanwatch")
_SHUTDOWN_TIMEOUT = 6.0  # seconds for a message in flight; one cut off is sent again next time


class Undelivered(ServiceError):
    """Not every target could be told."""


class Outbox:
    """While entered, sends each target its messages, oldest first, and each until it is accepted."""

    def __init__(
        self, store: Store, targets: Sequence[Target], spare: Sequence[Target], context: Callable[[], Context]
    ) -> None:
        """A `spare` target gets only its pending messages and closings."""
        self._queue, self._shutdown_timeout = Queue(store), _SHUTDOWN_TIMEOUT
        if (salt := store.get("salt")) is None:
            store.put("salt", salt := secrets.token_hex(16))
        pending = self._queue.names_owed()
        wanted = [*(target for target in spare if target.name in pending), *targets]
        by_identity = {target.fingerprint(salt): target for target in wanted}
        self._senders = [Sender(store, one, identity, salt, context) for identity, one in by_identity.items()]
        entries = [
            Registration(identity, target.service, target.name, target.is_pager, target not in targets)
            for identity, target in by_identity.items()
        ]
        self._queue.register(entries, Journal(store).announced())
        undelivered = self._queue.undelivered()
        if orphaned := sum(row["messages"] for row in undelivered if row["target"] not in by_identity):
            _log.warning(
                "%s waiting for a notification URL that was not given this time. "
                "Give it again, or drop them with `meanwatch reset --outbox`.",
                counted(orphaned, "message"),
            )

    def __enter__(self) -> Outbox:
        self._threads = [started(sender.run) for sender in self._senders]
        return self

    def __exit__(self, *_: object) -> None:
        for sender in self._senders:
            for signal in (sender.stopping, sender.flushing, sender.wakeup):
                signal.set()
        deadline = time.monotonic() + self._shutdown_timeout
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def wake(self) -> None:
        """There may be new messages. Raises what a thread met in writing to the store."""
        for sender in self._senders:
            if sender.error:
                raise sender.error
            sender.wakeup.set()

    def drain(self, patience: float, stop: Stop) -> None:
        """Wait for every target that keeps accepting. Raises `Undelivered` if any did not get everything."""
        began = time.monotonic()
        for sender in self._senders:
            sender.flushing.set()
        while True:
            self.wake()
            behind = [one for one in self._senders if one.is_behind]
            if all(time.monotonic() > max(began, one.last_delivery) + patience for one in behind):
                break
            stop.sleep(0.02)
        self._shutdown_timeout, rows = 1.0, {row["target"]: row for row in self._queue.undelivered()}
        phrases = []
        for one in self._senders:
            row = rows.get(one.identity)
            if row and (count := row["messages"] - row["rejected"] + one.rejected):
                reason = f": {row['reason']}" if row["reason"] else ""
                phrases.append(f"{counted(count, 'message')} to {one.target}{reason}")
            elif one in behind and one.last_resend is None:
                phrases.append(f"the open alerts to {one.target}")
        if phrases:
            raise Undelivered(
                f"could not deliver {' and '.join(phrases)}. They are kept, and the next run tries again "
                "unless they were rejected."
            )
