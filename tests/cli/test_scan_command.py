import csv
import gzip
import io
import json
import shlex
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest


def table(rises, size=200):
    """A series for each key, which rises from the day given and, if two are given, falls back."""
    random, rows = np.random.default_rng(0), []
    for key, (start, stop) in rises.items():
        values = random.normal(10, 1, size)
        values[start:stop] += 6
        rows += [(date(2024, 1, 1) + timedelta(day), key, round(x, 3)) for day, x in enumerate(values)]
    return pl.DataFrame(rows, ["day", "site", "x"], orient="row")


SITES = table({"back": (80, 100), "calm": (0, 0), "early": (100, None), "late": (180, None)})


@pytest.fixture
def sites(command):
    SITES.write_csv("sites.csv")
    return lambda *flags: command("scan", "sites.csv", "--by", "site", *flags)


def test_alarms_that_are_on_come_first_newest_first_and_the_promise_closes(sites):
    lines = sites().stdout.splitlines()
    assert [line.split()[:2] for line in lines[2:6]] == [
        ["late", "alarm"],
        ["early", "alarm"],
        ["back", "recovered"],
        ["calm", "quiet"],
    ]
    assert all(name in lines[0] for name in ("onset", "baseline mean", "mean since"))
    assert lines[-1].startswith("Promise: about one false alarm in 2.7 years per series, at most")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (
            ["--false-alarm-every", "50d", "--shared-budget"],
            "one false alarm in 50 days across the whole table",
        ),
        (["--direction", "both", "--alpha", "0.01"], "one false alarm in 100 days per series"),
        (["--threshold", "small-gap"], "no guarantee"),
        (["--threshold", "3"], "Nothing could be promised about false alarms for 4 series"),
        (["--baseline-rows", "20"], "Nothing could be promised about false alarms for 4 series"),
    ],
)
def test_the_closing_line_says_what_was_promised(sites, flags, words):
    assert words in sites(*flags).stdout.splitlines()[-1]


def test_a_long_list_is_cut_with_a_count_and_unpromised_series_are_counted(command):
    short = table({"short": (0, 0)}, size=40)
    pl.concat([table({f"s{i}": (150, None) for i in range(45)}), short]).write_csv("many.csv")
    out = command("scan", "many.csv", "--by", "site").stdout
    assert "... and 26 more (25 in alarm, 1 silent)" in out
    assert out.endswith("Nothing could be promised for 1 of the 46 tested.\n")


def test_json_has_the_documented_keys(sites):
    found = json.loads(sites("--format", "json").stdout)
    first = found["series"][0]
    assert list(found) == ["series", "notes"]
    assert (
        " ".join(first)
        == "key status reason observations baseline tests alarms notes last silent missing doubt model"
    )
    assert " ".join(first["baseline"]) == "from to count mean variance"
    assert (
        " ".join(first["tests"][0]) == "direction rule promise alpha level reference threshold cap statistic"
    )
    assert " ".join(first["alarms"][0]) == "direction time onset cleared mean accepted expected"
    assert (first["key"], first["baseline"]["from"]) == ({"site": "back"}, "2024-01-01")


