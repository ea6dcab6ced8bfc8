"""Which series that have stopped were replaced by a new one, as a pod is."""

from collections.abc import Collection, Sequence

import numpy as np

from meanwatch.monitoring import NEVER
from meanwatch.watching._watch_state import WatchState
from meanwatch.watching.live._silence import SILENCES_TO_DEAD, usual_pauses
from meanwatch.watching.state._series import Identity, identity_of


def replacements(
    watch: WatchState, stopped: Collection[Identity], columns: Sequence[str], silent_after: int | None
) -> dict[Identity, dict[str, str]]:
    """The key of each one's successor, which differs only in these columns and replaces no other series."""

    def role(identity: Identity) -> Identity:
        return tuple(pair for pair in identity if pair[0] not in columns)

    taken = {identity_of(one["replaced_by"]) for one in watch.expiries().values() if one["replaced_by"]}
    states, places, memory = watch.states, watch.places, watch.states.live["memory"][watch.places]
    lasts = states.last_value_times(places)
    firsts = np.where(memory["times"], memory["first"], lasts)
    # A successor may start a while before the series stops, as in a rolling update.
    pauses = float(silent_after or 0) or usual_pauses(states, places)
    earliest = np.maximum(firsts, lasts - SILENCES_TO_DEAD * pauses)
    facts = zip(watch.series, firsts.tolist(), lasts.tolist(), earliest.tolist(), strict=True)
    spans = {identity: (first, last, start) for identity, first, last, start in facts if last != NEVER}
    candidates: dict[Identity, list[Identity]] = {}
    for identity in sorted(spans.keys() - taken, key=lambda key: (spans[key][:2], key)):
        candidates.setdefault(role(identity), []).append(identity)
    successors = {}
    for identity in sorted(spans.keys() & set(stopped), key=lambda key: (spans[key][1], key)):
        (_, last, start), alike = spans[identity], candidates.get(role(identity), [])
        for at, other in enumerate(alike):
            if spans[other][0] > start and spans[other][1] > last:
                successors[identity] = watch.series[alike.pop(at)].key
                break
    return successors
