"""How one number may be written: signs, separators, currencies, units, flags and marks for missing."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import inf

_MISSING = re.compile(
    r"|[-‐–—−.…*/?_·]+|:(?: ?[a-z]{1,3})?|x|n[./]?[ad]\.?|nan|nat|null|none|nil|missing|undefined|no data|"
    r"not available|\\n|<na>|#n/?[av]|\((?:na|x|d|s|null)\)|\[[cuwxz]\]|k\. ?a\.",
    re.IGNORECASE,
)
TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
WORDS = TRUTH | dict.fromkeys(("inf", "+inf", "∞", "+∞"), inf) | dict.fromkeys(("-inf", "-∞", "−∞"), -inf)

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫₱฿円元]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|kr\.?|zł|Kč)"
_NUMBER = re.compile(
    rf"'?(?P<below>[<≤] ?)?(?P<open>\()?(?P<sign>[-−–+△▲])? ?(?P<currency>{_CURRENCY})? ?(?P<late>[-−(])?"
    r"(?P<body>(?:0+(?:[ '’]000)+(?:[.,]0*)?|0[0.,]*|[.,]0+)(?:[eE][-+]?0+)?)"
    r"(?P<trailing>-)?(?P<close>\))?(?P<unit> ?(?:[^\W\d_]|[%‰°$€£¥₹₽*†‡(\[/])[^,;:]{0,15}?)??(?P<shut>\))?"
)
_GROUPED = {
    ".": re.compile(r"(?:0{1,3}(?:,000)+|0{1,2}(?:,00)+,000|[0 '’]*)(?:\.0*)?(?:[eE].*)?"),
    ",": re.compile(r"(?:0{1,3}(?:\.000)+|[0 '’]*)(?:,0+)?(?:[eE].*)?"),
}
_SYMBOL = re.compile(rf"[%‰]|{_CURRENCY}")
_FLAG = re.compile(r" [bcdefnprsu]{1,3}| ?(?:[*†‡]+|\([a-zA-Z]\)|\[[a-z]\])")

_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_BINARY = {f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGTP", 1)}
_METRIC = {**_PREFIXES, "m": 1e-3, "μ": 1e-6}
_SECONDS = {"ns": 1e-9, "μs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "mins": 60.0}
_SECONDS |= {"h": 3600.0, "hour": 3600.0, "hours": 3600.0, "day": 86400.0, "days": 86400.0}
MULTIPLES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "Bil": 1e9, "bn": 1e9, "Tri": 1e12}
FAMILIES = (
    MULTIPLES,
    _SECONDS,
    *(
        {prefix + base: size for prefix, size in (_PREFIXES | _BINARY).items()}
        for base in ("B", "B/s", "b", "b/s", "bps")
    ),
    *(
        {prefix + base: size for prefix, size in _METRIC.items()}
        for base in ("W", "Wh", "V", "A", "Hz", "g", "m", "L", "Pa")
    ),
    *(
        {f"{prefix} {base}".strip(): size for prefix, size in _PREFIXES.items()}
        for base in ("ops/s", "req/s", "io/s", "p/s", "c/s")
    ),
)
_OTHER_UNITS = re.compile(r"°[CF]?|cm|km/h|m/s|mph|ppm|ppb|rpm|hPa|bar|psi|dBm?|lbs?|ml|[mμ]g/\w+")


@dataclass(frozen=True)
class NumberShape:
    """Where the digits of a cell are, and what stands around them."""

    start: int
    end: int
    negative: bool
    below: bool
    fits_point: bool
    fits_comma: bool
    has_point: bool
    has_comma: bool
    suffix: str  # what follows the number, unless that is a percent or currency sign
    flagged: bool  # the suffix could be a footnote mark

    @property
    def is_plain(self) -> bool:
        """Whether this is a number on its own evidence, without a look at the rest of its column."""
        known = any(self.suffix in family for family in FAMILIES) or _OTHER_UNITS.fullmatch(self.suffix)
        return bool(known or self.flagged)


def is_missing(text: str) -> bool:
    """Whether a trimmed cell is one of the usual marks for a missing value."""
    return len(text) < 16 and _MISSING.fullmatch(text) is not None


@lru_cache(maxsize=4096)
def number_shape(shape: str) -> NumberShape | None:
    """Read the shape of a cell (digits as 0, in NFKC form) as a number, if it is one."""
    found = _NUMBER.fullmatch(shape) if len(shape) < 400 else None
    if not found:
        return None
    body, unit = found["body"], found["unit"] or ""
    bracketed = bool(found["open"]) or found["late"] == "("
    if found["shut"] and not bracketed:
        unit += ")"
    elif bracketed != bool(found["close"] or found["shut"]):
        return None
    point, comma = (_GROUPED[mark].fullmatch(body) is not None for mark in ".,")
    if point and comma and "e" in body.lower():  # thousands are not marked before an exponent
        point, comma = "," not in body, "." not in body
    if point and comma and found["currency"] in ("$", "£", "¥", "US$") and not body.isdigit():
        comma = False
    if not (point or comma):
        return None
    negative = bracketed or bool(found["trailing"] or found["late"]) or (found["sign"] or "+") != "+"
    suffix = "" if _SYMBOL.fullmatch(unit.strip()) else unit.strip()
    flagged = _FLAG.fullmatch(unit) is not None
    start, end = found.span("body")
    below = bool(found["below"])
    return NumberShape(start, end, negative, below, point, comma, "." in body, "," in body, suffix, flagged)
