"""Series that come and go, as pods do."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.watching.helpers import STATED, Running, Site, days, fetch, free_port, until
from tests.watching.targets import inbox

HEADER = "date,pod,x\n"


def kinds(done):
    return [(event["event"], *event["key"].values()) for event in done.events]


def pods(site):
    return [one["key"]["pod"] for one in site.status()["series"]]


def full(folder, *flags):
    """Both slots are taken, and b is in alarm."""
    site = Site(folder, [*STATED, "--by", "pod", "--max-series", "2", *flags])
    site.write(HEADER + days([0] * 5, 0, "a") + days([0, 0, 0, 0, 9], 0, "b")).watch()
    return site


@pytest.mark.parametrize("survivor", [True, False])
def test_a_dead_series_makes_way_and_its_alarm_closes(tmp_path, survivor):
    site = full(tmp_path)
    site.append(days([0] * 15, 5, "a") * survivor + days([0] * 14 + [9], 5, "c"))
    site.append("" if survivor else days([0] * 15, 5, "d"))
    done = site.watch()
    assert (kinds(done), done.events[1]["cause"]) == ([("alarm", "c"), ("cleared", "b")], "expired")
    assert pods(site) == (["a", "c"] if survivor else ["c", "d"])


def test_a_series_that_made_way_is_not_brought_back_by_its_old_rows(tmp_path):
    site = full(tmp_path).append(days([0] * 15, 5, "a") + days([0] * 15, 5, "c"))
    site.watch()
    count, rows = site.status()["event_count"], site.file.read_text().splitlines(True)[1:]
    site.write(HEADER + days([0], 20, "a") + "".join(rows)).watch()
    assert (site.status()["event_count"], pods(site)) == (count, ["a", "c"])


def test_a_first_run_takes_more_series_than_its_limit_if_the_rest_are_dead(tmp_path):
    rows = "".join(days([0] * 20, 20 * number, f"p{number}") for number in range(6))
    site = Site(tmp_path, [*STATED, "--by", "pod", "--max-series", "2"]).write(HEADER + rows)
    site.watch()
    assert pods(site) == ["p4", "p5"]


def test_a_rare_series_is_not_taken_for_dead(tmp_path):
    weekly = "".join(days([0], day, "b") for day in range(0, 29, 7))
    site = Site(tmp_path, [*STATED, "--by", "pod", "--max-series", "2"])
    site.write(HEADER + days([0] * 30, 0, "a") + weekly).watch()
    site.append(days([0] * 15, 30, "a") + days([0] * 15, 30, "c")).watch()
    assert pods(site) == ["a", "b"]


def test_no_series_makes_way_if_none_is_to_expire(tmp_path):
    site = full(tmp_path, "--expire-after", "never")
    done = site.append(days([0] * 15, 5, "a") + days([0] * 15, 5, "c")).watch()
    assert (kinds(done), pods(site)) == ([("turned_away",)], ["a", "b"])


def test_turning_series_away_is_one_alert_which_ends_when_that_does(tmp_path):
    with inbox() as hook:
        site = full(tmp_path, "--webhook", hook.url)
        for day in range(5, 20):
            done = site.append(
                "".join(days([9 * (pod == "b")], day, pod) for pod in "abcd"[: 4 if day < 8 else 2])
            )
            assert done.watch().events == []  # a plain watch prints no new kind
    assert hook.kinds == [("alarm", "b"), ("turned_away",), ("admitted",)]
    assert hook.events[1]["note"].startswith("2 series not watched: --max-series is 2.")


def test_series_that_are_turned_away_are_a_metric(tmp_path):
    site, port = full(tmp_path), free_port()
    site.append(days([0, 0], 5, "c"))
    with Running(site.arguments("--follow", "--metrics-port", port)):
        text = until(lambda: "turned_away_series 1" in (text := fetch(f"127.0.0.1:{port}/metrics")) and text)
    samples = {
        one.name: one.value for family in text_string_to_metric_families(text) for one in family.samples
    }
    assert samples["meanwatch_turned_away_rows_total"] == 2


def test_a_series_with_a_huge_key_is_turned_away_and_the_others_go_on(tmp_path):
    site = Site(tmp_path, [*STATED, "--by", "pod", "--silent-after", "1d"])
    done = site.write(HEADER + days([9], key="a") + days([9], key="b" * 70_000)).watch()
    assert kinds(done) == [("turned_away",), ("alarm", "a")]
    assert "up to 65,536 characters" in done.err
    assert len(done.out + done.err) < 2000


def replaceable(folder, rows):
    flags = ["--by", "app", "--by", "pod", "--silent-after", "2d", "--replaceable", "pod"]
    site = Site(folder, [*STATED, *flags]).write("date,app,pod,x\n")
    site.append(days([0] * 19 + [9], 0, "web,a") + days([0] * 20, 0, "web,b")).watch()
    return site.append(rows).watch()


def test_a_pod_that_is_replaced_expires_and_is_never_silent(tmp_path):
    done = replaceable(tmp_path, days([0] * 5, 20, "web,b") + days([0] * 7, 18, "web,c"))
    assert kinds(done) == [("cleared", "web", "a"), ("expired", "web", "a")]
    assert done.events[1]["replaced_by"] == {"app": "web", "pod": "c"}


@pytest.mark.parametrize(
    "other", ["", days([0] * 5, 20, "db,c"), days([0] * 20, 5, "web,c")], ids=["none", "another app", "older"]
)
def test_a_pod_that_nothing_replaces_is_silent(tmp_path, other):
    assert kinds(replaceable(tmp_path, days([0] * 5, 20, "web,b") + other)) == [("silent", "web", "a")]


def test_one_new_pod_replaces_only_one(tmp_path):
    done = replaceable(tmp_path, days([0] * 5, 20, "web,c"))
    assert sorted(kind for kind, *_ in kinds(done)) == ["cleared", "expired", "silent"]
    flags = ["--by", "app", "--by", "pod", "--silent-after", "2d", "--replaceable", "pod"]
    assert Site(tmp_path, [*STATED, *flags]).append(days([0], 25, "web,c")).watch().events == []


def test_a_rebuild_with_too_many_series_keeps_those_in_alarm(tmp_path):
    site = full(tmp_path).append(days([0], 4, "0") + days([0], 4, "1"))
    site.watch()
    assert site.watch("--bounds", "-99,", "--new-settings", "rebuild").events == []
    assert (len(pods(site)), pods(site)[-1]) == (2, "b")
