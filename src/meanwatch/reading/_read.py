"""A file or a frame to tidy series: the steps in order, and what they remember for a feed's next rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch.reading._coded import Mask
from meanwatch.reading._divisors import JoinedTable, row_divisors
from meanwatch.reading._grid import Grid, Piece
from meanwatch.reading._notes import ReadingNotes, prefixed_errors, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading._selection import Selection
from meanwatch.reading.formats._delimiter import named_delimiter
from meanwatch.reading.formats._formats import note_unused, open_grid
from meanwatch.reading.formats._frames import frame_grid
from meanwatch.reading.layout._columns import Roles, choose_roles
from meanwatch.reading.layout._grouping import Grouping, group, note_lookalikes, note_repeats
from meanwatch.reading.layout._keys import SpareLabels, infer_keys, mixed_series, note_mixed, suggest_keys
from meanwatch.reading.layout._names import find, is_summary, matches
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.layout._wide import lengthen
from meanwatch.reading.numbers._numbers import NumberColumn, NumberStyle, Words
from meanwatch.reading.times._calendar import TimeStyle
from meanwatch.reading.times._row_times import row_times
from meanwatch.reading.times._times import NAMED_FORMATS
from meanwatch.series import SECOND, Clock, Tidy
from meanwatch.stored import StoredChoices, built_from


@built_from(StoredChoices)
@dataclass
class Choices:
    """All that was settled about the meaning of a table's cells."""

    roles: Roles | None = None
    time: TimeStyle = field(default_factory=TimeStyle)
    numbers: dict[str, NumberStyle] = field(default_factory=dict)
    spellings: dict[str, list[str]] = field(default_factory=dict)
    itemised: list[str] = field(default_factory=list)
    plain_keys: bool = False  # a feed cannot wait to see whether a key is spelt with two kinds of space

    def clock(self) -> Clock:
        """The clock as far as it is known."""
        return self.time.clock() if self.roles and self.roles.time else Clock("row")


def _tidy(grid: Grid, options: ReadOptions, notes: ReadingNotes) -> Tidy:
    joined = None if options.join is None else JoinedTable(options)
    return assemble(lengthen(grid, options, notes), options, Choices(), joined, notes)


def read_table(
    source: Path | bytes, options: ReadOptions, name: str | None = None, *, tolerant: bool = False
) -> Tidy:
    """Read a file, a pipe, or the bytes of standard input. Messages begin with `name`.

    If `tolerant`, bad rows are reported however many they are, and a table without rows has no series.
    """
    check_options(options)
    name = name or ("stdin" if isinstance(source, bytes) else str(source))
    with prefixed_errors(f"{name}: "):
        notes = ReadingNotes(tolerant)
        return _tidy(open_grid(source, options, notes), options, notes)


def read_frame(frame: Any, options: ReadOptions, *, tolerant: bool = False) -> Tidy:
    """Read a polars, pandas or Arrow table."""
    check_options(options)
    notes = ReadingNotes(tolerant)
    note_unused(options, notes, "a data frame", "delimiter", "header_row")
    return _tidy(frame_grid(frame, notes), options, notes)


def check_options(options: ReadOptions) -> None:
    """Refuse flags that no table could make sense of."""
    if (time_format := options.time_format) and "%" not in time_format and time_format not in NAMED_FORMATS:
        raise MeanwatchError(
            f"--time-format {quote(time_format)} is not known. Give a strptime pattern such as %d/%m/%Y, "
            f"or one of {', '.join(NAMED_FORMATS)}."
        )
    if options.delimiter is not None:
        named_delimiter(options.delimiter)
    if options.decimal not in (None, ".", ","):
        raise MeanwatchError(f"--decimal {quote(options.decimal)} is not a decimal mark. Give . or ,")


