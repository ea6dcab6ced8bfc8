"""A spreadsheet to a grid: the sheet that holds the data, with its cells as exact text."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import fastexcel
import polars as pl

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._coded import as_text
from meanwatch.reading._grid import Grid, OtherLines, grid_of, numbered, without_blanks
from meanwatch.reading._notes import ReadingNotes, Reason, listing, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats._source import check_unpacked
from meanwatch.reading.layout._cells import date_headings, kind
from meanwatch.reading.layout._header import Header, header_for
from meanwatch.reading.layout._names import find, matches

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>/]*>')
_FRONT = re.compile(
    r"(?i)(table of )?contents?|index|cover|notes|read ?me|about|metadata|changelog|revisions|inhalt\w*"
)
_FILLED_ROW = re.compile(rb'<(?:\w+:)?c r="[A-Z]+(\d+)"[^>/]*>')


def read_workbook(data: bytes, sheet: str | None, options: ReadOptions, notes: ReadingNotes) -> Grid:
    """The named sheet, or else the first that has the user's columns and looks most like data."""
    notes.place, wanted, skipped = "row", options.named, max((options.header_row or 0) - 1, 0)
    try:
        if data.startswith(b"PK"):
            _check_size(data)
        book = fastexcel.read_excel(data)
        names = book.sheet_names
        if sheet and sheet.isdigit() and not matches(names, sheet) and 1 <= int(sheet) <= len(names):
            sheet = names[int(sheet) - 1]
        merits = {}
        for name in [find(names, sheet, "--sheet", "sheet")] if sheet else names:
            top = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            text = top.to_polars()
            sample = text.slice(skipped, _limits.SAMPLE_ROWS // 4)
            rows = [[(cell or "").strip() for cell in row] for row in sample.rows()]
            if any(map(any, rows[:1] if options.header_row else rows)):
                header = header_for(rows, options)
                merit = _merit(name, header, rows, wanted, top.visible == "visible")
                merits[name] = (merit, text, header)
                if all(merit):
                    break
        if not merits:
            what = f"the sheet {quote(sheet)}" if sheet else "the workbook"
            where = f" on row {skipped + 1}, which --header-row names" if options.header_row else ""
            raise MeanwatchError(f"{what} is empty{where}. The sheets are {listing(names)}.")
        name = max(merits, key=lambda name: merits[name][0])
        _, text, header = merits[name]
        numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise MeanwatchError(
            f"the workbook is damaged or encrypted ({quote(str(error).splitlines()[0], 100)}). Save it again."
        ) from None
    if len(names) > 1 and not sheet:
        others = listing([other for other in names if other != name])
        notes.assume(f"sheet: {quote(name)} (--sheet picks another: {others})")
    header.report(range(1, text.height + 2), notes)
    if skipped:
        header = replace(header, row=skipped, start=skipped + header.start)
    hint = " If the names are wrong, pass --sheet or --header-row."
    return replace(_grid(text, numbers, header), hint=hint)


def _check_size(data: bytes) -> None:
    """A sheet is held as a full rectangle, so one far cell could ask for more memory than there is."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(entry.file_size for entry in archive.infolist()), len(data), _limits.WHOLE_BYTES)
    for part in archive.namelist():
        if "worksheets/" in part and (letters := set(_FILLED_CELL.findall(xml := archive.read(part)))):
            last = max(letters, key=lambda name: (len(name), name))
            width = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
            height = max(int(found[1]) for found in _FILLED_ROW.finditer(xml))
            if width * height > _limits.CELLS:
                raise MeanwatchError(
                    f"a sheet spans {height:,} rows by {width:,} columns, past the limit of "
                    f"{_limits.CELLS:,} cells. Clear the stray cells, or save the table as CSV."
                )


def _merit(
    sheet: str, header: Header, rows: list[list[str]], wanted: Sequence[str], visible: bool
) -> tuple[bool, ...]:
    named = all(matches(header.names, name) for name in wanted)
    body = rows[header.start : header.start + 30]
    kinds = [{kind(cell) for cell in row} for row in body]
    columns = ([cell for cell in column if kind(cell) == "number"] for column in zip(*body, strict=True))
    measures = [column for column in columns if not _is_listing(column)]
    numbers = sum("number" in row for row in kinds)
    dated = sum({"number", "time"} <= row for row in kinds) >= 3 or "time" in map(kind, header.names)
    measured = any(len(column) >= 3 for column in measures) or sum(map(len, measures)) >= 6 or dated
    dates_across = bool(date_headings(header.names))
    timed = dated or dates_across or any(map(date_headings, zip(*body, strict=True)))
    describes = not dates_across and _describes(sheet, rows[header.start :])
    is_series = measured and timed and not describes
    return named, header.data_rows > 0, visible, numbers >= 3, is_series, measured, dated, numbers >= 10


def _describes(sheet: str, rows: list[list[str]]) -> bool:
    """Whether a sheet is about the others: it is short, and is named so or has a phrase for each row."""
    rows = [row for row in rows if any(row)]
    phrases = ({c for c in column if " " in c and kind(c) == "text"} for column in zip(*rows, strict=True))
    is_prose = any(len(column) >= 0.8 * len(rows) for column in phrases)
    return len(rows) < 100 and (is_prose or _FRONT.fullmatch(sheet) is not None)


def _is_listing(numbers: list[str]) -> bool:
    """Whether numbers only list things, as the years and the positions on a sheet of contents do."""
    if not all(cell.isdecimal() for cell in numbers):
        return False
    steps = [abs(int(after) - int(before)) for before, after in pairwise(numbers)]
    return bool(date_headings(numbers)) or steps.count(1) >= 0.7 * len(steps) > 0


def _grid(text: pl.DataFrame, numbers: pl.DataFrame, header: Header) -> Grid:
    columns = []
    for name, written, exact in zip(header.names, text, numbers, strict=False):
        # As text, a number is cut to nine decimals; as a number, a text or a date is not itself.
        rounded = written.cast(pl.Float64, strict=False)
        cut = (rounded.is_not_null() & (rounded != exact)).fill_null(False)
        columns.append(as_text(exact).zip_with(cut, written).alias(name))
    frame = pl.DataFrame(columns)
    between = range(header.start if header.row is None else header.row + 1, header.start)
    texts = {row + 1: " ".join(filter(None, frame.row(row))) for row in between}
    rejects = [(row, Reason.SUBHEADING if cells else Reason.BLANK, cells) for row, cells in texts.items()]
    piece = replace(numbered(frame.slice(header.start), header.start + 1), others=OtherLines(rejects))
    return grid_of([without_blanks(piece)], typed=True)
