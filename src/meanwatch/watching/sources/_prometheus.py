"""A Prometheus query as a source: a series for each label set, on one time grid, without repeated samples."""

import time
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from meanwatch._errors import MeanwatchError, ServiceError
from meanwatch._words import flag_name
from meanwatch.forecasting import FEWEST_PERIODS
from meanwatch.monitoring import Settings
from meanwatch.series import DAY, SECOND, Clock, Stacked, Tidy, parse_stretch
from meanwatch.watching._progress import Batch, Poll, Progress, Reading, Unavailable
from meanwatch.watching._real_time import Stop, pauses, ticks_of
from meanwatch.watching._remarks import log
from meanwatch.watching.sources import _prometheus_client as prometheus_client, _promql as promql
from meanwatch.watching.sources._promql import Points

_CLOCK = Clock("instant")
_FIRST_PAGE, _LONGEST_PAGE = 250, 10_000  # in steps; Prometheus gives at most 11,000
_POINTS_PER_PAGE = 250_000
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 60.0
_TIMEOUT = 60.0
# By default `auto` learns from the history, and tests only the end of it, so that old changes page nobody.
_WEEKS_TO_LEARN, _TESTED_BACK = 3, DAY
TABLE_FLAGS = (
    *("time", "value", "by", "where", "sheet", "encoding", "decimal", "time_format", "per", "join"),
    *("delimiter", "header_row"),
)

_HISTOGRAMS = (
    "native histograms, which are not numbers. Wrap it in histogram_avg(), histogram_count() or "
    "histogram_quantile()."
)
_REPEATS_KEPT = "Repeated samples cannot be told from new ones in this query, and are kept."

Answer = TypeVar("Answer")


