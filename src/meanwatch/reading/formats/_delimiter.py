"""How the lines of a text split into records, and at which delimiter: each is tried, and the best wins."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._coded import shape_of
from meanwatch.reading._notes import ReadingNotes, quote
from meanwatch.reading._options import ReadOptions
from meanwatch.reading.layout._cells import TYPED, kind
from meanwatch.reading.layout._head import is_comment
from meanwatch.reading.times._text import time_shape

SPACES = " "  # any run of spaces and tabs
NONE = "\x1f"  # for a single column

# What it is worth that a mark is on every line: a space is there by chance, and a tab hardly ever.
_WORTH = {"\t": 0.5, ";": 0.5, "|": 0.5, ",": 0.25, NONE: 0.25, SPACES: 0.0}
_HEADER_WORTH = 0.6
_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "space": SPACES,
    "none": NONE,
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}
_LINES, _JUDGED_ROWS, _JUDGED_COLUMNS = 300, 40, 100


def records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line it starts on, from 0. A quote that never closes properly is just text."""
    mark = re.escape(delimiter)
    field = re.compile(rf'(?: *=?"((?:[^"]++|"")*+)" *|([^{mark}\n]*))(?:{mark}|(\n))')
    if delimiter == SPACES:
        field = re.compile(r'[ \t]*(?:"((?:[^"]++|"")*+)"(?=\s)|([^ \t\n]*))[ \t]*(\n?)')
    position = line = 0
    while position < len(text):
        end = text.index("\n", position) + 1
        if text.find('"', position, end) < 0:
            row = text[position : end - 1]
            yield line, (row.split() or [""]) if delimiter == SPACES else row.split(delimiter)
            position, line = end, line + 1
            continue
        start, cells = position, []
        while found := field.match(text, position):
            cells.append(found[2] if found[1] is None else found[1].replace('""', '"'))
            position = found.end()
            if found[3]:
                break
        yield line, cells
        line += text.count("\n", start, position)


def unfinished_lines(data: bytes, delimiter: str, width: int) -> int:
    """How many of the last lines belong to a quoted field that is still open."""
    if b'"' not in data or data.count(b'"') % 2 == 0:
        return 0
    mark = re.escape(delimiter.encode())
    opened = start = last_end = 0
    for found in re.finditer(rb'(?:^|(?<=%s)) *"(?:[^"]++|"")*+("?)' % mark, data, re.MULTILINE):
        if (line_start := data.rfind(b"\n", 0, found.start()) + 1) > last_end:
            start = line_start
        last_end, opened = found.end(), -1 if found[1] else found.start()
    if opened < 0 or not last_end:
        return 0
    after = data[opened:].split(b"\n")[1:-1]
    rows = [line for line in after if line.count(delimiter.encode()) == width - 1 and re.search(rb"\d", line)]
    # Whole rows after the quote show that it was a stray one, which must not hold up the rest.
    return 0 if len(rows) >= 2 or len(after) >= _limits.QUOTED_LINES else data.count(b"\n", start)


def named_delimiter(given: str) -> str:
    """The delimiter that --delimiter names."""
    mark = _WORDS.get(given.lower(), given)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise MeanwatchError(
            f"--delimiter {quote(given)} cannot separate fields. Give one ASCII mark, or tab, space or none."
        )
    return mark


@dataclass(frozen=True)
class _Reading:
    """The first lines of a text, split at one mark."""

    body: list[list[str]]  # some rows of the usual width that have a number or a time
    header: list[str]  # a row of that width that names their columns, if there is one
    covered: float  # the share of rows that the mark splits; one of an unusual width counts half
    typed: float  # the share of the text that reads as numbers and times


