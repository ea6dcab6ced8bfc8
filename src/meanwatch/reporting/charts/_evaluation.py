"""Delay against run length, a curve for each test."""

import math
from typing import Any

from altair import LayerChart

from meanwatch._errors import MeanwatchError
from meanwatch.detection import Evaluation, Point
from meanwatch.reporting.charts._spec import COLOURS
from meanwatch.reporting.terminal._evaluation import problem_in_words

# Name, colour, dashes and mark. The first two curves all but coincide, so they differ in more than colour.
_TESTS = {
    "mct": ("Mean-change test", "#0072b2", [1, 0], "circle"),
    "tilted": ("Tilted test", "#e69f00", [7, 6], "diamond"),
    "page": ("Page's test", "#009e73", [2, 3], "square"),
    "ladder": ("Ladder", "#cc79a7", [8, 3, 2, 3], "triangle"),
}
_STYLE = {
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "title": {"color": COLOURS["ink"], "subtitleColor": COLOURS["faint"], "fontSize": 14, "offset": 12},
    "legend": {"labelColor": COLOURS["ink"], "labelFontSize": 12, "columnPadding": 18},
    "axis": {
        **dict.fromkeys(("labelColor", "titleColor"), COLOURS["faint"]),
        **dict.fromkeys(("gridColor", "tickColor"), COLOURS["grid"]),
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "domain": False,
    },
}


def evaluation_chart(evaluation: Evaluation) -> LayerChart:
    """Solved figures as lines. Simulated ones, where there are any, take the place of the marks on them."""
    drawn = [p for p in evaluation.points if all(x and math.isfinite(x) for x in (p.run_length, p.delay))]
    if not drawn:
        raise MeanwatchError("--plot: no test has a finite run length and delay to draw. Leave the flag out.")
    solved: list[dict[str, Any]] = [
        {"test": _TESTS[p.design.method][0], "x": p.run_length, "y": p.delay} for p in drawn
    ]
    simulated = [row for point in drawn if (row := _simulated_row(point))]
    names, colours, dashes, shapes = zip(
        *(_TESTS[m] for m in dict.fromkeys(p.design.method for p in drawn)), strict=True
    )

    def by_test(values: tuple[Any, ...]) -> dict[str, Any]:
        legend = {"title": None, "orient": "top", "symbolStrokeWidth": 2, "symbolSize": 110}
        scale = {"domain": list(names), "range": list(values)}
        return {"field": "test", "type": "nominal", "scale": scale, "legend": legend}

    ends = [
        math.log10(row[end]) for row in solved + simulated for end in ("x", "x_low", "x_high") if end in row
    ]
    low, high = min(ends) - 0.15, max(ends) + 0.15
    stride = math.ceil((high - low) / 8)
    ticks = [10.0**power for power in range(math.ceil(low), math.floor(high) + 1, stride)]
    x = {
        "field": "x",
        "type": "quantitative",
        "scale": {"type": "log", "domain": [10**low, 10**high], "nice": False},
        "axis": {"format": ",.0f" if high < 8 else ".0e", "labelFlush": False, "grid": True}
        | ({"values": ticks} if len(ticks) > 1 else {}),
        "title": "Mean run length to a false alarm (observations)",
    }
    y = {"field": "y", "type": "quantitative", "axis": {"tickCount": 6}, "title": "Mean delay (observations)"}

    def layer(rows: list[dict[str, Any]], mark: dict[str, Any], **encoding: Any) -> dict[str, Any]:
        encoding = {"x": x, "y": y, "color": by_test(colours)} | encoding
        return {"data": {"values": rows}, "mark": mark, "encoding": encoding}

    layers = [
        *(
            layer([row for row in solved if row["test"] == name], {"type": "line", "strokeDash": dash})
            for name, dash in zip(names, dashes, strict=True)
        ),
        layer(simulated, {"type": "rule"}, x=x | {"field": "x_low"}, x2={"field": "x_high"}),
        layer(simulated, {"type": "rule"}, y=y | {"field": "y_low"}, y2={"field": "y_high"}),
        layer(simulated or solved, {"type": "point", "size": 70, "opacity": 1}, shape=by_test(shapes)),
    ]
    subtitle = [problem_in_words(evaluation)]
    if simulated:
        subtitle.append("Lines are solved. Marks are simulated, with bars of two standard errors.")
    title = {"text": "Delay against run length: lower is better", "subtitle": subtitle, "anchor": "start"}
    filled = [one for one in layers if one["data"]["values"]]
    specification = {"title": title, "width": 560, "height": 360, "layer": filled, "config": _STYLE}
    chart: LayerChart = LayerChart.from_dict(specification)
    return chart


def _simulated_row(point: Point) -> dict[str, Any] | None:
    if point.simulated_run_length is None or point.simulated_delay is None:
        return None
    row: dict[str, Any] = {"test": _TESTS[point.design.method][0]}
    for axis, figure in (("x", point.simulated_run_length), ("y", point.simulated_delay)):
        row[axis] = figure.mean
        row[f"{axis}_low"] = max(figure.mean - 2 * figure.standard_error, 1.0)
        row[f"{axis}_high"] = figure.mean + 2 * figure.standard_error
    return row
