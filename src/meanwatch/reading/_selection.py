"""The columns in use, and which rows are observations: not totals, headers, or those that --where omits."""

import difflib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import groupby

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._coded import Coded, Coder, Mask, plain_spaces
from meanwatch.reading._grid import Grid, OtherLines, Piece
from meanwatch.reading._notes import ReadingNotes, Reason, listing, quote
from meanwatch.reading.layout._names import SUMMARY, TOTAL, fold, is_summary, loose_label
from meanwatch.reading.numbers._numbers import NumberColumn

_LARGE = 10_000  # rows
_CURES = dict.fromkeys((Reason.BAD_JSON, Reason.TOO_DEEP), "Mend them.")
_CURES[Reason.WRONG_WIDTH] = (
    "Put quotes round fields that hold the delimiter, or pass --delimiter or --header-row."
)


def _read_ahead(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """After a large piece, the next is parsed in another thread while the caller works on that one."""
    with ThreadPoolExecutor(1) as pool:
        piece = next(pieces, None)
        while piece:
            ahead = pool.submit(next, pieces, None) if piece.frame.height > _LARGE else None
            yield piece
            piece = ahead.result() if ahead else next(pieces, None)


class Selection:
    """Whole columns, each in its most compact form. A row that is left out is entered in the notes, once.

    A `time` column that has a type of its own is in `typed_time`, and otherwise among the `labels`.
    """

    def __init__(
        self,
        grid: Grid,
        notes: ReadingNotes,
        labels: Sequence[str] = (),
        numbers: Sequence[NumberColumn] = (),
        time: str | None = None,
    ) -> None:
        self.notes, self.others = notes, OtherLines()
        self.numbers = {column.name: column for column in numbers}
        coders, lines, typed = {name: Coder() for name in labels}, [np.empty(0, np.int32)], []
        pieces = grid.pieces(list(dict.fromkeys([*labels, *self.numbers, *([time] if time else [])])))
        for piece in _read_ahead(iter(pieces)):
            self.others.add(piece.others)
            if not piece.frame.height:
                continue
            lines.append(piece.lines.astype(np.int32 if piece.lines[-1] < 1 << 31 else np.int64, copy=False))
            if time and ((dtype := piece.frame[time].dtype).is_temporal() or dtype.is_numeric()):
                typed.append(piece.frame[time])
            elif time and time not in coders:
                coders[time] = Coder(may_be_distinct=True)
            for name, coder in coders.items():
                coder.add(piece.frame[name])
            for column in numbers:
                column.add(piece.frame[column.name])
        for column in numbers:
            column.finish()
        self.labels = {name: coder.finish() for name, coder in coders.items()}
        self.typed_time = pl.concat(typed) if typed else None
        self.lines = np.concatenate(lines)
        self.keep = np.ones(len(self.lines), bool)
        self.read = len(self.lines) + len(self.others.rejects) + self.others.blanks

    def drop(self, rows: Mask, reason: str, text: Callable[[int], str] = lambda row: "") -> None:
        """Leave these rows out."""
        gone = np.flatnonzero(rows & self.keep)
        self.notes.leave_out(reason, len(gone), ((int(self.lines[r]), text(int(r))) for r in gone))
        self.keep[gone] = False

    def where(self, name: str, wanted: list[str], spellings: dict[str, list[str]]) -> None:
        """Keep the rows with any of the `wanted` labels. `spellings` remembers how the table writes each."""
        column = self.labels[name]
        column = Coded(plain_spaces(column.labels), column.codes)
        labels: list[str] = column.labels.to_list()
        chosen: set[str] = set()
        for value in plain_spaces(pl.Series(wanted)):
            key, loose = f"{name}={value}", loose_label(value)
            if value.strip() in labels:
                spellings.setdefault(key, [value.strip()])
            elif key not in spellings and (near := [x for x in labels if loose_label(x) == loose]):
                spellings[key] = near
            if key not in spellings and not self.notes.tolerant:
                close = difflib.get_close_matches(value, labels[:100_000], n=1)
                hint = (
                    f"Did you mean {quote(close[0])}?" if close else f"It has {listing(sorted(set(labels)))}."
                )
                raise MeanwatchError(f"no row has {quote(value)} in {quote(name)}, as --where asks. {hint}")
            chosen.update(plain_spaces(pl.Series(spellings.get(key, []), dtype=pl.String)))
        self.drop(np.array([label not in chosen for label in labels], bool)[column.codes], Reason.FILTERED)

    def drop_repeated_header(self, name: str) -> None:
        """Leave out rows where a column of numbers has its own name, as when files were joined."""
        cells = self.numbers[name]
        if len(cells.odd_rows):
            named = (cells.odd.labels.str.to_lowercase() == name.lower()).to_numpy()[cells.odd.codes]
            rows = np.zeros(len(self.keep), bool)
            rows[cells.odd_rows[named & (name.lower() != "x")]] = True
            self.drop(rows, Reason.REPEATED)

    def drop_totals(self, name: str, itemised: list[str]) -> None:
        """Leave out the totals of rows that will be combined. `itemised` columns have shown other labels."""
        column = self.labels[name]
        rows = column.matching(TOTAL)
        if name not in itemised and (self.keep & ~rows).any():
            itemised.append(name)
        if name in itemised:
            self.drop(rows, Reason.TOTALS, column.text)

    def drop_summaries(self, name: str) -> None:
        """Leave out the few rows that a column labels as a total or a mean, in a table without times."""
        column = self.labels[name]
        rows = column.matching(SUMMARY)
        if np.count_nonzero(rows & self.keep) <= 0.25 * np.count_nonzero(self.keep):
            self.drop(rows, Reason.TOTALS, column.text)

    def drop_closing_sum(self, values: Floats, labels: list[str]) -> None:
        """Leave out a last row that has no label, and is the sum of more rows than chance would allow."""
        rows = np.flatnonzero(self.keep)
        above = np.nan_to_num(values[rows[:-1]], posinf=0, neginf=0)
        if np.count_nonzero(above) < (3 if labels else 10) or (above < 0).any() or above.max() > 1e290:
            return
        unlabelled = not any(self.labels[name].text(rows[-1]) for name in labels)
        if unlabelled and np.isclose(above.sum(), values[rows[-1]], rtol=1e-9, atol=0):
            self.drop(np.arange(len(values)) == rows[-1], Reason.TOTALS)

    def drop_cut_short(self, values: list[str]) -> None:
        """Leave out rows that end before their values. What they do have may be cut as well."""
        if self.others.padded and values:
            rows = np.isin(self.lines, self.others.padded)
            for cells in (self.numbers[name] for name in values):
                rows &= np.isnan(cells.values)
                rows[cells.odd_rows] = False
            self.drop(rows, "too few fields")

    def drop_other_tables(self, values: list[str], ticks: Ints | None, valid: Mask | None) -> None:
        """End the table at a new header, unless the times simply go on after it."""
        lines = self.lines
        for line, cells in self.others.headings if not self.notes.tolerant else ():
            if {fold(name) for name in values} & set(map(fold, cells)) or is_summary(cells[0]):
                continue
            after = lines >= line
            if ticks is not None and valid is not None:
                earlier, later = ticks[valid & ~after], ticks[valid & after]
                if not len(earlier) or (len(later) and later.min() > earlier.max()):
                    continue
                if len(later) and later.max() < earlier.min() and earlier[0] > earlier[-1]:  # newest first
                    continue
            reason = Reason.BELOW_TABLE
            self.drop(after, reason)
            self.notes.assume(f"a new table starts on {self.notes.place} {line}: {listing(cells, 4)}")
            self.others.rejects = [(n, reason if n >= line else why, t) for n, why, t in self.others.rejects]
            return

    def report_rejects(self) -> None:
        """Enter the lines that never became rows. Too many broken ones mean that the layout is misjudged."""
        rejects = sorted(self.others.rejects, key=lambda reject: (reject[1], reject[0]))
        replace(self.others, rejects=rejects).report(self.notes)
        for reason, group in groupby(rejects, key=lambda reject: reject[1]):
            found = [(line, text) for line, _, text in group]
            broken = reason in _CURES and not self.notes.tolerant
            if broken and len(found) > max(0.1 * len(self.keep), min(5, len(self.keep) / 2)):
                raise MeanwatchError(
                    f"{len(found):,} of {self.read:,} rows cannot be read ({reason}): "
                    f"{self.notes.cite(len(found), found)}. {_CURES[reason]}"
                )
        padded = np.intersect1d(self.others.padded, self.lines[self.keep]) if self.others.padded else ()
        if len(padded):
            where = self.notes.cite(len(padded), ((int(line), "") for line in padded))
            self.notes.faults.append(
                f"{counted(len(padded), 'row')} with too few fields, the last ones taken as empty: {where}"
            )
