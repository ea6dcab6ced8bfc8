"""A text table that arrives in pieces: a growing file, or standard input."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._divisors import JoinedTable
from meanwatch.reading._grid import Grid, Piece, Table, grid_of
from meanwatch.reading._notes import ReadingNotes, prefixed_errors
from meanwatch.reading._options import ReadOptions
from meanwatch.reading._read import Choices, assemble, check_options, no_series
from meanwatch.reading.formats import _encoding, _formats as formats
from meanwatch.reading.formats._delimited import Delimited, choose_table
from meanwatch.reading.formats._json_lines import JsonLines
from meanwatch.reading.formats._lines import ONE_ROW_A_LINE, Lines
from meanwatch.reading.layout._names import find, is_unnamed
from meanwatch.reading.layout._wide import time_axis
from meanwatch.series import Tidy
from meanwatch.stored import StoredDelimited, StoredFeed, StoredJsonLines, dump, load

_WHOLE = "which cannot be read line by line. Give it as a file, or send CSV or JSON Lines."


def can_feed(path: Path, options: ReadOptions) -> bool:
    """Whether a file can be read as it grows, judged by its first 64 KiB. An empty file can.

    Archives, workbooks, Parquet, JSON documents and dates as columns must go whole to `read_table`; so
    must a file that cannot be read at all, and it will say why.
    """
    try:
        if not path.is_file():
            return not path.is_dir()
        with path.open("rb") as stream:
            head = stream.read(1 << 16)
        if formats.binary_format(head):
            return False
        text = _encoding.as_utf8(head, options.encoding)
        if not text.strip():
            return True
        form = formats.text_format(text + b"\n")
        if form != "delimited":
            return form == "json-lines" or (b"\n" not in text and b"[" not in text and len(head) < 1 << 16)
        return not time_axis(formats.open_grid(path, options, ReadingNotes(tolerant=True)), options)[0]
    except (OSError, MeanwatchError):
        return False


class Feed:
    """Reads delimited text or JSON Lines from any pieces of bytes, and keeps one understanding throughout.

    To resume, pass what `settled()` gave, and push the file from byte `consumed` on.
    """

    def __init__(self, options: ReadOptions, name: str, settled: dict[str, Any] | None = None) -> None:
        check_options(options)
        self._options, self._name = options, name
        self._joined = None if options.join is None else JoinedTable(options)
        self._said: set[str] = set()
        self._early_faults: list[str] = []  # faults from before the layout was found
        self._choices = Choices(plain_keys=True)
        self._layout: formats.Layout | None = None
        self._former_names: list[str] = []
        self._later: list[Table] = []
        self._lines = Lines(options)
        if settled:
            stored = load(settled, StoredFeed, SimpleNamespace())
            self._choices, self._former_names = stored.choices, stored.former_names
            self._lines = Lines(options, stored.position)
            if layout := stored.layout:
                self._layout = load(layout, StoredJsonLines if "paths" in layout else StoredDelimited)

    @property
    def consumed(self) -> int:
        """How many bytes of this file, from its start, are wholly dealt with."""
        return self._lines.at.consumed

    def settled(self) -> dict[str, Any]:
        """All that a later process needs to go on from byte `consumed`, as JSON data."""
        schema = StoredJsonLines if isinstance(self._layout, JsonLines) else StoredDelimited
        parts = {"position": self._lines.at, "layout": self._layout and dump(self._layout, schema)}
        return dump(parts | {"choices": self._choices, "former_names": self._former_names}, StoredFeed)

    def new_file(self) -> None:
        """Start on another file. The columns, time format and decimal mark stay; so do the names of the
        columns, if the new file has no header.
        """
        self._former_names = list(self._layout.names) if self._layout else self._former_names
        self._layout = None
        self._lines = Lines(self._options)

    def push(self, data: bytes, final: bool = False) -> Tidy | None:
        """The rows that are now complete; None if there are none and nothing to report.

        A half-written last line is kept back unless `final`. The result has no series if every line was
        bad. Its notes hold each guess once, and every bad line; a bad number is a missing value.
        """
        notes = ReadingNotes(tolerant=True, faults=list(self._early_faults))
        with prefixed_errors(f"{self._name}: "):
            self._lines.add(data)
            layout = self._layout = self._layout or self._find_layout(final, notes, data)
            if layout is None:
                if final and notes.faults:
                    raise MeanwatchError(f"{notes.faults[0]}. {ONE_ROW_A_LINE}")
                self._early_faults = notes.faults
                return None
            self._early_faults = []
            block = self._lines.take(final, notes, layout.unfinished)
            pieces = list(layout.parse(block)) if block.data else []
            if any(piece.frame.height for piece in pieces):
                tidy = assemble(self._grid(layout, pieces), self._options, self._choices, self._joined, notes)
            else:
                tidy = no_series(pieces, self._choices, notes)
        fresh = [note for note in notes.assumptions if note not in self._said]
        self._said.update(fresh)
        told = fresh + notes.problems()
        return replace(tidy, notes=told) if tidy.keys or told else None

    def _find_layout(self, final: bool, notes: ReadingNotes, data: bytes) -> formats.Layout | None:
        if not self.consumed and (binary := formats.binary_format(data)):
            raise MeanwatchError(f"this is {binary}, {_WHOLE}")
        block = self._lines.peek(final, notes)
        start = block.data
        if not start.strip():
            return None
        form = formats.text_format(start)
        if form == "json" and start.lstrip().startswith(b"{") and start.count(b"\n") < 3:
            form = "json-lines"  # a bad first line, or one record with a list in it
        if form == "json":
            raise MeanwatchError(f"this is a JSON document, {_WHOLE}")
        more = not final and len(start) < _limits.LINE_BYTES
        layout = formats.find_layout(start, form, self._options, notes, more)
        if self._former_names and (layout is None or all(map(is_unnamed, layout.names))):
            unnamed = replace(self._options, time=(), value=(), by=(), where=(), per=None)
            bare = formats.find_layout(start, form, unnamed, ReadingNotes(), more)
            names = self._former_names
            if isinstance(bare, Delimited) and list(map(is_unnamed, bare.names)) == [True] * len(names):
                tables = bare.tables and replace(bare.tables, needed=list(names), current=list(names))
                layout = replace(bare, names=names, tables=tables)
                notes.assumptions[:] = ["the new file has no header, so the last file's is used"]
        if isinstance(layout, Delimited):
            options = self._options
            if roles := self._choices.roles:
                options = replace(options, value=tuple(roles.values))
            layout, self._later = choose_table(layout, options, lambda one: one.parse(block))
        return layout

    def _grid(self, layout: formats.Layout, pieces: list[Piece]) -> Grid:
        pieces = [piece.with_columns(layout.names) for piece in pieces]
        if roles := self._choices.roles:  # a new file may spell the same columns otherwise
            known = [*roles.time, *roles.values, *(roles.keys or ())]
            spelling = {find(layout.names, name, "this watch"): name for name in known}
            if any(old != new for old, new in spelling.items()):
                pieces = [replace(piece, frame=piece.frame.rename(spelling)) for piece in pieces]
        grid = formats.described(grid_of(pieces), layout, self._later)
        if not roles and time_axis(grid, self._options)[0]:
            raise MeanwatchError(f"this table has dates as columns, {_WHOLE}")
        return grid
