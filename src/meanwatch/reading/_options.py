"""The user's choices about how a table is read."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags. Empty or None means that the reader works it out."""

    time: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None  # its line from 1, or 0 if there is none
    decimal: str | None = None
    time_format: str | None = None
    per: str | None = None
    join: Any = None  # a path or a frame
    aggregate: str | None = None  # when given, repeated times are expected; "count" needs no value column
    together: bool = False  # whether labels that only group the series are keys too

    @property
    def named(self) -> list[str]:
        """The columns that the user named, which help to find the header, the sheet and the encoding."""
        per = [self.per] if self.per and self.join is None else []
        return [*self.time, *self.value, *self.by, *(name for name, _ in self.where), *per]