@dataclass
class PrometheusSource:
    """`step` and `lag` are in ticks, and `patience` in seconds."""

    url: str
    query: str
    step: int
    since: str | None
    lag: int
    settings: Settings
    follow: bool
    patience: float
    headers: Mapping[str, str] = field(default_factory=dict)
    token_file: Path | None = None

    def __post_init__(self) -> None:
        if given := [name for name in TABLE_FLAGS if getattr(self.settings, name) not in (None, (), "")]:
            flag = flag_name(given[0])
            raise MeanwatchError(f"{flag} is for tables. With --prometheus, do that in the --query.")
        if self.step % 1000:
            raise MeanwatchError("--step must be a whole number of milliseconds. Give one such as 1m.")
        self.settings.check_clock(_CLOCK)
        self._start(0)  # checks --since
        self.flags = {"--query": self.query, "--step": f"{self.step / SECOND:.15g}s"}
        timeout = _TIMEOUT if self.follow else min(self.patience, _TIMEOUT)
        self._client = prometheus_client.Client(self.url, timeout, self.headers, self.token_file)
        self._selectors = promql.instant_selectors(self.query)
        self._page_size, self._page_limit = _FIRST_PAGE, _LONGEST_PAGE
        self._has_succeeded = False
        self._tested_from: int | None = None

    def batches(self, progress: Progress, stop: Stop) -> Generator[Poll]:
        """Every step from the last one taken up to the server's present, less the lag."""
        with closing(self._client):
            start, found = progress.position.get("next"), progress.first is not None
            self._tested_from = progress.position.get("tested_from")
            if start is None and promql.longest_window(self.query) > self.step:
                log.warning(
                    "The query's window is longer than --step, so neighbouring values share samples. "
                    "That slows a test on a fitted baseline and breaks the promise of a stated one. "
                    "Make them equal."
                )
            reading = Reading(progress.position.get("reading", 0))
            if progress.position.get("reread"):
                start, reading = progress.first, Reading(reading.number + 1, overlaps=True)
            while True:
                now = yield from self._retry(self._now, stop)
                if start is None:
                    # A rebuild goes back far enough to find the alerts that are open.
                    moment = min(now, progress.position.get("covers", now))
                    start = self._start(moment)
                    if self.settings.auto and not (self.since or self.settings.baseline):
                        self._tested_from = moment - _TESTED_BACK
                while start <= now - self.lag:
                    fetch = partial(self._fetch, start, now - self.lag)
                    points, start, repeats = yield from self._retry(fetch, stop)
                    self._has_succeeded, found = True, found or bool(points)
                    yield self._batch(points, start, reading, repeats)
                if not found:
                    log.warning("The query has given no series so far. Check its names, and --since.")
                    found = True
                yield None
                if not self.follow:
                    return
                stop.sleep(min(max((start + self.lag - now) / SECOND, 0.05), _LONGEST_PAUSE))

    def _start(self, now: int) -> int:
        """The first step of a new watch: by default, far enough back to have a baseline by now."""
        settings = self.settings
        if self.since:
            try:
                moment = datetime.fromisoformat(self.since)
                first = round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * SECOND)
            except ValueError:
                first = now - ticks_of("--since", self.since)
        elif settings.baseline and not settings.baseline.strip().startswith(".."):
            first = parse_stretch("--baseline", settings.baseline, _CLOCK)[0]
        else:
            every, season = settings.duration("every"), settings.duration("season")
            spacing = max(every.ticks if every else 0, self.step)
            rows = settings.baseline_rows[1] if settings.baseline_rows else settings.default_rows
            span = max(rows * spacing, FEWEST_PERIODS * season.ticks if season else 0)
            if settings.auto:
                span = max(span, _WEEKS_TO_LEARN * 7 * DAY * (settings.season != "none")) + _TESTED_BACK
            first = now - self.lag - span - (settings.smooth + 1) * spacing
        return -(-max(first, self.step) // self.step) * self.step

    def _retry(self, attempt: Callable[[], Answer], stop: Stop) -> Generator[Unavailable, None, Answer]:
        """Retry with back-off: for ever while following, and otherwise for as long as `patience`."""
        began, waits, pause = time.monotonic(), pauses(_FIRST_PAUSE, _LONGEST_PAUSE), 0.0
        while True:
            try:
                with stop.waiting():
                    answer = attempt()
            except (ServiceError, MeanwatchError) as error:
                # Once a query has worked, a refusal is more likely a proxy's than the query's fault.
                if isinstance(error, MeanwatchError) and not (self.follow and self._has_succeeded):
                    raise
                left = began + self.patience - time.monotonic()
                asked = error.wait if isinstance(error, prometheus_client.RetryLater) else 0.0
                if not self.follow and left <= asked:
                    raise ServiceError(f"{error}. The next run fills the gap.") from None
                if not pause:
                    log.warning("%s. Retrying.", str(error).rstrip("."))
                pause = max(next(waits), asked)
                yield Unavailable(f"{str(error).rstrip('.')}.")
                stop.sleep(pause if self.follow else min(pause, left))
            else:
                if pause:
                    log.warning("Prometheus is answering again.")
                return answer

    def _now(self) -> int:
        """The server's time: were ours ahead, we would take steps that have no samples yet."""
        result = self._client.query("query", query="time()")
        try:
            return round(float((result[0]["value"] if isinstance(result[0], dict) else result)[1]) * SECOND)
        except (LookupError, TypeError, ValueError):
            raise ServiceError(f"{self._client.server} did not tell the time") from None

    def _fetch(self, start: int, limit: int) -> tuple[list[Points], int, bool]:
        """One page, the step after it, and whether it held repeats."""
        while True:
            steps = min((limit - start) // self.step + 1, self._page_size)
            end = start + (steps - 1) * self.step
            try:
                points = self._range(self.query, start, end)
                fresh = self._without_repeats(points, start, end)
                break
            except (prometheus_client.RangeTooLarge, prometheus_client.ExecutionError):
                if steps == 1:
                    raise
                self._page_size = self._page_limit = max(steps // 4, 1)
        self._page_limit = min(self._page_limit + self._page_limit // 8 + 1, _LONGEST_PAGE)
        self._page_size = max(min(_POINTS_PER_PAGE // max(len(points), 1), self._page_limit), 1)
        repeats = sum(len(one[1]) for one in fresh) < sum(len(one[1]) for one in points)
        return [one for one in fresh if len(one[1])], end + self.step, repeats

    def _range(self, query: str, start: int, end: int) -> list[Points]:
        first, last = (f"{tick / SECOND:.3f}" for tick in (start, end))
        step = f"{self.step // 1000}ms"
        result = self._client.query("query_range", query=query, start=first, end=last, step=step)
        try:
            points = [_points(series) for series in result if series.get("values")]
            histograms = any(series.get("histograms") for series in result)
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise ServiceError(f"{self._client.server} gave a garbled answer") from None
        if histograms and not points:
            raise MeanwatchError(f"the query gives {_HISTOGRAMS}")
        if histograms:
            self._client.warn_once(f"Some series are left out, being {_HISTOGRAMS}")
        return points

    def _without_repeats(self, points: list[Points], start: int, end: int) -> list[Points]:
        """Leave out each step at which none of the samples behind a series is newer than a step before."""
        if not (points and self._selectors):
            return points
        try:
            queries = (promql.timestamp_query(selector, points) for selector in self._selectors)
            timestamps = [promql.SampleTimes(self._range(query, start - self.step, end)) for query in queries]
        except prometheus_client.BadQuery as error:
            if isinstance(error, prometheus_client.ExecutionError) and start < end:
                raise
            self._selectors, timestamps = [], []
        kept, judged = promql.without_repeats(points, timestamps)
        if not judged:
            self._client.warn_once(_REPEATS_KEPT)
        return kept

    def _batch(self, points: list[Points], following: int, reading: Reading, repeats: bool) -> Batch:
        note = "Steps at which Prometheus only repeated an older sample are left out."
        rows = Stacked.of({at: (times, values, None) for at, (_, times, values) in enumerate(points)})
        tidy = Tidy((), [()] * len(points), *rows[1:4], _CLOCK, self.query, notes=[note] * repeats)
        position = {"next": following, "reading": reading.number}
        position |= {} if self._tested_from is None else {"tested_from": self._tested_from}
        return Batch(tidy, position, reading, keys=[labels for labels, _, _ in points], complete=True)


def _points(series: dict[str, Any]) -> Points:
    times = np.array([round(moment * 1000) * 1000 for moment, _ in series["values"]], dtype=np.int64)
    values = np.array([float(text) for _, text in series["values"]], dtype=np.float64)
    return dict(sorted(series["metric"].items())), times, values
