"""Running monitors, for Prometheus to scrape."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, generate_latest, start_http_server
from prometheus_client.core import Metric

from meanwatch import monitoring
from meanwatch._errors import ServiceError
from meanwatch.monitoring import STATUSES
from meanwatch.watching._events import key_labels
from meanwatch.watching._run import Watch
from meanwatch.watching._watcher import Watcher
from meanwatch.watching.state._queue import Queue

Sample = tuple[str, dict[str, str], float]

_COUNTERS = {
    "observations": "Observations taken, once prepared.",
    "late_rows": "Rows left out because they came too late.",
    "revised_rows": "Rows that changed after being tested.",
    "events": "Events of every kind.",
    "turned_away_rows": "Rows of series beyond the limit, since it was last raised.",
}
_OF_A_SERIES = {
    "last_value_timestamp_seconds": "When a series' latest value came in.",
    "silent": "1 while a series sends no values.",
    "alarm": "1 while an alarm is on.",
    "statistic": "The statistic after the latest observation.",
    "threshold": "The statistic at which an alarm is raised.",
}
_GAUGES = {
    "source_up": "1 while the monitor runs and its source answers.",
    "series": "Series, by status.",
    "open_incidents": "Under --together, the incidents that are open.",
    "turned_away_series": "Series that are being turned away.",
    "undelivered_messages": "Messages in the outbox.",
    "last_check_timestamp_seconds": "When the source last answered.",
    **_OF_A_SERIES,
    **{f"series_{name}": text for name, text in _OF_A_SERIES.items()},
}
_ESCAPES = str.maketrans({"\\": "\\\\", ",": "\\,", "=": "\\="})


def _one_label(key: dict[str, str]) -> str:
    pairs = (f"{column.translate(_ESCAPES)}={part.translate(_ESCAPES)}" for column, part in key.items())
    return ",".join(pairs).encode(errors="backslashreplace").decode()


def _samples(watch: Watch) -> Iterator[Sample]:
    watcher = watch.watcher
    yield "source_up", {}, watcher is not None and watch.problem is None
    if watch.checked is not None:
        yield "last_check_timestamp_seconds", {}, watch.checked
    if watcher is None:
        return
    states, places = watcher.states, watcher.places
    statuses = Counter(monitoring.statuses(states, places).tolist())
    for status in ("learning", "quiet", "alarm", "skipped", *["shifted"] * watcher.settings.auto):
        yield "series", {"status": status}, statuses[STATUSES.index(status)]
    if states.table:
        yield "open_incidents", {}, sum(one.open_alarms > 0 for one in states.table.grouping.lasting())
    yield "observations", {}, states.series["observations"][places].sum()
    yield "late_rows", {}, states.late(places).sum()
    yield "revised_rows", {}, states.live["memory"]["revised"][places].sum()
    yield "events", {}, watcher.journal.count()
    yield "turned_away_rows", {}, watcher.progress.turned_away
    yield "turned_away_series", {}, (watcher.store.get("turned_away") or {}).get("series", 0)
    waiting = sum(row["messages"] - row["rejected"] for row in Queue(watcher.store).undelivered())
    yield "undelivered_messages", {}, waiting
    yield from _series_samples(watcher, watch.plan.silence or None)


def _series_samples(watcher: Watcher, silence: int | None) -> Iterator[Sample]:
    """Each twice: with the key as one label, and under `series_` with a label for each of its columns."""
    states, places = watcher.states, watcher.places
    sides = states.sides[["sign", "alarms", "statistic", "threshold"]][places].tolist()
    facts = states.live["updated"][places], watcher.silent(silence), states.series["testing"][places]
    for one, tests, updated, silent, testing in zip(watcher.series.values(), sides, *facts, strict=True):
        samples: list[Sample] = [("last_value_timestamp_seconds", {}, updated), ("silent", {}, silent)]
        for sign, alarms, statistic, threshold in (test for test in tests if testing and test[0]):
            side = {"direction": "up" if sign > 0 else "down"}
            samples += [("alarm", side, alarms > 0), ("statistic", side, statistic)]
            samples.append(("threshold", side, threshold))
        for prefix, labels in (("", {"series": _one_label(one.key)}), ("series_", key_labels(one.key))):
            yield from ((prefix + name, labels | more, number) for name, more, number in samples)


class _Metrics(CollectorRegistry):
    def __init__(self, watches: Sequence[Watch]) -> None:
        super().__init__()
        self._watches = watches

    def collect(self) -> Iterator[Metric]:
        """Every metric."""
        families = {
            name: Metric(f"meanwatch_{name}", text, "counter" if name in _COUNTERS else "gauge")
            for name, text in (_GAUGES | _COUNTERS).items()
        }
        for watch in self._watches:
            monitor = {"monitor": watch.plan.name} if watch.plan.name else {}
            with watch.lock:
                samples = list(_samples(watch))
            for name, labels, number in samples:
                whole_name = f"meanwatch_{name}{'_total' * (name in _COUNTERS)}"
                families[name].add_sample(whole_name, labels | monitor, float(number))
        yield from families.values()


def metrics_text(watches: Sequence[Watch]) -> bytes:
    """The metrics in Prometheus's text format."""
    return generate_latest(_Metrics(watches))


@contextmanager
def serving_metrics(watch: Watch, host: str, port: int) -> Iterator[None]:
    """Context manager that serves one monitor's metrics over HTTP."""
    try:
        server, _ = start_http_server(port, host, _Metrics([watch]))
    except OSError as error:
        raise ServiceError(
            f"cannot serve metrics on {host}:{port} ({error.strerror}). "
            "Choose another --metrics-port or --metrics-host."
        ) from error
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
