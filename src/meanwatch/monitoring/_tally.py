"""Tallies of many series: of their statuses, and of remarks that differ only in their figures."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

_FIGURES = re.compile(r"[-+]?\d[\d,.:+eT-]*(?: [a-z]+)?")


def shown_status(status: str, silent: bool) -> str:
    """The status for a person: a series that has stopped is `silent`, unless it is in alarm."""
    return "silent" if silent and status != "alarm" else status


def tally_statuses(statuses: Iterable[str], words: Mapping[str, str]) -> str:
    """'2 in alarm, 40 quiet', in the order of `words`."""
    counts = Counter(statuses)
    return ", ".join(f"{counts[status]:,} {text}" for status, text in words.items() if counts[status])


@lru_cache(maxsize=4096)
def kind_of(text: str) -> str:
    """A remark without its figures."""
    return _FIGURES.sub("", text)


@dataclass
class Alike:
    """Remarks of one kind: the first with its series' name, every series that made one, and their weight."""

    name: str
    text: str
    names: set[str] = field(default_factory=set)
    count: int = 0


class RemarkTally(dict[str, Alike]):
    """Remarks by kind."""

    def __init__(self, remarks: Iterable[tuple[str, str]] = ()) -> None:
        for name, text in remarks:
            self.add(name, text)

    def add(self, name: str, text: str, count: int = 1) -> None:
        """Count one series' remark."""
        alike = self.get(kind := kind_of(text)) or self.setdefault(kind, Alike(name, text))
        alike.names.add(name)
        alike.count += count

    def commonest(self, most: int) -> list[Alike]:
        """The kinds that were made most often."""
        return sorted(self.values(), key=lambda alike: -alike.count)[:most]
