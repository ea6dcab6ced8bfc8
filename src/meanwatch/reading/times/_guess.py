"""Finding the time column, or columns, when the user names none."""

import re
from collections.abc import Callable
from itertools import pairwise, takewhile

import numpy as np
import polars as pl

from meanwatch._arrays import Floats
from meanwatch.reading._coded import Codes, shape_of
from meanwatch.reading._limits import SAMPLE_ROWS
from meanwatch.reading.layout._cells import is_half_day
from meanwatch.reading.layout._names import is_identifier, is_unnamed, mentions, role, words
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.times._fields import EPOCHS, cut_fields, guess_style
from meanwatch.reading.times._parts import SHEET_ORIGIN, is_day_of_year
from meanwatch.reading.times._text import MONTHS, is_zone, time_shape
from meanwatch.series import DAY

_AT_EITHER_END = 100  # in the middle of a very wide table, only its name can make a column the time
_CLOCK = re.compile(r"\d:\d")
_STARTS = {"start", "starttime", "begin", "beginn", "from", "von", "van", "début", "desde", "inicio"}
_ENDS = {"end", "endtime", "ende", "to", "until", "bis", "tot", "fin", "hasta"}
_WITH_YEAR = ("month day hour minute", "month day hour", "month day", "week", "month", "quarter")


