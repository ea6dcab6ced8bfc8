import numpy as np
import pytest

from tests.watching.helpers import STATED, Site, command, days
from tests.watching.targets import PAGER, actions, inbox, pages

HEADER = "date,site,x\n"


def test_pagerduty_gets_each_event_and_a_clearing_resolves_its_own_page(site, service):
    flags = ["--by", "site", "--notify", "pagerduty://key@token", "--group"]
    site.write(HEADER + days([9], key="a") + days([9], key="b")).watch(*flags)
    site.append(days([-9], 1, "b")).watch(*flags)
    (first, a), (second, b), closing = pages(service)
    assert (first, second, closing) == ("trigger", "trigger", ("resolve", b))
    assert a != b
    assert "site=b" in service.got[1]["payload"]["summary"]


@pytest.mark.parametrize("scheme", ["opsgenie", "jira"])
def test_opsgenie_is_closed_by_alias_in_a_later_run(site, service, scheme):
    flags = ["--by", "site", "--notify", f"{scheme}://token"]
    site.write(HEADER + days([9], key="a")).watch(*flags)
    site.append(days([-9], 1, "a")).watch(*flags)
    opening, closing = service.requests
    assert opening.path == "/alerts"
    assert closing.path == f"/alerts/{service.got[0]['alias']}/close?identifierType=alias"
    assert closing.headers["Authorization"] == opening.headers["Authorization"] == "GenieKey token"


@pytest.mark.parametrize("order", [["accept"], ["reset"], ["reset", "--forget"]], ids=" ".join)
def test_what_is_done_by_hand_resolves_the_page(site, service, order):
    flags = ["--by", "site", "--notify", "pagerduty://key@token"]
    site.write(HEADER + days([0, 9], key="a") + days([0], key="b")).watch(*flags)
    command(*order, "--state", site.state, "--key", "site=a")
    site.watch(*flags)
    (_, key), closing = pages(service)
    assert closing == ("resolve", key)


def test_a_pager_that_is_told_only_to_trigger_gets_no_second_trigger(site, service):
    for rows in ("date,x\n" + days([9]), days([-9], 1)):
        site.append(rows).watch("--notify", f"{PAGER}?action=trigger")
    assert actions(service) == ["trigger"]


def test_a_first_run_pages_only_for_what_still_goes_on_and_later_runs_for_everything(site, service):
    rows = days([9, -9, 9, -9], key="a") + days([9, -9, 9, 9], key="b")
    with inbox() as hook:
        flags = ["--by", "site", "--notify", PAGER, "--webhook", hook.url]
        done = site.write(HEADER + rows).watch(*flags)
        assert len(hook.events) == len(done.events) == 7
        assert actions(service) == ["trigger"]
        assert "site=b" in service.got[0]["payload"]["summary"]
        site.append(days([9, -9], 4, "a")).watch(*flags)
    assert actions(service) == ["trigger", "trigger", "resolve"]


def test_old_rows_that_are_read_again_for_a_higher_limit_page_for_nothing_that_ended(site, service):
    flags = ["--by", "site", "--notify", PAGER]
    site.write(HEADER + days([0], key="a")).watch(*flags, "--max-series", 1)
    site.append(days([0, 0], 1, "a") + days([9, -9], 1, "b")).watch(*flags, "--max-series", 1)
    assert [kind for kind, _ in site.watch(*flags).brief] == ["alarm", "cleared"]
    assert actions(service) == ["trigger", "resolve"]
    assert service.got[0]["payload"]["summary"].startswith("Turned away")


def test_a_pager_that_is_left_out_of_a_run_still_gets_its_closing(site, service):
    site.write("date,x\n" + days([9])).watch("--notify", PAGER)
    assert "1 message waiting" in site.append(days([-9], 1)).watch().err + site.watch().err
    site.watch("--notify", PAGER)
    assert actions(service) == ["trigger", "resolve"]


def test_a_restarted_alarm_is_one_page_which_closes_when_the_data_return(site, service):
    flags = ["--after-alarm", "restart", "--notify", PAGER]
    site.write("date,x\n" + days([0])).watch(*flags)
    printed = site.append(days([9, 9, -50, 9], 1)).watch(*flags).brief
    printed += site.append(days([0, 0], 5)).watch(*flags).brief
    assert actions(service) == ["trigger"] * 3
    # Each 0 adds 1, and the threshold is ln(1000) / 2.
    printed += site.append(days([0, 0], 7)).watch(*flags).brief
    assert actions(service) == ["trigger"] * 3 + ["resolve"]
    assert len({key for _, key in pages(service)}) == 1
    assert [kind for kind, _ in printed] == ["alarm", "cleared"] * 3


def test_a_change_that_lasts_keeps_its_page_under_restart(tmp_path, service):
    values = np.random.default_rng(0).normal(2, 1, 300).round(2).tolist()
    site = Site(tmp_path, [*STATED, "--after-alarm", "restart", "--notify", PAGER]).write("date,x\n")
    for start in range(0, 300, 10):
        site.append(days(values[start : start + 10], start)).watch()
    assert set(actions(service)) == {"trigger"}


def test_under_relearn_a_page_closes_once_the_new_level_is_learnt(tmp_path, service):
    values = [number * number % 7 + 50 * (number >= 40) for number in range(90)]
    flags = ["--baseline-rows", "30", "--after-alarm", "relearn", "--notify", PAGER]
    site = Site(tmp_path, flags).write("date,x\n" + days(values[:60]))
    site.watch()
    assert actions(service) == ["trigger"]
    site.append(days(values[60:], 60)).watch()
    assert actions(service) == ["trigger", "resolve"]


@pytest.mark.parametrize("order", ["accept", "reset"])
def test_what_is_done_by_hand_resolves_a_restarted_alarm_and_prints_nothing_more(site, service, order):
    flags = ["--after-alarm", "restart", "--notify", PAGER]
    site.write("date,x\n" + days([9])).watch(*flags)
    command(order, "--state", site.state, "--all")
    assert site.watch(*flags).events == []
    assert actions(service) == ["trigger", "resolve"]


@pytest.mark.parametrize(
    ("severity", "priority"), [(None, "P3"), ("critical", "P1"), ("error", "P2"), ("info", "P5")]
)
def test_a_page_has_the_severity_that_was_set(site, service, severity, priority):
    flags = ["--severity", severity] if severity else []
    for scheme in (PAGER, "opsgenie://token"):
        site.state.unlink(missing_ok=True)
        site.write("date,x\n" + days([9])).watch("--notify", scheme, *flags)
    assert service.got[0]["payload"]["severity"] == (severity or "warning")
    assert service.got[1]["priority"] == priority
