"""Which format a file is in, by its content and never by its name, and the grid that it holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from meanwatch._errors import MeanwatchError
from meanwatch._words import flag_name
from meanwatch.reading import _limits
from meanwatch.reading._grid import Grid, Piece, Table
from meanwatch.reading._notes import ReadingNotes, listing, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.formats import _encoding
from meanwatch.reading.formats._delimited import Delimited, choose_table, find_delimited
from meanwatch.reading.formats._delimiter import NONE, SPACES
from meanwatch.reading.formats._frames import parquet_grid
from meanwatch.reading.formats._json import PREFACE, read_json
from meanwatch.reading.formats._json_lines import JsonLines, flatten, parse_record
from meanwatch.reading.formats._json_tables import holds_series
from meanwatch.reading.formats._lines import Lines, Position, first_lines
from meanwatch.reading.formats._source import Source
from meanwatch.reading.layout._header import CLOCKED

Layout = Delimited | JsonLines

_BINARY = {
    rb"PAR1": "Parquet",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook",
    rb"\x1f\x8b": "a gzip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"\x28\xb5\x2f\xfd": "a zstd archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"SQLite format 3\0": "an SQLite database",
    rb"ARROW1": "an Arrow file",
}
_MARKUP = re.compile(
    rb"\s*<(?:!doctype|html|head|body|table|\?xml|!--|div|meta|script|title|h1)", re.IGNORECASE
)
_JSON_LIST = re.compile(rb'\s*\[\s*(?:[\[{\]]|$|(?:"[^"\n]*"|[-+.\deE]+|null|true|false|NaN)\s*(?:,|\]\s*$))')


def binary_format(head: bytes) -> str | None:
    """What a file is, if it starts as something other than text."""
    return next((name for magic, name in _BINARY.items() if re.match(magic, head)), None)


def text_format(data: bytes) -> str:
    """Whether the start of a text, as UTF-8, is "json", "json-lines" or "delimited"."""
    if _MARKUP.match(data):
        raise MeanwatchError(
            "this is an HTML or XML page, not a table. Download the raw file, or export the data as CSV."
        )
    start = data[:4096]
    if len(re.findall(rb"[\x01-\x08\x0e-\x1a\x1c\x1d]", start)) > max(4, len(start) / 25):
        raise MeanwatchError("this is not text, nor a format that meanwatch reads. Export the data as CSV.")
    if (preface := re.match(PREFACE.encode(), data)) and data[preface.end() :].lstrip()[:1] in (b"[", b"{"):
        return text_format(data[preface.end() :].rstrip().removesuffix(b"```") + b"\n")
    if _JSON_LIST.match(data):
        return "json"
    lines = [line for line in first_lines(data).split(b"\n", 20)[:20] if line.strip()]
    records = [parse_record(line) if line.startswith(b"{") else "" for line in lines]
    whole = [record for record in records if isinstance(record, dict)]
    if len(lines) == 1 and whole:
        leaves = list(flatten(whole[0]))
        lists = (value for _, value in leaves if isinstance(value, list))
        nested = any(not items or len(items) > 3 or isinstance(items[0], dict | list) for items in lists)
        numbered = (path[-1][:1].isdigit() or path[0][:1].isdigit() for path, _ in leaves)
        indexed = len(leaves) > 1 and all(numbered)
        return "json" if nested or indexed or whole[0].get("status") == "error" else "json-lines"
    if whole and holds_series(whole[0]):  # a document on each line
        return "json"
    if whole and (isinstance(records[0], dict) or not re.fullmatch(rb".*[\[{]\s*", lines[0])):
        return "json-lines"
    return "json" if re.match(rb'\s*\{\s*(?:"|$)', data) else "delimited"


def find_layout(
    data: bytes, form: str, options: ReadOptions, notes: ReadingNotes, more: bool = False
) -> Layout | None:
    """The layout of a text that is read line by line, if its first lines show one."""
    if form == "json-lines":
        note_unused(options, notes, "JSON Lines", "delimiter", "header_row")
        return JsonLines.find(data, options.named)
    return find_delimited(data, options, notes, more)


def note_unused(options: ReadOptions, notes: ReadingNotes, what: str, *flags: str) -> None:
    """Say which of the user's flags mean nothing for this format."""
    for flag in flags:
        if getattr(options, flag) is not None:
            notes.assume(f"{flag_name(flag)} is ignored, since this is {what}")


