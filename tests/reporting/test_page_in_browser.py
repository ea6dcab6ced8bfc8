"""The HTML page in Chromium, opened from a file. Every test also fails on a console error or a request."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from meanwatch.reporting.pages._page import page_html
from tests.incidents.tables import PODS, frame, one_zone_fails
from tests.reporting.scans import HOSTILE, findings_of, one_cause, stepped, table_of

pytestmark = pytest.mark.slow


@pytest.fixture
def visit(browser, tmp_path):
    faults, pages = [], []

    def visit(findings, width=1400, **context):
        file = tmp_path / "report.html"
        file.write_text(page_html(findings, "in.csv"), encoding="utf-8")
        page = browser.new_page(viewport={"width": width, "height": 850}, **context)
        pages.append(page)
        page.on(
            "console", lambda message: message.type in ("error", "warning") and faults.append(message.text)
        )
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url != file.as_uri() and faults.append(request.url))
        page.goto(file.as_uri())
        shown(page)
        return page

    yield visit
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def sites():
    series = {f"site {at}": stepped((0, 200, at)) for at in range(250)}
    series |= {"Zürich": stepped((150, 200, 5)), "Bern": stepped((100, 200, 5)), "Chur": stepped((90, 99, 5))}
    return findings_of(table_of(series | {"Zug": stepped(size=4)}), by="site")


def shown(page):
    """The name over the chart, once it is drawn."""
    page.wait_for_selector("#detail[aria-busy=false]")
    return page.text_content("#name")


def listed(page):
    return page.locator("#series tbody th").all_text_contents()


def readout(page, *keys):
    for key in keys:
        page.press("#plot", key)
    return page.text_content("#readout").strip()


def test_it_opens_on_the_most_urgent_series(visit, sites):
    page = visit(sites)
    assert listed(page)[:4] == ["Zürich", "Bern", "Chur", "site 0"]
    assert shown(page) == "Zürich"
    assert page.locator("#chart .mark-line path").first.is_visible()
    assert page.locator("#statuses strong").all_text_contents() == ["2", "1", "250", "1"]


def test_search_and_the_counts_narrow_the_table(visit, sites):
    page = visit(sites)
    page.fill("#search", "ZU")
    assert (listed(page), page.text_content("#count")) == (["Zürich", "Zug"], "2 of 254 series")
    page.click("[data-status=skipped]")
    assert listed(page) == ["Zug"]
    page.fill("#search", ".*")
    assert listed(page) == []


def test_columns_sort_as_numbers_with_empty_cells_last(visit, sites):
    page = visit(sites)
    page.click("[data-sort=baseline]")
    assert listed(page)[:2] == ["site 249", "site 248"]
    page.click("[data-sort='0']")
    assert listed(page)[:5] == ["Bern", "Chur", "site 0", "site 1", "site 2"]
    page.click("[data-sort=alarm]")
    page.click("[data-sort=alarm]")
    assert listed(page)[:3] == ["Chur", "Bern", "Zürich"]


def test_picking_a_series_shows_its_own_values_or_why_it_was_skipped(visit, sites):
    page = visit(sites)
    page.fill("#search", "site 249")
    page.click("#series tbody tr")
    assert shown(page) == "site 249"
    assert readout(page, "Home") == "2024-01-01 value 248"
    page.fill("#search", "zug")
    page.click("#series tbody tr")
    assert shown(page) == "Zug"
    assert "Skipped: the baseline is too short" in page.text_content("#state")
    assert readout(page, "End") == "2024-01-04 value 1"


def test_the_keyboard_alone_reaches_every_series_and_its_values(visit, sites):
    page = visit(sites)
    page.focus("#search")
    for key in ["Tab"] * 6 + ["ArrowDown"]:  # five headings lie between
        page.keyboard.press(key)
    assert shown(page) == "Bern"
    for key in ("End", "ArrowUp"):
        page.keyboard.press(key)
    assert len(listed(page)) == 254
    assert shown(page) == listed(page)[-2]
    for key in ("Tab", "Home", "ArrowRight"):
        page.keyboard.press(key)
    assert readout(page) == f"2024-01-02 value {int(shown(page).removeprefix('site ')) + 1}"


@pytest.mark.parametrize(
    ("scale", "shift", "peak", "text"),
    [(1, 1e9, 1_000_000_012.345, "1,000,000,012.345"), (1e-5, 0, 0.000123456789, "0.000123456789")],
)
def test_pointing_at_a_peak_reads_it_in_full(visit, scale, shift, peak, text):
    values = stepped(size=100) * scale + shift
    values[30], values[31] = peak, np.nan
    page = visit(findings_of({"v": values}))
    line = page.locator("#chart .mark-line path").first.bounding_box()
    page.mouse.move(line["x"] + line["width"] * 30 / 99, line["y"] + 20)
    assert readout(page) == f"row 31 value {text}"
    dot = page.locator("#cursor i").bounding_box()
    assert dot["y"] + dot["height"] / 2 == pytest.approx(line["y"], abs=4)
    assert readout(page, "ArrowRight") == "row 32 value missing"


def test_times_are_on_the_datas_clock_wherever_the_viewer_is(visit):
    start = datetime(2024, 5, 1, 9, tzinfo=timezone(timedelta(hours=5, minutes=30)))
    columns = {"t": [(start + timedelta(minutes=2 * at)).isoformat() for at in range(200)], "v": stepped()}
    page = visit(findings_of(columns, time="t"), timezone_id="America/Los_Angeles", locale="de-DE")
    assert readout(page, "Home") == "2024-05-01 09:00:00+05:30 value -1"
    assert {"10:00", "15:00", "UTC+05:30"} <= set(page.locator("#chart text").all_text_contents())


def test_both_directions_and_every_baseline_are_shown(visit):
    flags = {"baseline_rows": 20, "sigmas": 2, "threshold": 3, "direction": "both", "after_alarm": "relearn"}
    page = visit(findings_of({"v": stepped((60, 130, 10))}, **flags))
    assert page.locator("#alarms td:first-child").all_text_contents() == ["fall", "rise"]
    assert page.locator("#baselines td:first-child").all_text_contents() == [
        "132 to 151",
        "62 to 81",
        "1 to 20",
    ]
    assert readout(page, "End") == "row 200 value 1 rise statistic 0 fall statistic 0"


def test_hostile_keys_and_column_names_are_shown_as_text(visit):
    columns = table_of(dict.fromkeys(HOSTILE, stepped()), key=HOSTILE[1])
    columns[HOSTILE[2]] = columns.pop("v")
    page = visit(findings_of(columns, by=HOSTILE[1], value=HOSTILE[2]))
    assert sorted(listed(page)) == sorted(HOSTILE)
    for at, name in enumerate(listed(page)):
        page.locator("#series tbody th").nth(at).click()
        assert shown(page) == name
    assert HOSTILE[2] in page.locator("#chart text").all_text_contents()
    assert page.text_content("[data-sort='0']") == HOSTILE[1]
    assert (page.title(), page.locator("img").count()) == ("in.csv · meanwatch", 0)


def test_on_a_phone_it_fits_and_a_tap_brings_the_chart_into_view(visit, sites):
    page = visit(sites, width=360, has_touch=True)
    page.tap("#series tbody tr:nth-child(2) th")
    assert shown(page) == "Bern"
    chart = page.locator("#chart svg").bounding_box()
    assert chart["y"] >= 0
    assert chart["y"] + chart["height"] <= 850
    assert chart["width"] > 280
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_chart_follows_the_windows_width(visit, sites):
    page = visit(sites)
    page.set_viewport_size({"width": 500, "height": 850})
    page.wait_for_selector("#chart svg[width^='4']")
    assert page.evaluate("document.documentElement.scrollWidth") == 500


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_data_stand_out_in_either_scheme(visit, sites, scheme):
    page = visit(sites, color_scheme=scheme)

    def brightness(selector, part):
        colour = page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{part}")
        return np.mean([int(channel) for channel in colour[4:-1].split(",")])

    contrast = brightness("#chart .mark-line path", "stroke") - brightness("#detail", "backgroundColor")
    assert contrast > 120 if scheme == "dark" else contrast < -120


def test_under_auto_the_page_shows_the_band_the_acceptance_and_a_series_that_stopped(visit):
    series = {"moved": 10 + stepped((100, 200, 20)), "stopped": stepped(size=120)}
    page = visit(findings_of(table_of(series), by="site", auto=True, threshold=None))
    assert page.locator("#series tbody .status").all_inner_texts() == ["silent", "shifted"]
    assert "no value since 2024-04-29" in page.inner_text("#state")
    page.click("#series tbody tr:nth-child(2)")
    page.wait_for_selector("#state:has-text('accepted as the norm')")
    shown(page)
    assert page.locator("#chart .mark-area path").count() == 1
    assert page.locator("#key [data-mark=accepted]").is_visible()


def in_view(page):
    """The times of the first and last row that the chart shows, once it is drawn."""
    page.wait_for_selector("#plot[aria-busy=false]")
    ends = []
    for key in ("Home", "End"):
        page.press("#plot", key)
        ends.append(page.locator("#readout b").first.text_content())
    page.locator("#plot").blur()
    return ends


def drag(page, box, start, stop):
    """Drag between two shares of a box's width."""
    height = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], height)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], height, steps=3)
    page.mouse.up()


