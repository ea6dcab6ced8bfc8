"""CSV that a spreadsheet can open without running any of it."""

from typing import IO

import polars as pl

# A cell that a spreadsheet would take for a formula, unless it is a plain signed number.
_FORMULA = r"^(?:\s*[=+\-@＝＋－＠]|[\t\r])"
_NUMBER = r"^[+\-]\d+(?:\.\d+)?$"
_ROWS_AT_ONCE = 500_000


def _as_text(cells: pl.Series) -> pl.Series:
    risky = cells.str.contains(_FORMULA) & ~cells.str.contains(_NUMBER)
    return cells.zip_with(~risky.fill_null(False), "'" + cells) if risky.any() else cells


def write_csv(table: pl.DataFrame, stream: IO[bytes]) -> None:
    """Write as UTF-8. Text that starts like a formula gains an apostrophe, in the header too."""
    header = pl.DataFrame([[name] for name in table.columns])
    for part in (header, *table.iter_slices(_ROWS_AT_ONCE)):
        safe = part.with_columns(
            _as_text(column) for column in part.get_columns() if column.dtype == pl.String
        )
        stream.write(safe.write_csv(include_header=False).encode())
