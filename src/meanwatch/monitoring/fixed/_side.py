"""One direction's test of a series, with events told in times and means, not in positions."""

import math
import sys
from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.detection import Method
from meanwatch.monitoring._event import Event
from meanwatch.monitoring.fixed._guards import Guard
from meanwatch.stored import StoredSide, built_from

Since = tuple[int, float, int]  # an onset's time, and the sum and count of the values from there on


@built_from(StoredSide)
@dataclass
class Side:
    """A running method, and what the values have come to since its onset."""

    method: Method
    onset: int | None = None
    total: float = 0.0
    count: int = 0
    others: list[Since] = field(default_factory=list)  # for the method's further `onsets`
    run: int = 0  # as `Guard.shown` counts it

    @property
    def mean(self) -> float:
        """The data's mean since the onset."""
        return self.total / self.count if self.count else math.nan

    def _known(self) -> dict[int, Since]:
        """The sums so far, by the position of their onset."""
        return dict(
            zip(self.method.onsets, [(self.onset or 0, self.total, self.count), *self.others], strict=False)
        )

    def _keep(self, sums: list[Since]) -> None:
        self.onset, self.total, self.count = sums[0] if sums else (None, 0.0, 0)
        self.others = sums[1:]

    def feed(
        self,
        times: Ints,
        values: Floats,
        stop_at_event: bool,
        baseline_mean: float,
        guard: Guard | None = None,
    ) -> tuple[Floats, list[tuple[int, Event]]]:
        """The statistic for the values taken, and each event with its position among them."""
        first, known = self.method.count, self._known()
        shown, freaks, self.run = guard.shown(values, self.run) if guard else (values, times[:0], 0)
        statistic, found = self._advance(shown, freaks, stop_at_event)

        def since(onset: int, stop: int) -> Since:
            time, total, count = known[onset] if onset < first else (int(times[onset - first]), 0.0, 0)
            part = values[max(onset - first, 0) : stop]
            part = np.concatenate(((total,), part[part == part]))
            # bincount adds one at a time and in order, so the sum does not depend on where batches are cut.
            return (
                time,
                _finite(np.bincount(np.zeros(len(part), np.intp), part).item()),
                count + len(part) - 1,
            )

        events, began = [], next(iter(known), 0)
        for index, onset in found.tolist():
            at, began = index - first, began if onset < 0 else onset
            numbers = int(times[at]), since(began, at + 1), float(values[at]), float(statistic[at])
            events += [(at, event) for event in self._events(onset >= 0, *numbers, baseline_mean)]
        self._keep([since(onset, len(statistic)) for onset in self.method.onsets])
        return statistic, events

    def _advance(self, values: Floats, freaks: Ints, stop_at_event: bool) -> tuple[Floats, Ints]:
        """As the method's `advance`, but a value at one of `freaks` is passed over if it would clear."""
        method = self.method
        if not len(freaks) or method.after_alarm == "restart":
            return method.advance(values, stop_at_event)
        parts, done = [], 0
        for at in freaks.tolist():
            parts.append(method.advance(values[done:at]))
            done = at
            if method.would_clear(values.item(at)):
                parts.append(method.advance(np.array([math.nan])))
                done += 1
        statistics, events = zip(*parts, method.advance(values[done:]), strict=True)
        return np.concatenate(statistics), np.concatenate(events)

    def update(self, time: int, value: float, baseline_mean: float) -> list[Event]:
        """`feed` for one value that is not missing, without the cost of arrays."""
        method = self.method
        known, was_alarming = self._known(), method.alarming
        known[method.count] = time, 0.0, 0
        raised = method.update(value)
        sums = {at: (onset, _finite(total + value), count + 1) for at, (onset, total, count) in known.items()}
        self._keep([sums[onset] for onset in method.onsets])
        if not raised and method.alarming == was_alarming:
            return []
        since = sums[method.onset or 0] if raised else next(iter(sums.values()))
        return self._events(raised, time, since, value, method.statistic, baseline_mean)

    def _events(
        self, raised: bool, time: int, since: Since, value: float, statistic: float, baseline_mean: float
    ) -> list[Event]:
        kinds = ["alarm"] * raised + ["cleared"] * (not raised or self.method.after_alarm == "restart")
        onset, total, count = since
        numbers = time, onset, total / count, value, statistic
        notes = None, "The test starts afresh after each alarm. The data have not been seen to come back."
        design = self.method.design
        return [
            Event(kind, *numbers, design, baseline_mean, note=note)
            for kind, note in zip(kinds, notes, strict=False)
        ]


def _finite(total: float) -> float:
    """Values near the largest float could overflow a sum, and a state must hold finite numbers."""
    return total if math.isfinite(total) else math.copysign(sys.float_info.max, total)
