"""How one time may be written. Patterns match a cell's shape (digits as 0), and give its fields' places."""

import re
from dataclasses import dataclass
from functools import lru_cache
from zoneinfo import ZoneInfo

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"
}
ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2}
ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10}
ZONES |= {"aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6}
ZONES |= {"mst": -7, "pdt": -7, "pst": -8, "akdt": -8, "akst": -9, "hst": -10}

_YEAR, _ANY_YEAR = "(?P<year>0000)", "(?P<year>0000|00)"
_MONTH, _DAY, _NAME = "(?P<month>00?)", r"(?P<day>00?)(?:st|nd|rd|th|er)?", r"(?P<name>[^\W\d_]{3,10})\.?"
_HALF_DAY = r"(?P<half_day>[ap])\.? ?m\.?"
_OFFSET = "(?P<sign>[-+−])(?P<offset_hour>00?)(?::?(?P<offset_minute>00))?"
_ZONE = rf"(?: ?(?P<zone>{'|'.join(ZONES)}))?(?: ?{_OFFSET})?(?: [a-z]{{3,4}}| ?\(.*\)|\[.*\])??"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h時时]?(?P<minute>00)(?:[:.分]?(?P<second>00)(?:[.,:](?P<fraction>0+))?)?)?[時时分秒]?"
    rf"(?: ?{_HALF_DAY}| uhr)?"
)
_TAIL = rf"(?: ?\(\w+\))?(?:(?:t|[_:]|,? +(?:at |@ |- )?|(?<=日)){_CLOCK})?{_ZONE}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|[^\W\d_]{2,10}\.?, +)?"
_DAYS = (
    rf"{_YEAR}(?:[-/ _]|\. ?){_MONTH}(?:[-/ _]|\. ?){_DAY}\.?",
    rf"(?P<first>00?)(?:[-/]|\. ?)(?P<middle>00?)(?:[-/]|\. ?){_ANY_YEAR}",
    rf"{_DAY}[-/. ]*(?:de |of )?{_NAME}[-/, ]*(?:de )?{_ANY_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"{_YEAR} ?[年년] ?{_MONTH} ?[月월] ?{_DAY} ?[日일]",
    rf"{_YEAR}m(?P<month>00)d(?P<day>00)",
    rf"{_YEAR}(?P<month>00)(?P<day>00)(?=[t _]0)",
)
_FORMS = (
    *(("day", _WEEKDAY + date + _TAIL) for date in _DAYS),
    ("day", rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}"),
    ("day", rf"{_DAYS[0]}(?: [-–] | to |/)0000-00-00"),  # a period is dated by its start
    ("day", rf"{_YEAR}-?w(?P<week>00)-?(?P<weekday>0)"),
    ("week", rf"{_YEAR}[-/ ]*(?:w|wk|kw|cw|week) ?(?P<week>00?)"),
    ("week", rf"(?:w|wk|kw|cw|week) ?(?P<week>00?)[-/, ]+{_YEAR}"),
    ("month", rf"{_YEAR}[-/_ ](?P<period>00?)"),
    ("month", rf"(?P<period>00?)[-/.]{_YEAR}"),
    ("month", rf"{_YEAR}[- ]?m{_MONTH}"),
    ("month", rf"{_YEAR} ?[年년] ?{_MONTH} ?[月월]"),
    ("month", rf"{_YEAR}[-/ ]*{_NAME}"),
    ("month", rf"{_NAME}[-/, ]*(?:de )?'?{_ANY_YEAR}"),
    ("quarter", rf"{_YEAR}[-/: ]*[qkt](?P<quarter>0)"),
    ("quarter", rf"[qkt](?P<quarter>0)[-/ ']*{_YEAR}"),
    ("quarter", rf"q(?P<quarter>0)[-/ ']+{_ANY_YEAR}"),
    ("quarter", rf"(?P<quarter>0)(?:q|\. quartal|(?:st|nd|rd|th) quarter)[- ]?{_ANY_YEAR}"),
    ("half-year", rf"{_YEAR}[- ]?[hs](?P<half>0)"),
    ("year", rf"(?:fy ?{_YEAR})"),
    ("year", rf"{_YEAR}(?: ?[年년]度?|[-/–](?P<next_year>0000))"),
    ("clock", rf"(?=00?:00){_CLOCK}"),
)
_DIRECTIVES = {
    **{"Y": _YEAR, "y": "(?P<year>00)", "m": _MONTH, "d": "(?P<day>00?)", "e": " ?(?P<day>00?)"},
    **{"H": "(?P<hour>00?)", "I": "(?P<hour>00?)", "M": "(?P<minute>00?)", "S": "(?P<second>00?)"},
    **{"f": "(?P<fraction>0+)", "p": _HALF_DAY, "b": _NAME, "B": _NAME, "a": r"[^\W\d]+", "A": r"[^\W\d]+"},
    **{"z": f"(?:(?P<zone>z)|{_OFFSET})", "Z": "[a-z]+", "%": "%"},
}
_ZONE_PLACE = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/[\w/+-]+")
_WORDS = ("name", "half_day", "zone", "sign")


