"""The schema of a `ScanResult`'s pickle."""

from meanwatch.stored._records import Record

SCAN_FORMAT = 3  # format 1 was the result's own attributes, and 2 had no table of incidents


class StoredScan(Record, kw_only=True):
    format: int = SCAN_FORMAT
    _backend: str  # the library of the frame that was scanned, as narwhals names it
    _series_count: int
    _notes: list[str]
    _tables: dict[str, bytes]  # each an Arrow IPC file
