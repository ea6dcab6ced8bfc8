"""The chart of one series in Vega-Lite: the data above, and the statistic below.

All that differs between series comes from `parts`, so the HTML page can hold this once, with blanks to fill.
Users' text goes only into titles, which Vega neither parses nor runs.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

Spec = dict[str, Any]

COLOURS = {
    "ink": "#1c2430",
    "faint": "#5a6575",
    "grid": "#e6e9ee",
    "data": "#27496d",
    "baseline": "#0b7a75",
    "band": "#7fa8d9",
    "level": "#b26a00",
    "alarm": "#c62f3e",
    "statistic": "#5b4a9e",
}
_DASHES = {"mean": [1, 0], "accepted": [1, 0], "level": [7, 4], "threshold": [7, 3, 2, 3], "onset": [2, 3]}
_SHADE, _BAND = 0.13, 0.35


class Symbol(NamedTuple):
    """An entry of the key: an SVG path about the origin, and how strongly it is filled (0: only stroked)."""

    label: str
    colour: str
    path: str
    fill: float = 0.0


_BOX = "M-2,-1.2h4v2.4h-4z"
KEY = {
    "window": Symbol("baseline window", "baseline", _BOX, 1.6 * _SHADE),
    "mean": Symbol("baseline mean", "baseline", "M-2,0h4"),
    "expected": Symbol("expected", "baseline", "M-2,0h4"),
    "band": Symbol("expected band (±2 spreads)", "band", _BOX, _BAND),
    "accepted": Symbol("accepted level", "level", "M-2,-.25h4v.5h-4z", 1.0),
    "level": Symbol("level", "level", "M-2,0h1.6m.8,0h1.6"),
    "threshold": Symbol("threshold", "alarm", "M-2,0h1.3m.5,0h.4m.5,0h1.3"),
    "onset": Symbol("onset", "ink", "M0,-1.3v.5m0,.55v.5m0,.55v.5"),
    "alarm": Symbol("alarm raised", "alarm", "M0,-.9l1,1.8h-2z", 1.0),
    "span": Symbol("alarm on", "alarm", _BOX, 1.6 * _SHADE),
}


def panels(parts: Mapping[str, Any], colours: Mapping[str, str], tested: bool, forecast: bool) -> Spec:
    """Both panels, or only the data of a series that was not `tested`. A `forecast` is drawn as a band."""

    def marks(table: str | None, mark: Spec, *transform: Spec, **fields: str) -> Spec:
        return ({"data": parts[table]} if table else {}) | {
            "transform": list(transform),
            # Without `aria: False`, Vega-Lite copies titles into an expression that describes each mark.
            "mark": mark | {"color": colours[mark["color"]], "aria": False},
            "encoding": {
                channel: {"field": name} | ({} if channel in ("x2", "y2") else {"type": "quantitative"})
                for channel, name in fields.items()
            },
        }

    def rule(kind: str, colour: str) -> Spec:
        mark: Spec = {"type": "rule", "color": colour, "strokeDash": _DASHES[kind]}
        mark["strokeWidth"] = 3 if kind == "accepted" else 1.8
        return marks("lines", mark, {"filter": f"datum.kind == '{kind}'"}, x="start", x2="end", y="height")

    def curve(column: str, colour: str, sign: Any = "1") -> Spec:
        line = {"type": "line", "color": colour, "strokeWidth": parts["stroke"], "strokeJoin": "round"}
        line |= {"invalid": "break-paths-filter-domains", "order": False, "opacity": parts["ink"]}
        dot = {"type": "circle", "color": colour, "size": 12, "opacity": 1}
        around = {"window": [{"op": op, "field": "y", "as": op} for op in ("lag", "lead")]}
        alone = {"filter": "isValid(datum.y) && !isValid(datum.lag) && !isValid(datum.lead)"}
        return {
            "transform": [
                {"calculate": sign, "as": "sign"},
                {"calculate": f"isValid(datum.{column}) ? datum.sign * datum.{column} : null", "as": "y"},
            ],
            "layer": [marks(None, line, x="x", y="y"), marks(None, dot, around, alone, x="x", y="y")],
        }

    def panel(name: str, last: bool, layers: list[Spec]) -> Spec:
        shade = {"type": "rect", "opacity": _SHADE}
        onset = {"type": "rule", "color": "ink", "strokeDash": _DASHES["onset"], "opacity": parts["rules"]}
        behind = [
            marks("windows", shade | {"color": "baseline"}, x="start", x2="end"),
            marks("alarms", shade | {"color": "alarm"}, x="start", x2="end"),
            marks("alarms", onset, x="onset"),
            marks("alarms", {"type": "rule", "color": "alarm", "opacity": parts["rules"]}, x="start"),
        ]
        faint = colours["faint"]
        common = {"labelColor": faint, "labelFontSize": 11, "labelOverlap": "greedy", "domain": False}
        common |= {"tickCount": 50}  # with fewer, Vega drops some of the ticks that it is given
        across = common | {"grid": False, "labelSeparation": 6, "labelFlush": False}
        across |= {"titleColor": faint, "titleFontWeight": "normal"}
        across |= {"labels": last, "tickColor": faint, "title": parts["x_title"] if last else None}
        upward = common | {"title": None, "ticks": False, "labelPadding": 6, "gridColor": colours["grid"]}
        upward |= {"minExtent": parts["gutter"], "maxExtent": parts["gutter"]}
        # Layers share their scales and axes, so one of them says it for all.
        encoding = layers[-1]["encoding"]
        for channel, axis, extra in (("x", "x", across), ("y", name, upward)):
            encoding[channel] |= {
                "scale": parts[f"{axis}_scale"],
                "axis": {"values": parts[f"{axis}_ticks"], "labelExpr": parts[f"{axis}_labels"], **extra},
            }
        title = {"text": parts[f"{name}_title"], "fontSize": 12, "fontWeight": "normal", "frame": "group"}
        return {
            "view": {"stroke": None},
            "title": title | {"color": faint, "limit": parts["width"], "offset": 4, "anchor": "start"},
            "width": parts["width"],
            "height": parts[f"{name}_height"],
            "layer": behind + layers,
        }

    data = [curve("value", "data"), rule("mean", "baseline"), rule("level", "level")]
    if forecast:
        behind = {"clip": True, "invalid": "break-paths-filter-domains", "order": False}
        area = {"type": "area", "color": "band", "opacity": _BAND}
        line = {"type": "line", "color": "baseline", "strokeWidth": 1, "opacity": 0.8}
        band = marks(None, area | behind, x="x", y="low", y2="high")
        expected = marks(None, line | behind, x="x", y="expected")
        data = [band, expected, curve("value", "data"), rule("accepted", "level")]
    triangle = {"type": "point", "color": "alarm", "filled": True, "size": 90, "opacity": 1}
    triangle["shape"] = {"expr": "'triangle-' + datum.direction"}
    crossing = marks("alarms", triangle, x="start", y="height")
    falling = curve("down", "statistic", parts["fall_sign"])
    statistic = [curve("up", "statistic"), falling, rule("threshold", "alarm"), crossing]
    below = [panel("statistic", True, statistic)] if tested else []
    return {"data": parts["rows"], "vconcat": [panel("value", not tested, data), *below], "spacing": 8}


def key(shown: list[str], colours: Mapping[str, str]) -> Spec:
    """The key to these marks, in one row."""
    layers, left = [], 12.0
    for symbol in (KEY[name] for name in shown):
        colour = colours[symbol.colour]
        filled = {"fill": colour, "fillOpacity": symbol.fill, "stroke": None}
        paint = filled if symbol.fill else {"stroke": colour}
        sample = {"type": "point", "shape": symbol.path, "size": 120, "opacity": 1, "strokeWidth": 1.5}
        label = {"type": "text", "text": symbol.label, "align": "left", "dx": 16, "color": colours["ink"]}
        layers += [{"mark": mark | {"x": left, "y": 7}} for mark in (sample | paint, label)]
        left += 46 + 5.3 * len(symbol.label)
    return {"data": {"values": [{}]}, "layer": layers, "width": left, "height": 14, "view": {"stroke": None}}
