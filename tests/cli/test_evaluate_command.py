import json
from pathlib import Path

import pytest

from meanwatch.detection import _evaluating
from tests.calibration.references import BETA_DESIGNS

PAPER = ("--before", "beta(4,16)", "--after", "beta(4.5,16)", "--level", 0.21)
COUNTS = ("--before", "poisson(4)", "--after", "poisson(6)")


def evaluated(command, *flags):
    done = command("evaluate", *flags, "--format", "json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("thresholds", ["exact", "paper"])
def test_the_papers_first_figure_matches_a_markov_chain(command, thresholds):
    expected = {row[:3]: row[3:] for row in BETA_DESIGNS}
    rows = evaluated(command, *PAPER, "--threshold", thresholds, "--alpha", 0.01, "--alpha", 1e-4)["designs"]
    assert [row["method"] for row in rows] == ["mct", "mct", "tilted", "tilted", "page", "page"]
    for row in rows:
        assert (row["rule"] == "exact") == (thresholds == "exact")
        assert (row["threshold"], row["run_length"], row["delay"]) == pytest.approx(
            expected[row["method"], row["rule"], row["alpha"]], rel=0.002
        )


@pytest.mark.parametrize("laws", [PAPER, COUNTS])
def test_simulated_figures_agree_with_solved_ones_within_their_standard_errors(command, laws):
    for row in evaluated(command, *laws, "--alpha", 0.02, "--simulate", 3001, "--seed", 1)["designs"]:
        for name in ("run_length", "delay"):
            simulated = row[f"simulated_{name}"]
            assert simulated["runs"] == 3001
            assert simulated["standard_error"] < 0.025 * row[name]
            assert simulated["mean"] == pytest.approx(row[name], abs=4 * simulated["standard_error"])


def test_a_seed_settles_each_figure_whatever_else_is_asked_for(command):
    def first(*flags):
        return evaluated(command, *COUNTS, "--simulate", 50, "--alpha", 0.02, *flags)["designs"][0]

    assert first("--seed", 1) == first("--seed", 1, "--alpha", 0.01) != first("--seed", 2)


def test_a_huge_run_length_is_simulated_less_or_not_at_all_and_says_so(command, monkeypatch):
    monkeypatch.setattr(_evaluating, "MOST_VALUES", 50_000)
    found = evaluated(command, *COUNTS, "--alpha", 1e-3, "--alpha", 1e-9, "--simulate", 1000)
    shorter, longer = found["designs"][:2]
    assert 20 <= shorter["simulated_run_length"]["runs"] <= 50
    assert longer["simulated_run_length"] is None
    assert longer["simulated_delay"]["runs"] == 1000
    assert "fewer runs" in found["notes"][-1]


def test_the_law_after_may_pass_the_bounds_of_the_law_before(command):
    flags = ("--before", "uniform(0,1)", "--after", "uniform(0.1,1)", "--alpha", 0.05, "--simulate", 1000)
    for row in evaluated(command, *flags)["designs"]:
        simulated = row["simulated_delay"]
        assert simulated["mean"] == pytest.approx(row["delay"], abs=4 * simulated["standard_error"])


def test_the_chart_has_a_curve_for_each_test_that_exists(command):
    laws = ("--before", "t(5)", "--after", "t(5,1)", "--alpha", 0.02, "--alpha", 0.002)
    done = command("evaluate", *laws, "--simulate", 30, "--plot", "figure.svg")
    assert "too heavy" in done.stderr
    assert " ± " in done.stdout
    drawn = Path("figure.svg").read_text()
    assert drawn.count('class="mark-line') == 2
    assert [name in drawn for name in ("Mean-change", "Tilted", "Page")] == [True, False, True]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--before", "norm"), "--after"),
        (("--before", "norm", "--after", "norm()"), "same distribution"),
        (("--before", "norm", "--after", "norm(0,2)"), "Pass --level"),
        ((*PAPER[:4], "--level", 2), "outside the bounds"),
        ((*PAPER, "--alpha", 0), "between 0 and 1"),
        ((*PAPER, "--simulate", 1), "standard error"),
        ((*PAPER, "--seed", 1), "goes with --simulate"),
        ((*PAPER, "--threshold", "papre"), "Did you mean paper"),
        ((*PAPER, "--plot", "figure.gif"), ".png"),
        ((*PAPER, "--plot", "missing/figure.png"), "no folder"),
    ],
)
def test_bad_input_gets_one_line(command, flags, words):
    done = command("evaluate", *flags)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr
