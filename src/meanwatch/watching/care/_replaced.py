"""Which series that have stopped were replaced by a new one, as a pod is."""

from collections.abc import Collection, Sequence

from meanwatch.watching._roster import Roster
from meanwatch.watching.live._silence import SILENCES_TO_DEAD, usual_pause
from meanwatch.watching.state._watched import Identity, Watched, identity_of


def replacements(
    roster: Roster, stopped: Collection[Identity], columns: Sequence[str], silent_after: int | None
) -> dict[Identity, dict[str, str]]:
    """The key of each one's successor, which differs only in these columns and replaces no other series."""

    def role(identity: Identity) -> Identity:
        return tuple(pair for pair in identity if pair[0] not in columns)

    taken = {identity_of(one["replaced_by"]) for one in roster.expiries().values() if one["replaced_by"]}
    heard = {key: one for key, one in roster.series.items() if one.live.heard is not None}
    candidates: dict[Identity, list[Watched]] = {}
    for identity in sorted(heard.keys() - taken, key=lambda key: (_span(heard[key]), key)):
        candidates.setdefault(role(identity), []).append(heard[identity])
    successors = {}
    for identity in sorted(heard.keys() & set(stopped), key=lambda key: (_span(heard[key])[1], key)):
        (first, last), alike = _span(heard[identity]), candidates.get(role(identity), [])
        # A successor may start a while before the series stops, as in a rolling update.
        earliest = max(first, last - SILENCES_TO_DEAD * (silent_after or usual_pause(heard[identity])))
        for place, other in enumerate(alike):
            if _span(other)[0] > earliest and _span(other)[1] > last:
                successors[identity] = alike.pop(place).key
                break
    return successors


def _span(one: Watched) -> tuple[int, int]:
    """The times of its first row and its latest value."""
    heard, first = one.live.heard or 0, one.live.seen.first
    return heard if first is None else first, heard
