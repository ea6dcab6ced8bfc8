"""The page's three views: every monitor, one monitor, and one series."""

import shlex
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import Template

from meanwatch import watching
from meanwatch._words import counted, figure, percent_change
from meanwatch.reporting._assets import asset, template
from meanwatch.reporting.live._chart import chart_of
from meanwatch.reporting.terminal._incidents import incident_cells
from meanwatch.reporting.terminal._status import undelivered_in_words

_ON_THE_FRONT, _ON_A_PAGE = 6, 50


def style_sheet() -> str:
    """In the report's colours."""
    return asset("pages", "colours.css") + asset("live", "page.css")


@cache
def _template() -> Template:
    filters: dict[str, Any] = {"readable": watching.readable, "shell": shlex.quote, "utc": watching.utc_label}
    page = template(
        "live", "page.html", series_name=watching.series_name, undelivered=undelivered_in_words, **filters
    )
    page.globals.update(counted=counted, figure=figure, change=_change, link=_link, urgency=watching.URGENCY)
    page.globals.update(cells=incident_cells, chart_of=chart_of)
    return page


def _link(**where: Any) -> str:
    return "?" + urlencode({name: value for name, value in where.items() if value or name == "monitor"})


def _change(seen: float | None, expected: float | None) -> str:
    return "" if seen is None or expected is None else percent_change(seen, expected)


def _urgency(view: watching.MonitorView) -> tuple[bool, int]:
    worst = min((watching.URGENCY.index(status) for status in view.statuses), default=len(watching.URGENCY))
    worst = 0 if any(data["status"] == "alarm" for data, _ in view.incidents) else worst
    return view.running and not view.problem, min(worst, watching.URGENCY.index("learning"))


def render(watches: Sequence[watching.Watch], query: Mapping[str, str]) -> tuple[int, str]:
    """The status and the HTML for a request's query."""
    search, only, page = query.get("q", ""), query.get("series"), query.get("page", "")
    number = int(page) if page.isascii() and page.isdigit() and len(page) < 8 else 0
    chosen = [one for one in watches if (one.plan.name or "") == query.get("monitor")]
    if "monitor" not in query:
        kind = "front"
        views = sorted((watching.view_of(one, slice(_ON_THE_FRONT)) for one in watches), key=_urgency)
    else:
        places = slice(number * _ON_A_PAGE, (number + 1) * _ON_A_PAGE)
        views = [watching.view_of(one, places, search, only, query.get("incident")) for one in chosen]
        kind = "missing" if not views else "series" if only and views[0].series else "monitor"
    charts = {
        (view.name, one.id): view.clock
        and chart_of(one.points, view.clock, view.latest if one.data["silent"] else None)
        for view in views
        for one in view.series
    }
    html = _template().render(
        kind=kind,
        views=views,
        charts=charts,
        search=search,
        incident=query.get("incident"),
        gone=bool(only) and kind == "monitor",
        page=number,
        more=bool(views) and views[0].matching > (number + 1) * _ON_A_PAGE,
        state=chosen[0].plan.state.name if chosen else "",
        now=watching.unix_time(),
    )
    return 404 if kind == "missing" else 200, html
