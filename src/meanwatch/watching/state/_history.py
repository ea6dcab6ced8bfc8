"""Each series' latest observations, for the live page.

A commit appends one record of all that is new, and the whole is rewritten once it has doubled. So a poll
writes little, and the size stays bounded.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np

from meanwatch._arrays import Ints
from meanwatch.monitoring import Event, Outcome
from meanwatch.watching.state._store import Store, compact

Points = np.ndarray[Any, np.dtype[np.void]]
POINT = np.dtype([("time", "<i8"), ("value", "<f8"), ("expected", "<f8"), ("spread", "<f4"), ("alarm", "u1")])
_FEWEST_POINTS, _MOST_POINTS, _POINTS_IN_ALL = 120, 720, 1_200_000
_SMALL = 1 << 16  # bytes


def points_of(outcome: Outcome, alarms_after: Ints) -> Iterator[tuple[int, bytes]]:
    """Each series' place and its latest rows of a batch, given how many alarms it has on at the end."""
    rows, points = outcome.rows, np.zeros(len(outcome.rows.times), POINT)
    points["time"] = rows.times
    points["value"] = rows.values
    points["alarm"] = alarms_after.repeat(rows.lengths)
    points["expected"], points["spread"] = outcome.trace[:, 0], np.minimum(outcome.trace[:, 1], 1e38)
    spans = list(zip(rows.places.tolist(), pairwise(rows.starts.tolist()), strict=True))
    for index, (place, (start, stop)) in enumerate(spans) if outcome.events else ():
        if events := outcome.events.get(place):
            points["alarm"][start:stop] = _alarm_rows(rows.times[start:stop], events, alarms_after[index])
    content, size = points.tobytes(), POINT.itemsize
    for place, (start, stop) in spans:
        yield place, content[max(start, stop - _MOST_POINTS) * size : stop * size]


def _alarm_rows(times: Any, events: list[Event], alarms_after: int) -> Any:
    on, began = np.zeros(len(times), bool), dict[object, int | None]()
    for event in events:
        row, alarm = int(times.searchsorted(event.time)), (event.design.direction, event.raised)
        if event.kind == "alarm":
            began[alarm], on[row] = row, True
        else:  # one that began in an earlier batch may have been accepted since, if it only clears now
            start = began.get(alarm, 0 if event.kind == "accepted" or event.raised is None else None)
            on[row if start is None else start : row], began[alarm] = True, None
    starts = [row for row in began.values() if row is not None]
    if alarms_after:
        on[min(starts) if len(starts) >= alarms_after else 0 :] = True
    return on


class History:
    """Series are known by their keys as JSON."""

    def __init__(self, store: Store, keys: Iterable[str]) -> None:
        self._store, self._series = store, dict.fromkeys(keys, b"")
        self._unsaved: dict[str, bytes] = {}
        self._stored = 0
        with store.decoding():
            for (record,) in store.rows("SELECT points FROM history ORDER BY number"):
                self._stored += len(record)
                points = msgspec.msgpack.decode(record)
                self._extend({key: points[key] for key in points.keys() & self._series.keys()})

    def points(self, key: dict[str, str]) -> Points:
        """The latest observations of a series, in time order."""
        points = np.frombuffer(self._series.get(compact(key), b""), POINT)
        # Of rows that were taken back or had wrong times, the later word stands.
        return points[points["time"] <= np.minimum.accumulate(points["time"][::-1])[::-1]]

    def add(self, new: Mapping[str, bytes]) -> None:
        """Take each series' new points."""
        self._extend(new)
        self._unsaved |= {key: self._unsaved.get(key, b"") + points for key, points in new.items()}

    def _extend(self, new: Mapping[str, bytes]) -> None:
        count, known = len(self._series) + sum(key not in self._series for key in new), self._series
        most = min(max(_POINTS_IN_ALL // (count or 1), _FEWEST_POINTS), _MOST_POINTS) * POINT.itemsize
        for key, points in new.items():
            known[key] = (known.get(key, b"") + points)[-most:]

    def forget(self, key: str) -> None:
        """Drop a series."""
        self._series.pop(key, None)

    def save(self) -> None:
        """Within a transaction, write what is new."""
        if not self._unsaved:
            return
        record, self._unsaved = msgspec.msgpack.encode(self._unsaved), {}
        needed = sum(map(len, self._series)) + sum(map(len, self._series.values()))
        if self._stored + len(record) > 2 * needed + _SMALL:
            self._store.rows("DELETE FROM history")
            record, self._stored = msgspec.msgpack.encode(self._series), 0
        self._store.rows("INSERT INTO history (points) VALUES (?)", record)
        self._stored += len(record)
