"""Finding the time column, or columns, when the user names none."""

import numpy as np

from meanwatch.tables._cells import kind
from meanwatch.tables._names import is_identifier, is_unnamed, mentions, role
from meanwatch.tables._options import ReadOptions
from meanwatch.tables._survey import Survey
from meanwatch.tables._time_numbers import guess_style


def guess_time(survey: Survey, free: list[str], has_value: bool, options: ReadOptions) -> list[str]:
    """The time among the `free` columns: dates first, then the parts of one, then a count."""
    parts = {role(name): name for name in reversed(free) if survey.kind(name) not in ("empty", "time")}
    dated = [name for name in free if survey.kind(name) == "time"]
    if not dated and options.time_format and "%" in options.time_format:
        dated = [name for name in free if role(name) == "time"] or ([] if "year" in parts else free[:1])
    numeric = [name for name in free if survey.kind(name) == "number" and len(survey.numbers(name))]
    spare = (
        numeric
        if has_value or len(numeric) > 1 or any(survey.kind(n) in ("truth", "empty") for n in free)
        else []
    )
    stamps = [name for name in spare if _is_stamp(survey, name, name == free[0])]
    if dated or stamps:
        best = max(
            dated + stamps,
            key=lambda n: (len(set(survey.cells(n))) > 1, role(n) == "time", len(set(survey.cells(n))) // 2),
        )
        if len(set(survey.cells(best))) > 1 or role(best) or not _has_counter(survey, spare):
            if any(":" in cell and "00:00:00" not in cell for cell in survey.cells(best)[:50]):
                return [best]
            clocks = [name for name in free if survey.kind(name) == "clock" and not _is_duration(name)]
            hours = [parts[part] for part in ("hour", "minute") if part in parts and "hour" in parts]
            return [best, *(clocks[:1] or hours)]
    if "year" in parts:
        for group in (
            ("month", "day", "hour", "minute"),
            ("month", "day", "hour"),
            ("month", "day"),
            ("week",),
            ("month",),
            ("quarter",),
        ):
            if all(part in parts for part in group):
                return [parts["year"], *(parts[part] for part in group)]
        monthly = [name for name in free if _holds_months(survey.cells(name))]
        if monthly:
            return [parts["year"], monthly[0]]
    if len(free) > 2 and free[0] in spare and _holds_months(survey.cells(free[1])):
        return free[:2]
    if counter := _has_counter(survey, spare):
        return [counter]
    for name in free:
        if survey.kind(name) == "clock" and not _is_duration(name):
            return [name]
        if (
            role(name) == "time"
            and survey.kind(name) == "text"
            and any(map(str.isdigit, survey.cells(name)[0]))
        ):
            return [name]  # reading it will say what is wrong with it
    if spare and spare[0] == survey.grid.names[0] and survey.counts_up(spare[0]):
        return spare[:1]
    return []


def _holds_months(cells: list[str]) -> bool:
    return bool(cells) and 2 * sum(
        kind(f"2000 {cell}") == "time" and not cell.isdigit() for cell in cells[:24]
    ) > len(cells[:24])


def _is_duration(name: str) -> bool:
    return not (role(name) or is_unnamed(name) or "clock" in name.lower())


def _is_ordered(numbers: np.ndarray) -> bool:
    steps = np.sign(np.diff(numbers))
    return bool(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) <= 0.25 * len(steps))


def _is_stamp(survey: Survey, name: str, first: bool) -> bool:
    """Whether a column of numbers holds epochs or dates, by their size and by its name or place."""
    numbers = survey.numbers(name)
    style = guess_style(numbers, name)
    if style in ("number", "YYYY") or is_identifier(name):
        return False
    if role(name):
        return True
    named = style != "spreadsheet" and (
        mentions(name, "time", "week", "month") or name.lower().endswith("_at")
    )
    return (named or (first and (is_unnamed(name) or style.startswith("YYYY")))) and _is_ordered(numbers)


def _has_counter(survey: Survey, spare: list[str]) -> str | None:
    """The column of numbers that is named as a time, and behaves like one."""
    for name in sorted(spare, key=lambda name: role(name) == "counter"):
        numbers = survey.numbers(name)
        whole = bool((numbers == np.floor(numbers)).all())
        if role(name) and (
            _is_ordered(numbers) or (whole and role(name) != "time") or survey.is_permutation(name)
        ):
            return name
    return None
