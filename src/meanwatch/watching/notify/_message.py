"""Events in words, for a phone: the title says what and where, and the first line says how much."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from meanwatch._words import as_percent, counted, figure, percent_change, printable
from meanwatch.watching._events import (
    OPENING,
    Record,
    alert_of,
    identify,
    is_of_incident,
    is_of_source,
    only_restarts,
    series_name,
)

_LONGEST_TITLE = 130  # Opsgenie's limit
_SHORT_SUBJECT, _LONGEST_LABELS = 40, 500
# Chat services act on these even in plain text: @name, <!channel>, ~channel, [text](address), any address.
_LINK_OR_MENTION = re.compile(r"[@~](?=[\w&])|<(?=[^\s=\d])|\](?=\s*[(\[:])|:(?=//)|(?i:\bwww)(?=\.)")
_HEADINGS = {"source_up": "Source back", "incident_closed": "Closed"}  # the others are the kinds themselves
_SHOWN, _SHOWN_OF_OTHERS = 5, 2
_LONGEST_IN_DIGEST = 100  # characters of labels


class Context(NamedTuple):
    """What a monitor's messages need beside its events.

    `subject` is what is measured: the monitor's name, the value column or the query. `value_counts` gives how
    many different values each column of the keys has, and `page` is the live page's address.
    """

    subject: str
    monitor: str | None = None
    value_counts: Callable[[], Mapping[str, int]] = Counter
    page: str | None = None
    severity: str | None = None

    def link(self, key: Mapping[str, str] | None) -> str | None:
        """The page of a series, or of the monitor."""
        where = {"monitor": self.monitor or ""} | ({} if key is None else {"series": series_id(key)})
        return self.page and f"{self.page.rstrip('/')}/?{urlencode(where)}"

    def link_of(self, record: Record) -> str | None:
        """The page that an event is about."""
        of_series = not (is_of_source(record) or is_of_incident(record) or record["event"] == "expired")
        return self.link(record["key"] if of_series else None)


def series_id(key: Mapping[str, str]) -> str:
    """A series' name in an address."""
    return identify(sorted(key.items()))


def message(record: Record, context: Context) -> tuple[str, str]:
    """The title and the body."""
    kind, time = record["event"], readable(record["time"])
    lines = []
    if is_of_incident(record):
        ending = "Accepted as the norm" if record["accepted"] else "Closed"
        lines = [f"{means_in_words(record)}.", f"{'Raised' if kind == 'incident' else ending} at {time}."]
        most = "; ".join(key_in_words(key, _SHORT_SUBJECT * 2, context) for key in record["moved"][:3])
        lines += [f"Most of all: {most}."] * (kind == "incident" and record["members"] > 1)
    elif kind == "alarm":
        lines = [f"Mean {means_in_words(record)}.", f"Raised at {time}."]
        lines += ["Changes like it have lately come and gone."] * record.get("recurring", False)
    elif record["direction"] and kind == "accepted":
        lines = [f"It has not come back, and is the norm from {time}.", f"Mean {means_in_words(record)}."]
    elif record["direction"]:
        lines = [f"{heading(record)} at {time}.", f"The mean was {means_in_words(record)}."]
    lines += filter(None, [defanged(record.get("note") or "")])
    if "corrects" in record:
        lines = [f"Correction: the event at {time} rested on a half-written line, and is taken back."]
    title, labels = _title(record, context), defanged(series_name(record["key"]))
    lines += [key_in_words(record["key"], _LONGEST_LABELS, context)] * (labels not in title)
    return title, "\n".join([*lines, *filter(None, [context.link_of(record)]), f"id {record['id']}"])


def heading(record: Record) -> str:
    """Its kind in a word or two. What ends for any cause but its data has not cleared."""
    kind: str = record["event"]
    forced = record.get("cause") and kind in ("cleared", "source_up", "admitted")
    return "Closed" if forced else _HEADINGS.get(kind, kind.replace("_", " ").capitalize())


def direction_suffix(record: Record) -> str:
    """' up' or ' down' for an alarm, ' rise' or ' fall' for its end, else nothing."""
    words = {"up": " up", "down": " down"} if record["event"] in OPENING else {"up": " rise", "down": " fall"}
    return words.get(record["direction"], "")


def means_in_words(record: Record) -> str:
    """'412 since 13:58, against a baseline of 180', or an incident's size."""
    if is_of_incident(record):
        how = {"up": "rose", "down": "fell", "mixed": "rose or fell"}[record["direction"]]
        size = "" if record["change"] is None else f" ({as_percent(record['change'])})"
        series = f"{record['moved_count']:,} of {record['members']:,} series"
        return f"{series} {how}{size} from {readable(record['onset'])}"
    mean, usual = record["mean"], record["baseline_mean"]
    against = f"a baseline of {figure(usual, mean)}"
    if "expected" in record:
        share = None not in (mean, usual) and percent_change(mean, usual)
        against = f"{figure(usual, mean)} expected{f' ({share})' if share else ''}"
    return f"{figure(mean, usual)} since {readable(record['onset'])}, against {against}"