@dataclass(frozen=True)
class TimeShape:
    """The byte spans of a cell's numeric fields, and what its words say."""

    grain: str
    spans: dict[str, tuple[int, int]]
    month: int | None
    half_day: str | None
    zone_hours: int | None
    sign: int


def zone_offset(cell: str) -> int | None:
    """The offset in seconds of a zone's short name, or of text such as "+02:00" or "UTC-5"."""
    if found := re.fullmatch(r"(?:UTC|GMT|(?=.\d\d:|.0\d{3}))([-+])([01]?\d)(?::?(00|30|45))?", cell):
        return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return ZONES[cell.lower()] * 3600 if cell.isupper() and cell.lower() in ZONES else None


@lru_cache(maxsize=1024)
def is_zone(cell: str) -> bool:
    """Whether a cell names a time zone, as "CEST", "+02:00" and "Europe/Paris" do."""
    try:
        return zone_offset(cell) is not None or bool(_ZONE_PLACE.fullmatch(cell) and ZoneInfo(cell))
    except (KeyError, ValueError, OSError):
        return False


@lru_cache(maxsize=16)
def pattern_form(pattern: str) -> str | None:
    """A strptime pattern as a form to match shapes, unless it needs strptime itself."""
    pattern = pattern.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%-", "%")
    form = ""
    for directive, literal in re.findall(r"%(.?)|([^%])", pattern):
        if literal:
            form += " +" if literal == " " else "0" if literal.isdigit() else re.escape(literal)
        elif directive in _DIRECTIVES:
            form += _DIRECTIVES[directive]
        else:
            return None
    if "<day>" in form and not re.search("<(hour|minute|second|fraction|half_day|zone)>", form):
        form += _TAIL
    try:
        re.compile(form)
    except re.error:
        return None
    return form


@lru_cache(maxsize=8192)
def time_shape(shape: str, form: str | None = None) -> TimeShape | None:
    """Read the shape of a cell as a time. Given a `form`, only that and ISO dates are accepted."""
    if len(shape) > 100 or "00" not in shape:
        return None
    for grain, candidate in (("day", form), _FORMS[0]) if form else _FORMS:
        if not (found := re.fullmatch(candidate, shape, re.IGNORECASE)):
            continue
        fields = {name: text.lower() for name, text in found.groupdict().items() if text}
        month = MONTHS.get(fields.get("name", ""))
        if "name" in fields and not month:
            continue
        if candidate != form and "hour" not in fields and "sign" in fields and "offset_minute" not in fields:
            continue  # 2020-01-02-03 is no date with an offset
        spans = {
            name: (len(shape[: found.start(name)].encode()), len(shape[: found.end(name)].encode()))
            for name in fields
            if name not in _WORDS
        }
        zone = 0 if "sign" in fields else ZONES.get(fields.get("zone", ""))
        sign = 1 if fields.get("sign", "+") == "+" else -1
        return TimeShape(grain, spans, month, fields.get("half_day"), zone, sign)
    return None
