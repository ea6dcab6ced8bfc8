from prometheus_client.parser import text_string_to_metric_families

from tests.watching import helpers
from tests.watching.helpers import STATED, Running, Site, at_time, command, day, days, fetch, free_port, until

HEADER = "date,site,value\n"


def two_sites(tmp_path):
    site = Site(tmp_path, [*STATED, "--by", "site"])
    site.write(HEADER + days([0] * 19 + [9], key="north") + days([0] * 10, key='"[b]s,\x1b"')).watch()
    return site


def test_status_shows_alarms_silence_and_events(tmp_path):
    site = two_sites(tmp_path)
    status = site.status()
    south, north = status["series"]
    assert (north["status"], north["silent"], north["last"]) == ("alarm", False, day(19))
    assert north["alarms"] == [
        {"direction": "up", "onset": day(19), "mean": 9, "expected": 0, "time": None, "accepted": None}
    ]
    assert (south["status"], south["silent"], south["last"]) == ("quiet", True, day(9))
    assert (status["event_count"], status["settings"]["--by"]) == (1, "site")
    assert site.status("--events", 0)["events"] == []
    table = command("status", "--state", site.state).out
    for text in (f"{day(9)} (silent)", "site=[b]s,\\x1b", "2 series: 1 alarm, 1 silent.", "Events"):
        assert text in table


def test_a_whole_source_that_stops_is_silent_by_the_real_clock(tmp_path):
    with at_time(1_800_000_000):
        site = two_sites(tmp_path)
    with at_time(1_800_000_000 + 4 * 86_400):
        site.watch()
        assert [one["silent"] for one in site.status()["series"]] == [True, True]
        assert [one["silent"] for one in site.status("--silent-after", "5d")["series"]] == [True, False]


def test_status_and_reset_make_no_state(site):
    for first in (["status"], ["reset", "--all"]):
        assert "there is no state" in command(*first, "--state", site.state, code=2).err
    assert list(site.state.parent.iterdir()) == []


def test_a_reset_series_learns_its_new_normal_and_the_others_go_on(tmp_path):
    site = Site(tmp_path, ["--by", "site", "--baseline", f"{day(0)}..{day(49)}"])
    site.write(HEADER + "".join(days([9, 11] * 25 + [19, 21] * 10, key=key) for key in "ab").rstrip()).watch()
    assert command("reset", "--state", site.state, "--key", "site=b").out == "Reset 1 series.\n"
    (closing,) = site.append("\n" + "".join(days([19, 21] * 40, 70, key) for key in "ab")).watch().events
    assert (closing["event"], closing["key"], closing["cause"]) == ("cleared", {"site": "b"}, "reset")
    a, b = site.status()["series"]
    assert (a["status"], a["baseline"]["mean"]) == ("alarm", 10)
    assert (b["status"], b["baseline"]["count"], round(b["baseline"]["mean"])) == ("quiet", 50, 20)


def test_forgetting_everything_reads_the_file_again_under_new_ids(tmp_path):
    site = two_sites(tmp_path)
    command("reset", "--state", site.state, "--all", "--forget")
    assert site.status()["series"] == []
    site.watch()
    first, _, second = site.status()["events"]
    assert first["id"] != second["id"]
    assert first | {"id": ""} == second | {"id": ""}


def test_reset_needs_a_series_that_exists(tmp_path):
    site = two_sites(tmp_path)
    assert "--all" in command("reset", "--state", site.state, code=2).err
    assert (
        "no series with site=east"
        in command("reset", "--state", site.state, "--key", "site=east", code=2).err
    )
    assert site.status()["series"][1]["status"] == "alarm"


def test_metrics_show_each_series(tmp_path):
    site, port = two_sites(tmp_path), free_port()
    with Running(site.arguments("--follow", "--metrics-port", port)):
        text = until(
            lambda: "\nmeanwatch_last_check" in (text := fetch(f"127.0.0.1:{port}/metrics")) and text
        )
    samples = {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["meanwatch_alarm", "site=north", "up"] == 1
    assert samples["meanwatch_alarm", "site=[b]s\\,\x1b", "up"] == 0
    assert samples["meanwatch_series", "quiet"] == 1
    assert samples[("meanwatch_observations_total",)] == 30


def test_a_metrics_port_that_is_taken_is_explained(site):
    with helpers.serving(lambda *_: (200, "")) as address:
        done = site.write("date,value\n").watch("--metrics-port", address.split(":")[1], code=3)
    assert "Choose another --metrics-port" in done.err
