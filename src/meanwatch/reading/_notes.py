"""The account of a reading: what was assumed, what was wrong, and where every row went."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import islice

from meanwatch._errors import MeanwatchError
from meanwatch._words import counted
from meanwatch.reading import _limits
from meanwatch.series import Tidy

_MOST_CITED = 20  # rows that one note names in a feed; a whole file gets 3


class Reason(StrEnum):
    """Why a line is left out."""

    BLANK = "blank"
    COMMENT = "comment"
    FILTERED = "not selected by --where"
    SUBHEADING = "units or subheading"
    REPEATED = "repeated header"
    OTHER_TABLE = "another table"
    TOTALS = "totals"
    WRONG_WIDTH = "wrong number of fields"
    BAD_BYTES = "not valid in the encoding, see --encoding"
    NO_VALUES = "no values"
    BELOW_TABLE = "below the end of the table"
    BAD_JSON = "not a JSON object"
    TOO_DEEP = f"nested deeper than the limit of {_limits.JSON_DEPTH}"


def quote(text: object, width: int = 60) -> str:
    """Text from a file, made short and safe for a one-line message."""
    text = str(text)
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:width])
    return f'"{shown}{"…" if len(text) > width else ""}"'


def listing(names: Sequence[object], most: int = 8) -> str:
    """Quoted names, cut short with a count of the rest."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quote(name) for name in names[:most]) + rest


@contextmanager
def prefixed_errors(place: str) -> Iterator[None]:
    """Put the place, such as the name of the file, before any message."""
    try:
        yield
    except MeanwatchError as error:
        raise MeanwatchError(f"{place}{error}") from None


@dataclass
class ReadingNotes:
    """Collects the notes. In `tolerant` reading, no number of bad rows is an error."""

    tolerant: bool = False
    place: str = "line"
    assumptions: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    counts: list[str] = field(default_factory=list)
    _left: dict[str, tuple[int, list[tuple[int, str]]]] = field(default_factory=dict)

    @property
    def reported(self) -> int:
        """How many rows were left out."""
        return sum(count for count, _ in self._left.values())

    def assume(self, note: str) -> None:
        """Record a guess, once."""
        if note not in self.assumptions:
            self.assumptions.append(note)

    def cite(self, count: int, examples: Iterable[tuple[int, str]]) -> str:
        """The first few of `count` rows, each with its number and its text."""
        cited = islice(examples, _MOST_CITED if self.tolerant else 3)
        shown = [f"{self.place} {line}" + (f" ({quote(text)})" if text else "") for line, text in cited]
        return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")

    def leave_out(self, reason: str, count: int, examples: Iterable[tuple[int, str]] = ()) -> None:
        """Record rows that are not used."""
        if count:
            before, shown = self._left.get(reason, (0, []))
            self._left[reason] = (before + count, shown + list(islice(examples, _MOST_CITED - len(shown))))

    def problems(self) -> list[str]:
        """The notes on bad rows and cells."""
        return [
            f"{counted(count, 'row')} left out ({reason}): {self.cite(count, examples)}"
            for reason, (count, examples) in self._left.items()
            if reason not in (Reason.BLANK, Reason.COMMENT, Reason.FILTERED)
        ] + self.faults

    def account(self, read: int, used: int) -> str:
        """The note that says where every row went."""
        reasons = ", ".join(f"{count:,} {reason}" for reason, (count, _) in self._left.items())
        rest = f"{self.reported:,} left out" + (f" ({reasons})" if reasons else "")
        return f"{counted(read, 'row')} read: {used:,} used, {rest}"

    def attached(self, tidy: Tidy, read: int, used: int) -> Tidy:
        """The series, with every note and the counts of rows."""
        notes = [*self.assumptions, *self.problems(), *self.counts, self.account(read, used)]
        return replace(tidy, notes=notes, rows_read=read, rows_used=used, rows_reported=self.reported)
