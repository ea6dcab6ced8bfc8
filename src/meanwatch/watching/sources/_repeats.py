"""Prometheus repeats a sample at every step for five minutes. Such repeats would raise false alarms."""

import json

import numpy as np

from meanwatch._arrays import Floats, Ints

Points = tuple[dict[str, str], Ints, Floats]  # a series' labels, times and values


def timestamp_query(selector: str, points: list[Points]) -> str:
    """Asks for the time of the newest sample behind each of these series."""
    names = sorted({name for labels, _, _ in points for name in labels} - {"__name__"})
    grouping = (name if name.isidentifier() and name.isascii() else json.dumps(name) for name in names)
    return f"max by ({', '.join(grouping)}) (timestamp({selector}))"


class SampleTimes:
    """The answer to a `timestamp_query`."""

    def __init__(self, timestamps: list[Points]) -> None:
        self._timestamps = timestamps
        self._known = {pair for labels, _, _ in timestamps for pair in labels.items()}
        self._groups: dict[tuple[str, ...], dict[tuple[str | None, ...], list[Points]]] = {}

    def stale(self, labels: dict[str, str]) -> Ints | None:
        """The steps with nothing new behind a series; None if nothing is known to be behind it.

        A label that the query added or rewrote is not in the samples, so only the others must match.
        """
        names = tuple(name for name in labels if (name, labels[name]) in self._known)
        if names not in self._groups:
            groups = self._groups[names] = {}
            for one in self._timestamps:
                groups.setdefault(tuple(map(one[0].get, names)), []).append(one)
        behind = self._groups[names].get(tuple(map(labels.get, names)))
        if not behind:
            return None
        _, times, newest = behind[0]
        if len(behind) > 1:
            times, rows = np.unique(np.concatenate([one[1] for one in behind]), return_inverse=True)
            newest = np.zeros(len(times))
            np.maximum.at(newest, rows, np.concatenate([one[2] for one in behind]))
        stale: Ints = times[1:][newest[1:] == newest[:-1]]
        return stale


def without_repeats(points: list[Points], selectors: list[SampleTimes]) -> tuple[list[Points], bool]:
    """Leave out each step at which no selector has anything new. Also says if all could be judged."""
    kept, judged = [], True
    for labels, times, values in points:
        stale = [steps for timestamps in selectors if (steps := timestamps.stale(labels)) is not None]
        judged &= bool(stale)
        if len(stale) == len(selectors) and all(map(len, stale)):
            fresh = ~np.all([np.isin(times, steps) for steps in stale], axis=0)
            times, values = times[fresh], values[fresh]
        kept.append((labels, times, values))
    return kept, judged
