"""Real time: the clock, lengths of it in flags, pauses, and the request to stop that cuts them short."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context

from meanwatch.series import Clock, parse_duration

# A test can replace the clock for a watch, and for the threads that it starts.
TIME_SOURCE: ContextVar[Callable[[], float] | None] = ContextVar("time_source", default=None)


def unix_time() -> float:
    """Seconds since 1970."""
    return (TIME_SOURCE.get() or time.time)()


def ticks_of(flag: str, text: str) -> int:
    """A length of time, which must have a unit."""
    duration = parse_duration(flag, text)
    duration.check(flag, Clock("instant"))
    return duration.ticks


def pauses(first: float, longest: float) -> Iterator[float]:
    """Seconds to wait after each failure: twice as long each time, up to `longest`."""
    while True:
        yield first
        first = min(2 * first, longest)


class Stopped(BaseException):
    """Raised in a source when a stop has been asked for."""


class Stop:
    """A request to stop once the batch is committed. It takes no lock, so a signal handler may make it."""

    def __init__(self) -> None:
        self.asked = False
        self.is_waiting = False  # the source may be abandoned

    def ask(self) -> None:
        """A second request gives up on the batch, whose transaction is then rolled back."""
        again, self.asked = self.asked, True
        if again and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt

    def check(self) -> None:
        """Raise `Stopped` if it was asked for."""
        if self.asked:
            raise Stopped

    def sleep(self, seconds: float) -> None:
        """Wait, or raise `Stopped`."""
        deadline = time.monotonic() + seconds
        while not self.asked and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))
        self.check()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Context manager for a wait that cannot be cut short, and that nobody need see the end of."""
        self.is_waiting = True
        try:
            self.check()
            yield
        finally:
            self.is_waiting = False
        self.check()


@contextmanager
def on_signals(
    stop: Stop, others: Mapping[signal.Signals, Callable[[], object]] | None = None
) -> Iterator[None]:
    """Context manager that turns SIGINT and SIGTERM into a request to stop, and `others` into calls."""
    actions = {signal.SIGINT: stop.ask, signal.SIGTERM: stop.ask, **(others or {})}
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in actions:
                before = signal.signal(number, lambda got, _: actions[signal.Signals(got)]())
                stack.callback(signal.signal, number, before)
        yield


def started(work: Callable[[], object]) -> threading.Thread:
    """A running thread that knows which monitor it belongs to, and does not hold up the program's end."""
    thread = threading.Thread(target=copy_context().run, args=(work,), daemon=True)
    thread.start()
    return thread
