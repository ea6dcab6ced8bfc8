"""Every series of a scan. Those that were scanned together become a `Finding` only when asked for."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from meanwatch._arrays import Ints
from meanwatch.monitoring import Results
from meanwatch.scanning._finding import Finding


class Alike(NamedTuple):
    """Series that agree with the first of them in all that a summary counts.

    The arrays have each one's place, its latest alarm's time, its false-alarm rate, and its spacing or 0.
    """

    first: Finding
    series: Ints
    alarm_times: Ints
    rates: Any
    spacings: Any


class SeriesFindings(Sequence[Finding]):
    """`made` has the findings so far by their place, and always those that `columns` lacks."""

    def __init__(
        self,
        keys: Sequence[tuple[str, ...]],
        made: dict[int, Finding],
        columns: Results | None = None,
        scan_one: Callable[[int], Finding] | None = None,
    ) -> None:
        self.keys, self.made, self.columns, self._scan_one = list(keys), made, columns, scan_one
        self._changes: list[Callable[[Finding], None]] = []
        self._alone = sorted(made)

    @classmethod
    def of(cls, findings: Sequence[Finding]) -> Self:
        """With all of them made."""
        return cls([finding.key for finding in findings], dict(enumerate(findings)))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: int) -> Finding:  # type: ignore[override]
        if (index := range(len(self))[index]) not in self.made:
            assert self._scan_one is not None
            self.made[index] = self._changed(self._scan_one(index))
        return self.made[index]

    def __iter__(self) -> Iterator[Finding]:
        return map(self.__getitem__, range(len(self)))

    def append(self, finding: Finding) -> None:
        """Add a series that was not in the table."""
        self._alone.append(len(self))
        self.made[len(self)] = finding
        self.keys.append(finding.key)

    def change_each(self, change: Callable[[Finding], None]) -> None:
        """Now for those that are made, and for the others when they are."""
        self._changes.append(change)
        for finding in self.made.values():
            change(finding)

    def judge_silence(self) -> None:
        """Mark the series that the table has gone on without."""
        reaches = [finding.reach for finding in self.made.values()]
        reaches += [self.columns.series["reach"].max()] if self.columns else []  # type: ignore[list-item]
        latest = max((reach for reach in reaches if reach is not None), default=0)
        self.change_each(lambda finding: setattr(finding, "silent", finding.silent or latest > finding.due))
        if self.columns:
            self.columns.series = self.columns.series.with_columns(
                pl.col("silent") | (pl.col("due") < latest)
            )

    def unmade(self) -> pl.DataFrame | None:
        """The rows of `columns.series` for which no `Finding` stands."""
        return self.columns.series.filter(~pl.col("series").is_in(list(self.made))) if self.columns else None

    def worded(self) -> tuple[pl.DataFrame, dict[int, list[str]]]:
        """`unmade`, each with a `wording`, and the remarks for each of those."""
        rows = self.unmade()
        assert rows is not None
        rows = rows.with_columns(pl.col("wording").cast(pl.Int64).fill_null(-1 - pl.col("series")))
        firsts = rows.unique("wording", keep="first")["wording", "series"].rows()
        return rows, {code: self._notes(place) for code, place in firsts}

    def _notes(self, place: int) -> list[str]:
        if self.columns and self.columns.remarks:
            return self._changed(Finding((), notes=self.columns.remarks(place))).notes
        assert self._scan_one is not None
        return self._changed(self._scan_one(place)).notes

    def _changed(self, finding: Finding) -> Finding:
        for change in self._changes:
            change(finding)
        return finding

    def alike(self) -> list[Alike]:
        """Every series, in groups, in the order of their first."""
        groups = [_alone(place, self.made[place]) for place in self._alone]
        for rows in self.columns.series.partition_by("kind", "status", "silent") if self.columns else ():
            places, *others = (rows[name].to_numpy() for name in ("series", "alarm_time", "rate", "spacing"))
            groups.append(Alike(self[places.item(0)], places, *others))
        return sorted(groups, key=lambda group: group.series.item(0))


def _alone(place: int, finding: Finding) -> Alike:
    alarm, tests = finding.latest_alarm, finding.baselines[0] if finding.baselines else None
    rate, spacing = (sum(one.alpha for one in tests.designs), tests.spacing or 0.0) if tests else (0.0, 0.0)
    return Alike(finding, *(np.array([one]) for one in (place, alarm.time if alarm else 0, rate, spacing)))
