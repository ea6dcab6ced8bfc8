"""The time of every row, and what becomes of rows that have none."""

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch._errors import MeanwatchError
from meanwatch.reading._coded import Coded, Mask, as_text
from meanwatch.reading._notes import ReadingNotes, Reason, quote
from meanwatch.reading._selection import Selection
from meanwatch.reading.layout._columns import Roles
from meanwatch.reading.layout._names import is_summary
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.numbers._numbers import NumberColumn, NumberStyle
from meanwatch.reading.numbers._text import is_missing
from meanwatch.reading.times._calendar import TimeColumn, TimeStyle
from meanwatch.reading.times._parts import join_parts
from meanwatch.reading.times._times import read_times, typed_times
from meanwatch.series import DAY, Clock


def row_times(
    rows: Selection, survey: Survey, roles: Roles, time_format: str | None, style: TimeStyle
) -> tuple[Ints, Clock]:
    """Ticks for every row. Those without a time are left out."""
    notes, name, grid = rows.notes, " + ".join(roles.time), survey.grid
    if rows.typed_time is not None and rows.typed_time.dtype.is_temporal():
        times = typed_times(rows.typed_time)
        rows.drop(~times.valid, "no time")
        return times.ticks, times.clock
    zones = None
    if rows.typed_time is not None:
        coded = Coded(rows.typed_time, np.arange(len(rows.lines)))
    elif len(roles.time) > 1:
        coded, zones = join_parts({part: rows.labels[part] for part in roles.time}, time_format)
    else:
        coded = rows.labels[name]

    def place(label: int) -> str:
        return f"{notes.place} {rows.lines[np.argmax(coded.codes == label)]}"

    column = TimeColumn(name, lambda label: str(coded.labels[label]), place, style, notes, zones)
    labels = _plain_numbers(coded.labels, name, survey)
    found = read_times(labels, column, time_format)
    ticks, valid = found.ticks[coded.codes], found.valid[coded.codes]
    labelled = roles.keys or (rows.others.headings and any(map(survey.is_label, grid.names)))
    rows.drop_other_tables(roles.values if labelled else [], ticks, valid)
    if not found.valid.all():
        if found.apart is not None:
            rows.drop(found.apart[coded.codes], f"another kind of period than a {style.grain}", coded.text)
        _drop_timeless(rows, coded, valid, name, time_format)
    rows.drop_cut_short(roles.values)
    if style.grain == "clock" and grid.counts_days and rows.keep.any():  # count on from the first midnight
        days, last = divmod(style.reached or 0, DAY)
        ticks[rows.keep] += DAY * (days + np.cumsum(np.diff(ticks[rows.keep], prepend=last) < -DAY / 2))
        style.reached = int(ticks[rows.keep][-1])
    elif style.grain == "clock" and not notes.tolerant and (np.diff(ticks[rows.keep]) < -DAY / 2).any():
        raise MeanwatchError(
            f"{quote(name)} has clock times that pass midnight, and no dates. Add the date column with a "
            "second --time, or number the rows with --time-format row."
        )
    return ticks, found.clock


def _plain_numbers(labels: pl.Series, name: str, survey: Survey) -> pl.Series:
    """Times such as "0,5" or "1,000" as plain numbers."""
    if labels.dtype != pl.String or not labels.str.contains(",", literal=True).any():
        return labels
    if 2 * int(labels.str.contains(r"^-?\d+(?:[.,]\d{3})*(?:[.,]\d+)?$").sum()) <= len(labels):
        return labels
    cells, every = NumberColumn(name, NumberStyle()), np.ones(len(labels), bool)
    cells.add(labels)
    cells.finish()
    cells.complete(every, np.cumsum(every), survey, ReadingNotes(tolerant=True, place="entry"))
    return pl.Series(cells.values)


def _drop_timeless(rows: Selection, coded: Coded, valid: Mask, name: str, time_format: str | None) -> None:
    notes = rows.notes
    bad = np.flatnonzero(~valid & rows.keep)
    if not len(bad):
        return
    failed = coded.take(bad)
    texts = [text or "" for text in as_text(failed.labels).to_list()]
    totals, absent, digits = np.zeros((3, len(valid)), bool)
    totals[bad] = np.array([is_summary(text) for text in texts])[failed.codes]
    absent[bad] = np.array([is_missing(text) for text in texts])[failed.codes]
    digits[bad] = np.array([len(text) < 60 and any(map(str.isdigit, text)) for text in texts])[failed.codes]
    good = np.flatnonzero(valid & rows.keep)
    if not notes.tolerant:
        # Footnotes and subheadings have no number beside them, so they do not count against the column.
        suspect = digits & ~totals
        for cells in list(rows.numbers.values())[:1]:
            filled = ~np.isnan(cells.values)
            filled[cells.odd_rows] = cells.odd.matching(r"^\W*\d")
            suspect &= filled
        if not len(good) or np.count_nonzero(suspect) > max(2, 0.2 * len(good)):
            shown = np.flatnonzero(suspect) if suspect.any() else bad
            where = notes.cite(len(shown), ((int(rows.lines[row]), coded.text(row)) for row in shown))
            misfit = time_format and f"does not fit --time-format {quote(time_format)}"
            fault = misfit or "cannot be read as times"
            raise MeanwatchError(
                f"{quote(name)} {fault}: {where}. Give its strptime pattern with --time-format, name another "
                "column with --time, or number the rows with --time-format row."
            )
    rows.drop(totals, Reason.TOTALS, coded.text)
    rows.drop(absent, "no time")
    rows.drop(~valid, "unreadable time", coded.text)
