"""`scan` and `watch` on Spark, with the same routine for each series. Needs the `spark` extra."""

try:
    import pyspark as _  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "meanwatch.spark needs pyspark: install meanwatch with its [spark] extra."
    ) from error

from meanwatch.spark._batch import ScanResult, scan
from meanwatch.spark._stream import watch

__all__ = ["ScanResult", "scan", "watch"]
