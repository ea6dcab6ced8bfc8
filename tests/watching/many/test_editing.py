"""Renaming, removing and changing monitors that have pages open."""

import json
import signal

import numpy as np
import pytest

from tests.watching.helpers import Running, command, days, until
from tests.watching.many.configs import STATED, append, monitor, written
from tests.watching.targets import PAGER, actions, inbox, open_pages, pages

HEADER = "date,site,x\n"
TARGETS = f'[notify.pager]\nurl = "{PAGER}"\n'


def config(name="sales", more="", notify='["pager"]'):
    keys = f'name = "{name}"\nfile = "sales.csv"\nby = ["site"]\nnotify = {notify}\n{more}\n'
    return f"{TARGETS}{STATED}[[monitor]]\n{keys}"


def run(folder, text, *flags, code=0):
    return command("run", written(folder, text), *(flags or ["--once"]), code=code)


def kinds(done):
    return sorted((one["monitor"], one["event"], one["key"]["site"]) for one in done.events)


@pytest.fixture
def folder(tmp_path, service):
    """One site's alert is over, one's was accepted, and one's is open."""
    sites = ("over", "accepted", "open")
    written(tmp_path, "", sales=HEADER + "".join(days([0, 9], key=site) for site in sites))
    run(tmp_path, config())
    command("accept", "--state", tmp_path / "state/sales.db", "--key", "site=accepted")
    rows = days([-9, 0], 2, "over") + days([9, 9], 2, "accepted") + days([9, 9], 2, "open")
    append(tmp_path / "sales.csv", rows)
    run(tmp_path, config())
    assert open_pages(service) == ["Alarm: sales up (site=open)"]
    return tmp_path


def test_a_renamed_monitor_closes_its_pages_and_pages_only_for_what_is_open(folder, service):
    before = len(service.got)
    assert "sales: it is removed, which will close 1 open" in run(folder, config("orders"), "--check").out
    done = run(folder, config("orders"))
    assert sorted(actions(service)[before:]) == ["resolve", "trigger"]
    assert open_pages(service) == ["Alarm: orders up (site=open)"]
    assert [one["cause"] for one in done.events if one["monitor"] == "sales"] == ["removed"]
    append(folder / "sales.csv", days([9], 4, "accepted") + days([-90], 4, "open"))
    assert kinds(run(folder, config("orders"))) == [("orders", "cleared", "open")]
    assert open_pages(service) == []


def test_a_monitor_that_is_put_back_pages_again_for_what_goes_on(folder, service):
    (folder / "other.csv").write_text("date,x\n")
    run(folder, TARGETS + STATED + monitor("other"))
    assert open_pages(service) == []
    assert kinds(run(folder, config())) == [("sales", "alarm", "open")]
    assert open_pages(service) == ["Alarm: sales up (site=open)"]
    append(folder / "sales.csv", days([-90], 4, "open"))
    run(folder, config())
    assert open_pages(service) == []


def test_another_config_in_the_folder_closes_nothing(folder, service):
    (folder / "other.csv").write_text("date,x\n")
    (folder / "other.toml").write_text(TARGETS + STATED + monitor("other"))
    assert command("run", folder / "other.toml", "--once").events == []
    assert len(open_pages(service)) == 1


def test_a_pager_that_a_monitor_no_longer_names_gets_the_closings_of_its_pages_alone(folder, service):
    before = len(service.got)
    append(folder / "sales.csv", days([-90], 4, "open") + days([9], 4, "over"))
    assert len(run(folder, config(notify="[]")).events) == 2
    assert actions(service)[before:] == ["resolve"]


def test_a_pager_that_a_monitor_no_longer_names_takes_on_no_later_alert(folder, service):
    before, text = len(service.got), config(notify="[]")
    append(folder / "sales.csv", days([9], 4, "over"))
    assert kinds(run(folder, text)) == [("sales", "alarm", "over")]
    append(folder / "sales.csv", days([-90], 5, "over"))
    assert kinds(run(folder, text)) == [("sales", "cleared", "over")]
    assert actions(service)[before:] == []


def test_check_says_what_a_run_would_refuse_and_changes_nothing(folder):
    state = (folder / "state/sales.db").read_bytes()
    refusal = run(folder, config(more="level = 3"), "--check", code=2).err
    assert "level 2.0 then, level 3.0 now" in refusal
    assert 'add new_settings = "rebuild"' in refusal
    rebuilt = config(more='level = 3\nnew_settings = "rebuild"')
    assert "sales: it will be rebuilt" in run(folder, rebuilt, "--check").out
    assert "valeu" in run(folder, rebuilt + 'value = "valeu"', "--check", code=2).err
    assert "valeu" in run(folder, config("new", 'value = "valeu"'), "--check", code=2).err
    assert "limit is 2" in run(folder, config("new", "max_series = 2"), "--check", code=2).err
    assert "not a folder" in run(folder, 'state = "sales.csv/a"\n' + config(), "--check", code=2).err
    server = '[[monitor]]\nname = "b"\nprometheus = "http://127.0.0.1:1"\nquery = "up"\ntoken_file = "none"'
    assert "token_file" in run(folder, config() + server, "--check", "--once", code=2).err
    assert [path.name for path in (folder / "state").glob("*.db")] == ["sales.db"]
    assert (folder / "state/sales.db").read_bytes() == state
    (folder / "state/sales.db").write_bytes(state[:6000])
    assert "meanwatch recover" in run(folder, config(), "--check", code=2).err


