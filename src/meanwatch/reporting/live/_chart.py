"""A series' recent values, expected band and alarms, as shapes in a box of 1,000 by 100."""

from typing import Any, NamedTuple

import numpy as np

from meanwatch._arrays import Floats
from meanwatch.reporting.charts._scales import time_scale, value_scale
from meanwatch.series import SECOND, Clock, usual_spacing

_BAND = 2  # spreads
_GAP = 5  # usual steps, over which the line is broken


class Chart(NamedTuple):
    """SVG paths, and each tick as its place in percent and its words."""

    line: str
    expected: str
    band: str
    alarms: str
    times: list[tuple[float, str]]
    values: list[tuple[float, str]]


def chart_of(points: Any, clock: Clock, until: int | None = None) -> Chart | None:
    """None if there is nothing to draw. The time axis reaches `until`, so that a series is seen to stop."""
    times, values, expected = points["time"], points["value"], points["expected"]
    if not np.isfinite(values).any():
        return None
    first, last, spread = int(times[0]), int(times[-1]), _BAND * points["spread"].astype(float)
    across = time_scale(first, min(max(last, until or last), 2 * last - first), clock)
    # A band that is still very wide must not flatten the values.
    seen = np.concatenate((values, expected))
    low, high = np.nanmin(seen), np.nanmax(seen)
    edges = np.clip(np.concatenate((expected - spread, expected + spread)), 2 * low - high, 2 * high - low)
    up = value_scale(*np.clip((np.nanmin([low, *edges]), np.nanmax([high, *edges])), -1e300, 1e300).tolist())

    def height(numbers: Floats) -> Floats:
        return 100 - 100 * np.clip(_share(numbers, up.stops), 0, 1)

    x = 1000 * _share(times / SECOND, across.stops)
    joined = np.concatenate(([False], np.diff(times) <= _GAP * usual_spacing(times)))
    top, bottom, step = height(expected + spread), height(expected - spread), max(500 / len(x), 1)
    return Chart(
        "".join(_line(x[run], height(values[run])) for run in _runs(np.isfinite(values), joined)),
        "".join(_line(x[run], height(expected[run])) for run in _runs(np.isfinite(expected), joined)),
        "".join(
            _line(np.concatenate((x[run], x[run][::-1])), np.concatenate((top[run], bottom[run][::-1]))) + "z"
            for run in _runs(np.isfinite(top + bottom), joined)
        ),
        "".join(_stripe(x[run][0] - step, x[run][-1] + step) for run in _runs(points["alarm"] > 0, joined)),
        _ticks(100 * _share(np.array(across.ticks), across.stops), across.labels),
        _ticks(height(np.array(up.ticks)), up.labels),
    )


def _share(numbers: Floats, stops: list[float]) -> Floats:
    return (numbers - stops[0]) / (stops[-1] - stops[0])


def _runs(marked: Any, joined: Any) -> list[slice]:
    goes_on = marked & joined & np.concatenate(([False], marked[:-1]))
    starts, ends = np.flatnonzero(marked & ~goes_on), np.flatnonzero(marked & ~np.append(goes_on[1:], False))
    return [slice(start, end + 1) for start, end in zip(starts, ends, strict=True)]


def _line(x: Floats, y: Floats) -> str:
    """A lone point gets a length, or it would not show."""
    return "M" + " ".join(map("{:.1f},{:.1f}".format, x.tolist(), y.tolist())) + "h.1" * (len(x) == 1)


def _stripe(left: float, right: float) -> str:
    return f"M{max(left, 0):.1f},0V100H{min(right, 1000):.1f}V0z"


def _ticks(places: Floats, labels: list[list[str]]) -> list[tuple[float, str]]:
    return [(round(place, 2), lines[0]) for place, lines in zip(places.tolist(), labels, strict=True)]
