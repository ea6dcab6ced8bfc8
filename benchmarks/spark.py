"""What a row and a series cost on Spark, beside `meanwatch.scan` of the same file."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from pyspark.sql import SparkSession

import meanwatch as mw
import meanwatch.spark
from benchmarks.measuring import fastest, hardware, print_table
from tests.spark.session import session

SCANS = ((100, 200), (100, 40_000), (20_000, 200))
STREAMS = ((10, 200), (10, 200_000), (2000, 200))
IN_BUCKETS = ((10, 200), (10, 200_000), (20_000, 200))


def _write(folder: Path, series: int, length: int) -> str:
    rows, path = np.arange(series * length), folder / f"{series}-{length}"
    times = pl.Series(1_700_000_000_000_000 + rows // series * 60_000_000).cast(pl.Datetime("us"))
    values = np.random.default_rng(0).gamma(9, size=len(rows))
    pl.DataFrame({"time": times, "key": rows % series, "x": values}).write_parquet(
        path / "rows.parquet", mkdir=True
    )
    return str(path)


def _scan_times(spark: SparkSession, path: str) -> list[float]:
    found = meanwatch.spark.scan(spark.read.parquet(path), by="key").series
    return fastest(
        found.write.format("noop").mode("overwrite").save,
        lambda: mw.scan(f"{path}/rows.parquet", by="key").series,
        rounds=2,
    )


def _stream_time(spark: SparkSession, path: str, buckets: int | None = None) -> float:
    def work() -> None:
        events = meanwatch.spark.watch(
            spark.readStream.schema(spark.read.parquet(path).schema).parquet(path), by="key", buckets=buckets
        )
        with tempfile.TemporaryDirectory() as checkpoint:
            sink = events.writeStream.format("noop").option("checkpointLocation", checkpoint)
            sink.trigger(availableNow=True).start().awaitTermination()

    return fastest(work, rounds=2)[0]


def _costs(shapes: tuple[tuple[int, int], ...], seconds: list[float]) -> list[str]:
    """Solve time = fixed + rows × per row + series × per series."""
    fixed, row, series = np.linalg.solve([(1, count * length, count) for count, length in shapes], seconds)
    return [f"{fixed:.1f} s", f"{row * 1e6:.2f} µs", f"{series * 1e3:.2f} ms"]


def main() -> None:
    """Print the costs, with one task at a time."""
    print(hardware(), end="\n\n")
    with tempfile.TemporaryDirectory() as name, session("local[1]", Path(name)) as spark:
        scans = [_scan_times(spark, _write(Path(name), *shape)) for shape in SCANS]
        streams = [_stream_time(spark, _write(Path(name), *shape)) for shape in STREAMS]
        bucketed = [_stream_time(spark, _write(Path(name), *shape), 40) for shape in IN_BUCKETS]
    print_table(
        ("work", "fixed", "each row", "each series"),
        [
            ("`meanwatch.spark.scan`", *_costs(SCANS, [ours for ours, _ in scans])),
            ("`meanwatch.scan`, in one process", *_costs(SCANS, [peer for _, peer in scans])),
            ("`meanwatch.spark.watch`, first micro-batch", *_costs(STREAMS, streams)),
            ("the same with `buckets=40`", *_costs(IN_BUCKETS, bucketed)),
        ],
    )


if __name__ == "__main__":
    main()
