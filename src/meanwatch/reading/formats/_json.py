"""A JSON document to a grid: records, columns, or a saved answer of Prometheus."""

import json
import re
from dataclasses import replace
from typing import Any

import polars as pl

from meanwatch._errors import MeanwatchError
from meanwatch.reading._grid import Grid, grid_of, numbered
from meanwatch.reading._notes import ReadingNotes, Reason, listing, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats._json_lines import DECODER, as_cell, check_spread, is_too_deep, path_names
from meanwatch.reading.formats._json_tables import JsonTable, find_tables, unnested
from meanwatch.reading.layout._names import distinct_names, matches_field

PREFACE = r"(?:\s*+(?://|#|```)[^\n]*\n)+"  # comments, or a Markdown fence, before a document
_NOT_SPACE = re.compile(r"\S")


def read_json(text: str, options: ReadOptions, notes: ReadingNotes) -> Grid:
    """The table in a JSON document."""
    if preface := re.match(PREFACE, text):
        text = "\n" * preface[0].count("\n") + text[preface.end() :].rstrip().removesuffix("```")
    if is_too_deep(text.encode(errors="replace")):
        raise MeanwatchError(f"the JSON is {Reason.TOO_DEEP}. Write a list of flat records.")
    values, end, text = [], 0, text.rstrip()
    try:
        while start := _NOT_SPACE.search(text, end):  # there may be several values, one after the other
            value, end = DECODER.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise MeanwatchError(
            f"the JSON is damaged or cut short at line {error.lineno}, column {error.colno} ({error.msg}). "
            "Export it again."
        ) from None
    notes.place, document = "record", values[0] if len(values) == 1 else values
    if isinstance(document, dict) and (grid := _prometheus(document, notes)):
        return grid
    tables = find_tables(document)
    if not tables:
        raise MeanwatchError("the JSON holds no rows. It needs a list of records, or a list for each column.")

    def merit(table: JsonTable) -> tuple[int, int]:
        names = path_names(list(table.columns))
        return sum(bool(matches_field(names, name)) for name in options.named), table.height * len(table.own)

    best = max(tables, key=merit)
    tables = [table for table in tables if table is not best]
    if merit(best)[0] < len(options.named):
        best = max([best, *unnested(best)], key=lambda table: merit(table)[0])
    if place := _place(best):
        notes.assume(f"the records are those under {quote(place)}")
    if others := [table for table in tables if table.is_timed]:
        where = [f"{_place(table)}: {', '.join(path_names(table.own))}" for table in others]
        notes.faults.append(
            f"other records are left out, unless --value names a field of theirs: {listing(where)}"
        )
    names = path_names(list(best.columns))
    inherited = {name for name, path in zip(names, best.columns, strict=True) if path in best.inherited}
    return replace(_grid(names, list(best.columns.values())), inherited=inherited)


def _place(table: JsonTable) -> str:
    return ".".join(table.place).replace(".[]", "[]").removesuffix("[]")


def _grid(names: list[str], columns: list[list[Any]]) -> Grid:
    series = [pl.Series(n, [as_cell(v) for v in c], pl.String) for n, c in zip(names, columns, strict=True)]
    return grid_of([numbered(pl.DataFrame(series))], typed=True)


def _prometheus(document: dict[str, Any], notes: ReadingNotes) -> Grid | None:
    if document.get("status") == "error" and "error" in document:
        raise MeanwatchError(
            f"this is a server's error, not data: {quote(document['error'], 200)}. Run the query again."
        )
    data = document.get("data", document)
    if not isinstance(data, dict) or "resultType" not in data:
        return None
    if data["resultType"] != "matrix":
        raise MeanwatchError(
            "this answer of Prometheus is for one instant. Save one from /api/v1/query_range."
        )
    try:
        results = [(dict(r.get("metric") or {}), list(r.get("values") or ())) for r in data["result"] or ()]
        times = [time for _, samples in results for time, _ in samples]
        values = [value for _, samples in results for _, value in samples]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise MeanwatchError("this answer of Prometheus is damaged. Save it again.") from None
    if not times:
        raise MeanwatchError("this answer of Prometheus has no samples. Check the query and its range.")
    if document.get("warnings"):
        notes.assume(f"Prometheus warned: {quote(document['warnings'], 200)}")
    labels = sorted({label for metric, _ in results for label in metric})
    check_spread(len(times), len(labels))
    columns = [[metric.get(label) for metric, samples in results for _ in samples] for label in labels]
    names = distinct_names([*(as_cell(label) or "" for label in labels), "time", "value"])
    notes.place = "sample"
    grid = _grid(names, [*columns, times, values])
    return replace(grid, roles=((names[-2],), names[-1], tuple(names[:-2])), time_format="epoch-s")