def guess_time(survey: Survey, free: list[str], has_value: bool, time_format: str | None) -> list[str]:
    """The time among the `free` columns: dates first, then the parts of one, then a count."""
    free = [name for i, name in enumerate(free) if min(i, len(free) - i) < _AT_EITHER_END or role(name)]
    parts = {role(name): name for name in reversed(free) if survey.kind(name) not in ("empty", "time")}
    dated = [name for name in free if survey.kind(name) == "time"]
    if not dated and time_format and "%" in time_format:
        dated = [name for name in free if role(name) == "time"] or ([] if "year" in parts else free[:1])
    # The only column that could be the value is not the time.
    enough = has_value or sum(map(survey.could_be_value, free)) > 1
    spare = [name for name in free if enough and survey.kind(name) == "number" and len(survey.numbers(name))]
    dated += [name for name in spare if _is_stamp(survey, name, name == free[0])]
    dated = [name for name in dated if name not in survey.grid.inherited] or dated
    split, counter = _calendar_parts(survey, free, parts), _counter(survey, spare)
    is_doubtful = all((is_unnamed(name) and name in spare) or name in survey.grid.inherited for name in dated)
    if is_doubtful and not (split or counter):
        dated = _unlabelled_stamps(survey, [n for n in spare if n not in survey.grid.inherited]) or dated
    if not (dated or split or counter) and len(free) > 1:  # thirteen digits in order are no measurement
        lone = [name for name in free if is_unnamed(name) and could_be_stamps(survey, name)]
        dated = [name for name in lone if survey.numbers(name).min() > 1e12 and survey.is_ordered(name)]
    if dated:
        best = max(dated, key=lambda n: (survey.distinct(n) > 1, role(n) == "time", survey.distinct(n) // 2))
        finer = split and survey.distinct(*split) > survey.distinct(best)
        if role(best) or not (finer or (survey.distinct(best) == 1 and (split or counter))):
            if any(_CLOCK.search(cell) and "00:00:00" not in cell for cell in survey.cells(best)[:50]):
                return [best]
            hours = [parts[part] for part in ("hour", "minute") if part in parts]
            found = _with_clock(survey, free, best, dated)
            return [best, *hours] if len(found) == 1 and enough and "hour" in parts else found
    clocks = [name for name in free if _is_clock(survey, name, None)]
    if split or counter or clocks:
        return split or counter or clocks[:1]
    for name in free:
        plainly = name.lower() in ("date", "time", "datetime", "timestamp") and len(free) + has_value > 1
        written = role(name) == "time" and re.search(r"\d", "".join(survey.cells(name)[:1]))
        if survey.kind(name) == "text" and (plainly or written) and not survey.could_be_value(name):
            return [name]  # reading it will say what is wrong with it
    return spare[:1] if spare[:1] == survey.grid.names[:1] and survey.counts_up(spare[0]) else []


def _calendar_parts(survey: Survey, free: list[str], parts: dict[str | None, str]) -> list[str]:
    if "year" not in parts:
        if len(free) < 2 or not is_unnamed(free[0]) or survey.kind(free[0]) != "number":
            return []
        if _holds_periods(survey.cells(free[1])):
            return free[:2]
        return _unnamed_parts(survey, list(takewhile(is_unnamed, free[:3])))
    for group in map(str.split, _WITH_YEAR):
        if all(part in parts for part in group):
            return [parts["year"], *(parts[part] for part in group)]
    if "day" in parts and is_day_of_year(parts["day"]):
        return [parts[part] for part in ("year", "day", "hour") if part in parts]
    return next(([parts["year"], name] for name in free if _holds_periods(survey.cells(name))), [])


def _unnamed_parts(survey: Survey, names: list[str]) -> list[str]:
    """A year, a month and perhaps a day, known by their going through the calendar row by row."""
    columns = [survey.numbers(name) for name in names]
    if len(names) < 2 or len(columns[0]) != len(columns[1]) or guess_style(columns[0], "") != "YYYY":
        return []
    if len(columns[0]) < 4 or not np.isin(columns[1], np.arange(1, 13)).all():
        return []
    months = 12 * columns[0] + columns[1]
    daily = len(names) == 3 and len(columns[2]) == len(months) and np.isin(columns[2], np.arange(1, 32)).all()
    for count, periods in [(2, months), *([(3, 31 * months + columns[2])] if daily else [])]:
        if np.mean(np.abs(np.diff(periods)) == 1) > 0.8:
            return names[:count]
    return []


def _holds_periods(cells: list[str]) -> bool:
    """Whether cells are months or quarters without their year."""
    named = [c.lower().rstrip(".") in MONTHS or bool(re.fullmatch(r"M\d\d|Q0?[1-4]", c)) for c in cells[:24]]
    return 2 * sum(named) > len(named)


def _is_steady(steps: Floats | Codes) -> bool:
    """Whether most of the steps that move at all are the same."""
    steps = steps[steps != 0]
    return len(steps) > 2 and bool(2 * np.unique(steps, return_counts=True)[1].max() > len(steps))


def _is_clock(survey: Survey, name: str, date: str | None) -> bool:
    """Whether a column such as 09:30 is the time of day, and not a duration."""
    if survey.kind(name) != "clock":
        return False
    if role(name) or is_unnamed(name) or "clock" in name.lower():
        return True
    days = survey.grid.cells(date) if date else [""] * survey.grid.sample.height
    clocks = cut_fields(pl.Series(survey.grid.cells(name)).str.replace(SHEET_ORIGIN, ""), None)["clock"]
    steps = np.diff(clocks)[np.array([one == other for one, other in pairwise(days)], bool)]
    steps = steps[steps != 0]
    if not len(steps) or clocks.max() > DAY:
        return False
    if not date:  # without dates, nothing can be done about midnight
        return survey.grid.sample.height < SAMPLE_ROWS and len(steps) > 1 and np.ptp(steps) == 0
    return _is_steady(steps) or not (_STARTS | _ENDS).isdisjoint(words(name))


def _with_clock(survey: Survey, free: list[str], best: str, dated: list[str]) -> list[str]:
    """A date with its clock column. Of a period's two ends, the first is taken."""
    clocks = [name for name in free if _is_clock(survey, name, best)]
    if clocks and not role(clocks[0]):
        clocks.sort(key=lambda name: not _ENDS.isdisjoint(words(name)))
        before = free[max(free.index(clocks[0]) - 1, 0)]
        if before in dated and survey.distinct(before, clocks[0]) >= survey.distinct(best, clocks[-1]):
            return [before, clocks[0]]
    return [best, *clocks[:1]]


def qualifiers(survey: Survey, time: list[str]) -> list[str]:
    """The columns that complete a time of day: its AM or PM, and its zone."""
    names = survey.grid.names
    clocked = [name for name in time if any(map(_CLOCK.search, survey.cells(name)[:20]))]
    if not clocked:
        return []
    shapes = [shape for name in time for c in survey.cells(name)[:20] if (shape := time_shape(shape_of(c)))]
    after = names[names.index(clocked[-1]) + 1 :][:1]
    found = [name for name in after if name not in time and holds(survey, name, is_half_day)]
    is_bare = all(shape.zone_hours is None for shape in shapes) and any(s.grain == "day" for s in shapes)
    if is_bare and not {"utc", "gmt"} & set(words(" ".join(time))):
        zones = [name for name in names[:_AT_EITHER_END] if name not in time and holds(survey, name, is_zone)]
        # A zone that tells apart the rows of most times is the label of a series.
        found += [name for name in zones if survey.distinct(*time, name) <= 1.6 * survey.distinct(*time)][:1]
    return found


def holds(survey: Survey, name: str, test: Callable[[str], bool]) -> bool:
    """Whether a column's cells pass a test, but for a row of units or a few strays."""
    cells = survey.cells(name) if any(map(test, survey.grid.cells(name)[:20])) else []
    return sum(map(test, cells)) > max(0.9 * len(cells) - 2, len(cells) / 2)


def _is_stamp(survey: Survey, name: str, first: bool) -> bool:
    """Whether a column of numbers holds epochs or dates, by their size and by its name or place."""
    style = guess_style(survey.numbers(name), name)
    if style in ("number", "YYYY") or is_identifier(name):
        return False
    named = mentions(name, "time", "week", "month") or re.search(r"(_at|[a-z]At)$", name) is not None
    placed = first and (is_unnamed(name) or style.startswith("YYYY"))
    return bool(role(name)) or (((named and style != "spreadsheet") or placed) and survey.is_ordered(name))


def could_be_stamps(survey: Survey, name: str) -> bool:
    """Whether a column's numbers are of the size of recent epochs, or of dates without separators."""
    if survey.kind(name) != "number" or not len(numbers := survey.numbers(name)):
        return False
    style = guess_style(numbers, name)
    seconds = numbers / EPOCHS.get(style, np.inf)
    return style.startswith("YYYYMMDD") or bool(seconds.min() >= 1e9 and seconds.max() < 2.2e9)


def _unlabelled_stamps(survey: Survey, spare: list[str]) -> list[str]:
    """The columns that hold recent epochs or dates in order, and have either no name or a steady step."""
    found = {}
    for name in spare:
        if could_be_stamps(survey, name):
            steps = np.diff(survey.numbers(name))
            found[name] = _is_steady(steps) and not (is_identifier(name) and (np.abs(steps) == 1).any())
    unnamed = [name for name in found if is_unnamed(name) and survey.is_ordered(name)]
    return [name for name, steady in found.items() if steady] or unnamed


def _counter(survey: Survey, spare: list[str]) -> list[str]:
    """The column of numbers that is named as a time and behaves like one, if there is one."""
    named = [name for name in spare if role(name) and name.lower() != "data"]
    for name in sorted(named, key=lambda name: (not survey.is_ordered(name), role(name) == "counter")):
        numbers = survey.numbers(name)
        whole = bool((numbers == np.floor(numbers)).all())
        counts = whole and (role(name) != "time" or bool(((numbers >= 1700) & (numbers <= 2100)).all()))
        steps = np.diff(np.unique(numbers))
        evenly_spaced = len(steps) > 1 and np.allclose(steps, steps[0])
        if (counts and not survey.is_duration(name)) or survey.is_ordered(name) or evenly_spaced:
            return [name]
    return []
