"""`scan --plot`."""

from datetime import date, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

from meanwatch.cli._main import run
from meanwatch.reporting.charts._findings import findings_chart
from meanwatch.reporting.charts._plot import save_chart
from meanwatch.reporting.charts._scales import time_scale
from meanwatch.series._clock import SECOND, Clock
from tests.reporting.drawing import Drawing
from tests.reporting.scans import HOSTILE, findings_of, stepped, table_of


def drawn(columns, **flags):
    return Drawing(findings_chart(findings_of(columns, **flags)))


def test_the_window_and_the_alarm_lie_at_their_rows():
    # The reference is 1, so from row 101 the steps are 2 and 4 by turns; from row 121, -2 and 0.
    flags = {"baseline_rows": "11..60", "level": 2, "threshold": 7}
    data, statistic = drawn({"v": stepped((100, 120, 4))}, **flags).panels
    assert data.bands("baseline") == [pytest.approx((11, 60))]
    assert data.moments("ink") == pytest.approx([101])
    assert data.bands("alarm") == statistic.bands("alarm") == [pytest.approx((103, 127))]
    assert statistic.points() == [pytest.approx((103, 7), abs=0.01)]
    assert np.isnan(statistic.curves()[0]).tolist() == [True] * 60 + [False] * 140


def test_a_fall_is_drawn_below_a_rise():
    drawing = drawn({"v": stepped((80, 100, 4), (150, 200, -4))}, direction="both", level=2, threshold=7)
    data, statistic = drawing.panels
    assert data.heights("level") == pytest.approx([2, -2], abs=0.01)
    zero = dict(statistic.labels("y"))["0"]
    rise, fall = statistic.items("symbol", "alarm")
    assert (rise["shape"], fall["shape"]) == ("triangle-up", "triangle-down")
    assert zero - rise["y"] == pytest.approx(fall["y"] - zero)
    assert rise["y"] < zero
    up, down = ([item["y"] for item in line if item["defined"]] for line in statistic.marks("line"))
    assert (min(up), max(up), max(down)) == pytest.approx((rise["y"], zero, fall["y"]))


def test_each_relearnt_baseline_has_its_own_window_and_mean():
    values = stepped((60, 200, 10), (130, 200, 10))
    data = drawn({"v": values}, baseline_rows=20, sigmas=2, threshold=3, after_alarm="relearn").panels[0]
    assert data.bands("baseline") == [pytest.approx(rows) for rows in ((1, 20), (62, 81), (132, 151))]
    assert data.heights("baseline") == pytest.approx([0, 10, 20], abs=0.01)


def test_a_stated_baseline_has_no_window():
    drawing = drawn({"v": stepped()}, mean=0.5, variance=1)
    assert drawing.panels[0].bands("baseline") == []
    assert drawing.panels[0].heights("baseline") == pytest.approx([0.5], abs=0.01)
    assert "baseline window" not in drawing.texts


@pytest.mark.parametrize(("scale", "shift"), [(1e-5, 0), (1, 1e9)])
def test_values_can_be_read_back_whatever_their_size(scale, shift):
    values = stepped((150, 200, 3)) * scale + shift
    assert drawn({"v": values}).panels[0].curves() == [pytest.approx(values, abs=scale / 100, rel=0)]


def test_of_many_series_the_most_urgent_are_drawn_and_the_chart_says_so():
    series = {f"s{at}": stepped((100 + 10 * at, 200, 5)) for at in range(8)}
    texts = drawn(table_of(series | {"calm": stepped(), "short": stepped(size=4)}), by="site").texts
    assert [text for text in texts if text in series] == ["s7", "s6", "s5", "s4", "s3", "s2"]
    assert "10 series: 8 in alarm, 1 quiet, 1 skipped" in texts
    assert any("the 6 most urgent of 10 series" in text for text in texts)


def test_keys_and_column_names_stay_text_in_an_svg(tmp_path):
    columns = table_of({name: stepped() for name in [*HOSTILE, "bell\a\uffff"]})
    columns[HOSTILE[2]] = columns.pop("v")
    save_chart(findings_chart(findings_of(columns, by="site", value=HOSTILE[2])), tmp_path / "chart.svg")
    elements = list(ElementTree.parse(tmp_path / "chart.svg").iter())
    texts = [element.text or "" for element in elements]
    for start in [*(name[:25] for name in HOSTILE), "bell\\x07\\uffff"]:
        assert any(text.startswith(start) for text in texts)
    assert {element.tag.split("}")[1] for element in elements} <= {
        "svg",
        "g",
        "path",
        "line",
        "rect",
        "text",
        "tspan",
    }


