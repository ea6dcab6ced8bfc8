"""A scan's findings as one HTML file that needs no network."""

import base64
import hashlib
from collections import Counter
from pathlib import Path

import vl_convert

from meanwatch import __version__
from meanwatch._native import cached
from meanwatch._words import counted
from meanwatch.reporting._assets import asset, template
from meanwatch.reporting._summary import STATUS_WORDS, grouped, most_urgent, promise_in_words, shown_status
from meanwatch.reporting.charts._findings import time_in_words, value_in_words
from meanwatch.reporting.charts._spec import COLOURS, KEY, panels
from meanwatch.reporting.pages._incidents import incidents_part
from meanwatch.reporting.pages._page_data import detail_packs, pack, table_row
from meanwatch.reporting.pages._timeline import Timeline, extent, overview
from meanwatch.scanning import Findings

_SCRIPTS = ("shared.js", "zoom.js", "chart.js", "table.js", "timeline.js", "main.js")
_RARE = ("silent", "shifted")  # statuses that get a card only if a series has them
_EXPOSE_VEGA = "window.vegaEmbed = vegaEmbed;"


class _Blanks(dict[str, str]):
    """Stands for any series' parts: the page fills in each `$name`."""

    def __missing__(self, name: str) -> str:
        return f"${name}"


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _vega() -> str:
    """Vega and Vega-Lite as one script. Bundling them takes longer than the rest of most reports."""
    inputs = vl_convert.__version__, _EXPOSE_VEGA  # type: ignore[attr-defined]
    return cached(
        "vega", ".bundle", inputs, lambda: vl_convert.javascript_bundle(_EXPOSE_VEGA).encode()
    ).decode()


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
    ordered = most_urgent(findings, None, lambda _: True)
    colours = {name: f"var(--{name})" for name in COLOURS}
    auto = findings.settings.auto
    charts = {
        str(tested).lower(): panels(_Blanks(), colours, tested, auto and tested) for tested in (True, False)
    }
    timeline = None if findings.settings.together else Timeline.of(findings, ordered)
    index = {
        "series": [table_row(findings, finding) for finding in ordered],
        "charts": charts,
        "timePrefix": "row " if findings.clock.kind == "row" else "",
        "isCalendar": findings.clock.is_calendar,
        "timeline": timeline and {"bars": timeline.bars.count, "filled": timeline.filled_bars()},
    }
    named = [(findings.name(finding), finding) for finding in findings.series]
    remarks = [(name, note) for name, finding in named for note in finding.notes]
    skipped = [(name, finding.reason) for name, finding in named if finding.reason]
    counts = Counter(map(shown_status, ordered))
    library = _vega()
    script = "\n".join(asset("pages", name) for name in _SCRIPTS)
    sheet = asset("pages", "colours.css") + asset("pages", "report.css")
    return template("pages", "report.html").render(
        version=__version__,
        source=source,
        value=value_in_words(findings),
        key_columns=findings.key_columns,
        series=counted(len(ordered), "series"),
        alone=len(ordered) == 1,
        extent=[time_in_words(findings, tick) for tick in extent(findings)],
        rows=findings.clock.kind == "row",
        statuses=[
            (status, words, counts[status])
            for status, words in STATUS_WORDS.items()
            if counts[status] or status not in _RARE
        ],
        auto=auto,
        incidents=incidents_part(findings) if findings.settings.together else None,
        promise=promise_in_words(findings),
        overview=overview(findings),
        timeline=timeline and timeline.drawing(),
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