def test_a_rebuild_keeps_the_open_page_and_repeats_nothing(folder, service):
    before, text = len(service.got), config(more='level = 3\nnew_settings = "rebuild"')
    assert run(folder, text).events == []
    assert len(service.got) == before
    append(folder / "sales.csv", days([9], 4, "accepted") + days([-90], 4, "open"))
    (closing,) = run(folder, text).events
    assert (closing["event"], closing["key"], closing["level"]) == ("cleared", {"site": "open"}, 3)
    assert open_pages(service) == []


def test_a_rebuild_tells_what_happened_since_the_last_run(folder, service):
    append(folder / "sales.csv", days([9, -90], 4, "over") + days([-90], 4, "open") + days([9], 5, "new"))
    done = run(folder, config(more='level = 3\nnew_settings = "rebuild"'))
    assert [kind[1:] for kind in kinds(done)] == [
        *[("alarm", "new"), ("alarm", "over")],
        *[("cleared", "open"), ("cleared", "over")],
    ]
    assert open_pages(service) == ["Alarm: sales up (site=new)"]


@pytest.mark.parametrize("change", ["level = 40", 'where = ["site=over"]'])
def test_a_rebuild_closes_what_the_new_settings_do_not_find(folder, service, change):
    (closing,) = run(folder, config(more=f'{change}\nnew_settings = "rebuild"')).events
    assert (closing["event"], closing["cause"]) == ("cleared", "rebuilt")
    assert open_pages(service) == []


def test_a_rebuild_with_a_mistake_loses_nothing(folder, service):
    run(folder, config(more='value = "valeu"\nnew_settings = "rebuild"'), code=2)
    append(folder / "sales.csv", days([-90], 4, "open"))
    assert [one["event"] for one in run(folder, config()).events] == ["source_up", "cleared"]
    assert open_pages(service) == []


FLAGS = {"auto": ["--auto"], "strict": ["--auto", "--alpha", "1e-9"], "fixed": ["--alpha", "1e-6"]}
FLAGS["restart"] = [*FLAGS["fixed"], "--after-alarm", "restart"]


@pytest.mark.parametrize(
    "pair", ["auto strict", "auto fixed", "fixed auto", "fixed restart", "restart fixed", "restart auto"]
)
def test_a_page_outlasts_a_change_of_method_and_closes_with_the_data(site, service, pair):
    values = (np.random.default_rng(1).normal(50, 1, 400) + 6 * (np.arange(400) // 20 == 15)).round(2)
    first, second = ([*FLAGS[name], "--notify", PAGER, "--new-settings", "rebuild"] for name in pair.split())
    site.flags = []
    site.write("date,x\n" + days(values[:316])).watch(*first)
    site.watch(*second)
    assert set(actions(service)) == {"trigger"}
    site.append(days(values[316:], 316)).watch(*second)
    assert actions(service)[-1] == "resolve"
    assert len({key for _, key in pages(service)}) == 1


def test_a_rebuild_from_stdin_leaves_open_what_it_cannot_judge(site, service):
    flags = ["--by", "site", "--notify", PAGER, "--new-settings", "rebuild"]
    site.pipe(HEADER + days([9], key="a") + days([9], key="b"), *flags)
    assert site.pipe(HEADER + days([0], 1, "c"), *flags, "--smooth", 2).events == []
    assert len(open_pages(service)) == 2
    command("accept", "--state", site.state, "--all")
    site.pipe("", *flags, "--smooth", 2)
    assert open_pages(service) == []


def test_a_reload_closes_through_a_target_that_was_removed_with_its_monitor(tmp_path):
    with inbox() as hook:
        text = f'[notify.robot]\nwebhook = "{hook.url}"\n{STATED}' + monitor("a", 'notify = "robot"')
        path = written(tmp_path, text, a="date,x\n" + days([9]), b="date,x\n")
        with Running(["run", path]) as running:
            until(lambda: hook.events)
            path.write_text(STATED + monitor("b"))
            running.process.send_signal(signal.SIGHUP)
            until(lambda: len(hook.events) == 2)
            assert running.end(signal.SIGTERM) == 0
    assert [json.loads(line)["event"] for line in running.lines.queue] == ["alarm", "cleared"]
    assert hook.events[1]["cause"] == "removed"


@pytest.mark.parametrize("name", ["orders", "Sales"])
def test_a_silence_that_was_accepted_does_not_page_under_a_new_name(tmp_path, service, name):
    written(tmp_path, "", sales=HEADER + days([0] * 9, key="a") + days([0], key="b") + days([0], key="c"))
    run(tmp_path, config(more='silent_after = "3d"'))
    command("accept", "--state", tmp_path / "state/sales.db", "--key", "site=b")
    run(tmp_path, config(name, 'silent_after = "3d"'))
    assert open_pages(service) == [f"Silent: {name} (site=c)"]


def test_a_restarted_alarm_of_a_monitor_that_is_put_back_closes_when_the_data_return(tmp_path, service):
    written(tmp_path, "", sales=HEADER + days([9], key="a"), other="date,x\n")
    for text in (restarting := config(more='after_alarm = "restart"'), TARGETS + STATED + monitor("other")):
        run(tmp_path, text)
    run(tmp_path, restarting)
    append(tmp_path / "sales.csv", days([0] * 9, 1, "a"))
    assert kinds(run(tmp_path, restarting)) == [("sales", "cleared", "a")]
    assert actions(service) == ["trigger", "resolve"] * 2


def test_check_refuses_a_missing_file_only_for_a_run_that_would_not_wait_for_it(tmp_path):
    assert "does not exist yet" in run(tmp_path, config(), "--check").out
    assert "no such file" in run(tmp_path, config(), "--check", "--once", code=2).err