def described(grid: Grid, layout: Layout, later: Sequence[Table] = ()) -> Grid:
    """The grid of a text, with what its layout adds."""
    if not isinstance(layout, Delimited):
        return replace(grid, typed=True)
    marks = {"\t": "tabs", SPACES: "spaces", NONE: "nothing"}.get(layout.delimiter, quote(layout.delimiter))
    hint = f" The lines were split at {marks}; if the names are wrong, pass --delimiter or --header-row."
    if others := list(dict.fromkeys(name for t in later for name in t.names if name not in grid.names)):
        hint = f" Other tables in the file, read one at a time, have {listing(others, 12)}."
    clocked = layout.tables is not None and layout.tables.mark == CLOCKED
    return replace(grid, delimiter=layout.delimiter, hint=hint, counts_days=clocked)


def open_grid(origin: Path | bytes, options: ReadOptions, notes: ReadingNotes) -> Grid:
    """The table in a file."""
    source = Source(origin, notes, options.sheet)
    binary = binary_format(source.head)
    if binary == "a workbook":
        from meanwatch.reading.formats._workbook import read_workbook

        sheet = None if source.member else options.sheet
        note_unused(options, notes, binary, "delimiter")
        return read_workbook(source.whole(), sheet, options, notes)
    if options.sheet and not source.member:
        notes.assume("--sheet is ignored, since this is not a workbook")
    if binary == "Parquet":
        note_unused(options, notes, binary, "delimiter", "header_row")
        return parquet_grid(source.path or source.whole(), notes)
    if binary:
        cure = "Unpack it first." if "archive" in binary else "Export the data as CSV or Parquet."
        raise MeanwatchError(f"this is {binary}, which meanwatch does not read. {cure}")
    form = text_format(_encoding.as_utf8(source.head, options.encoding) + b"\n")
    if form == "json":
        note_unused(options, notes, "JSON", "delimiter", "header_row")
        return read_json(_whole_text(source.whole(), options, notes), options, notes)
    return _text_grid(source, form, options, notes)


def _whole_text(data: bytes, options: ReadOptions, notes: ReadingNotes) -> str:
    encoding, mark = _encoding.from_start(data, options.encoding)
    data = data[mark:]
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError:
        encoding = encoding or _encoding.from_content(data, options.named)
        notes.assume(f"not valid UTF-8: read as {encoding} (--encoding settles it)")
        return data.decode(encoding, "replace")


def _text_grid(source: Source, form: str, options: ReadOptions, notes: ReadingNotes) -> Grid:
    top = Lines(options)
    top.add(source.head)
    start = top.peek(len(source.head) < 1 << 16, ReadingNotes(notes.tolerant))
    skipped = options.header_row or 0
    too_short = form == "json-lines" or start.height < skipped + _limits.SAMPLE_ROWS // 3
    if too_short and len(source.head) == 1 << 16:
        top = Lines(options)
        for raw in source.blocks():
            top.add(raw)
            start = top.peek(len(raw) < _limits.BLOCK_BYTES, ReadingNotes())
            if start.height > skipped + 1:
                break
    found = find_layout(start.data, form, options, notes)
    if found is None:
        raise MeanwatchError("the file is empty. Check the export or the download.")

    def parse(layout: Layout, columns: Sequence[str] = ()) -> Iterator[Piece]:
        layout = layout.for_a_pass()
        # The header's encoding holds for the rest; it is guessed anew only if the top was all ASCII.
        lines = Lines(options, Position(top.at.encoding))
        if top.at.encoding and not top.at.encoding.startswith("utf") and not options.encoding:
            notes.assume(f"not UTF-8: read as {top.at.encoding} (--encoding settles it)")
        for raw in source.blocks():
            lines.add(raw)
            yield from layout.parse(lines.take(False, notes, layout.unfinished), columns)
        yield from layout.parse(lines.take(True, notes), columns)

    layout, later = choose_table(found, options, parse) if isinstance(found, Delimited) else (found, [])

    def first_rows() -> pl.DataFrame:
        block = replace(start, data=first_lines(start.data), tolerant=notes.tolerant)
        at_top = layout is found and not skipped
        frames = [pl.DataFrame(schema=dict.fromkeys(layout.names, pl.String))]
        for piece in layout.for_a_pass().parse(block) if at_top else parse(layout):
            frames += [piece.frame] * bool(piece.frame.height)
            if sum(map(len, frames)) >= _limits.SAMPLE_ROWS:
                break
        return pl.concat(frames, how="diagonal")

    return described(Grid(layout.names, partial(parse, layout), first_rows), layout, later)
