import signal
import time

import numpy as np
import pytest

from tests.watching.helpers import STATED, Running, Site, command, days, until
from tests.watching.targets import inbox

HEADER = "date,site,x\n"
KINDS = {
    "fitted": [],
    "both ways": ["--direction", "both"],
    "a level": ["--level", "103"],
    "stated": ["--mean", "100", "--variance", "1", "--level", "103", "--cap", "105"],
    "the ladder": ["--method", "ladder"],
    "a season": ["--season", "1w"],
    "auto": ["--auto", "--accept-after", "never"],
}


def noise(seed, count, mean):
    return np.random.default_rng(seed).normal(mean, 1, count).round(3)


def order(site, *words, code=0):
    return command(*words, "--state", site.state, code=code)


def accepted_at_110(folder, flags):
    site = Site(
        folder, ["--by", "site", "--false-alarm-every", "300y" if "--auto" in flags else "5y", *flags]
    )
    site.write(HEADER + days([*noise(0, 150, 100), *noise(1, 25, 110)], key="a"))
    assert [event["event"] for event in site.watch().events] == ["alarm"]
    assert order(site, "accept", "--all").out == "Accepted 1 series.\n"
    (closing,) = site.watch().events
    assert (closing["event"], closing["cause"]) == ("accepted" if "--auto" in flags else "cleared", "hand")
    return site


@pytest.mark.parametrize("flags", KINDS.values(), ids=KINDS)
def test_after_accepting_a_further_step_is_caught_at_once(tmp_path, flags):
    site = accepted_at_110(tmp_path, flags)
    assert site.only()["status"] == ("shifted" if "--auto" in flags else "quiet")
    (alarm,) = site.append(days(noise(2, 20, 120), 175, "a")).watch().events
    assert (alarm["event"], alarm["direction"]) == ("alarm", "up")
    assert alarm["baseline_mean"] == pytest.approx(110, abs=1)


@pytest.mark.parametrize("flags", KINDS.values(), ids=KINDS)
def test_the_accepted_level_raises_nothing_and_earns_a_baseline(tmp_path, flags):
    site = accepted_at_110(tmp_path, flags)
    assert site.append(days(noise(2, 200, 110), 175, "a")).watch().events == []
    assert {test["promise"] for test in site.only()["tests"]} == {"estimated"}


def test_batches_do_not_matter_after_accepting(tmp_path):
    values, found = [*noise(2, 140, 110), *noise(3, 30, 114)], []
    for size in (170, 17):
        site = accepted_at_110(tmp_path / str(size), [])
        parts = (days(values[at : at + size], 175 + at, "a") for at in range(0, 170, size))
        found.append([event for part in parts for event in site.append(part).watch().events])
    assert found[0] == found[1] != []


def test_accept_names_a_series_that_does_not_exist_and_leaves_quiet_ones(site):
    site.write(HEADER + days([0], key="a")).watch("--by", "site")
    assert "no series with site=b" in order(site, "accept", "--key", "site=b", code=2).err
    assert "--all" in order(site, "accept", code=2).err
    assert "Nothing to accept" in order(site, "accept", "--all").out


def test_a_mute_holds_back_openings_but_closes_what_was_sent_and_tells_what_is_still_on(site):
    with inbox() as hook:
        flags = ["--by", "site", "--webhook", hook.url]
        site.write(HEADER + days([9], key="a") + "".join(days([0], key=key) for key in "bc")).watch(*flags)
        assert "Muted 3 series until" in order(site, "mute", "--for", "2h").out
        done = site.append(days([-9], 1, "a") + days([9, -9], 1, "b") + days([9], 1, "c")).watch(*flags)
        assert [event.get("muted", False) for event in done.events] == [False, True, True, True]
        assert hook.kinds == [("alarm", "a"), ("cleared", "a")]
        assert all(one["muted"] for one in site.status()["series"])
        assert "Lifted 1 mute" in order(site, "mute", "--off").out
        site.watch(*flags)
    assert hook.kinds[2:] == [("alarm", "c")]


def test_a_running_watch_takes_both_orders_and_a_mute_runs_out(tmp_path):
    site = Site(tmp_path, [*STATED, "--by", "site"]).write(HEADER + days([9], key="a") + days([0], key="b"))
    with inbox() as hook, Running(site.arguments("--follow", "--webhook", hook.url)) as running:
        until(lambda: hook.got)
        assert "no series with site=z" in order(site, "accept", "--key", "site=z", code=2).err
        assert order(site, "accept", "--key", "site=a").out == "Accepted 1 series.\n"
        order(site, "mute", "--for", "3s", "--key", "site=b")
        began = time.monotonic()
        site.append(days([9], 1, "b"))
        until(lambda: len(hook.events) == 3)
        assert time.monotonic() - began > 2
        assert running.end(signal.SIGTERM) == 0
    assert hook.kinds == [("alarm", "a"), ("accepted", "a"), ("alarm", "b")]


def test_accepting_just_after_an_alarm_with_an_early_onset_takes_the_new_level(tmp_path):
    site = Site(tmp_path, ["--by", "site"])
    site.write(HEADER + days([*noise(0, 150, 100), *[101.5] * 5, *noise(1, 4, 130)], key="a")).watch()
    assert site.only()["alarms"][0]["mean"] < 115
    order(site, "accept", "--all")
    assert [event["cause"] for event in site.append(days(noise(2, 200, 130), 159, "a")).watch().events] == [
        "hand"
    ]
