"""What a real server cannot be made to do on demand, from a stand-in."""

import base64
import json
import time
import tracemalloc
import zlib
from email.utils import formatdate
from urllib.parse import parse_qsl, urlsplit

import pytest

from meanwatch.watching._real_time import Stop
from meanwatch.watching.sources._promql import instant_selectors
from tests.watching.helpers import STATED, Site, command, serving

NOW = 1_700_000_040


class StandIn:
    """One series that is 0, and 9 from `NOW` - 120 on."""

    def __init__(self, faults=(), longest=11_000, refusal=None):
        self.refusal = refusal
        self.faults, self.longest, self.now, self.logins = list(faults), longest, NOW, []

    def __call__(self, request, body):
        self.logins.append(request.headers.get("Authorization"))
        fields = dict(parse_qsl(urlsplit(request.path).query))
        if fields["query"] == "time()":
            return 200, json.dumps({"data": {"result": [self.now, str(self.now)]}})
        if self.faults:
            return self.faults.pop(0)
        times = range(int(float(fields["start"])), int(float(fields["end"])) + 1, 60)
        if len(times) > self.longest:
            return self.refusal or (
                422,
                json.dumps({"error": "query processing would load too many samples"}),
            )
        stamps = "timestamp" in fields["query"]
        values = [[time, str(time if stamps else 9 * (time >= NOW - 120))] for time in times]
        return 200, json.dumps({"data": {"result": [{"metric": {"job": "a"}, "values": values}]}})


def watch(site, address, *more, query="load", code=0):
    source = ["--prometheus", f"http://{address}", "--query", query, "--since", "1h"]
    return command("watch", "--state", site.state, *source, *STATED, *more, code=code)


def test_steps_wait_out_the_lag_by_the_servers_clock(site):
    with serving(server := StandIn()) as address:
        assert watch(site, address, "--lag", "3m").events == []
        server.now += 60
        (alarm,) = watch(site, address, "--lag", "3m").events
        assert "--step 60s then, --step 120s now" in watch(site, address, "--step", "2m", code=2).err
    assert (alarm["key"], alarm["time"]) == ({"job": "a"}, "2023-11-14T22:12:00+00:00")


@pytest.mark.parametrize(
    "server",
    [
        StandIn([(503, "not ready"), (429, "")]),
        StandIn([(200, json.dumps({"data": {"result": []}, "warnings": ["a store is down"]}))]),
        StandIn([(200, json.dumps({"data": {"result": [{"values": [[1]]}]}}))]),
        StandIn(longest=7),
    ],
    ids=["down", "partial", "garbled", "too many samples"],
)
def test_a_passing_fault_leaves_no_gap(site, server):
    with serving(server) as address:
        watch(site, address)
    assert site.only()["observations"] == 60


def test_a_run_that_gives_up_exits_3_and_the_next_fills_the_gap(site):
    with serving(server := StandIn()) as address:
        watch(site, address)
        server.now, server.faults = NOW + 600, [(503, "")] * 100
        assert "next run fills the gap" in watch(site, address, "--patience", "500ms", code=3).err
        server.faults = []
        watch(site, address)
    assert site.only()["observations"] == 70


@pytest.mark.parametrize("kind", ["token", "login", "in the address"])
def test_credentials_are_sent_but_never_shown_or_stored(site, monkeypatch, kind):
    login = base64.b64encode(b"ann:hunter2").decode()
    header = "Bearer hunter2" if kind == "token" else f"Basic {login}"
    variables = {"token": {"TOKEN": "hunter2"}, "login": {"USERNAME": "ann", "PASSWORD": "hunter2"}}
    for name, value in variables.get(kind, {}).items():
        monkeypatch.setenv(f"MEANWATCH_PROMETHEUS_{name}", value)
    with serving(server := StandIn([(502, json.dumps({"error": f"upstream got {header}"}))])) as address:
        done = watch(site, address if kind in variables else f"ann:hunter2@{address}")
    assert set(server.logins) == {header}
    assert "upstream got" in done.err
    for secret in ("hunter2", login):
        assert secret not in done.err
        assert secret.encode() not in site.state.read_bytes()


@pytest.mark.parametrize(("window", "remarked"), [("5m", True), ("1m", False)])
def test_windows_that_overlap_are_remarked_on(site, window, remarked):
    with serving(StandIn()) as address:
        assert ("share samples" in watch(site, address, query=f"rate(x[{window}])").err) == remarked


def test_a_redirect_is_not_followed(site, monkeypatch):
    monkeypatch.setenv("MEANWATCH_PROMETHEUS_TOKEN", "hunter2")
    with serving(other := StandIn()) as elsewhere:
        moved = 307, "", {"Location": f"http://{elsewhere}/api/v1/query?query=time()"}
        with serving(lambda *_: moved) as address:
            assert "redirects" in watch(site, address, code=2).err
    assert other.logins == []


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((401, ""), "MEANWATCH_PROMETHEUS_TOKEN"),
        ((404, "404 page not found"), "does not answer as Prometheus"),
        ((400, json.dumps({"error": "parse error"})), "parse error"),
    ],
)
def test_a_lasting_fault_is_not_retried(site, answer, words):
    with serving(StandIn([answer])) as address:
        assert words in watch(site, address, code=2).err


