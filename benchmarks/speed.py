"""Speed and memory, each beside a peer in the same run."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numba
import numpy as np
import polars as pl
from detecta import detect_cusum
from river.drift import PageHinkley
from statsforecast.models import AutoETS

import meanwatch as mw
from benchmarks.measuring import (
    MEANWATCH,
    data_option,
    fastest,
    hardware,
    peak_megabytes,
    print_table,
    process,
)

Row = tuple[str, ...]
RANDOM = np.random.default_rng(0)
DESIGN = mw.design(mw.Baseline.fit(RANDOM.normal(size=500)))


class _Bare:
    """The least that a Python method can do: no checks, cap, position or onset."""

    __slots__ = ("total",)

    def __init__(self) -> None:
        self.total = 0.0

    def update(self, x: float) -> bool:
        total = self.total + (x - 0.5)
        self.total = total if total > 0.0 else 0.0
        return total >= 10.0


@numba.njit
def _bare_loop(values: np.ndarray, statistic: np.ndarray, reference: float) -> None:
    total = 0.0
    for i in range(len(values)):
        total += values[i] - reference
        total = statistic[i] = total if total > 0.0 else 0.0


def _row(work: str, ours: float, peer: str, theirs: float, unit: str = "ns") -> Row:
    scale = 1e9 if unit == "ns" else 1
    ratio = f"{theirs / ours:.3g} times faster" if ours < theirs else f"{ours / theirs:.2f} times as long"
    return work, f"{figure(ours * scale)} {unit}", peer, f"{figure(theirs * scale)} {unit}", ratio


def figure(number: float) -> str:
    """To three digits."""
    return f"{float(f'{number:.3g}'):,g}"


def library() -> Iterator[Row]:
    """Times for one observation."""
    floats = RANDOM.normal(size=20_000).tolist()

    def updating(make: Callable[[], object]) -> Callable[[], None]:
        def work() -> None:
            update = make().update
            for x in floats:
                update(x)

        return work

    times = fastest(updating(DESIGN.detector), updating(PageHinkley), updating(_Bare), rounds=50)
    ours, river, bare = (time / len(floats) for time in times)
    yield _row("`Detector.update`", ours, "river's `PageHinkley.update`", river)
    yield _row("", ours, "a bare Python method", bare)

    values = RANDOM.normal(size=20_000_000)
    few = values[:200_000]
    ours, bare, peer = fastest(
        lambda: DESIGN.run(values),
        lambda: _bare_loop(values, np.empty(len(values)), 0.5),
        lambda: detect_cusum(few, 10, 0.5, show=False),
    )
    work = "`Design.run`, 20 million values"
    yield _row(work, ours / len(values), "detecta's `detect_cusum`", peer / len(few))
    yield _row("", ours / len(values), "a bare numba loop", bare / len(values))

    block, fleet = values[: 4096**2].reshape(4096, 4096), mw.Fleet([DESIGN] * 4096)
    ours, peer = (time / block.size for time in fastest(lambda: fleet.update(block), block.sum, rounds=30))
    yield _row("`Fleet.update`, 4,096 by 4,096", ours, "`np.sum`", peer)


def forecasting() -> Iterator[Row]:
    """Times for one value of an hourly series with a daily and a weekly season."""
    hours = np.arange(200_000)
    values = 50 + 9 * np.sin(hours * np.pi / 12) - 8 * (hours // 24 % 7 < 2) + RANDOM.normal(size=len(hours))
    frame, few = (
        pl.DataFrame({"time": hours.astype("datetime64[h]").astype("datetime64[us]"), "x": values}),
        5000,
    )
    ours, peer = fastest(
        lambda: mw.scan(frame, auto=True).alarms,
        lambda: AutoETS(season_length=24).fit(values[: few // 4]).forward(values[:few], h=1, fitted=True),
        rounds=3,
    )
    beside = "statsforecast's `AutoETS`, fitted to a quarter and run forward"
    yield _row("`auto=True` on one hourly series", ours / len(values), beside, peer / few)


def _table(folder: Path, series: int, length: int, divisors: bool = False) -> tuple[object, ...]:
    """Writes a CSV file in time order, and gives the arguments that scan it."""
    file, step = folder / "rows.csv", max(1_000_000 // series, 1)
    with file.open("wb") as stream:
        for start in range(0, length, step):
            rows = np.arange(start * series, min(start + step, length) * series)
            times = pl.Series(1_700_000_000_000_000 + rows // series * 60_000_000).cast(pl.Datetime("us"))
            columns = {"time": times, "key": rows % series, "x": RANDOM.gamma(9, size=len(rows))}
            pl.DataFrame(columns | ({"n": 50 + rows % 7} if divisors else {})).write_csv(
                stream, include_header=not start, float_precision=4, datetime_format="%Y-%m-%d %H:%M:%S"
            )
    return file, "--time", "time", "--value", "x", "--by", "key"


def processes(data: Path, folder: Path) -> Iterator[Row]:
    """Times for a whole process."""
    counties = data / "covid" / "counties.csv.gz", "--time", "date", "--value", "cases", "--by", "fips"
    tables = {"3,218 counties": counties} if counties[0].exists() else {}
    for name, table in (tables | {"10 million rows in 100,000 series": _table(folder, 100_000, 100)}).items():
        plain, as_json, auto, peer = fastest(
            process(*MEANWATCH, "scan", *table),
            process(*MEANWATCH, "scan", *table, "--format", "json"),
            process(*MEANWATCH, "scan", *table, "--auto"),
            process(sys.executable, "-c", f"import polars; polars.read_csv({str(table[0])!r})"),
            rounds=5,
        )
        yield _row(f"`scan` of {name}", plain, "importing polars and reading", peer, "s")
        yield _row("the same with `--format json`", as_json, "the same", peer, "s")
        yield _row("the same with `--auto`", auto, "the same", peer, "s")
    ours, peer = fastest(process(*MEANWATCH, "--help"), process(sys.executable, "-c", "import typer"))
    yield _row("`meanwatch --help`", ours, "importing typer", peer, "s")


def other_flags(folder: Path) -> Iterator[Row]:
    """`scan --auto` of 10,000 series of 100 rows with one more flag, beside the same without it."""
    command = *MEANWATCH, "scan", *_table(folder, 10_000, 100, divisors=True), "--auto"
    flags = [("--holidays", "US"), ("--factor", "1.1"), ("--per", "n"), ("--lag", "2m")]
    flags.append(("--report", folder / "report.html"))
    plain, *others = fastest(process(*command), *(process(*command, *flag) for flag in flags), rounds=3)
    for flag, ours in zip(flags, others, strict=True):
        yield _row(f"`scan --auto {flag[0]}` of 10,000 series", ours, "the same without the flag", plain, "s")


def scaling(folder: Path, huge: bool) -> Iterator[Row]:
    """`scan` of CSV files in time order, each beside the first."""
    first = 0.0
    shapes = [(10_000, 100), (100_000, 100), *[(1_000_000, 100)] * huge]
    for series, length in (*shapes, (10_000, 1000), (1, 1_000_000), (1, 10_000_000)):
        command, cells = (*MEANWATCH, "scan", *_table(folder, series, length)), []
        for flags in ((), ("--auto",)):
            (seconds,) = fastest(process(*command, *flags), rounds=1 if series > 100_000 else 2)
            first = first or seconds
            cells += f"{seconds / first:.1f}", f"{peak_megabytes(*command, *flags):,.0f} MB"
        yield f"{series * length:,}", f"{series:,}", *cells


def first_runs(folder: Path) -> str:
    """With a copy of the package that has compiled nothing."""
    shutil.copytree(
        Path(mw.__file__).parent, folder / "meanwatch", ignore=shutil.ignore_patterns("__pycache__")
    )
    command, seconds = [*MEANWATCH, "scan", *map(str, _table(folder, 1000, 100))], []
    for flags in ([], ["--auto"]):
        began = time.perf_counter()
        subprocess.run(command + flags, cwd=folder, check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    return "A first scan of 1,000 series takes {:.0f} s, and the first with `--auto` {:.0f} s.".format(
        *seconds
    )


def main() -> None:
    """Print every table."""
    parser = data_option(__doc__)
    parser.add_argument("--huge", action="store_true", help="add 100 million rows: 4 GB of disk, 7 of memory")
    given = parser.parse_args()
    print(hardware(), end="\n\n")
    if not (given.data / "covid").is_dir():
        print(f"There is no {given.data / 'covid'}, so the counties are left out. See --data.\n")
    with tempfile.TemporaryDirectory() as name:
        rows = chain(library(), forecasting(), processes(given.data, Path(name)), other_flags(Path(name)))
        print_table(("work", "meanwatch", "beside", "takes", "ratio"), rows)
        header = ("rows", "series", "time ÷ the first", "peak memory", "`--auto`: time", "peak memory")
        print_table(header, scaling(Path(name), given.huge))
        print(first_runs(Path(name)))
    fleet = "import meanwatch as mw; mw.Fleet([mw.design(mw.Baseline(0, 1))] * {0}).update([1.0] * {0})"
    one, million = (peak_megabytes(sys.executable, "-c", fleet.format(count)) for count in (1, 1_000_000))
    print(f"A fleet of a million series adds {million - one:.0f} MB to the peak of a process.")


if __name__ == "__main__":
    main()