def line_box(page):
    return page.locator("#chart .mark-line path").first.bounding_box()


def test_a_drag_zooms_to_its_rows_whose_values_then_fill_the_chart(visit):
    values = stepped((150, 201, 500), size=201)
    values[50] = 3
    page = visit(findings_of({"v": values}))
    drag(page, line_box(page), 0.3, 0.2)
    assert in_view(page) == ["41", "61"]
    line = line_box(page)
    assert line["height"] > 60  # beside the step of 500, these rows were 2 pixels high
    page.mouse.move(line["x"] + line["width"] / 2, line["y"] + 20)
    assert readout(page).startswith("row 51 value 3")
    dot = page.locator("#cursor i").bounding_box()
    assert dot["y"] + dot["height"] / 2 == pytest.approx(line["y"], abs=4)
    page.dblclick("#plot")
    assert in_view(page) == ["1", "201"]


def test_keys_and_buttons_zoom_and_pan_within_the_series(visit):
    page = visit(findings_of({"v": stepped(size=201)}))
    page.press("#plot", "+")
    assert in_view(page) == ["51", "151"]
    for _ in range(3):
        page.click("#zoom [value=later]", force=True)
    assert in_view(page) == ["101", "201"]
    assert page.get_attribute("#zoom [value=later]", "aria-disabled") == "true"
    assert readout(page, "Home", "ArrowLeft").startswith("row 100 ")
    assert in_view(page) == ["50", "150"]
    for _ in range(10):
        page.press("#plot", "+")
    first, last = map(int, in_view(page))
    assert last - first == 4
    page.press("#plot", "0")
    assert in_view(page) == ["1", "201"]


