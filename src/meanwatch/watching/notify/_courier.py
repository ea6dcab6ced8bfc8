"""Sending one target its events, oldest first, on a thread of its own."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from meanwatch.watching._backoff import pauses
from meanwatch.watching._events import OPENING, Record
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._target import Failure, Target
from meanwatch.watching.state._queue import Queue, Queued
from meanwatch.watching.state._store import Store

_log = logging.getLogger("meanwatch")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 300.0
_FAILURES_BEFORE_NOTE = 4
_RENEWED_AT_ONCE = 500
_LULL, _LONGEST_GATHERING = 1.0, 5.0  # seconds


@contextmanager
def _unless_rejected() -> Iterator[None]:
    """Alertmanager takes the other alerts all the same."""
    try:
        yield
    except Failure as failure:
        if not failure.rejected:
            raise


class Courier:
    """`run` is the thread's work. It ends once `ended` and `woken` are set."""

    def __init__(self, store: Store, target: Target, salt: str, context: Callable[[], Context]) -> None:
        self._queue, self._salt, self._context = Queue(store), salt, context
        self.target, self.identity = target, target.fingerprint(salt)
        self.woken, self.ended, self.hurried = threading.Event(), threading.Event(), threading.Event()
        self.last_delivery, self.rejected = 0.0, 0
        self.error: Exception | None = None
        self.renewed: float | None = None  # when all that is open was last sent
        self._failures, self._pauses = 0, pauses(_FIRST_PAUSE, _LONGEST_PAUSE)

    @property
    def is_behind(self) -> bool:
        """Whether it has anything left to send."""
        unrenewed = self.target.renew_every and self.renewed is None
        return bool(unrenewed or self._queue.waiting(self.identity, 1))

    def run(self) -> None:
        """Send until told to end."""
        try:
            while not self.ended.is_set():
                self.woken.clear()
                try:
                    busy = self._send_next()
                except Failure as failure:
                    self._back_off(failure)
                    continue
                if not (busy or self.ended.is_set()):
                    self.woken.wait(1.0 if self.target.renew_every else None)
        except Exception as error:
            self.error = error

    def _send_next(self) -> bool:
        waiting, every = self._gathered(), self.target.renew_every
        due = every and not waiting and (self.renewed is None or time.monotonic() - self.renewed >= every)
        pages = self._queue.pages(self.identity) if due else []
        context = self._context()  # after the events, since their rows may be the first to name the subject
        if every and (waiting or pages):
            self._relabel(waiting, context)
        if waiting:
            self._deliver(waiting, context)
        elif due:
            self._renew(pages, context)
        return bool(waiting)

    def _relabel(self, waiting: Sequence[Queued], context: Context) -> None:
        """Labels are an alert's identity, so when they change, what is open must end under the old ones."""
        labels = [context.monitor or context.subject, context.severity]
        if (stored := self._queue.labels(self.identity)) == labels:
            return
        if stored and [stored[0] or context.subject, stored[1]] != labels:
            closings = [record for _, record in waiting if record["event"] not in OPENING]
            with _unless_rejected():
                earlier = context._replace(monitor=stored[0], severity=stored[1])
                self.target.withdraw(closings + self._queue.pages(self.identity), earlier)
            self.renewed = None
        self._queue.set_labels(self.identity, labels)

    def _gathered(self) -> list[Queued]:
        waiting = self._queue.waiting(self.identity, self.target.most)
        deadline = time.monotonic() + _LONGEST_GATHERING
        while waiting and self.target.gathers and time.monotonic() < deadline:
            hurried = self.hurried.wait(_LULL)
            earlier, waiting = waiting, self._queue.waiting(self.identity, self.target.most)
            if hurried or len(waiting) == len(earlier):
                break
        return waiting

    def _deliver(self, waiting: Sequence[Queued], context: Context) -> None:
        """Events that are rejected together are halved, until the one to blame is found."""
        try:
            self.target.send([record for _, record in waiting], context, self._salt)
        except Failure as failure:
            if not failure.rejected:
                raise
            if len(waiting) > 1:
                self._deliver(waiting[: len(waiting) // 2], context)
                self._deliver(waiting[len(waiting) // 2 :], context)
                return
            self._queue.set_aside(self.identity, waiting[0][0], str(failure))
            self.rejected += 1
            _log.warning(
                "%s rejected event %s (%s). Later ones go on.", self.target, waiting[0][1]["id"], failure
            )
        else:
            self._queue.delivered(self.identity, [number for number, _ in waiting])
            self._recover()
        self.last_delivery = time.monotonic()

    def _renew(self, records: Sequence[Record], context: Context) -> None:
        for start in range(0, len(records), _RENEWED_AT_ONCE):
            with _unless_rejected():
                self.target.send(records[start : start + _RENEWED_AT_ONCE], context, self._salt)
        self.renewed = time.monotonic()
        self._recover()

    def _back_off(self, failure: Failure) -> None:
        self._queue.failed(self.identity, str(failure))
        self._failures += 1
        if self._failures == _FAILURES_BEFORE_NOTE:
            _log.warning("%s is failing (%s). Its messages are kept, and retried.", self.target, failure)
        self.ended.wait(min(max(next(self._pauses), failure.wait), self.target.renew_every or math.inf))

    def _recover(self) -> None:
        if self._failures >= _FAILURES_BEFORE_NOTE:
            _log.warning("%s is working again.", self.target)
        self._failures, self._pauses = 0, pauses(_FIRST_PAUSE, _LONGEST_PAUSE)
