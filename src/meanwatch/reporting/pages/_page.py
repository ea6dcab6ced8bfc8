"""A scan's findings as one HTML file that needs no network."""

import base64
import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from meanwatch import __version__
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted, printable
from meanwatch.reporting._files import asset
from meanwatch.reporting._summary import STATUS_WORDS, grouped, most_urgent, promise_in_words, shown_status
from meanwatch.reporting.charts._findings import time_in_words, value_in_words
from meanwatch.reporting.charts._spec import COLOURS, KEY, panels
from meanwatch.reporting.charts._time_scale import time_scale
from meanwatch.reporting.pages._page_data import detail_packs, pack, table_row
from meanwatch.reporting.pages._timeline import Timeline
from meanwatch.scanning import Findings

_SCRIPTS = ("shared.js", "zoom.js", "chart.js", "table.js", "timeline.js", "main.js")
_MOST_BARS = 400
_RARE = ("silent", "shifted")  # statuses that get a card only if a series has them
_EXPOSE_VEGA = "window.vegaEmbed = vegaEmbed;"


class _Blanks(dict[str, str]):
    """Stands for any series' parts: the page fills in each `$name`."""

    def __missing__(self, name: str) -> str:
        return f"${name}"


def check_page_name(path: Path) -> None:
    """Refuse, before any work is done, a name that a browser would not open as a page."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise MeanwatchError(f"--report {path}: the report is a web page. End its name in .html.")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _extent(findings: Findings) -> tuple[int, int]:
    ends = [int(finding.times[at]) for finding in findings.series if len(finding.times) for at in (0, -1)]
    return min(ends), max(ends)


def alarms_over_time(findings: Findings) -> list[int]:
    """For equal parts of the whole time, how many series had an alarm on."""
    first, last = _extent(findings)
    bars = min(max(len(finding.times) for finding in findings.series), _MOST_BARS)
    scale = (bars - 1) / (last - first or 1)
    counts = np.zeros(bars, dtype=np.int64)
    for finding in findings.series:
        on = np.zeros(bars, dtype=bool)
        for alarm in finding.alarms:
            # An alarm is off at the observation that ends it, unless that is the one that raised it.
            start = round((alarm.time - first) * scale)
            if alarm.ended is None:
                stop = round((int(finding.times[-1]) - first) * scale) + 1
            else:
                stop = round((alarm.ended - first) * scale)
            on[start : max(stop, start + 1)] = True
        counts += on
    return [int(count) for count in counts]


def _ticks(findings: Findings, bars: int) -> list[tuple[float, list[str]]]:
    """Round times under these bars, each with its distance from the left in percent."""
    scale = time_scale(*_extent(findings), findings.clock)
    low, high = scale.stops
    return [
        (round(100 * (0.5 + (tick - low) / (high - low) * (bars - 1)) / bars, 2), label)
        for tick, label in zip(scale.ticks, scale.labels, strict=True)
    ]


def _timeline(timeline: Timeline) -> dict[str, Any]:
    """Rises stand on the axis, and falls hang from it."""
    counts = {direction: timeline.counts(direction) for direction in ("up", "down")}
    return {
        "bars": timeline.bars,
        "peaks": {direction: max(heights) for direction, heights in counts.items()},
        "paths": {
            direction: "".join(
                f"M{bar}.1,0v{sign * count}h.8V0z" for bar, count in enumerate(counts[direction]) if count
            )
            for direction, sign in (("up", -1), ("down", 1))
        },
        "ticks": _ticks(timeline.findings, timeline.bars),
        "clusters": timeline.clusters(),
    }


def _overview(findings: Findings) -> dict[str, Any] | None:
    counts = alarms_over_time(findings)
    if len(findings.series) < 2 or not any(counts):
        return None
    return {
        "peak": max(counts),
        "bars": len(counts),
        "path": "M0,0" + "".join(f"V{-count}h1" for count in counts) + "V0z",
        "ticks": _ticks(findings, len(counts)),
    }


def _settings(findings: Findings) -> dict[str, str]:
    """The flags that were given, and the defaults that shape the promise."""
    settings = findings.settings
    flags = settings.flags()
    defaults = {"--threshold": settings.threshold, "--after-alarm": settings.after_alarm}
    if settings.auto:
        defaults = {"--direction": "both", "--confirm": settings.implied_confirm}
    elif settings.false_alarm_every is None:
        defaults["--alpha"] = settings.implied_alpha
    if isinstance(settings.join, str | Path):  # a report is passed on, and a folder's name need not be
        flags["--join"] = Path(settings.join).name
    return flags | {flag: f"{value} (default)" for flag, value in defaults.items() if flag not in flags}


def page_html(findings: Findings, source: str) -> str:
    """The report on the table called `source`."""
    import vl_convert
    from jinja2 import Environment, StrictUndefined

    ordered = most_urgent(findings, None, lambda _: True)
    colours = {name: f"var(--{name})" for name in COLOURS}
    auto = findings.settings.auto
    charts = {
        str(tested).lower(): panels(_Blanks(), colours, tested, auto and tested) for tested in (True, False)
    }
    timeline = Timeline.of(findings, ordered, *_extent(findings))
    index = {
        "series": [table_row(findings, finding) for finding in ordered],
        "charts": charts,
        "timePrefix": "row " if findings.clock.kind == "row" else "",
        "isCalendar": findings.clock.is_calendar,
        "timeline": timeline and {"bars": timeline.bars, "filled": timeline.filled_bars()},
    }
    named = [(findings.name(finding), finding) for finding in findings.series]
    remarks = [(name, note) for name, finding in named for note in finding.notes]
    skipped = [(name, finding.reason) for name, finding in named if finding.reason]
    counts = Counter(map(shown_status, ordered))
    library = vl_convert.javascript_bundle(_EXPOSE_VEGA)
    script = "\n".join(asset("pages", name) for name in _SCRIPTS)
    sheet = asset("pages", "colours.css") + asset("pages", "report.css")
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    return environment.from_string(asset("pages", "report.html")).render(
        version=__version__,
        source=source,
        value=value_in_words(findings),
        key_columns=findings.key_columns,
        series=counted(len(ordered), "series"),
        alone=len(ordered) == 1,
        extent=[time_in_words(findings, tick) for tick in _extent(findings)],
        rows=findings.clock.kind == "row",
        statuses=[
            (status, words, counts[status])
            for status, words in STATUS_WORDS.items()
            if counts[status] or status not in _RARE
        ],
        auto=auto,
        promise=promise_in_words(findings),
        overview=_overview(findings),
        timeline=timeline and _timeline(timeline),
        key=KEY,
        remarks=[*findings.notes, *grouped(remarks, len(remarks), len(ordered))],
        skipped=grouped(skipped, len(skipped), len(ordered)),
        settings=_settings(findings),
        policy=f"default-src 'none'; script-src {_digest(library)} {_digest(script)}; "
        f"style-src {_digest(sheet)}; img-src data:; base-uri 'none'; form-action 'none'",
        library=library,
        script=script,
        sheet=sheet,
        index=pack(index),
        packs=detail_packs(findings, ordered),
    )
