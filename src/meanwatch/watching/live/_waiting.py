"""Rows that are kept back: until they have settled, or until their times are confirmed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch.series import Rows, joined, part
from meanwatch.stored import StoredWaiting, built_from


@built_from(StoredWaiting)
@dataclass(frozen=True)
class Waiting:
    """Rows in time order, each with the number of the reading that brought it."""

    times: Ints
    values: Floats
    divisors: Floats | None
    readings: Ints

    @classmethod
    def of(cls, rows: Rows, reading: int) -> Waiting:
        """The rows of one reading."""
        return cls(*rows, np.full(len(rows[0]), reading))

    @property
    def rows(self) -> Rows:
        """Without their readings."""
        return self.times, self.values, self.divisors

    def part(self, which: slice | Ints) -> Waiting:
        """Some of the rows."""
        return Waiting(*part(self.rows, which), self.readings[which])

    def revised_by(self, new: Waiting, ties: bool, overlaps: bool | None) -> Waiting:
        """With newer rows, which replace those of the same time.

        Where a time may have several rows (`ties`), only a reading that goes over old ground replaces any.
        """
        if not len(new.times):
            return self
        stale = np.isin(self.times, new.times)
        if ties:
            stale &= (self.readings != new.readings[0]) & (overlaps is not False)
        kept = self.part(np.flatnonzero(~stale))
        both = Waiting(*joined(kept.rows, new.rows), np.concatenate((kept.readings, new.readings)))
        return both.part(np.argsort(both.times, kind="stable"))
