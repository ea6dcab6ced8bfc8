"""Notes for the person who runs a watch, kept few: a thousand series may all have the same thing to say."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping

from meanwatch._words import counted
from meanwatch.monitoring import RemarkTally
from meanwatch.watching._events import series_name
from meanwatch.watching.live._states import Update

log = logging.getLogger("meanwatch")
_QUIET_SECONDS = 60
_MOST_REMEMBERED = 1000
_LATE = "left out as late: a later row, or the end of the period, had come first"
_UNRELATED = "tested alone, and in no slice: the other series had been tested at that time"
_REVISED = "changed after being tested; the first value stands"


class Remarks:
    """Gathers notes by kind. A kind is told at once, and after that at most once a minute."""

    def __init__(self, warn: Callable[..., None] = log.warning) -> None:
        self._warn, self._waiting = warn, RemarkTally()
        self._told: dict[str, float] = {}
        self._table: set[str] = set()

    def on_table(self, notes: Iterable[str]) -> None:
        """The reader's notes, each of which is told once."""
        for note in notes:
            if note not in self._table:
                self._table = {note} if len(self._table) > _MOST_REMEMBERED else self._table | {note}
                self._warn("%s", note)

    def on_series(self, update: Update, key_of: Callable[[int], Mapping[str, str]]) -> None:
        """What one batch did to the series."""
        kinds = {_LATE: update.late, _REVISED: update.revised, _UNRELATED: update.unrelated}
        for what, counts in kinds.items():
            for place, count in counts.items():
                self._waiting.add(series_name(key_of(place)), what, count)
        for place, notes in update.notes.items():
            for note in notes:
                self.about(key_of(place), note)
        for place, reason in update.reasons.items():
            self.about(key_of(place), f"not tested: {reason}")

    def about(self, key: Mapping[str, str], note: str) -> None:
        """One note on one series."""
        self._waiting.add(series_name(key), note)

    def flush(self, everything: bool = False) -> None:
        """Tell what is due."""
        now = time.monotonic()
        self._told = {kind: when for kind, when in self._told.items() if now - when < _QUIET_SECONDS}
        for kind in [kind for kind in self._waiting if everything or kind not in self._told]:
            alike = self._waiting.pop(kind)
            name, note, count = alike.name, alike.text, alike.count
            self._told[kind] = now
            if note in (_LATE, _REVISED, _UNRELATED):
                where = f" (first in {name})" if name else ""
                self._warn("%s %s%s. --lag waits for such rows.", counted(count, "row"), note, where)
            else:
                others = f" ({count - 1:,} more like it.)" if count > 1 else ""
                self._warn("%s%s%s", f"{name}: " if name else "", note, others)
