"""How fast `watch` reads, how soon it answers, and whether its memory grows. Prints Markdown.

Run it as `python -m benchmarks.watch`, on Linux. It needs about 1 GB in the temporary folder.
"""

import itertools
import json
import os
import platform
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

SERIES, POLLED = 1000, 10_000
SIZES = (1_000_000, 3_000_000, 10_000_000)
BURSTS = {1: 200, 100: 50, 1000: 20}  # lines at once, each of another series: how often
MEANWATCH = [sys.executable, "-m", "meanwatch"]
FLAGS = ["--time", "time", "--value", "value", "--by", "host", "--baseline-rows", "120"]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    written: float


def write_table(path: Path, rows: int) -> None:
    """Gaussian values by the minute, in time order. One series in fifty rises by 2σ half-way through."""
    random, minutes = np.random.default_rng(0), rows // SERIES
    hosts = pl.Series([f"host-{i:04}" for i in range(SERIES)])
    with path.open("wb") as file:
        for start in range(0, minutes, 100):
            minute, host = np.divmod(np.arange(start * SERIES, (start + 100) * SERIES), SERIES)
            values = random.normal(50, 5, len(host)) + 10 * ((host % 50 == 0) & (minute >= minutes // 2))
            times = np.datetime64("2025-01-01", "ms") + minute * np.timedelta64(1, "m")
            pl.DataFrame({"time": times, "host": hosts[host], "value": values}).write_csv(
                file, include_header=not start, float_precision=3, datetime_format="%Y-%m-%dT%H:%M:%S"
            )


def measure(arguments: list[str], piped: Path | None = None) -> Cost:
    """One whole process, its start included. A fresh parent keeps this one's memory out of the peak."""
    parent = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, used.ru_oublock / 2048)"
    )
    began = time.perf_counter()
    with subprocess.Popen(["cat", piped or os.devnull], stdout=subprocess.PIPE) as cat:
        used = subprocess.check_output(
            [sys.executable, "-c", parent, *MEANWATCH, *arguments], stdin=cat.stdout
        )
    return Cost(time.perf_counter() - began, *map(float, used.split()))


def throughput(folder: Path) -> None:
    """A new watch over a file and over a pipe, beside `scan` of the same file."""
    table = folder / "table.csv"
    print("| observations | command | a second | a CPU second | CPU time ÷ scan's | peak MB | state MB |")
    print("|---:|---|---:|---:|---:|---:|---:|")
    for rows in SIZES:
        write_table(table, rows)
        if rows == SIZES[0]:
            measure(["scan", str(table), *FLAGS])  # so that nothing is compiled while being timed
        scan = measure(["scan", str(table), *FLAGS])
        results = [("scan FILE", scan, "")]
        for name, source, piped in (("watch FILE", str(table), None), ("watch -", "-", table)):
            state = folder / f"{rows}-{bool(piped)}.db"
            cost = measure(["watch", source, "--state", str(state), *FLAGS], piped)
            status = subprocess.check_output([*MEANWATCH, "status", "--state", state, "--format", "json"])
            if sum(one["observations"] for one in json.loads(status)["series"]) != rows:
                sys.exit(f"{name} did not take every row")
            results.append((name, cost, f"{state.stat().st_size / 2**20:.1f}"))
        for name, cost, size in results:
            rates = " | ".join(f"{round(rows / seconds, -3):,.0f}" for seconds in cost[:2])
            ratio = cost.cpu_seconds / scan.cpu_seconds
            print(
                f"| {rows:,} | `{name}` | {rates} | {ratio:.1f} | {cost.megabytes:.0f} | {size} |", flush=True
            )


def latency(folder: Path) -> None:
    """From writing lines to reading the alarm that the last one raises, in a watch of 1,000 series."""
    stated = ["--mean", "0", "--variance", "1", "--level", "2", "--threshold", "5"]
    command = [*MEANWATCH, "watch", "-", "--state", str(folder / "latency.db"), *FLAGS[:6], *stated]
    print(
        "\n| lines written at once | alarms | median ms | longest ms | times one line |" + "\n|" + "---:|" * 5
    )
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as watch:
        clock, alarming = itertools.count(1), itertools.count()

        def answer(others: Iterable[int], header: str = "") -> float:
            """A quiet line for each of `others`, then an alarming one. Gives the wait in milliseconds."""
            assert watch.stdin
            assert watch.stdout
            host = next(alarming)
            values = [*((other, 1) for other in others), (host, 9)]
            text = header + "".join(f"{next(clock)},{name},{value}\n" for name, value in values)
            began = time.perf_counter()
            print(text, end="", file=watch.stdin, flush=True)
            event = json.loads(watch.stdout.readline())
            waited = 1000 * (time.perf_counter() - began)
            if event["key"] != {"host": str(host)}:
                sys.exit(f"the wrong event came: {event}")
            time.sleep(0.05 + min(len(values), SERIES) / 2000)  # until the quiet series are saved too
            return waited

        answer(list(range(SERIES)) * 100, "time,host,value\n")
        time.sleep(1)
        medians = []
        for lines, alarms in BURSTS.items():
            waits = [answer(range(SERIES - lines + 1, SERIES)) for _ in range(alarms)]
            medians.append(median := np.median(waits))
            print(f"| {lines:,} | {alarms} | {median:.0f} | {max(waits):.0f} | {median / medians[0]:.1f} |")