def _title(record: Record, context: Context) -> str:
    """Where both do not fit, the subject is shortened before the labels."""
    frame = len(f"{heading(record)}: {direction_suffix(record)} ()")
    labels = defanged(series_name(record["key"]))
    subject = shortened(defanged(context.subject), max(_LONGEST_TITLE - frame - len(labels), _SHORT_SUBJECT))
    labels = key_in_words(record["key"], _LONGEST_TITLE - frame - len(subject), context)
    return f"{heading(record)}: {subject}{direction_suffix(record)}{f' ({labels})' if labels else ''}"


def key_in_words(key: Mapping[str, str], room: int, context: Context) -> str:
    """A key in so many characters. If it is too long, the labels that tell most series apart are kept."""
    if len(whole := defanged(series_name(key))) <= room:
        return whole
    value_counts, kept = context.value_counts(), list[str]()
    for column in sorted(key, key=lambda column: -value_counts.get(column, 0)):
        label = defanged(f"{column}={key[column]}")
        if not kept or len(", ".join([*kept, label, "..."])) <= room:
            kept.append(shortened(label, room - len(", ...")))
    return ", ".join(kept + ["..."] * (len(kept) < len(key)))


def shortened(text: str, room: int) -> str:
    """Cut in the middle, since names often differ only at their ends."""
    side = (room - 3) // 2
    return text if len(text) <= room else f"{text[:side]}...{text[-side:]}"


def defanged(text: str) -> str:
    """Users' text, in which no chat service finds a link or a mention."""
    return _LINK_OR_MENTION.sub(lambda match: match[0] + "\N{ZERO WIDTH SPACE}", printable(text))


def readable(time: object) -> str:
    """'2026-03-01 14:05 UTC'."""
    text = re.sub(r"T(\d\d:\d\d):00(?!\.)", r" \1", str(time))
    return text.replace("T", " ").replace("+00:00", " UTC")


def still_open(records: Sequence[Record]) -> list[Record]:
    """The opening events that no later one of these closes."""
    latest = {alert_of(one): one for one in records if not only_restarts(one)}
    return [record for record in latest.values() if record["event"] in OPENING]


def digest(records: Sequence[Record], context: Context) -> tuple[str, str]:
    """One title and body for events that came together: how many, what they share, and the worst few."""
    on = {record["id"] for record in still_open(records)}
    kinds: dict[str, list[Record]] = {}
    for record in sorted(records, key=lambda one: (one["id"] not in on, one["event"] not in OPENING)):
        direction = direction_suffix(record) if record["event"] in OPENING else ""
        kinds.setdefault(heading(record).lower() + direction, []).append(record)
    shared = dict(set.intersection(*(set(record["key"].items()) for record in records)))
    shared = {column: text for column, text in records[0]["key"].items() if column in shared}
    where = key_in_words(shared, _LONGEST_IN_DIGEST, context)
    counts = ", ".join(_count(kind, alike) for kind, alike in kinds.items())
    title = f"{shortened(defanged(context.subject), 60)}: {counts}{f' ({where})' if where else ''}"
    lines = []
    for place, (kind, alike) in enumerate(kinds.items()):
        ended = sum(one["event"] in OPENING and one["id"] not in on for one in alike)
        lines.append(f"{_count(kind, alike)}{f', of which {ended:,} ended since' if ended else ''}:")
        worst = sorted(alike, key=lambda one: (one["id"] not in on, -_size(one)))
        worst = worst[: _SHOWN_OF_OTHERS if place else _SHOWN]
        lines += [_line(record, shared, context) for record in worst]
        lines += [f"- and {len(alike) - len(worst):,} more"] * (len(alike) > len(worst))
    # The link comes before what a short message would lose.
    return title, "\n".join([*filter(None, [context.link(None)]), *lines, f"id {records[0]['id']}"])


def _count(kind: str, alike: Sequence[Record]) -> str:
    word, _, direction = kind.partition(" ")
    if word in ("alarm", "incident"):
        return f"{counted(len(alike), word)} {direction}"
    return f"{len(alike):,} {kind}"


def _size(record: Record) -> float:
    """The change as a share of what was usual. From 0 that is beyond any other. Or an incident's series."""
    mean, usual = record["mean"], record["baseline_mean"]
    if mean is None or usual is None:
        return float(record.get("moved_count", 0))
    return float(abs(mean - usual) / (abs(usual) or math.sqrt(math.ulp(0.0))))


def _line(record: Record, shared: dict[str, str], context: Context) -> str:
    own = {column: text for column, text in record["key"].items() if column not in shared}
    what = means_in_words(record) if record["direction"] else shortened(defanged(record["note"]), 200)
    return f"- {key_in_words(own, _LONGEST_IN_DIGEST, context)}: {what}" if own else f"- {what}"
