"""Notes for the person who runs a watch, kept few: a thousand series may all have the same thing to say."""

import logging
import re
import time
from collections import Counter
from collections.abc import Iterable, Mapping

from meanwatch._words import counted
from meanwatch.watching._events import series_name
from meanwatch.watching._series import Update

_log = logging.getLogger("meanwatch")
_QUIET_SECONDS = 60
_MOST_REMEMBERED = 1000
_TALLIES = {
    "late": "left out as late: a later row, or the end of the period, had come first",
    "revised": "changed after being tested; the first value stands",
}


def _kind(text: str) -> str:
    return re.sub(r"[-+]?\d[\d,.:eT+-]*", "", text)


class Remarks:
    """Gathers notes by kind. A kind is told at once, and after that at most once a minute."""

    def __init__(self) -> None:
        self._waiting: dict[str, tuple[str, str]] = {}  # by kind: the first series, and its note
        self._counts: Counter[str] = Counter()
        self._told: dict[str, float] = {}
        self._table: set[str] = set()

    def on_table(self, notes: Iterable[str]) -> None:
        """The reader's notes, each of which is told once."""
        for note in notes:
            if note not in self._table:
                self._table = {note} if len(self._table) > _MOST_REMEMBERED else self._table | {note}
                _log.warning("%s", note)

    def on_series(self, key: Mapping[str, str], update: Update, notes: Iterable[str]) -> None:
        """What one batch did to one series."""
        for kind, count in (("late", update.late), ("revised", update.revised)):
            if count:
                self._add(kind, key, "", count)
        for note in (*update.refused, *notes):
            self.about(key, note)

    def about(self, key: Mapping[str, str], note: str) -> None:
        """One note on one series."""
        self._add(_kind(note), key, note, 1)

    def _add(self, kind: str, key: Mapping[str, str], note: str, count: int) -> None:
        if kind not in self._waiting:
            self._waiting[kind] = series_name(key), note
        self._counts[kind] += count

    def flush(self, everything: bool = False) -> None:
        """Tell what is due."""
        now = time.monotonic()
        self._told = {kind: when for kind, when in self._told.items() if now - when < _QUIET_SECONDS}
        for kind in [kind for kind in self._waiting if everything or kind not in self._told]:
            (name, note), count = self._waiting.pop(kind), self._counts.pop(kind)
            self._told[kind] = now
            if kind in _TALLIES:
                where = f" (first in {name})" if name else ""
                _log.warning("%s %s%s.", counted(count, "row"), _TALLIES[kind], where)
            else:
                others = f" ({count - 1:,} more like it.)" if count > 1 else ""
                _log.warning("%s%s%s", f"{name}: " if name else "", note, others)