def test_malformed_credentials_are_refused_without_being_shown(site, monkeypatch):
    with serving(server := StandIn()) as address:
        errors = [watch(site, f"ann:hunter2/x@{address}", code=2).err]
        monkeypatch.setenv("MEANWATCH_PROMETHEUS_TOKEN", "hunter2\nmore")
        errors.append(watch(site, address, code=2).err)
    assert "hunter2" not in "".join(errors)
    assert server.logins == []


@pytest.mark.parametrize(
    ("query", "selectors"),
    [
        ("up", ["up"]),
        ('job:load{path="/a[1]}", x=~`b`} offset 5m', ['job:load{path="/a[1]}", x=~`b`} offset 5m']),
        ("sum by (job) (used) / on (job) max(size) without (x) * 1e3", ["used", "size"]),
        ("(load * on (pod) group_left (node) max by (pod, node) (info - 0)) / cores", ["load", "cores"]),
        ("idle + max by (pod) (info) * on (pod) group_right load", ["idle", "load"]),
        ('order_count > bool 0 or {job="b"}', ["order_count", '{job="b"}']),
        ("rate(requests[1m])", []),
        ("time() - started", []),
        ("errors or vector(0)", []),
    ],
)
def test_the_selectors_of_a_query_are_found(query, selectors):
    assert instant_selectors(query) == selectors


@pytest.mark.parametrize(
    "refusal",
    [
        (422, "cannot select more than -search.maxSamplesPerQuery=1000000000 samples"),
        (422, "the query exceeded the maximum number of chunks (err-mimir-max-chunks-per-query)"),
        (400, "the total query time range exceeds the limit (err-mimir-max-total-query-length)"),
        (422, "words that no server has used yet"),
        (504, None),
    ],
)
def test_a_range_that_is_too_much_shrinks(site, refusal):
    code, words = refusal
    with serving(
        StandIn(longest=7, refusal=(code, json.dumps({"error": words}) if words else "<html>"))
    ) as address:
        watch(site, address)
    assert site.only()["observations"] == 60


def test_a_query_that_fails_for_one_step_too_is_refused(site):
    with serving(
        StandIn(longest=0, refusal=(422, json.dumps({"error": "many-to-many matching"})))
    ) as address:
        assert "many-to-many matching). Correct --query" in watch(site, address, code=2).err


@pytest.mark.parametrize(
    "refusal",
    [
        (400, 'unknown function with name "limit"'),
        (400, "invalid parameter limit_bytes"),
        (422, 'found duplicate series for the match group {reason="limit exceeded"} on the right'),
        (422, "multiple matches for kube_limit_timeout_total{pod=too long"),
    ],
)
def test_a_bad_query_is_not_called_too_heavy_for_the_words_that_it_holds(site, refusal):
    with serving(StandIn(longest=0, refusal=(refusal[0], json.dumps({"error": refusal[1]})))) as address:
        assert "Correct --query" in watch(site, address, code=2).err


def test_a_partial_answer_of_victoriametrics_is_asked_for_again(site):
    with serving(StandIn([(200, json.dumps({"isPartial": True, "data": {"result": []}}))])) as address:
        assert "partial answer" in watch(site, address).err
    assert site.only()["observations"] == 60


@pytest.mark.parametrize(
    "wait", ["7", formatdate(usegmt=True, timeval=time.time() + 86_400)], ids=["seconds", "date"]
)
def test_retry_after_is_heeded(site, monkeypatch, wait):
    slept = []
    monkeypatch.setattr(Stop, "sleep", lambda _, seconds: slept.append(seconds))
    with serving(StandIn([(429, "", {"Retry-After": wait})])) as address:
        watch(site, address, "--patience", "1h")
    assert slept == [7 if wait == "7" else 900]


def test_native_histograms_are_named(site):
    series = {"metric": {}, "histograms": [[NOW, {"count": "1", "sum": "2"}]]}
    with serving(StandIn([(200, json.dumps({"data": {"result": [series]}}))])) as address:
        assert "histogram_quantile" in watch(site, address, code=2).err


@pytest.mark.parametrize("piece", [b" " * 4, b"[],["], ids=["blanks", "lists"])
def test_an_answer_that_unpacks_to_a_gigabyte_is_given_up_early(site, piece):
    packer = zlib.compressobj(wbits=31)
    start, block = (packer.compress(piece * 250_000) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    with serving(StandIn([(200, start + block * 1000, {"Content-Encoding": "gzip"})])) as address:
        watch(Site(site.state.parent / "warm"), address, "--lag", "59m")
    with serving(StandIn([(200, start + block * 1000, {"Content-Encoding": "gzip"})])) as address:
        tracemalloc.start()
        watch(site, address)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 150e6
    assert site.only()["observations"] == 60


def test_deep_json_is_a_failure_like_any_other(site):
    with serving(StandIn([(200, "[" * 100_000)])) as address:
        assert "does not answer as Prometheus does" in watch(site, address, code=2).err


@pytest.mark.parametrize("again", [["--query", "b"], ["--query=b"], ["--level", "3"]], ids=" ".join)
def test_a_flag_that_takes_one_value_cannot_repeat(site, again):
    error = watch(site, "127.0.0.1:1", *again, code=2).err
    assert f"{again[0].split('=')[0]} is given more than once" in error