def test_gzip_parquet_and_stdin_give_the_same_findings(sites, command, meanwatch):
    expected, flags = (
        json.loads(sites("--format", "json").stdout)["series"],
        ("--by", "site", "--format", "json"),
    )
    Path("sites.csv.gz").write_bytes(gzip.compress(Path("sites.csv").read_bytes()))
    SITES.reverse().write_parquet("sites.parquet")
    for done in (
        command("scan", "sites.csv.gz", *flags),
        command("scan", "sites.parquet", *flags),
        meanwatch("scan", "-", *flags, stdin=SITES.write_csv()),
    ):
        assert json.loads(done.stdout)["series"] == expected


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ([], 1),
        (["--where", "site=back"], 0),
        (["--where", "site=back", "--after-alarm", "restart"], 1),
        (["--where", "site=calm", "--after-alarm", "relearn"], 0),
    ],
)
def test_fail_on_alarm_exits_with_1_for_an_alarm_that_is_on_or_cleared_at_once(sites, flags, code):
    assert sites(*flags).returncode == 0
    assert sites("--fail-on-alarm", *flags).returncode == code


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--alpha 2", "between 0 and 1"),
        ("--alpha x", "--alpha"),
        ("--threshold nan", "threshold"),
        ("--threshold -1", "above 0"),
        ("--mean 10 --variance -1", "negative"),
        ("--mean 10 --variance 1 --level 10", "equals the baseline mean"),
        ("--bounds 0,30 --level 40", "outside the bounds"),
        ("--time dya", "day"),
        ("--baseline-rows 200", "nothing after the baseline"),
        ("--format xml", "table, json, csv"),
        ("--levle 3", "--level"),
        ("--trace sites.csv", "would overwrite an input"),
        ("--trace nowhere/out.csv", "no folder"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(sites, flags, words):
    done = sites(*flags.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr
    assert Path("sites.csv").read_text() == SITES.write_csv()


def test_an_empty_file_is_an_error(command):
    Path("empty.csv").touch()
    done = command("scan", "empty.csv")
    assert done.returncode == 2
    assert "empty" in done.stderr.replace("empty.csv", "")


def test_keys_and_names_stay_text_in_the_terminal_and_in_csv(command):
    keys = ["=1+1", "@SUM(A1)", "-2+3", "-5", "[bold]x[/]", "a\x1b[2Jb"]
    table(dict.fromkeys(keys, (150, None))).rename({"site": "=name"}).write_parquet("odd.parquet")
    flags = ("odd.parquet", "--by", "=name")
    shown = command("scan", *flags, "--trace", "trace.csv")
    assert "\x1b" not in shown.stdout + shown.stderr
    assert "[bold]x[/]" in shown.stdout
    texts = [command(name, *flags, "--format", "csv").stdout for name in ("scan", "inspect")]
    for text in (*texts, Path("trace.csv").read_text()):
        cells = {row[0] for row in csv.reader(io.StringIO(text))}
        assert cells == {"'=name", "'=1+1", "'@SUM(A1)", "'-2+3", "-5", "[bold]x[/]", "a\x1b[2Jb"}


def test_the_trace_has_every_observation(sites):
    sites("--trace", "trace.parquet")
    assert pl.read_parquet("trace.parquet").select("time", "site", "value").rows() == SITES.rows()


def test_inspect_prints_the_tidy_rows_as_prepared(command):
    Path("totals.csv").write_text("day,site,n\n2024-01-02,007,5\n2024-01-01,007,2\n")
    done = command("inspect", "totals.csv", "--by", "site", "--cumulative", "--format", "csv")
    assert done.stdout == "site,time,value\n007,2024-01-01,\n007,2024-01-02,3.0\n"


def test_the_demo_says_it_is_simulated_and_its_command_does_the_same(command):
    shown = command("demo").stdout
    again = command(*shlex.split(shown.splitlines()[-1])[1:])
    assert shown.startswith("Simulated")
    assert again.stdout in shown
    flagged = [line.split()[:2] for line in again.stdout.splitlines()[2:6]]
    assert flagged[:3] == [["site-19", "alarm"], ["site-07", "shifted"], ["site-33", "recovered"]]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_exit_3(sites):
    done = sites("--trace", "/dev/full")
    assert done.returncode == 3
    assert "No space left" in done.stderr


def test_a_reader_that_stops_early_is_no_error(sites):
    table(dict.fromkeys(map(str, range(50)), (0, 0))).write_csv("long.csv")
    arguments = [sys.executable, "-m", "meanwatch", "inspect", "long.csv", "--by", "site", "--format", "csv"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"rror" not in process.stderr.read()
        assert process.wait() == 0


def test_the_ladder_takes_about_as_many_values_to_confirm_a_jump_as_asked(command):
    pl.DataFrame({"x": [0.0] * 10 + [50.0] * 10}).write_csv("jump.csv")
    flags = ["--mean", 0, "--variance", 1, "--level", 1, "--method", "ladder", "--format", "json"]
    for confirm in (1, 3, 6):
        (one,) = json.loads(command("scan", "jump.csv", *flags, "--confirm", confirm).stdout)["series"]
        assert (one["tests"][0]["threshold"], one["tests"][0]["promise"]) == (1000, "guaranteed")
        (alarm,) = one["alarms"]
        assert (alarm["onset"], alarm["time"] - 10) in ((11, confirm), (11, confirm - 1))


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [(EOFError("Ran out of input"), 3, "(EOFError: Ran out of input)"), (KeyboardInterrupt(), 130, "")],
)
def test_only_an_interrupt_exits_with_130(error, code, message, command, monkeypatch, tmp_path):
    def fail(*_):
        raise error

    (tmp_path / "a.csv").write_text("x\n" + "1\n2\n" * 50)
    monkeypatch.delenv("MEANWATCH_DEBUG")
    monkeypatch.setattr("meanwatch.scanning._scan.scan_each", fail)
    done = command("scan", "a.csv")
    assert done.returncode == code
    assert message in done.stderr