def assemble(
    grid: Grid, options: ReadOptions, choices: Choices, joined: JoinedTable | None, notes: ReadingNotes
) -> Tidy:
    """The series of a grid. `choices` that are already made hold, and new ones are added to them."""
    survey, is_first = Survey(grid), choices.roles is None
    if choices.roles is None:
        if not grid.sample.height and not len(Selection(grid, notes).lines):
            return no_series(grid.pieces([]), choices, notes)
        choices.roles = choose_roles(survey, options, notes)
    roles = choices.roles
    wanted: dict[str, list[str]] = {}
    for name, value in options.where:
        wanted.setdefault(find(grid.names, name, "--where", cure=grid.hint), []).append(value)
    per = find(grid.names, options.per, "--per") if options.per and not joined else None
    measured = list(dict.fromkeys([*roles.values, *([per] if per else [])]))
    cells = [NumberColumn(n, choices.numbers.setdefault(n, NumberStyle(options.decimal))) for n in measured]
    taken = {*roles.time, *measured, *(roles.keys or ())}
    totalled = _total_columns(survey, roles, options, taken)
    time = roles.time[0] if len(roles.time) == 1 else None
    labels = list(dict.fromkeys([*(roles.keys or ()), *wanted, *totalled, *(() if time else roles.time)]))

    rows = Selection(grid, notes, labels, cells, time)
    for name in roles.values[:1]:
        rows.drop_repeated_header(name)
    for name, values in wanted.items():
        rows.where(name, values, choices.spellings)
    for name in totalled:
        if roles.time:
            rows.drop_totals(name, choices.itemised)
        else:
            rows.drop_summaries(name)
    ticks, clock = None, choices.clock()
    if roles.time and len(rows.lines):
        ticks, clock = row_times(rows, survey, roles, options.time_format or grid.time_format, choices.time)
    else:
        rows.drop_other_tables(roles.values, None, None)
    rows.report_rejects()
    keep, used = rows.keep, int(np.count_nonzero(rows.keep))
    if not used and not notes.tolerant:
        raise MeanwatchError(f"no row is left: {notes.account(rows.read, 0)}. Check --where and --time.")
    worded = {column.name: column.complete(keep, rows.lines, survey, notes) for column in cells}
    numbers = {column.name: column.values for column in cells}
    if not roles.time and roles.values and not notes.tolerant:
        rows.drop_closing_sum(numbers[roles.values[0]], totalled)
        used = int(np.count_nonzero(keep))
    if used < len(keep):
        ticks = None if ticks is None else ticks[keep]
        numbers = {name: column[keep] for name, column in numbers.items()}
    keys, rows_read = [rows.labels[name] for name in roles.keys or ()], rows.read
    del cells, rows  # sorting is the peak of memory
    keys = [(key.take(keep) if used < len(keep) else key).ranked(choices.plain_keys) for key in keys]
    grouping = group(keys, ticks, used)
    del keys

    shared = [name for name in grid.names if joined and matches(joined.grid.names, name)]
    spare = SpareLabels(survey, taken, keep, shared, choices.plain_keys, notes)
    skipped: dict[int, str] = {}
    remarks: dict[int, list[str]] = {}
    if used:
        timed = ticks is not None and not options.aggregate
        guesses = timed and roles.keys is None
        if guesses and (found := infer_keys(grouping, spare, numbers[measured[0]], options.together)):
            roles.keys, grouping = list(found), group(list(found.values()), ticks, used)
        elif timed and roles.keys is not None:
            skipped = mixed_series(grouping, spare)
        remarks = note_repeats(grouping, skipped, notes) if timed else {}
        if roles.keys is None and not options.aggregate:
            suggest_keys(spare, wanted, timed and not notes.tolerant)
        elif is_first and not skipped and options.aggregate != "count":
            note_mixed(grouping, spare, timed and not options.by)
        roles.keys = roles.keys or []
        if is_first:
            note_lookalikes(roles.keys, grouping.keys, notes)
    for name, words in worded.items():
        if words and not notes.tolerant:
            skipped |= _without_numbers(name, words, keep, numbers[name], grouping, roles.values == [name])

    ticks = grouping.times * SECOND if ticks is None else grouping.times
    divisors: Floats | None = None
    undivided: dict[int, str] = {}
    if joined and used:
        each, undivided = joined.divisors(tuple(roles.keys or ()), grouping.keys, notes)
        divisors = np.repeat(each, np.diff(grouping.starts))
    elif per:
        divisors, undivided = row_divisors(per, grouping.arrange(numbers[per]), grouping.starts, notes)
    columns = {name: grouping.arrange(numbers.pop(name)) for name in roles.values} or {"count": np.ones(used)}
    if options.aggregate == "count":
        columns = {name: np.where(np.isnan(column), np.nan, 1.0) for name, column in columns.items()}
    first, key_columns = next(iter(columns)), tuple(roles.keys or ())
    tidy = Tidy(key_columns, grouping.keys, grouping.starts, ticks, columns[first], clock, first, divisors)
    tidy = notes.attached(replace(tidy, skipped=undivided | skipped, series_notes=remarks), rows_read, used)
    return _side_by_side(tidy, columns) if len(columns) > 1 else tidy