def test_on_a_phone_a_tap_zooms_to_the_last_alarm_and_another_series_starts_whole(visit, sites):
    page = visit(sites, width=360, has_touch=True)
    page.tap("#zoom [value=alarm]")
    first, last = in_view(page)
    assert "2024-05-01" < first < "2024-05-30" < last < "2024-07-01"  # Zürich steps up on 30 May
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.tap("#series tbody tr:nth-child(2) th")
    assert shown(page) == "Bern"
    assert in_view(page) == ["2024-01-01", "2024-07-18"]


def test_zoomed_ticks_keep_to_the_datas_clock_where_it_changes(visit):
    start = datetime(2024, 3, 26, 21, tzinfo=timezone(timedelta(0)))  # row 101 is when Berlin skips 02:00
    columns = {"t": [(start + timedelta(hours=at)).isoformat() for at in range(201)], "v": stepped(size=201)}
    page = visit(findings_of(columns, time="t", timezone="Europe/Berlin"), timezone_id="Asia/Tokyo")
    drag(page, line_box(page), 0.485, 0.515)
    assert in_view(page) == ["2024-03-30 23:00:00+01:00", "2024-03-31 06:00:00+02:00"]
    labels = page.locator("#chart .statistic_group .role-axis-label text")
    hours = [text[:5] for text in labels.all_text_contents() if ":" in text]
    assert "02:00" not in hours
    assert {"01:00", "03:00", "05:00"} <= set(hours)
    tick, line = labels.filter(has_text="03:00").bounding_box(), line_box(page)
    assert tick["x"] + tick["width"] / 2 == pytest.approx(line["x"] + line["width"] / 2, abs=3)