def ticks(first, last, clock):
    ends = (round(datetime.fromisoformat(text).timestamp() * SECOND) for text in (first, last))
    scale = time_scale(*ends, clock)
    return {
        " ".join(label): clock.label(round(tick * SECOND))
        for tick, label in zip(scale.ticks, scale.labels, strict=True)
    }


def test_ticks_follow_the_datas_own_clock_across_its_changes():
    berlin = Clock("instant", zone="Europe/Berlin")
    assert (
        ticks("2024-03-31T00:00+01:00", "2024-03-31T05:00+02:00", berlin)["03:00"]
        == "2024-03-31T03:00:00+02:00"
    )
    assert "02:00" not in ticks("2024-03-31T00:00+01:00", "2024-03-31T05:00+02:00", berlin)
    assert (
        ticks("2024-10-25T12:00+02:00", "2024-10-30T12:00+01:00", berlin)["28 Oct"]
        == "2024-10-28T00:00:00+01:00"
    )
    india = Clock("instant", offsets=((0, 19_800),))
    assert (
        ticks("2024-05-01T09:10+05:30", "2024-05-01T15:00+05:30", india)["11:00"]
        == "2024-05-01T11:00:00+05:30"
    )


@pytest.mark.parametrize(
    ("kind", "first", "last", "label", "time"),
    [
        ("date", "2020-03-09T00:00Z", "2020-12-31T00:00Z", "May 2020", "2020-05-01"),
        ("date", "1871-01-01T00:00Z", "1970-01-01T00:00Z", "1900", "1900-01-01"),
        ("date", "2020-03-09T00:00Z", "2020-03-09T00:00Z", "9 Mar", "2020-03-09"),
        ("local", "2020-03-09T10:00:00Z", "2020-03-09T10:00:01Z", "00.4 s", "2020-03-09T10:00:00.400000"),
    ],
)
def test_ticks_are_round_times(kind, first, last, label, time):
    assert ticks(first, last, Clock(kind))[label] == time


@pytest.fixture
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.DataFrame({"v": stepped((150, 200, 3))}).write_csv("in.csv")
    return lambda *flags, file="in.csv": run(["scan", file, "--threshold", "small-gap", *flags])


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<svg"), ("a.pdf", b"%PDF")])
def test_the_suffix_picks_the_kind_of_image(scan, tmp_path, name, start):
    assert scan("--plot", name) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--plot", "a.jpg"], ".png, .svg or .pdf"),
        (["--report", "a.pdf"], "End its name in .html"),
        (["--plot", "nowhere/a.png"], "there is no folder"),
        (["--report", "absent.html"], "would overwrite an input"),
        (["--trace", "a.html", "--report", "a.html"], "would overwrite the file for --trace"),
    ],
)
def test_a_bad_output_is_refused_before_the_input_is_read(scan, capsys, flags, message):
    assert scan(*flags, file="absent.html") == 2
    assert message in capsys.readouterr().err


def test_the_three_counties_cross_where_the_papers_figure_2_does(real_data):
    covid = real_data / "covid"
    rows = pl.read_csv(covid / "three-counties.csv")
    flags = {"time": "date", "value": "cases", "by": "fips", "cumulative": True, "smooth": 3, "factor": 3.3}
    flags |= {"join": covid / "population.csv", "per": "population", "baseline_rows": "121..151"}
    panels = drawn(rows, alpha=0.01, after_alarm="continue", **flags).panels[1::2]
    crossings = []
    for panel in panels:
        months = dict(panel.labels("x"))
        days = (panel.items("symbol", "alarm")[0]["x"] - months["Sep"]) / (months["Nov"] - months["Sep"]) * 61
        crossings.append(date(2020, 9, 1) + timedelta(round(days)))
    # From a naive loop over the same rows.
    assert crossings == [date(2020, 11, 6), date(2020, 10, 28), date(2020, 10, 16)]


def test_under_auto_the_chart_shows_what_was_expected_and_the_accepted_level():
    values = 10 + stepped((100, 200, 20))
    findings = findings_of({"v": values}, auto=True, threshold=None, direction="up")
    drawing = Drawing(findings_chart(findings))
    data, (alarm,) = drawing.panels[0], findings.series[0].alarms
    expected, seen = data.curves()
    assert seen == pytest.approx(values, abs=0.1)
    assert expected[50:100] == pytest.approx([10] * 50, abs=0.5)
    assert expected[150:] == pytest.approx([30] * 50, abs=1)
    assert data.heights("level") == pytest.approx([alarm.mean], abs=0.1)
    assert sum(item["defined"] for item in data.items("area")) == 150
    assert {"accepted level", "expected", "onset"} <= set(drawing.texts)