def _append_polls(path: Path, step: np.timedelta64, first: int, count: int) -> None:
    """So many further rows for each of the polled series."""
    hosts = pl.Series([f"host-{i:05}" for i in range(POLLED)])
    at, host = np.divmod(np.arange(first * POLLED, (first + count) * POLLED), POLLED)
    times = np.datetime64("2024-01-01", "ms") + at * step
    values = np.random.default_rng(first).normal(50, 5, len(at))
    rows = pl.DataFrame({"time": times, "host": hosts[host], "x": values})
    with path.open("a") as file:
        file.write(rows.write_csv(include_header=not first, float_precision=3))


def rerun(folder: Path) -> None:
    """A new process that takes one more row for each of 10,000 young series, beside `scan` of the file."""
    table, state, step = folder / "young.csv", folder / "young.db", np.timedelta64(5, "m")
    flags = [str(table), "--by", "host", "--auto"]
    watch, scan, costs = ["watch", *flags, "--state", str(state)], ["scan", *flags], []
    _append_polls(table, step, 0, 100)
    measure(scan)
    measure(watch)
    for number in range(100, 105):
        _append_polls(table, step, number, 1)
        os.sync()  # a page that is still unwritten would not count as written again
        cost = measure(watch)
        costs.append((cost.cpu_seconds / measure(scan).cpu_seconds, cost.written, cost.megabytes))
    ratio, written, peak = np.median(costs, axis=0)
    sizes = " | ".join(f"{path.stat().st_size / 2**20:.0f}" for path in (table, state))
    print("\n| file MB | state MB | CPU time ÷ scan's | written MB | peak MB |\n|" + "---:|" * 5)
    print(f"| {sizes} | {ratio:.1f} | {written:.0f} | {peak:.0f} |", flush=True)


def poll(folder: Path) -> None:
    """One new value for each of 10,000 series, in a running monitor with a page and 400 values behind it."""
    print("\n| spacing | CPU seconds a poll | written MB | memory MB | state MB |\n|---|---:|---:|---:|---:|")
    for name, step in (("5 minutes", np.timedelta64(5, "m")), ("a day", np.timedelta64(1, "D"))):
        (home := folder / name).mkdir()
        with socket.create_server(("127.0.0.1", 0)) as free:
            listen = f'listen = "{free.getsockname()[1]}"'
        monitor = '[[monitor]]\nname = "a"\nfile = "a.csv"\nby = "host"\nauto = true\nalpha = 1e-9'
        (home / "a.toml").write_text(f"{listen}\n{monitor}")
        _append_polls(home / "a.csv", step, 0, 400)
        with subprocess.Popen([*MEANWATCH, "run", home / "a.toml"], stderr=subprocess.DEVNULL) as run:
            costs = [_once_idle(run.pid)]
            for number in range(400, 405):
                _append_polls(home / "a.csv", step, number, 1)
                costs.append(_once_idle(run.pid))
            run.terminate()
        cpu, written, _ = np.median(np.diff(costs, axis=0), axis=0)
        size = (home / "state" / "a.db").stat().st_size / 2**20
        print(f"| {name} | {cpu:.1f} | {written:.0f} | {costs[-1][2]:.0f} | {size:.0f} |", flush=True)


def _once_idle(process: int) -> tuple[float, float, float]:
    """A process's CPU seconds, and the megabytes that it has written and holds, once it is at rest."""
    before = -1.0
    while True:
        time.sleep(2)
        fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        cpu = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        if cpu - before < 0.05:
            written = int(Path(f"/proc/{process}/io").read_text().split()[3])
            return cpu, written / 2**20, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20
        before = cpu


def main() -> None:
    """Print the results."""
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{SERIES:,} series; {machine}.\n")
    with tempfile.TemporaryDirectory() as folder:
        throughput(Path(folder))
        latency(Path(folder))
        rerun(Path(folder))
        poll(Path(folder))


if __name__ == "__main__":
    main()
