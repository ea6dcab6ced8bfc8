"""A watch from start to end: read, test, commit, print, notify."""

import json
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from functools import cache

from meanwatch import monitoring
from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch._words import counted
from meanwatch.monitoring import tally_statuses
from meanwatch.watching._events import Record, notice, utc_label
from meanwatch.watching._plan import Plan
from meanwatch.watching._progress import Batch, Pause, Poll, Unavailable, polls
from meanwatch.watching._real_time import Stop, Stopped, unix_time
from meanwatch.watching._remarks import log
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching._watcher import Watcher
from meanwatch.watching.notify._message import Context
from meanwatch.watching.notify._outbox import Outbox, Undelivered
from meanwatch.watching.state._history import History
from meanwatch.watching.state._journal import Journal
from meanwatch.watching.state._status import shown_statuses
from meanwatch.watching.state._store import Store
from meanwatch.watching.upkeep._absences import review_series
from meanwatch.watching.upkeep._by_hand import answer_requests
from meanwatch.watching.upkeep._replaying import end_replay, reopen

_CHECK_SAVED_EVERY = 60  # seconds
_UPKEEP_EVERY = 0.2
_PRINTED_AT_ONCE = 1000


def describe(error: Exception) -> str:
    """Why a watch ended. The words of an unforeseen error are left out, since they could hold a secret."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    known = isinstance(error, MeanwatchError | ServiceError)
    return str(error) if known else f"a fault in meanwatch ({type(error).__name__})."


class Watch:
    """One monitor. Under its `lock`, other threads may look at its `watcher`: None unless it runs."""

    def __init__(self, plan: Plan, write: Callable[[str], None]) -> None:
        """`write` must flush each line."""
        self.plan, self._write, self.lock = plan, write, threading.RLock()
        self.watcher: Watcher | None = None
        self.problem: str | None = None  # why its source cannot be read, or why it ended
        self.checked: float | None = None  # when the source last answered
        self._failing_since = self._next_review = self._next_upkeep = 0.0
        self._down: bool | None = None  # as the journal has it, if that is known

    def run(self, stop: Stop) -> None:
        """Watch until the source ends or a stop is asked for."""
        plan, self._down, store = self.plan, None, None
        with ExitStack() as stack, suppress(Stopped):
            try:
                store = stack.enter_context(Store.open(plan.state, write=True, create=True))
                self._watch(store, stop)
            except Exception as error:
                self._note_problem(describe(error))
                if store and plan.tells_absences and not isinstance(error, Undelivered | BrokenPipeError):
                    with suppress(MeanwatchError, OSError):
                        self._tell_of_failure(store, stop)
                raise

    def _watch(self, store: Store, stop: Stop) -> None:
        plan, source = self.plan, self.plan.source()
        watcher = Watcher(store, plan, source.flags)
        watcher.upgrade()
        store.put("run", plan.run_entry)
        if watcher.afresh:
            log.warning("Rebuilding from the source, under new settings: %s.", watcher.changes)
        reopen(watcher)
        if plan.page:
            watcher.history = History(store, [one.stored_key for one in watcher.series.values()])
        with ExitStack() as stack:
            stack.callback(watcher.remarks.flush, everything=True)
            outbox = stack.enter_context(self._outbox(store, watcher))
            stack.callback(self._show, None)
            self._show(watcher)
            self._print_new(store)
            for poll in stack.enter_context(closing(polls(source, watcher.progress, stop))):
                with self.lock:
                    self._take(watcher, poll, outbox)
                if isinstance(poll, Batch) or time.monotonic() >= self._next_upkeep:
                    self._next_upkeep = time.monotonic() + _UPKEEP_EVERY
                    self._pass_on(watcher, outbox)
            if not (stop.asked or self.problem):
                self._review(watcher)
            watcher.mark_checked()
            self._pass_on(watcher, outbox)
            watcher.remarks.flush(everything=True)
            log.info("%s", _summary(watcher, plan.silence or None))
            outbox.drain(plan.seconds_of_patience, stop)

    def _show(self, watcher: Watcher | None) -> None:
        with self.lock:
            self.watcher = watcher

    def _take(self, watcher: Watcher, poll: Poll | Pause, outbox: Outbox) -> None:
        if isinstance(poll, Unavailable):
            self._note_problem(poll.reason)
        elif not isinstance(poll, Pause):
            self.problem, self.checked = None, unix_time()
            if poll:  # the source is up only if its rows can be taken, so that is committed with them
                news = self._source_news(watcher.store)
                watcher.take(poll, news, lambda: self._announce(watcher.store, outbox))
                return
            self._report_source(watcher.store)
            if watcher.replay and "settings" not in watcher.unsaved:
                end_replay(watcher, is_whole=not self.plan.is_piped)
            if unix_time() - (watcher.progress.checked or 0) > _CHECK_SAVED_EVERY:
                watcher.mark_checked()
            if time.monotonic() >= self._next_review:
                self._review(watcher)
        if self.problem and unix_time() - self._failing_since >= self.plan.seconds_of_patience:
            self._report_source(watcher.store)

    def _note_problem(self, reason: str) -> None:
        self._failing_since = self._failing_since if self.problem else unix_time()
        self.problem = reason

    def _source_news(self, store: Store) -> list[Record]:
        """The event that says that the source is down, or up, unless that is known."""
        down = self.problem is not None
        if self._down == down or (down and not self.plan.tells_absences):
            return []
        self._down = down
        opening, name = Journal(store).opening("source_down"), self.plan.name
        if self.problem and not opening:
            return [notice("source_down", {}, name, utc_label(self._failing_since), self.problem)]
        if opening and not self.problem:
            return [notice("source_up", {}, name, opening["onset"], "The source is being read again.")]
        return []

    def _report_source(self, store: Store) -> None:
        if records := self._source_news(store):
            with store.transaction():
                Journal(store).add(records)

    def _review(self, watcher: Watcher) -> None:
        """Only once the source has been read to its end can a series be missed."""
        plan, began = self.plan, time.monotonic()
        if (plan.silent_after or plan.expire_after or plan.replaceable) and not watcher.replay:
            with self.lock:
                review_series(watcher, plan.silence, plan.expiry, plan.replaceable)
        self._next_review = time.monotonic() + max(0.5, 50 * (time.monotonic() - began))

    def _pass_on(self, watcher: Watcher, outbox: Outbox) -> None:
        """Carry out requests, end mutes, and print and send what is new."""
        with self.lock:
            answer_requests(watcher)
            if any(mute["until"] <= unix_time() for mute in watcher.journal.mutes()):
                with watcher.store.transaction():
                    watcher.journal.set_mutes(watcher.journal.mutes())
        self._announce(watcher.store, outbox)
        watcher.remarks.flush()

    def _announce(self, store: Store, outbox: Outbox) -> None:
        outbox.wake()
        self._print_new(store)

    def _tell_of_failure(self, store: Store, stop: Stop) -> None:
        WatchState.upgrade_file(store)
        with self._outbox(store) as outbox:
            self._report_source(store)
            self._print_new(store)
            outbox.drain(self.plan.seconds_of_patience, stop)

    def _print_new(self, store: Store) -> None:
        plain = not (self.plan.tells_absences or self.plan.settings.auto)
        print_new(store, self._write, plain)

    def _outbox(self, store: Store, watcher: Watcher | None = None) -> Outbox:
        plan, measured = self.plan, store.progress()

        def context() -> Context:
            progress = watcher.progress if watcher and watcher.series else measured
            subject = plan.name or plan.query or (progress.value_name if progress.clock else "meanwatch")
            return Context(subject, plan.name, cache(self._value_counts), plan.page, plan.severity)

        return Outbox(store, plan.targets, plan.spare_targets, context)

    def _value_counts(self) -> Mapping[str, int]:
        watcher = self.watcher
        pairs = {pair for identity in list(watcher.series if watcher else ()) for pair in identity}
        return Counter(column for column, _ in pairs)


def print_new(store: Store, write: Callable[[str], None], plain: bool = False) -> None:
    """An event is marked as printed only afterwards, so a crash can repeat its line but never lose it."""
    while events := Journal(store).lines(store.get("printed", 0), _PRINTED_AT_ONCE):
        for _, line in events:
            if shown := _in_plain_kinds(line) if plain else line:
                write(shown)
        store.put("printed", events[-1][0])


def _in_plain_kinds(line: str) -> str | None:
    """A program that reads a plain watch knows only `alarm` and `cleared`."""
    record = json.loads(line)
    if record["direction"] is None:
        return None
    return json.dumps(record | {"event": "cleared"}) if record["event"] == "accepted" else line


def _summary(watcher: Watcher, silence: int | None) -> str:
    statuses = shown_statuses(monitoring.statuses(watcher.states, watcher.places), watcher.silent(silence))
    tally = tally_statuses(statuses, {status: status for status in sorted(set(statuses))})
    series = counted(len(watcher.series), "series")
    return f"{counted(watcher.new_rows, 'new row')}. {series}{f': {tally}' if tally else ''}."
