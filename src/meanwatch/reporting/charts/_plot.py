"""A `Picture` of one series, and its Altair chart. `Run.plot`, `--plot` and the HTML page use this."""

from __future__ import annotations

import io
import math
import textwrap
from bisect import bisect
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from meanwatch._arrays import Floats, Ints
from meanwatch._words import printable
from meanwatch.reporting._files import replace_file
from meanwatch.reporting.charts._scales import MOST_TICKS, Scale, position_scale, statistic_scale, value_scale
from meanwatch.reporting.charts._spec import COLOURS, KEY, Spec, key, panels

if TYPE_CHECKING:
    from altair import TopLevelMixin, VConcatChart

    from meanwatch.detection import Run

# Marks closer together than the width over this many run into one another.
_MOST_MARKS = 300
_MOST_ROWS = 5000
_VALUE_HEIGHT, _STATISTIC_HEIGHT, _MIRRORED_HEIGHT = 220, 130, 170
_WIDTHS = {1: 720, 2: 460, 3: 340}  # of a panel, by the number of columns
_DIGIT_WIDTH = 6.2
_TABLES = {"window": "windows", "alarm": "alarms"}  # other kinds of mark are "lines"
_DIRECTION_WORDS = {("down",): " for a fall", ("up", "down"): ", up for a rise and down for a fall"}


class Mark(NamedTuple):
    """A window, a line or an alarm, whose `kind` is its entry in the key. An alarm is at its threshold."""

    kind: str
    start: float
    end: float
    height: float = 0.0
    direction: str = "up"
    onset: float | None = None