def _is_missplit(cells: Sequence[str]) -> bool:
    """Whether a column reads as numbers or times only by a spelling that a wrong split would give."""
    if kind(cells[0]) == "number":
        joined = all(re.search(r"\d \d|,1\d{9}(\d{3})*$", cell) for cell in cells)  # the second is an epoch
        return joined or any(re.fullmatch(r"0\d+", cell) for cell in cells)
    shape = time_shape(shape_of(cells[0]))
    if shape and any(re.search(r" \d{5}( |$)|\d (?![ap]m|utc|gmt|uhr)[a-z]{3,4}$", cell) for cell in cells):
        return True
    if shape and "hour" in shape.spans and "minute" not in shape.spans and not shape.half_day:
        padded = all(re.search(r"\D([01]\d|2[0-4])$", cell) for cell in cells)
        return not padded or len({cell[:-2] for cell in cells}) == len(cells)
    return len({len(found[0]) for cell in cells if (found := re.search(r",\d+$", cell))}) > 1


def _is_name(cell: str) -> bool:
    return kind(cell) == "text" and not re.match(r"\d+(?:[-/.]\w+[-/.]\d| )", cell)


def _read(text: str, mark: str) -> _Reading:
    found = [[cell.strip() for cell in cells] for _, cells in islice(records(text, mark), _LINES)]
    rows = [row for row in found if any(row) and not is_comment(row)]
    if mark == NONE:
        split = [row for row in rows if kind(row[0]) != "text"]
    else:
        split = [row for row in rows if len(row) > 1]
    if not split:
        return _Reading([], [], 0, 0)
    judged = split[:: len(split) // _JUDGED_ROWS + 1]
    data = [row for row in judged if any(kind(cell) in TYPED for cell in row[:_JUDGED_COLUMNS])]
    width = Counter(map(len, reversed(data or split))).most_common(1)[0][0]
    body = [row for row in data if len(row) == width]
    typed, places, measures = 0.0, [], False
    for place, column in enumerate(islice(zip(*body, strict=True), _JUDGED_COLUMNS)):
        if cells := [cell for cell in column if kind(cell) in TYPED]:
            missplit = _is_missplit(cells)
            typed += sum(len(cell) + 1 for cell in cells) * (0.5 if missplit else 1)
            measures |= not missplit and kind(cells[-1]) in ("number", "truth")
            places += [place] * (2 * len(cells) >= len(body))
    size = sum(len(cell) + 1 for row in body for cell in row[:_JUDGED_COLUMNS]) or 1
    above = found[: found.index(body[-1])] if body else []
    named = (row[1:] if row[0] == "#" and len(row) > width else row for row in above)
    headers = (row for row in named if len(row) == width and not (mark == NONE and "," in row[0]))
    header = next((r for r in headers if 2 * sum(_is_name(r[i]) for i in places) > len(places)), [])
    covered = sum(1 if len(row) == width else 0.5 for row in split) / len(rows)
    if header and mark == NONE:
        covered = min(1, covered + 1 / len(rows))
    return _Reading(body, header, covered, typed / size * (1 if measures else 0.7))


def find_delimiter(text: str, options: ReadOptions, declared: str | None, notes: ReadingNotes) -> str:
    """Unless it is given, the mark that splits most rows alike into numbers and times, under a header."""
    if given := named_delimiter(options.delimiter) if options.delimiter else declared:
        return given
    readings = {mark: _read(text, mark) for mark in _WORTH if mark in text or mark == NONE}
    tabbed = readings.get("\t")
    if tabbed and tabbed.covered == 1 and SPACES in readings and readings[SPACES].body == tabbed.body:
        del readings[SPACES]
    most = max(reading.typed for reading in readings.values()) or 1

    def score(mark: str) -> float:
        reading = readings[mark]
        worth = 0 if mark == options.decimal == "," and readings[NONE].body else _WORTH[mark]
        evidence = reading.typed / most + worth + _HEADER_WORTH * bool(reading.header)
        return round(reading.covered * evidence, 3)

    best = max(readings, key=score)
    if not score(best):
        return NONE
    if best == "," and score(NONE) == score(best) and not options.decimal and not readings[best].header:
        firsts = [row[0] for row in readings[best].body]
        if len(set(firsts)) < len(firsts) and kind(firsts[0]) == "number":
            raise MeanwatchError(
                f"there is no header, so {quote(','.join(readings[best].body[0]))} could be one number or "
                "two. Pass --decimal , for one, or --delimiter , for two."
            )
        notes.assume('"," is taken to separate two columns (--delimiter none reads one)')
    return best
