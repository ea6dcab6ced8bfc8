"""Delivering stored events: a courier for each target, so that none holds up anything else."""

from __future__ import annotations

import logging
import secrets
import time
from collections.abc import Callable, Sequence

from meanwatch._errors import ServiceError
from meanwatch._words import counted
from meanwatch.watching._stopping import Stop, started
from meanwatch.watching.notify._courier import Courier
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._target import Target
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._queue import Queue, Registration
from meanwatch.watching.state._store import Store

_log = logging.getLogger("meanwatch")
_GRACE = 6.0  # seconds for a message on its way; one cut off is sent again next time


class Undelivered(ServiceError):
    """Not every target could be told."""


class Outbox:
    """While entered, sends each target its messages, oldest first, and each until it is accepted."""

    def __init__(
        self, store: Store, targets: Sequence[Target], spare: Sequence[Target], context: Callable[[], Context]
    ) -> None:
        """A `spare` target gets only what it is still owed."""
        self._queue, self._grace = Queue(store), _GRACE
        if (salt := store.get("salt")) is None:
            store.put("salt", salt := secrets.token_hex(16))
        owed = self._queue.names_owed()
        wanted = [*(target for target in spare if target.name in owed), *targets]
        couriers = {one.identity: one for one in (Courier(store, target, salt, context) for target in wanted)}
        self._couriers = list(couriers.values())
        entries = [
            Registration(
                one.identity,
                one.target.service,
                one.target.name,
                one.target.is_pager,
                one.target not in targets,
            )
            for one in self._couriers
        ]
        self._queue.register(entries, Journal(store).announced())
        if stranded := sum(
            row["messages"] for row in self._queue.undelivered() if row["target"] not in couriers
        ):
            _log.warning(
                "%s waiting for a notification URL that was not given this time. "
                "Give it again, or drop them with `meanwatch reset --outbox`.",
                counted(stranded, "message"),
            )

    def __enter__(self) -> Outbox:
        self._threads = [started(courier.run) for courier in self._couriers]
        return self

    def __exit__(self, *_: object) -> None:
        for courier in self._couriers:
            for signal in (courier.ended, courier.hurried, courier.woken):
                signal.set()
        deadline = time.monotonic() + self._grace
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def wake(self) -> None:
        """There may be new messages. Raises what a thread met in writing to the store."""
        for courier in self._couriers:
            if courier.error:
                raise courier.error
            courier.woken.set()

    def drain(self, patience: float, stop: Stop) -> None:
        """Wait for every target that keeps accepting. Raises `Undelivered` if any did not get everything."""
        began = time.monotonic()
        for courier in self._couriers:
            courier.hurried.set()
        while True:
            self.wake()
            behind = [one for one in self._couriers if one.is_behind]
            if all(time.monotonic() > max(began, one.last_delivery) + patience for one in behind):
                break
            stop.sleep(0.02)
        self._grace, rows = 1.0, {row["target"]: row for row in self._queue.undelivered()}
        phrases = []
        for one in self._couriers:
            if (row := rows.get(one.identity)) and (
                count := row["messages"] - row["rejected"] + one.rejected
            ):
                reason = f": {row['reason']}" if row["reason"] else ""
                phrases.append(f"{counted(count, 'message')} to {one.target}{reason}")
            elif one in behind and one.renewed is None:
                phrases.append(f"the open alerts to {one.target}")
        if phrases:
            raise Undelivered(
                f"could not deliver {' and '.join(phrases)}. They are kept, and the next run tries again "
                "unless they were rejected."
            )
