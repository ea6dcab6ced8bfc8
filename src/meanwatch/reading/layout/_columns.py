"""Which columns are the time, the values and the keys: as the user named them, or as the table shows."""

import shlex
from dataclasses import dataclass

from meanwatch._errors import MeanwatchError
from meanwatch.reading._notes import ReadingNotes, listing, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.layout._cells import is_half_day, kind
from meanwatch.reading.layout._names import find, is_coordinate, is_identifier, is_unnamed, role
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.times._guess import could_be_stamps, guess_time, holds, qualifiers
from meanwatch.reading.times._parts import CALENDAR_PARTS
from meanwatch.stored import StoredRoles, built_from


@built_from(StoredRoles)
@dataclass
class Roles:
    """The columns in use. `keys` is None until they are given or inferred."""

    time: list[str]
    values: list[str]
    keys: list[str] | None


def choose_roles(survey: Survey, options: ReadOptions, notes: ReadingNotes) -> Roles:
    """The roles, with a note for each guess."""
    names, hint = survey.grid.names, survey.grid.hint
    time = list(dict.fromkeys(find(names, name, "--time", cure=hint) for name in options.time))
    values = list(dict.fromkeys(find(names, name, "--value", cure=hint) for name in options.value))
    keys = list(dict.fromkeys(find(names, name, "--by", cure=hint) for name in options.by))
    for flag, others in (("--value", values), ("--by", keys)):
        if both := [name for name in others if name in time or (others is keys and name in values)]:
            twice = quote(both[0])
            raise MeanwatchError(f"{twice} is named by {flag} and by another flag. Give it one role.")
    counting = options.aggregate == "count"
    if survey.grid.roles:
        fixed_time, value, fixed_keys = survey.grid.roles
        chosen = keys or (None if fixed_keys is None else list(fixed_keys))
        return Roles(list(fixed_time), values or [value], chosen)
    taken = {*time, *values, *keys}
    if options.per and options.join is None:
        taken.add(find(names, options.per, "--per"))
    if options.time_format == "row":
        time = []
    elif not time:
        free = [name for name in names if name not in taken]
        time = guess_time(survey, free, bool(values) or counting, options.time_format)
        time += [part for part in qualifiers(survey, time) if part not in taken]
        if time:
            notes.assume(f"time column: {' + '.join(time)}")
        else:
            notes.assume("no time column: rows are numbered from 1")
        free = [name for name in names[:100] if name not in taken and not time]
        if stamps := [name for name in free if could_be_stamps(survey, name) and survey.is_ordered(name)]:
            notes.assume(f"if {listing(stamps)} holds times, name it with --time")
    else:
        for part in (part for part in qualifiers(survey, time) if part not in taken):
            if holds(survey, part, is_half_day):
                time.append(part)
            else:
                notes.assume(f"the time zones in {quote(part)} are not used; a further --time adds them")
    if not values and not counting:
        taken |= {*time, *(find(names, name, "--where") for name, _ in options.where)}
        values = [_guess_value(survey, [name for name in names if name not in taken], bool(time), notes)]
        notes.assume(f"value column: {values[0]}")
    return Roles(time, values, keys or None)


def _guess_value(survey: Survey, free: list[str], timed: bool, notes: ReadingNotes) -> str:
    survey.look_further(free)
    numeric = [name for name in free if survey.kind(name) == "number"]
    measured = [name for name in numeric if _is_measurement(survey, name, timed)]
    mixed = [name for name in free if survey.kind(name) == "text" and name not in survey.grid.inherited]
    numeric = [name for name in numeric if not survey.is_serial(name) or not mixed]
    found = measured or [n for n in numeric if not is_identifier(n) and not is_coordinate(n)]
    found = found or [name for name in free if survey.kind(name) == "truth"]
    found = found or [n for n in free if survey.kind(n) == "text" and survey.could_be_value(n)]
    found = found or [name for name in free if survey.kind(name) == "empty" and not is_unnamed(name)]
    if not found and timed and len(free) > 1:  # some series may be numbers, and more of them words
        found = [name for name in mixed[:20] if not is_identifier(name) and survey.has_numbers(name)]
    if not found and len(free) == 1 and not (numeric and is_identifier(free[0])):  # a lone "lat" is no place
        found = free if numeric or notes.tolerant or "number" in map(kind, survey.cells(free[0])) else []
    value = survey.value_of_quantity(free)
    if value and (others := [name for name in found if name != value]):
        notes.assume(f"other columns of numbers, which --value can name: {listing(others)}")
        return value
    if len(found) == 1:
        return found[0]
    if found:
        example = next((name for name in found if len(set(survey.cells(name))) > 3), found[0])
        raise MeanwatchError(
            f"several columns hold numbers: {listing(found)}. Choose with --value, which may repeat: "
            f"--value {shlex.quote(quote(example)[1:-1])}"
            + (f".{survey.grid.hint}" if any(map(is_unnamed, found)) and survey.grid.hint else "")
        )
    raise MeanwatchError(
        f"no column holds numbers; the columns are {listing(survey.grid.names)}. Name one with --value, "
        f"or count the rows with --aggregate count.{survey.grid.hint}"
    )


def _is_measurement(survey: Survey, name: str, timed: bool) -> bool:
    """Whether a column's numbers are neither labels, nor places, nor counts of time or of rows."""
    if survey.is_code(name) or is_coordinate(name) or survey.is_serial(name) or name in survey.grid.inherited:
        return False
    if timed and role(name) in (*CALENDAR_PARTS, "counter"):
        return survey.is_duration(name)
    return not ((is_unnamed(name) or name == "#") and name == survey.grid.names[0] and survey.counts_up(name))
