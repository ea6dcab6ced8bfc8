import pytest

from tests.watching.helpers import command

MONITOR = '[[monitor]]\nname = "cases"\nfile = "cases.csv"\n'
SERVER = '[[monitor]]\nname = "load"\nprometheus = "http://127.0.0.1:1"\nquery = "load"\n'


def check(tmp_path, text, code=2):
    (path := tmp_path / "monitors.toml").write_text(text)
    done = command("run", path, "--check", code=code)
    assert list(tmp_path.iterdir()) == [path]
    return done.out + done.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            MONITOR + "cumulatve = true",
            'monitor "cases": there is no key "cumulatve". Did you mean "cumulative"?',
        ),
        (MONITOR + "baseline-rows = 50", 'Did you mean "baseline_rows"?'),
        ('lissen = "9464"\n' + MONITOR, 'no key "lissen". Did you mean "listen"?'),
        ("[defaults]\natuo = true\n" + MONITOR, '[defaults]: there is no key "atuo". Did you mean "auto"?'),
        (
            '[notify.chat]\nwebhok = "x"\n' + MONITOR,
            '[notify.chat]: there is no key "webhok". Did you mean "webhook"?',
        ),
        ('[notify.chat]\nurl = "json://127.0.0.1"\n' + MONITOR + 'notify = ["caht"]', 'Did you mean "chat"?'),
        (MONITOR + 'cumulative = "false"', "cumulative takes True or False"),
        (MONITOR + "silent_after = 30", "silent_after takes text in quotes"),
        (MONITOR + 'silent_after = "soon"', "silent_after"),
        (MONITOR + "auto = true\nlevel = 3", "level"),
        (MONITOR + 'step = "5m"', "step is for a Prometheus server"),
        (MONITOR + 'listen = "9464"', "at the top of the file"),
        (MONITOR + MONITOR.replace("cases", "Cases"), "two monitors have this name"),
        (MONITOR.replace('"cases"', '"../cases"'), "name cannot be"),
        (MONITOR.replace('name = "cases"\n', ""), "monitor 1: it has no name"),
        (MONITOR.replace("[[monitor]]", "[monitor]"), "two brackets"),
        ('[notify.chat]\nurl = "${NOT_SET_ANYWHERE}"\n' + MONITOR, "NOT_SET_ANYWHERE is not set"),
        (MONITOR + "by = [", "not TOML"),
        ("", "no [[monitor]]"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_no_flag(tmp_path, text, words):
    said = check(tmp_path, text)
    assert words in said
    assert " --" not in said


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("by = " + "[" * 5000 + "]" * 5000, "nested over 16 deep"),
        ("by = " + "[" * 400 + "]" * 400, "nested over 16 deep"),
        ("headers = " + "{a = " * 5000 + "1" + "}" * 5000, "nested over 16 deep"),
        ("headers" + ".a" * 100_000 + " = 1", "nested over 16 deep"),
        ("max_series = " + "9" * 5000, "too large"),
        ("level = " + "9" * 400, "too large"),
        ("smooth = 0x" + "f" * 5000, "too large"),
        ("#" * 5_000_000, "up to 4 MB"),
    ],
    ids=["lists", "fewer lists", "tables", "dotted key", "digits", "fewer digits", "hex", "size"],
)
def test_a_config_beyond_the_limits_is_refused_for_that(tmp_path, more, words):
    assert words in check(tmp_path, MONITOR + more)


@pytest.mark.parametrize(
    "text",
    [
        '[notify.chat]\nurl = "nosuch://hunter2"\n' + MONITOR,
        '[notify.chat]\nurl = ["json://hunter2"]\n' + MONITOR,
        '[notify.chat]\nwebhook = "hunter2"\n' + MONITOR,
        MONITOR + 'notify = ["json://hunter2"]',
        SERVER + 'headers = { Authorization = "hunter2\\nmore" }',
        SERVER.replace("127.0.0.1:1", "ann:hunter2/x@127.0.0.1"),
    ],
)
def test_a_mistake_shows_no_secret(tmp_path, text):
    assert "hunter2" not in check(tmp_path, text)


def test_defaults_for_one_kind_of_source_leave_the_other_alone(tmp_path):
    defaults = '[defaults]\nstep = "5m"\nby = ["county"]\nheaders = { X-Scope-OrgID = "a" }\n'
    assert "2 monitors: cases, load" in check(tmp_path, defaults + MONITOR + SERVER, code=0)


def test_every_flag_of_watch_is_a_key_or_has_a_place_of_its_own():
    import inspect

    from meanwatch.cli._watch import watch
    from meanwatch.monitoring import SETTINGS
    from meanwatch.watching.many._config import _ELSEWHERE, MONITOR_KEYS

    others = set(inspect.signature(watch).parameters) - {*SETTINGS, *MONITOR_KEYS, *_ELSEWHERE}
    assert others == {"source", "header", "alertmanager", "webhook"}  # file, headers and [notify.NAME]
