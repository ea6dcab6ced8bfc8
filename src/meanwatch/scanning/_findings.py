"""What a scan found of a whole table. Old pickles look here for `Episode` and `Finding` too."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from meanwatch.monitoring import Settings
from meanwatch.scanning._series import Alike, Episode as Episode, Finding, SeriesFindings
from meanwatch.series import Clock


@dataclass(frozen=True)
class Findings:
    """Every series of a table. Times are ticks of `clock`."""

    key_columns: tuple[str, ...]
    value_name: str
    clock: Clock
    settings: Settings
    series: SeriesFindings
    notes: list[str]

    def reword(self, change: Callable[[str], str]) -> None:
        """Apply `change` to every remark and reason."""
        self.notes[:] = map(change, self.notes)
        self.series.reword(change)

    @cached_property
    def alike(self) -> list[Alike]:
        """The series in groups that a summary need not tell apart."""
        return self.series.alike()

    def name(self, finding: Finding) -> str:
        """What to call a series in a sentence or a title."""
        return ", ".join(filter(None, finding.key)) or ("(empty)" if finding.key else self.value_name)
