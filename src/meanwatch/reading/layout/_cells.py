"""What one cell looks like. Layouts and the roles of columns are guessed from this."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from meanwatch.reading._coded import shape_of
from meanwatch.reading.numbers._text import TRUTH, is_missing, number_shape
from meanwatch.reading.times._text import time_shape

Kind = Literal["empty", "missing", "number", "truth", "time", "clock", "text"]
TYPED: tuple[Kind, ...] = ("number", "truth", "time", "clock")

_DECORATED_DATE = re.compile(r"(\d{4}\w*) \[YR\w+\]|(?:[XYF]|YR|_)(\d{4}|\d+[._]\d+[._]\d+)|(\d{4})\.0")


def is_half_day(cell: str) -> bool:
    """Whether a cell is the AM or PM of the clock time before it."""
    return cell.upper() in ("AM", "PM")


@lru_cache(maxsize=8192)
def _kind(shape: str) -> Kind:
    shape = unicodedata.normalize("NFKC", shape).strip()
    if not shape:
        return "empty"
    if is_missing(shape):
        return "missing"
    if shape.lower() in TRUTH:
        return "truth"
    shape = shape_of(shape)
    number = number_shape(shape)
    if (number and number.is_plain) or shape.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return "number"
    time = time_shape(shape)
    return "text" if time is None else "clock" if time.grain == "clock" else "time"


def kind(cell: str) -> Kind:
    """The kind of a cell, judged on its own."""
    return "text" if len(cell) > 200 else _kind(shape_of(cell))


def date_headings(cells: Sequence[str]) -> dict[int, str]:
    """The cells of a header that are dates, by position, if there are enough to be the time axis."""
    dates, years = {}, {}
    for position, cell in enumerate(cells):
        decorated = _DECORATED_DATE.fullmatch(cell := cell.strip())
        text = next(group for group in decorated.groups() if group).replace("_", "/") if decorated else cell
        if re.fullmatch(r"(?:1[789]|20)\d\d(?:[0-5]\d(?:[0-3]\d)?)?", text, re.ASCII):
            years[position] = text
        elif kind(text) == "time":
            dates[position] = text
    if len(dates) >= 2:
        return dict(sorted((dates | years).items()))
    if len(years) <= 0.8 * sum(kind(cell) == "number" for cell in cells):
        return {}
    steps = [int(after) - int(before) for before, after in pairwise(years.values())]
    in_order = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return years if in_order and (len(steps) >= 2 or steps in ([1], [-1])) else {}
