"""Kernels that are compiled once, and then loaded without numba."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import meanwatch
from meanwatch._native import Kernel
from meanwatch._native._disk import fetch, keep
from meanwatch.detection.methods._cusum import kernel

PROGRAM = """
import math, sys, numpy as np
from meanwatch._native import Kernel

def logarithms(values, counts):
    for at in range(len(values)):
        values[at] = math.log(values[at])
    return counts[0] + len(values)

values = np.array([1.0, math.e])
print(Kernel(logarithms, float, np.int64)(values, np.array([5])), *values, "numba" in sys.modules)
"""
THROUGH_NUMBA = """
from numba.core import event
from meanwatch._compile import compiled

def double(x):
    return 2 * x

with event.install_recorder("numba:compile") as compiling:
    print(compiled(double, "(int64,)")(21), "compiled" if compiling.buffer else "loaded")
"""
SCANS = """
import numpy as np, polars as pl, meanwatch as mw
rows = np.arange(3 * 150)
values = 50 + 9 * (rows % 7 < 2) + np.random.default_rng(0).normal(size=len(rows)) + 30 * (rows % 150 > 130)
frame = pl.DataFrame({"k": rows // 150, "x": values})
for keywords in ({"baseline_rows": 100, "direction": "both"}, {"auto": True}):
    found = mw.scan(frame, by="k", value="x", **keywords)
    assert len(found.alarms) == 3
    print(found.series.write_csv(float_precision=6), found.trace.write_csv(float_precision=6))
"""
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: b"garbage" * 99,
    "overwritten in part": lambda content: content[:-24] + b"12345678" + content[-16:],
}


@pytest.fixture
def run(tmp_path):
    """Run a program in a new process, with its caches in `tmp_path`, and give what it prints."""

    def call(program=PROGRAM, **variables):
        script = tmp_path / "program.py"
        if not script.exists() or script.read_text() != program:
            script.write_text(program)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)} | variables
        return subprocess.check_output([sys.executable, script], env=environment, text=True).strip()

    return call


@pytest.fixture
def package(tmp_path):
    """A copy of the package without its caches, which `run` then imports."""
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(meanwatch.__file__).parent, tmp_path / "meanwatch", ignore=ignored)


def test_a_second_run_needs_no_numba_and_a_damaged_file_is_compiled_again(run, tmp_path):
    assert [run(), run()] == ["7 0.0 1.0 True", "7 0.0 1.0 False"]
    (kept,) = tmp_path.glob("*.kernel")
    kept.write_bytes(kept.read_bytes()[:-9])
    assert [run(), run()] == ["7 0.0 1.0 True", "7 0.0 1.0 False"]


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_kernel_is_never_fetched(damage, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    keep("sample.kernel", b"code" * 200)
    assert fetch("sample.kernel") == b"code" * 200
    file = tmp_path / "sample.kernel"
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert fetch("sample.kernel") is None


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        pytest.param(suffix, damage, marks=[pytest.mark.slow] * (damage != quick))
        for suffix, quick in (("nbi", "empty"), ("nbc", "truncated"))
        for damage in DAMAGE
    ],
)
def test_a_damaged_file_in_the_cache_of_numba_is_compiled_again_once(suffix, damage, run, tmp_path):
    assert run(THROUGH_NUMBA) == "42 compiled"
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [run(THROUGH_NUMBA), run(THROUGH_NUMBA)] == ["42 compiled", "42 loaded"]


def test_a_change_to_the_options_of_compiling_makes_a_new_kernel(run, package):
    assert [run(), run()] == ["7 0.0 1.0 True", "7 0.0 1.0 False"]
    with (package / "_compile.py").open("a") as source:
        source.write("# changed\n")
    assert run() == "7 0.0 1.0 True"


def test_only_the_newest_kernels_are_kept_and_other_files_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    names = ["someone-else.kernel", *(f"track-{number:020x}.kernel" for number in range(40))]
    for age, name in enumerate(names[:-1]):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (age, age))
    keep(names[-1], b"code")
    assert sorted(file.name for file in tmp_path.iterdir()) == [names[0], *names[-32:]]


# Each stands for a release of numba or llvmlite that differs from those that are known.
FAULTS = {
    "no engine": "import numba, llvmlite.binding as llvm; numba.njit(lambda: 0)(); del llvm.ObjectFileRef",
    "no module": "import numba.core.codegen as codegen; del codegen.CPUCodeLibrary.get_llvm_str",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_kernel_that_cannot_be_loaded_is_called_through_numba(fault, run):
    assert [run(FAULTS[fault] + PROGRAM) for _ in range(2)] == ["7 0.0 1.0 True"] * 2


def test_a_kernel_runs_with_the_compiler_switched_off(run):
    assert run(NUMBA_DISABLE_JIT="1") == "7 0.0 1.0 True"


@pytest.mark.parametrize(
    ("fault", "variables"),
    [("", {"NUMBA_DISABLE_JIT": "1"}), pytest.param(FAULTS["no module"], {}, marks=pytest.mark.slow)],
    ids=["plain Python", "numba"],
)
@pytest.mark.usefixtures("package")
def test_scans_find_the_same_through_numba(fault, variables, run, tmp_path):
    expected = subprocess.check_output([sys.executable, "-c", SCANS], text=True).strip()
    assert run(fault + SCANS, XDG_CACHE_HOME=str(tmp_path), **variables) == expected
    assert not list(tmp_path.rglob("*.kernel"))


def test_an_array_of_the_wrong_kind_is_refused():
    with pytest.raises(TypeError, match="contiguous arrays"):
        kernel(*[np.zeros(4)] * 5)


def test_a_kernel_takes_only_whole_arrays_and_says_if_it_fails(tmp_path, monkeypatch):
    def total(values, records):
        for at in range(0, len(values), min(len(values), 1)):  # a step of 0 is an error
            records[0].total += values[at]
        return -len(values)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    values, records = np.arange(12.0).reshape(4, 3), np.zeros(2, [("total", float)])
    summing = Kernel(total, float, records.dtype)
    assert summing(values[1:3], records[1:]) == -6
    assert records["total"].tolist() == [0, 3 + 4 + 5 + 6 + 7 + 8]
    assert list(tmp_path.glob("total-*.kernel"))
    for wrong in ((values[:, 0], records), (values, records[0]), (values.tolist(), records)):
        with pytest.raises(TypeError, match="contiguous arrays"):
            summing(*wrong)
    with pytest.raises(ArithmeticError, match="total failed"):
        summing(values[:0], records)


MANY_FUNCTIONS = """
import gc, logging, sys, numpy as np
from meanwatch._native import Kernel

logging.basicConfig(level="INFO", format="%(message)s", stream=sys.stdout)
for at in range(31):
    exec(f"def step{at}(x): return {f'step{at - 1}(x)' if at else 'x'} + 1")

def steps(values):
    return step30(values[0])

before = gc.get_threshold()
print(Kernel(steps, np.int64)(np.array([5])), gc.get_threshold() == before)
"""


def test_a_long_compilation_reports_its_progress_and_a_later_run_says_nothing(run):
    assert run(MANY_FUNCTIONS).splitlines()[1:] == ["compiled 30 of at most 31 functions", "36 True"]
    assert run(MANY_FUNCTIONS) == "36 True"


def test_functions_are_compiled_in_the_usual_way_if_they_cannot_be_linked_only(run):
    fault = "import meanwatch._compile as compiling; compiling._Library = None"
    assert run(fault + MANY_FUNCTIONS).endswith("36 True")
