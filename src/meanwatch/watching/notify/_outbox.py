"""Delivering stored events: a sender and a thread for each target, so that none holds up anything else."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

from meanwatch._errors import ServiceError
from meanwatch._words import counted
from meanwatch.watching._events import OPENING
from meanwatch.watching._real_time import Stop, pauses, started
from meanwatch.watching._remarks import log
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._target import Rejected, SendError, Target
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._queue import Queue, Queued
from meanwatch.watching.state._store import Store

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 300.0
_FAILURES_BEFORE_NOTE = 4
_BATCH_IDLE, _LONGEST_BATCH_WAIT = 1.0, 5.0  # seconds
_SHUTDOWN_TIMEOUT = 6.0  # seconds for a message in flight; one cut off is sent again next time


class Sender:
    """`run` is the thread's work. It ends once `stopping` and `wakeup` are set."""

    def __init__(
        self, store: Store, target: Target, identity: str, salt: str, context: Callable[[], Context]
    ) -> None:
        self._queue, self._salt, self._context = Queue(store), salt, context
        self.target, self.identity = target, identity
        self.wakeup, self.stopping, self.flushing = threading.Event(), threading.Event(), threading.Event()
        self.last_delivery, self.rejected = 0.0, 0
        self.error: Exception | None = None
        self.last_resend: float | None = None  # when all that is open was last sent
        self._failures, self._pauses = 0, pauses(_FIRST_PAUSE, _LONGEST_PAUSE)

    @property
    def is_behind(self) -> bool:
        """Whether it has anything left to send."""
        never_resent = self.target.resend_interval and self.last_resend is None
        return bool(never_resent or self._queue.waiting(self.identity, 1))

    def run(self) -> None:
        """Send until told to end."""
        try:
            while not self.stopping.is_set():
                self.wakeup.clear()
                try:
                    busy = self._send_next()
                except SendError as error:
                    self._back_off(error)
                    continue
                if not (busy or self.stopping.is_set()):
                    self.wakeup.wait(1.0 if self.target.resend_interval else None)
        except Exception as error:
            self.error = error

    def _send_next(self) -> bool:
        waiting, every = self._next_batch(), self.target.resend_interval
        elapsed = math.inf if self.last_resend is None else time.monotonic() - self.last_resend
        due = every and not waiting and elapsed >= every
        pages = self._queue.pages(self.identity) if due else []
        context = self._context()  # after the events, since their rows may be the first to name the subject
        if every and (waiting or pages):
            self._relabel(waiting, context)
        if waiting:
            self._deliver(waiting, context)
        elif due:
            with suppress(Rejected):
                self.target.send(pages, context, self._salt)
            self.last_resend = time.monotonic()
            self._recover()
        return bool(waiting)

    def _relabel(self, waiting: Sequence[Queued], context: Context) -> None:
        """Labels are an alert's identity, so when they change, what is open must end under the old ones."""
        labels = [context.monitor or context.subject, context.severity]
        if (stored := self._queue.labels(self.identity)) == labels:
            return
        if stored and [stored[0] or context.subject, stored[1]] != labels:
            closings = [record for _, record in waiting if record["event"] not in OPENING]
            with suppress(Rejected):
                earlier = context._replace(monitor=stored[0], severity=stored[1])
                self.target.resolve(closings + self._queue.pages(self.identity), earlier)
            self.last_resend = None
        self._queue.set_labels(self.identity, labels)

    def _next_batch(self) -> list[Queued]:
        waiting = self._queue.waiting(self.identity, self.target.batch_size)
        deadline = time.monotonic() + _LONGEST_BATCH_WAIT
        while waiting and self.target.waits_for_batch and time.monotonic() < deadline:
            flushing = self.flushing.wait(_BATCH_IDLE)
            earlier, waiting = waiting, self._queue.waiting(self.identity, self.target.batch_size)
            if flushing or len(waiting) == len(earlier):
                break
        return waiting

    def _deliver(self, waiting: Sequence[Queued], context: Context) -> None:
        """Events that are rejected together are halved, until the one to blame is found."""
        try:
            self.target.send([record for _, record in waiting], context, self._salt)
        except Rejected as error:
            if len(waiting) > 1:
                self._deliver(waiting[: len(waiting) // 2], context)
                self._deliver(waiting[len(waiting) // 2 :], context)
                return
            self._queue.set_aside(self.identity, waiting[0][0], str(error))
            self.rejected += 1
            event = waiting[0][1]["id"]
            log.warning("%s rejected event %s (%s). Later ones go on.", self.target, event, error)
        else:
            self._queue.delivered(self.identity, [number for number, _ in waiting])
            self._recover()
        self.last_delivery = time.monotonic()

    def _back_off(self, error: SendError) -> None:
        self._queue.failed(self.identity, str(error))
        self._failures += 1
        if self._failures == _FAILURES_BEFORE_NOTE:
            log.warning("%s is failing (%s). Its messages are kept, and retried.", self.target, error)
        self.stopping.wait(min(max(next(self._pauses), error.wait), self.target.resend_interval or math.inf))

    def _recover(self) -> None:
        if self._failures >= _FAILURES_BEFORE_NOTE:
            log.warning("%s is working again.", self.target)
        self._failures, self._pauses = 0, pauses(_FIRST_PAUSE, _LONGEST_PAUSE)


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
        named = [identity for identity, target in by_identity.items() if target in targets]
        self._queue.register(by_identity, named, Journal(store).announced())
        undelivered = self._queue.undelivered()
        if orphaned := sum(row["messages"] for row in undelivered if row["target"] not in by_identity):
            log.warning(
                "%s waiting for a notification URL that was not given this time. "
                "Give it again, or drop them with `meanwatch reset --outbox`.",
                counted(orphaned, "message"),
            )

    def __enter__(self) -> Self:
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
