"""A column of numbers: plain cells by polars, and the others by what the whole column shows."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._coded import Coded, Coder, Codes, Growing, Mask, as_text, count_byte, shapes
from meanwatch.reading._notes import ReadingNotes, listing, quote
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.numbers._text import FAMILIES, MULTIPLES, WORDS, NumberShape, is_missing, number_shape
from meanwatch.stored import StoredNumberStyle, built_from

_GROUPED_OR_WHOLE = r"^(?:[-+]?[1-9]\d{0,2}\.\d{3}|[^.]*)$"
_SENTINELS = (-999.0, -9999.0, -99999.0, -99.99, -999.9, -999.99, -9999.9)
_NO_NUMBER = NumberShape(0, 0, False, False, False, False, False, False, "", False)


@built_from(StoredNumberStyle)
@dataclass
class NumberStyle:
    """What is settled about a column's numbers. None is what nothing has shown yet."""

    decimal: str | None = None
    unit: str | None = None


class Words(NamedTuple):
    """The rows that have text in a column of numbers. If most do, `refusal` says so."""

    rows: Mask
    refusal: MeanwatchError | None


class NumberColumn:
    """Takes a column in pieces, and reads its plain numbers. The cells at `odd_rows` stay text, in `odd`."""

    values: Floats
    odd_rows: Ints
    odd: Coded

    def __init__(self, name: str, style: NumberStyle) -> None:
        self.name, self.style = name, style
        self._values, self._odd_rows, self._odd = Growing(np.float64), Growing(np.int64), Coder()
        self._points = 0  # how many plain cells have a decimal point

    def add(self, column: pl.Series) -> None:
        """Take the next rows."""
        dtype = column.dtype
        if dtype == pl.Duration:
            numbers = column.dt.total_microseconds() / 1e6
        elif dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
            numbers = column.cast(pl.Float64)
        elif dtype.is_temporal() or dtype.is_nested():
            raise MeanwatchError(f"{quote(self.name)} holds {dtype}, not numbers. Name another column.")
        else:
            numbers = self._split(as_text(column))
        self._values.add(numbers.to_numpy())

    def _split(self, text: pl.Series) -> pl.Series:
        numbers = text.cast(pl.Float64, strict=False)
        odd = numbers.is_null() & text.is_not_null() if numbers.null_count() > text.null_count() else None
        plain = text if odd is None else text.filter(~odd)
        if self.style.decimal != "." and (points := count_byte(plain.str.join("").item().encode(), ".")):
            commas = odd is not None and text.filter(odd).str.contains(r"\d,\d").any()
            # Every point may mark thousands. The first few cells nearly always show that not.
            grouped = (part.str.contains(_GROUPED_OR_WHOLE).all() for part in (plain.head(100), plain))
            if self.style.decimal or commas or all(grouped):
                dotted = text.str.contains(".", literal=True).fill_null(False)
                odd = dotted if odd is None else odd | dotted
            else:
                self._points += points
        if odd is not None:
            self._odd_rows.add(np.flatnonzero(odd) + len(self._values.rows))
            self._odd.add(text.filter(odd))
        return numbers

    def finish(self) -> None:
        """There are no more rows."""
        self.values, self.odd_rows = self._values.rows, self._odd_rows.rows
        self.values[self.odd_rows] = np.nan
        self.odd = self._odd.finish()

    def complete(self, keep: Mask, lines: Codes, survey: Survey, notes: ReadingNotes) -> Words | None:
        """Read the odd cells into `values`. Only the rows to `keep` are evidence, and are reported."""
        name, values, style, kept = self.name, self.values, self.style, keep[self.odd_rows]
        rows = self.odd_rows[kept]
        marks: Counter[str] = Counter()
        unread, words, refusal = 0, np.zeros(len(values), bool), None
        if len(rows):
            odd = self.odd.take(kept)
            plain = values[keep & ~np.isnan(values)]
            numbers, is_mark = self._read_odd(odd, lines[rows], plain, survey, notes)
            values[rows] = numbers[odd.codes]
            for label, count in zip(odd.labels.filter(is_mark), odd.counts()[is_mark].tolist(), strict=True):
                marks[label] += count
            bad = np.flatnonzero((np.isnan(numbers) & ~is_mark)[odd.codes])
            if unread := len(bad):
                where = notes.cite(unread, ((int(lines[rows[i]]), odd.text(i)) for i in bad))
                words[rows[bad]] = True
                if not notes.tolerant and unread > np.count_nonzero(keep & ~np.isnan(values)):
                    refusal = MeanwatchError(
                        f"{quote(name)} is not a column of numbers: {where}. Name another with --value, "
                        "check --decimal, pick rows with --where, or count them with --aggregate count."
                    )
                cells = counted(unread, "cell")
                notes.faults.append(f"{quote(name)} has text in {cells}, taken as missing: {where}")
        if self._points and not style.decimal:
            style.decimal = "."
        absent = int(np.count_nonzero(np.isnan(values) & keep))
        if style.unit is None and absent < np.count_nonzero(keep):
            style.unit = ""
        if missing := absent - unread:
            marks[""] += missing - marks.total()
            kinds = (f"{n:,} {quote(mark) if mark else 'empty'}" for mark, n in (+marks).most_common(6))
            notes.counts.append(f"{quote(name)} has {counted(missing, 'missing value')} ({', '.join(kinds)})")
        lowest = np.fmin.reduce(values, initial=0.0)
        if lowest in _SENTINELS and not ((values < lowest / 2) & (values > lowest)).any():
            count = int(np.count_nonzero((values == lowest) & keep))
            notes.counts.append(
                f"{quote(name)} has {lowest:g} in {counted(count, 'cell')}, read as a number; "
                "if it marks a missing value, empty those cells"
            )
        return Words(words, refusal) if unread else None

    def _read_odd(
        self, odd: Coded, lines: Codes, plain: Floats, survey: Survey, notes: ReadingNotes
    ) -> tuple[Floats, Mask]:
        """For each odd label, its number or NaN, and whether it is a mark for a missing value."""
        name, style = self.name, self.style
        labels = odd.labels.str.normalize("NFKC").str.strip_chars()
        shaped = shapes(labels)
        texts: list[str] = shaped.labels.to_list()
        forms = [number_shape(text) or _NO_NUMBER for text in texts]
        missing = np.array([is_missing(text) for text in texts])[shaped.codes]
        values = np.array([WORDS.get(text.lower(), np.nan) for text in texts])[shaped.codes]
        if all(form is _NO_NUMBER for form in forms):
            return values, missing

        def each(attribute: str) -> Mask:
            return np.array([getattr(form, attribute) for form in forms])[shaped.codes]

        starts = pl.Series(each("start"))
        digits = labels.str.slice(starts, pl.Series(each("end")) - starts)
        counts = odd.counts()
        point, comma = each("fits_point"), each("fits_comma")
        zero_first = digits.str.starts_with("0").to_numpy() & point & comma  # no thousands begin with 0
        point &= ~(zero_first & each("has_comma"))
        comma &= ~(zero_first & each("has_point"))
        unsure = point & comma & (each("has_point") | each("has_comma"))
        points, commas = self._points + counts[point & ~comma].sum(), counts[comma & ~point].sum()
        if not style.decimal and (points or commas):
            style.decimal = "." if points >= commas else ","
        if not style.decimal and unsure.any():
            row = int(np.argmax(unsure[odd.codes]))
            place = f"{quote(odd.text(row))} in {quote(name)} ({notes.place} {lines[row]})"
            style.decimal = _break_tie(place, bool((unsure & each("has_comma")).any()), plain, survey, notes)
        by_comma = comma & (style.decimal == ",")
        if survey.grid.typed:
            by_comma = (by_comma | (comma & ~point)) & ~(unsure & each("has_point") & (points > 0))
        by_point = point & ~by_comma & (style.decimal != "," or survey.grid.typed)
        if (by_comma & each("has_comma")).any():
            notes.assume(f"{quote(name)} has decimal commas")
        for rows, marks in ((by_point, {",": ""}), (by_comma, {".": "", ",": "."})):
            if rows.any():
                cleaned = digits.filter(rows).str.replace_many({" ": "", "'": "", "’": "", **marks})
                values[rows] = cleaned.cast(pl.Float64, strict=False).to_numpy()
        values = np.where(each("negative"), -values, values)
        scales = _scales(name, forms, shaped.codes[odd.codes], int(np.count_nonzero(plain)), style, notes)
        values *= scales[shaped.codes]
        if (below := each("below")).any():
            small = below & (values > 0) & (values <= 1)
            values[below] = np.where(small[below], 0.0, np.nan)
            if small.any():
                example = quote(labels[int(np.argmax(small))])
                cells = counted(int(counts[small].sum()), "cell")
                notes.counts.append(f"{quote(name)} has {example} or the like in {cells}, read as 0")
        return values, missing


