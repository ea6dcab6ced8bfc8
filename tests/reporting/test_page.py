"""What the HTML page holds, without a browser."""

import base64
import json
import shlex
import zlib
from html.parser import HTMLParser

import numpy as np
import pytest

from meanwatch.cli._main import run
from meanwatch.reporting.pages._page import page_html
from meanwatch.reporting.pages._timeline import overview
from tests.reporting.scans import HOSTILE, findings_of, one_cause, stepped, table_of


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.packs, self.text = [], [], ""
        self.feed(html)
        self.index = self.packs.pop(0)
        self.details = [details for pack in self.packs for details in pack["series"]]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.cdata_elem is None:
            self.text += text
        elif self.tags[-1][1].get("type") == "text/plain":
            self.packs.append(json.loads(zlib.decompress(base64.b64decode(text))))


def test_every_value_survives_packing_to_the_last_bit():
    random = np.random.default_rng(4)
    series = {f"s{at}": 1e9 + random.normal(size=150) for at in range(210)}
    page = Page(page_html(findings_of(table_of(series), by="site"), "in.csv"))
    assert len(page.packs) > 1
    names = [row["name"] for row in page.index["series"]]
    packed = {name: details["columns"]["value"] for name, details in zip(names, page.details, strict=True)}
    assert packed == {name: values.tolist() for name, values in series.items()}


def test_the_page_states_the_settings_the_promise_and_every_remark():
    series = {"a": stepped(), "b": np.repeat(stepped(size=20), 10), "short": stepped(size=4)}
    findings = findings_of(table_of(series), by="site", sigmas=2, alpha=0.01)
    page = Page(page_html(findings, "in.csv"))
    for words in (
        "--sigmas2.0",
        "--after-alarmhold (default)",
        "one false alarm in 100 days",
        *findings.notes,
    ):
        assert words in page.text
    assert "Skipped short: the baseline is too short" in page.text
    remarks = [note for finding in findings.series for note in finding.notes]
    assert remarks
    assert sorted(note for details in page.details for note in details["notes"]) == sorted(remarks)


def test_hostile_text_adds_no_markup():
    def page(keys, column):
        return Page(
            page_html(findings_of(table_of(dict.fromkeys(keys, stepped()), column), by=column), column)
        )

    plain = page("abcd", "site")
    for text in HOSTILE:
        hostile = page(HOSTILE, text)
        assert hostile.tags == plain.tags
        assert text in hostile.text


def test_the_chart_library_is_bundled_once_and_again_if_its_file_is_damaged(tmp_path, monkeypatch):
    findings, made = findings_of({"v": stepped()}), []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("vl_convert.__version__", "another release")
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda snippet: made.append(snippet) or "/* Véga */")
    first = page_html(findings, "in.csv")
    assert "/* Véga */" in first
    assert (page_html(findings, "in.csv"), len(made)) == (first, 1)
    (kept,) = tmp_path.glob("vega-*")
    kept.write_bytes(kept.read_bytes()[:-1])
    assert (page_html(findings, "in.csv"), len(made)) == (first, 2)


def test_a_long_series_is_thinned_and_says_so():
    values = np.random.default_rng(5).normal(size=300_000)
    (details,) = Page(page_html(findings_of({"v": values}), "in.csv")).details
    kept = details["columns"]["value"]
    assert len(kept) <= 10_000
    assert (min(kept), max(kept)) == (values.min(), values.max())
    assert f"thinned to {len(kept):,} of 300,000 points" in details["notes"][-1]


def test_the_overview_counts_the_series_in_alarm_on_each_day():
    # With steps of 2 and 4 by turns, each alarm comes on its change's third day.
    series = {"a": stepped((100, 120, 4)), "b": stepped((110, 200, 4)), "c": stepped()}
    counts = overview(findings_of(table_of(series), by="site", level=2, threshold=7))["counts"]
    assert counts == [0] * 102 + [1] * 10 + [2] * 14 + [1] * 74


def test_the_demo_writes_a_report_that_its_printed_command_writes_again(tmp_path, capsys):
    assert run(["demo", "--folder", str(tmp_path)]) == 0
    report = tmp_path / "report.html"
    first = report.read_bytes()
    report.unlink()
    assert run(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 0
    assert report.read_bytes() == first
    assert len(Page(first.decode()).details) == 40


def test_the_timeline_holds_every_onset_and_names_what_a_cluster_shares():
    page = Page(page_html(one_cause(), "in.csv"))
    assert "50 series began to rise around 2024-04-10; all have zone = eu" in page.text
    assert page.text.count("series began to") == 1
    bars = page.index["timeline"]["filled"]
    assert [(bar["times"][0], len(bar["up"]), len(bar["down"])) for bar in bars] == [
        ("2024-04-10", 40, 0),
        ("2024-04-12", 10, 0),
        ("2024-05-30", 1, 0),
        ("2024-06-19", 0, 1),
        ("2024-07-09", 1, 0),
    ]
    assert [page.index["series"][place]["name"] for place in bars[3]["down"]] == ["us, 1"]


def test_onsets_that_are_spread_at_random_make_no_cluster():
    starts = np.random.default_rng(6).integers(50, 195, size=300)
    series = {f"s{at}": stepped((start, 200, 6)) for at, start in enumerate(starts)}
    page = Page(page_html(findings_of(table_of(series), by="site"), "in.csv"))
    assert sum(len(bar["up"]) for bar in page.index["timeline"]["filled"]) == 300
    assert "series began to" not in page.text


def test_a_few_alarms_get_no_timeline():
    series = {f"s{at}": stepped((100, 200, 6 * (at < 4))) for at in range(20)}
    assert Page(page_html(findings_of(table_of(series), by="site"), "in.csv")).index["timeline"] is None


def test_a_series_that_steps_twice_is_in_alarm_since_the_first_step():
    findings = findings_of({"v": stepped((170, 200, 20), (188, 200, 60))}, auto=True, threshold=None)
    first, second = (alarm.time // 10**6 for alarm in findings.series[0].alarms)
    (details,) = Page(page_html(findings, "in.csv")).details
    assert 170 < first < 188 < second
    assert details["state"].startswith(f"In alarm since row {first}. Raised again at row {second}: a rise")


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1, 1e9)])
def test_a_forecast_is_rounded_only_far_within_its_band(scale, shift):
    values = shift + scale * np.random.default_rng(7).normal(size=200)
    findings = findings_of({"v": values}, auto=True, threshold=None)
    (details,) = Page(page_html(findings, "in.csv")).details
    expected, spread = (column[50:] for column in findings.series[0].forecast())
    errors = np.abs(np.array(details["columns"]["expected"][50:]) - expected)
    assert 0 < errors.max() < 0.01 * 4 * spread.min()
    assert details["columns"]["value"] == values.tolist()
