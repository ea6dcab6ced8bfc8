"""Column names: matching what the user typed, and what a name says about its column."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._notes import listing, quote

_ROLE_WORDS = {
    "time": "time date datetime timestamp ts dt ds period epoch clock when datum zeit zeitpunkt zeitstempel "
    "uhrzeit fecha data periodo période tijd yearweek yearmonth timestamps dates times "
    "日付 日時 年月日 年月 時点 日期 时间 날짜 дата",
    "year": "year yr yyyy jahr année annee año ano anno jaar år rok epiyear isoyear 年 年份 год",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "month": "month mon mo monat mois mes mês mese maand 月 月份 месяц",
    "week": "week wk epiweek isoweek weekofyear woche kalenderwoche meldewoche semaine semana settimana 週",
    "day": "day dy doy yday tag jour día dia giorno dag 日 день",
    "hour": "hour hr stunde heure hora ora uur 時",
    "minute": "minute",
    "second": "second",
    "counter": "t step sample index idx seq sequence iteration iter observation obs row tick cycle "
    "subgroup elapsed frame",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_FILLER = re.compile(
    "iso|mmwr|epi|cdc|calendar|of|number|no|nr|num|utc|gmt|local|unix|s|sec|seconds|ms|us|ns|millis|nth|"
    "stamp|ending|starting|start|end|ref|report|event"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|ids|code|コード|代码|fips|zip|zipcode|postcode|plz|ags|geoid|uid|key|sku|iso\d?)"
    r"|(id|fips|code) .*|(item|host|node|device|sensor|station|site|user|event)id"
)
_QUANTITY = re.compile(
    r"(.* )?(metric|measure|measurement|variable|parameter|indicator|field|series|entity|sensor)"
    r"( ?(name|id|key))?|item ?id"
)
SERIAL = "table"  # the number of a block of rows, as InfluxDB calls it
_BRACKETS = re.compile(r"\s*[(\[].*[)\]]\s*$")
_UNNAMED = re.compile(r"column \d+|unnamed: \d+", re.IGNORECASE)
TOTAL = (
    r"(?i)^(?:(?:grand |sub-? ?)?totals?|sum|summe|gesamt|insgesamt|zusammen|totaal|totale|"
    r"合計|総計|合计|总计|합계|итого|всего)[ :*]*$"
)
SUMMARY = (
    rf"{TOTAL}|^(?:(?:grand |sub-? ?)?totals?\b.{{0,40}}|.{{1,40}} (?:sub)?total|"
    r"mean|average|avg|median|min|minimum|max|maximum|mittelwert|durchschnitt)[ :*]*$"
)


def fold(name: str) -> str:
    """A name without its case and spacing."""
    return re.sub(r"[\s_\ufeff\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def loose_label(label: str) -> str:
    """A label without its case and spacing, and a whole number without leading zeros or ".0"."""
    whole = re.fullmatch(r"0*(\d+?)(?:\.0*)?", label.strip())
    return fold(whole[1] if whole else label)


def matches(names: Sequence[str], wanted: str) -> list[str]:
    """The names that fit best: as typed, else whatever the case and spacing, else without a unit."""
    folded = fold(wanted)
    return (
        [name for name in names if name == wanted]
        or [name for name in names if fold(name) == folded]
        or [name for name in names if re.sub(r"[-.]", "", fold(name)) == re.sub(r"[-.]", "", folded)]
        or [name for name in names if fold(_BRACKETS.sub("", name)) == folded]
    )


def matches_field(names: Sequence[str], wanted: str) -> list[str]:
    """The names that fit, or else those whose path ends so, as "tags.host" does for "host"."""
    return matches(names, wanted) or [name for name in names if name.endswith(f".{wanted}")]


def find(names: Sequence[str], wanted: str, flag: str, noun: str = "column", cure: str = "") -> str:
    """The one name that the user meant. If there is none, the message ends with the `cure`."""
    found = matches_field(names, wanted)
    if len(found) == 1:
        return found[0]
    if found:
        raise MeanwatchError(f"{flag} {quote(wanted)} could be {listing(found)}. Spell it as the table does.")
    folded = {fold(name): name for name in names}
    near = difflib.get_close_matches(fold(wanted), folded, n=1) or [n for n in folded if fold(wanted) in n]
    hint = f" Did you mean {quote(folded[near[0]])}?" if near else ""
    raise MeanwatchError(
        f"there is no {noun} {quote(wanted)} for {flag}.{hint} The {noun}s are {listing(names, 12)}.{cure}"
    )


def distinct_names(cells: Sequence[str]) -> list[str]:
    """Header cells as names: one without text is "column 3", and a second "x" is "x (2)"."""
    if len(cells) > _limits.COLUMNS:
        raise MeanwatchError(
            f"the table has {len(cells):,} columns, and the limit is {_limits.COLUMNS:,}. "
            "Write one observation a row."
        )
    names: dict[str, None] = {}
    copies: dict[str, int] = {}
    for position, cell in enumerate(cells, 1):
        name = base = " ".join(cell.replace("\ufeff", "").split()) or f"column {position}"
        while name in names:
            copies[base] = copies.get(base, 1) + 1
            name = f"{base} ({copies[base]})"
        names[name] = None
    return list(names)


def words(name: str) -> list[str]:
    """The words of a name, in lower case, split at camel case too."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@lru_cache(maxsize=4096)
def role(name: str) -> str | None:
    """Which part of a time a column holds, if its whole name says so: "week" does, "wait_time" does not."""
    roles = [_ROLES.get(word) for word in words(_BRACKETS.sub("", name)) if not _FILLER.fullmatch(word)]
    if not roles or None in roles:
        return None
    if len(set(roles)) > 1 and "counter" in roles:
        return "counter" if "time" in roles else next(r for r in roles if r != "counter")
    return roles[0] if len(set(roles)) == 1 or "of" in words(name) else "time"


def mentions(name: str, *roles: str) -> bool:
    """Whether any word of a name is one for these parts of a time."""
    return any(_ROLES.get(word) in roles for word in words(name))


def is_unnamed(name: str) -> bool:
    """Whether a name only stands in for one that the header lacks."""
    return _UNNAMED.fullmatch(name) is not None


def is_identifier(name: str) -> bool:
    """Whether a name says that its numbers are labels."""
    return _IDENTIFIER.fullmatch(" ".join(words(name))) is not None


def names_quantity(name: str) -> bool:
    """Whether a name says that its labels are different things measured, which are never one series."""
    return _QUANTITY.fullmatch(" ".join(words(name))) is not None


def is_coordinate(name: str) -> bool:
    """Whether a name is that of a latitude or a longitude."""
    return fold(name) in ("lat", "latitude", "lon", "long", "lng", "longitude")


def is_summary(cell: str) -> bool:
    """Whether a cell labels a row of totals, means or extremes."""
    return re.match(SUMMARY, cell) is not None