def _break_tie(place: str, with_comma: bool, plain: Floats, survey: Survey, notes: ReadingNotes) -> str:
    """The decimal mark of a column in which every mark has three digits after it."""
    if survey.decimal:
        return survey.decimal
    sizes, delimiter = np.abs(plain), survey.grid.delimiter
    ungrouped = bool((sizes >= 1000).any())
    hundreds = bool((sizes >= 100).any()) and not ungrouped
    if not with_comma and (ungrouped or (delimiter != ";" and (delimiter != "\t" or not hundreds))):
        return "."
    if with_comma and hundreds and delimiter != ";":
        notes.assume(f"{place} is read as thousands, like its neighbours (--decimal , reads a fraction)")
        return "."
    raise MeanwatchError(
        f"{place} could have a decimal mark or a thousands separator, and no other number settles it. "
        "Pass --decimal . or --decimal , to name the decimal mark."
    )


def _scales(
    name: str, forms: list[NumberShape], in_order: Codes, bare: int, style: NumberStyle, notes: ReadingNotes
) -> Floats:
    """For each shape, the factor that brings it to the column's unit; NaN where its suffix makes it text."""
    used, counts = Counter({"": bare}), np.bincount(in_order).tolist()
    for shape in pl.Series(in_order).unique(maintain_order=True):
        if forms[shape] is not _NO_NUMBER:
            used[forms[shape].suffix] += counts[shape]
    suffixes = [suffix for suffix in used if suffix]
    if not suffixes and not style.unit:
        return np.ones(len(forms))
    flags = {form.suffix for form in forms if form.flagged}
    family = max(FAMILIES, key=lambda f: (style.unit in f, sum(used[s] for s in suffixes if s in f)))
    if style.unit is None:
        related = [suffix for suffix in suffixes if suffix in family]
        commonest = max(suffixes, key=lambda suffix: used[suffix])
        counting = family is MULTIPLES and related and related != ["B"] and (used[""] or len(related) > 1)
        if counting or (used[""] and flags.issuperset(suffixes)):
            style.unit = ""
        elif 2 * sum(used[suffix] for suffix in related) > used.total():
            style.unit = related[0]
        else:
            style.unit = commonest if 2 * used[commonest] > used.total() and commonest not in flags else ""
    unit = style.unit
    if unit not in family:
        family = MULTIPLES if unit == "" else {unit: 1.0}
    factors = {"": 1.0} | {suffix: size / family[unit] for suffix, size in family.items()}
    if converted := [suffix for suffix in suffixes if suffix in factors and suffix != unit]:
        target = quote(unit) if unit else "plain numbers"
        notes.assume(f"{quote(name)} has values in {listing(converted)}, converted to {target}")
    elif unit:
        notes.assume(f"{quote(name)} is in {quote(unit.replace('0', '#'))}")
    if marked := [suffix for suffix in suffixes if suffix in flags and suffix not in factors]:
        notes.assume(f"{quote(name)} has flags after some numbers ({listing(marked)}), which are ignored")
    return np.array([factors.get(form.suffix, 1.0 if form.flagged else np.nan) for form in forms])
