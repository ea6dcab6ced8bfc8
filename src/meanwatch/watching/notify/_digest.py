"""Events that came together, as one message to a person: how many, what they share, and the worst few."""

import math
from collections.abc import Sequence

from meanwatch._words import counted
from meanwatch.watching._events import OPENING, Record, alert_of, only_restarts
from meanwatch.watching.notify._message import (
    Context,
    defanged,
    direction_suffix,
    heading,
    key_in_words,
    means_in_words,
    shortened,
)

_SHOWN, _SHOWN_OF_OTHERS = 5, 2
_LONGEST_LABELS = 100


def still_open(records: Sequence[Record]) -> list[Record]:
    """The opening events that no later one of these closes."""
    latest = {alert_of(one): one for one in records if not only_restarts(one)}
    return [record for record in latest.values() if record["event"] in OPENING]


def digest(records: Sequence[Record], context: Context) -> tuple[str, str]:
    """The title and the body."""
    on = {record["id"] for record in still_open(records)}
    kinds: dict[str, list[Record]] = {}
    for record in sorted(records, key=lambda one: (one["id"] not in on, one["event"] not in OPENING)):
        direction = direction_suffix(record) if record["event"] in OPENING else ""
        kinds.setdefault(heading(record).lower() + direction, []).append(record)
    shared = dict(set.intersection(*(set(record["key"].items()) for record in records)))
    shared = {column: text for column, text in records[0]["key"].items() if column in shared}
    where = key_in_words(shared, _LONGEST_LABELS, context)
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
    return (
        f"{counted(len(alike), word)} {direction}"
        if word in ("alarm", "incident")
        else f"{len(alike):,} {kind}"
    )


def _size(record: Record) -> float:
    """The change as a share of what was usual. From 0 that is beyond any other. Or an incident's series."""
    mean, usual = record["mean"], record["baseline_mean"]
    if mean is None or usual is None:
        return float(record.get("moved_count", 0))
    return float(abs(mean - usual) / (abs(usual) or math.sqrt(math.ulp(0.0))))


def _line(record: Record, shared: dict[str, str], context: Context) -> str:
    own = {column: text for column, text in record["key"].items() if column not in shared}
    what = means_in_words(record) if record["direction"] else shortened(defanged(record["note"]), 200)
    return f"- {key_in_words(own, _LONGEST_LABELS, context)}: {what}" if own else f"- {what}"