@pytest.mark.parametrize(("days", "label"), [(1, "19 Feb"), (7, "Jul"), (365, "2100")])
def test_zoomed_dates_get_round_ticks(visit, days, label):
    page = visit(
        findings_of({"day": np.datetime64("2024-01-01") + days * np.arange(101), "v": stepped(size=101)})
    )
    drag(page, line_box(page), *{1: (0.3, 0.7), 7: (0.1, 0.5), 365: (0.6, 0.9)}[days])
    in_view(page)
    assert label in page.locator("#chart text").all_text_contents()


def test_the_tip_beside_the_pointer_says_what_was_happening(visit):
    page = visit(findings_of({"v": stepped((100, 201, 4), size=201)}, level=2, threshold=7))
    line, tips = line_box(page), []
    for row in (10, 80, 100, 102, 200):
        page.mouse.move(line["x"] + line["width"] * row / 200, line["y"] + 20)
        tips.append(" ".join(page.text_content("#tip").split()))
    assert tips == [
        "row 11 value -1 baseline window",
        "row 81 value -1",
        "row 101 value 3 onset",
        "row 103 value 3 alarm raised",
        "row 201 value 3 alarm on",
    ]
    tip, plot = page.locator("#tip").bounding_box(), page.locator("#plot").bounding_box()
    assert tip["x"] + tip["width"] <= plot["x"] + plot["width"]
    page.mouse.move(0, 0)
    assert page.locator("#tip").is_hidden()


@pytest.mark.parametrize("width", [1400, 360])
def test_the_timeline_names_a_common_cause_and_narrows_the_table_to_it(visit, width):
    page = visit(one_cause(), width=width)
    page.click("#clusters button")
    assert page.text_content("#count") == "50 of 120 series"
    assert set(listed(page)) == {"eu"}
    assert shown(page).startswith("eu, ")
    page.click("#every-onset")
    assert page.text_content("#count") == "120 series"
    drag(page, page.locator("#onsets").bounding_box(), 0.7, 0.99)
    assert page.text_content("#count") == "3 of 120 series"
    assert page.text_content("#onset-words") == "2024-05-30 to 2024-07-09: 2 rose, 1 fell"
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_keyboard_reads_and_chooses_a_bar_of_the_timeline(visit):
    page = visit(one_cause())
    for key in ("End", "ArrowLeft", "Enter"):
        page.press("#onsets", key)
    assert page.text_content("#onset-words") == "2024-06-19: 1 fell"
    assert shown(page) == "us, 1"
    page.press("#onsets", "Escape")
    assert page.text_content("#count") == "120 series"


@pytest.mark.parametrize(
    "columns",
    [
        {"t": 0.001 * np.arange(200), "v": 1e-9 * stepped()},
        {"t": np.datetime64("2024-01-01", "us") + np.arange(200) * 250, "v": 1e12 + stepped()},
        {"t": np.arange(200) // 20, "v": stepped()},
        {"t": np.arange(200), "v": np.where(abs(np.arange(200) - 100) < 30, np.nan, stepped())},
        {"t": np.arange(200), "v": np.zeros(200)},
    ],
    ids=["tiny", "microseconds", "repeated times", "a gap", "flat"],
)
def test_awkward_series_zoom_all_the_way_in(visit, columns):
    page = visit(findings_of(columns, time="t"))
    whole = in_view(page)
    for _ in range(8):
        page.press("#plot", "+")
        page.wait_for_selector("#plot[aria-busy=false]")
    assert in_view(page) != whole
    assert "NaN" not in page.inner_html("#chart")


@pytest.mark.parametrize("width", [1400, 390])
def test_it_opens_with_the_incident_whose_series_are_one_click_away(visit, width):
    keys = [key | {"zone": key["zone"].replace("eu", "<b>'eu\"")} for key in PODS]
    flags = {"value": "value", "by": ["zone", "pod"], "together": True, "threshold": None}
    page = visit(findings_of(frame(one_zone_fails(), keys), **flags), width)
    card = page.locator("#incidents article")
    assert card.locator("h3 span").all_text_contents() == ["zone=<b>'eu\"", "+15%"]
    assert card.bounding_box()["y"] < page.locator("#summary").bounding_box()["y"]
    assert card.locator("path.own").is_visible()
    assert card.locator("path.rest").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    card.get_by_role("button").click()
    assert page.text_content("#count") == "50 of 200 series"
    page.click("#every-series")
    assert page.text_content("#count") == "200 series"
