"""Cells that are not plain numbers: settling the decimal mark and the unit over the whole column."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading._coded import Coded, Codes, Mask, shapes
from meanwatch.reading._notes import ReadingNotes, listing, quote
from meanwatch.reading.layout._survey import Survey
from meanwatch.reading.numbers._text import (
    FAMILIES,
    INFINITE,
    MULTIPLES,
    TRUTH,
    NumberShape,
    is_missing,
    number_shape,
)
from meanwatch.stored import StoredNumberStyle, built_from

_NO_NUMBER = NumberShape(0, 0, False, False, False, False, False, False, "", False)
_WORDS = TRUTH | INFINITE | {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf}


@built_from(StoredNumberStyle)
@dataclass
class NumberStyle:
    """What is settled about a column's numbers. None is what nothing has shown yet."""

    decimal: str | None = None
    unit: str | None = None


def read_odd(
    name: str,
    odd: Coded,
    lines: Codes,
    plain: Floats,
    points: int,
    style: NumberStyle,
    survey: Survey,
    notes: ReadingNotes,
) -> tuple[Floats, Mask]:
    """For each odd label, its number or NaN, and whether it is a mark for a missing value.

    Of the column's `plain` numbers, `points` have a decimal point.
    """
    labels = odd.labels.str.normalize("NFKC").str.strip_chars()
    shaped = shapes(labels)
    texts: list[str] = shaped.labels.to_list()
    forms = [number_shape(text) or _NO_NUMBER for text in texts]
    missing = np.array([is_missing(text) for text in texts])[shaped.codes]
    values = np.array([_WORDS.get(text.lower(), np.nan) for text in texts])[shaped.codes]
    if all(form is _NO_NUMBER for form in forms):
        return values, missing

    def each(attribute: str) -> Mask:
        return np.array([getattr(form, attribute) for form in forms])[shaped.codes]

    starts = pl.Series(each("start"))
    digits = labels.str.slice(starts, pl.Series(each("end")) - starts)
    counts = np.bincount(odd.codes, minlength=len(labels))
    point, comma = each("fits_point"), each("fits_comma")
    zero_first = digits.str.starts_with("0").to_numpy() & point & comma  # no thousands begin with 0
    point &= ~(zero_first & each("has_comma"))
    comma &= ~(zero_first & each("has_point"))
    unsure = point & comma & (each("has_point") | each("has_comma"))
    votes = {".": points + int(counts[point & ~comma].sum()), ",": int(counts[comma & ~point].sum())}
    if not style.decimal and any(votes.values()):
        style.decimal = "." if votes["."] >= votes[","] else ","
    if not style.decimal and unsure.any():
        row = int(np.argmax(unsure[odd.codes]))
        place = f"{quote(odd.text(row))} in {quote(name)} ({notes.place} {lines[row]})"
        style.decimal = _break_tie(place, bool((unsure & each("has_comma")).any()), plain, survey, notes)
    by_comma = comma & (style.decimal == ",")
    if survey.grid.typed:
        by_comma = (by_comma | (comma & ~point)) & ~(unsure & each("has_point") & (votes["."] > 0))
    by_point = point & ~by_comma & (style.decimal != "," or survey.grid.typed)
    if (by_comma & each("has_comma")).any():
        notes.assume(f"{quote(name)} has decimal commas")
    for rows, marks in ((by_point, {",": ""}), (by_comma, {".": "", ",": "."})):
        if rows.any():
            cleaned = digits.filter(rows).str.replace_many({" ": "", "'": "", "’": "", **marks})
            values[rows] = cleaned.cast(pl.Float64, strict=False).to_numpy()
    values = np.where(each("negative"), -values, values)
    in_order = shaped.codes[odd.codes]
    values *= _scales(name, forms, in_order, int(np.count_nonzero(plain)), style, notes)[shaped.codes]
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
    used: Counter[str] = Counter({"": bare})
    found, first_rows, counts = np.unique(in_order, return_index=True, return_counts=True)
    for _, shape, count in sorted(zip(first_rows.tolist(), found.tolist(), counts.tolist(), strict=True)):
        if forms[shape] is not _NO_NUMBER:
            used[forms[shape].suffix] += count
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