def no_series(pieces: Iterable[Piece], choices: Choices, notes: ReadingNotes) -> Tidy:
    """What a table gives that has no rows, or none but broken ones."""
    for piece in pieces:
        piece.others.report(notes)
    if not notes.tolerant:
        problems = "".join(f"; {problem}" for problem in notes.problems())
        raise MeanwatchError(
            f"the table has a header but no rows{problems}. Check the export, or pass --header-row."
        )
    roles = choices.roles
    keys = (*(roles.keys or ()), *(["column"] if len(roles.values) > 1 else [])) if roles else ()
    empty = Tidy(keys, [], np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0), choices.clock())
    return notes.attached(empty, notes.reported, 0)


def _total_columns(survey: Survey, roles: Roles, options: ReadOptions, taken: set[str]) -> list[str]:
    """Where a totals row would show. With times, it needs finding only if rows are to be combined."""
    if roles.time and not options.aggregate:
        return []
    free = [name for name in survey.grid.names if name not in taken]
    if not roles.time:
        return [*(roles.keys or ()), *(n for n in free if n == free[0] or survey.kind(n) == "text")][:10]
    texts = [name for name in free if survey.kind(name) == "text"]
    return [name for name in texts if name == texts[0] or any(map(is_summary, set(survey.cells(name))))]


def _without_numbers(
    name: str, column: Words, keep: Mask, values: Floats, grouping: Grouping, alone: bool
) -> dict[int, str]:
    """The series that have only words, such as on and off. A column is refused if it has no other kind."""
    words, numbers = (
        np.add.reduceat(grouping.arrange(rows), grouping.starts[:-1], dtype=np.int64)
        for rows in (column.rows[keep], ~np.isnan(values))
    )
    if column.refusal and not (numbers >= np.maximum(words, 2)).any():
        raise column.refusal
    wordy = np.flatnonzero((words > 0) & (numbers == 0)).tolist() if alone else []
    return dict.fromkeys(wordy, f"{quote(name)} has text for it, and no numbers")


def _side_by_side(tidy: Tidy, columns: dict[str, Floats]) -> Tidy:
    """A series for each key and value column."""
    if "column" in tidy.key_columns:
        raise MeanwatchError('with several --value columns the key has "column" already. Rename that column.')
    names, count = sorted(columns), len(columns)
    lengths = np.repeat(np.diff(tidy.starts), count)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    rows = np.arange(starts[-1]) + np.repeat(np.repeat(tidy.starts[:-1], count) - starts[:-1], lengths)
    which = np.repeat(np.tile(np.arange(count), len(tidy.keys)), lengths)
    return replace(
        tidy,
        key_columns=(*tidy.key_columns, "column"),
        keys=[(*key, name) for key in tidy.keys for name in names],
        starts=starts,
        times=tidy.times[rows],
        values=np.stack([columns[name] for name in names])[which, rows],
        value_name="value",
        divisors=None if tidy.divisors is None else tidy.divisors[rows],
        skipped={i * count + j: reason for i, reason in tidy.skipped.items() for j in range(count)},
        series_notes={i * count + j: list(n) for i, n in tidy.series_notes.items() for j in range(count)},
    )