@dataclass(frozen=True)
class Picture:
    """A series at the rising positions `x`, with a statistic for each direction. NaN is a gap."""

    x: Floats
    values: Floats
    statistics: dict[str, Floats] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    forecast: dict[str, Floats] = field(default_factory=dict)  # `expected`, and its band's `low` and `high`
    across: Scale | None = None  # if `x` is more than positions from 0
    x_title: str = "position"
    value_title: str = "value"
    title: str = ""
    subtitle: str = ""

    def columns(self, rows: Ints) -> dict[str, Floats]:
        """The `value`, each direction's statistic and the forecast at these rows."""
        whole = {"value": self.values, **self.statistics, **self.forecast}
        return {name: column[rows] for name, column in whole.items()}

    def rows_to_draw(self, most: int) -> Ints:
        """Every row or, past `most`, the ends and the highest and lowest of each short part."""
        size = len(self.x)
        if size <= most:
            return np.arange(size)
        # Cut both by position and by count, so that neither a burst nor a sparse stretch is lost.
        cuts = max((most - 2) // (4 + 6 * len(self.statistics)), 1)
        by_position = self.x.searchsorted(np.linspace(self.x[0], self.x[-1], cuts, endpoint=False))
        by_count = np.linspace(0, size, cuts + 1).astype(np.int64)
        kept = {0, size - 1}
        for start, stop in pairwise(np.union1d(by_position, by_count).tolist()):
            present = start + np.flatnonzero(~np.isnan(self.values[start:stop]))
            if not len(present):
                kept.add(start)
                continue
            for column in (self.values, *self.statistics.values()):
                part = column[present]
                untested = np.isnan(part)
                if untested.any():
                    kept.add(int(present[untested.argmax()]))
                if not untested.all():
                    kept.update(present[[np.nanargmin(part), np.nanargmax(part)]].tolist())
        return np.array(sorted(kept))

    def marks_to_draw(self) -> list[Mark]:
        """Marks too close together to tell apart are joined into one, but of windows the first is kept."""
        groups: dict[tuple[str, str], list[Mark]] = {}
        for mark in self.marks:
            groups.setdefault((mark.kind, mark.direction), []).append(mark)
        return [mark for group in groups.values() for mark in self._thinned(group)]

    def _thinned(self, marks: list[Mark]) -> list[Mark]:
        if len(marks) <= _MOST_MARKS:
            return marks
        edges = np.linspace(self.x[0], self.x[-1], _MOST_MARKS, endpoint=False).tolist()
        runs = (list(run) for _, run in groupby(marks, lambda mark: bisect(edges, mark.start)))
        return [run[0] if run[0].kind == "window" else run[0]._replace(end=run[-1].end) for run in runs]


def drawable(text: str) -> str:
    """Text that an SVG file can hold."""
    return printable(text).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")


def _extremes(*columns: ArrayLike) -> tuple[float, float]:
    numbers = np.concatenate(columns)
    finite = numbers[np.isfinite(numbers)]
    return (finite.min().item(), finite.max().item()) if len(finite) else (0.0, 0.0)


def _axis(name: str, scale: Scale, height: int | None = None) -> Spec:
    """Ticks are placed and worded here, so that no viewer's time zone or locale can move them."""
    lengths = {} if height is None else {"range": [round(height * (1 - share), 2) for share in scale.shares]}
    labels, ticks = (msgspec.json.encode(one).decode() for one in (scale.labels, scale.ticks))
    return {
        f"{name}_scale": {"domain": scale.stops, "nice": False, "zero": False, **lengths},
        f"{name}_ticks": scale.ticks,
        f"{name}_labels": f"{labels}[indexof({ticks}, datum.value)]",
    }


def parts_of(picture: Picture) -> Spec:
    """What `panels` needs to draw this picture, except its `rows` and `width`."""
    mirrored = len(picture.statistics) == 2
    marks = picture.marks_to_draw()
    thresholds = [mark.height for mark in marks if mark.kind == "threshold"]
    levels = [mark.height for mark in marks if mark.kind in ("mean", "level", "accepted")]
    values = value_scale(*_extremes(picture.values, levels))
    highest = _extremes(*picture.statistics.values(), thresholds)[1]
    statistics = statistic_scale(min(thresholds, default=1.0), highest, mirrored)
    height = _MIRRORED_HEIGHT if mirrored else _STATISTIC_HEIGHT
    words = _DIRECTION_WORDS.get(tuple(picture.statistics), "")
    squeezed = " (log scale past the threshold)" if len(statistics.stops) > 3 else ""
    longest = max(len(label[0]) for label in values.labels + statistics.labels)
    # How many times over the data's line runs the height of its panel.
    heights = picture.values / (values.stops[1] - values.stops[0])
    crowding = np.fmax(np.abs(heights[1:] - heights[:-1]), 0).sum()
    tables: Spec = {name: {"values": []} for name in ("windows", "lines", "alarms")}
    for mark in marks:
        if mirrored and mark.direction == "down" and mark.kind in ("threshold", "alarm"):
            mark = mark._replace(height=-mark.height)
        tables[_TABLES.get(mark.kind, "lines")]["values"].append(mark._asdict())
    return {
        **tables,
        **_axis(
            "x", picture.across or position_scale(0, float(max(len(picture.x) - 1, 0)), MOST_TICKS, True)
        ),
        **_axis("value", values, _VALUE_HEIGHT),
        **_axis("statistic", statistics, height),
        "x_title": drawable(picture.x_title) or None,
        "value_title": "value" if picture.value_title == picture.title else drawable(picture.value_title),
        "statistic_title": f"statistic{words}{squeezed}",
        "value_height": _VALUE_HEIGHT,
        "statistic_height": height,
        "gutter": math.ceil(longest * _DIGIT_WIDTH) + 8,
        # Crowded marks are drawn lighter, so that the lines across them still show.
        "stroke": 1.4 if crowding < 40 else 1.0,
        "ink": 0.9 if crowding < 120 else 0.6,
        "rules": 0.65 if sum(mark.kind == "alarm" for mark in picture.marks) <= 12 else 0.2,
        "fall_sign": "-1" if mirrored else "1",
    }


def marks_shown(picture: Picture) -> list[str]:
    """The entries of the key that this picture needs."""
    shown = {mark.kind for mark in picture.marks}
    shown |= {"expected", "band"} if picture.forecast else set()
    shown |= {"onset"} if "alarm" in shown else set()
    shown |= {"span" for mark in picture.marks if mark.kind == "alarm" and mark.end > mark.start}
    return [name for name in KEY if name in shown]


def _cell(picture: Picture, parts: Spec, width: int) -> Spec:
    rows = picture.rows_to_draw(_MOST_ROWS)
    table = {"x": picture.x[rows], **picture.columns(rows)}
    # As one text, since Altair would check thousands of records one by one against its schema.
    cells = ([repr(cell) if math.isfinite(cell) else "" for cell in one.tolist()] for one in table.values())
    text = "\n".join(map(",".join, [table, *zip(*cells, strict=True)]))
    data = {"values": text, "format": {"type": "csv", "parse": dict.fromkeys(table, "number")}}
    if len(rows) < len(picture.x):
        parts["value_title"] += f" (highs and lows of {len(picture.x):,} points)"
    cell = panels(
        parts | {"rows": data, "width": width}, COLOURS, bool(picture.statistics), bool(picture.forecast)
    )
    return cell | _heading(picture.title, picture.subtitle, 14, width + parts["gutter"])


def _heading(title: str, subtitle: str, size: int, room: int) -> Spec:
    lines = textwrap.wrap(drawable(subtitle), int(room / _DIGIT_WIDTH))
    words = {"text": drawable(title), "subtitle": lines or "", "fontSize": size, "limit": room}
    layout = {"anchor": "start", "offset": 2 * size - 20, "subtitlePadding": 5}
    colours = {"color": COLOURS["ink"], "subtitleColor": COLOURS["faint"]}
    return {"title": words | layout | colours} if title else {}


def chart(pictures: list[Picture], title: str = "", subtitle: str = "") -> VConcatChart:
    """The pictures side by side, up to three in a row, above their key."""
    import altair

    columns = 2 if len(pictures) == 4 else min(len(pictures), 3)
    parts = [parts_of(picture) for picture in pictures]
    aligned = {"gutter": max(one["gutter"] for one in parts)}
    cells = [
        _cell(picture, one | aligned, _WIDTHS[columns]) for picture, one in zip(pictures, parts, strict=True)
    ]
    grid = [cells[at : at + columns] for at in range(0, len(cells), columns)]
    shown = [name for name in KEY if any(name in marks_shown(picture) for picture in pictures)]
    heading = _heading(title, subtitle, 17, columns * (_WIDTHS[columns] + 50))
    # Not `from_dict`, which takes a second a picture to turn every part into one of Altair's classes.
    rows = [altair.HConcatSpecGenericSpec(hconcat=row, spacing=28) for row in [*grid, [key(shown, COLOURS)]]]
    return altair.VConcatChart(vconcat=rows, spacing=22, **heading)


def run_chart(run: Run) -> VConcatChart:
    """The chart of a run, across its positions from 0."""
    design, size = run.design, len(run.statistic)
    end = float(max(size - 1, 0))
    mean = None if design.baseline is None else design.baseline.mean
    heights = {"mean": mean, "level": design.level, "threshold": design.threshold}
    marks = [Mark(kind, 0, end, y, design.direction) for kind, y in heights.items() if y is not None]
    for alarm in run.alarms:
        cleared = end if alarm.cleared is None else alarm.cleared
        marks.append(Mark("alarm", alarm.index, cleared, design.threshold, design.direction, alarm.onset))
    picture = Picture(np.arange(size, dtype=float), run._values, {design.direction: run.statistic}, marks)
    return chart([picture])


def save_chart(chart: TopLevelMixin, path: Path) -> None:
    """Draw an Altair chart into `path`, atomically. A PNG has two pixels to the point, to look sharp."""
    kind: Any = path.suffix.lower()[1:]
    drawn = io.StringIO() if kind == "svg" else io.BytesIO()
    chart.save(drawn, format=kind, scale_factor=2 if kind == "png" else 1)
    replace_file(path, drawn.getvalue())
