import json
import random
import signal
import time
from itertools import pairwise

import numpy as np
import pytest

from tests.watching.helpers import Running, Site, day, serving, until

KILLS = 50


def by_series(events):
    return sorted(events, key=lambda event: event["key"]["site"])


@pytest.mark.slow
def test_fifty_kills_lose_no_event_no_line_and_no_message(tmp_path):
    chance, failing, accepted = random.Random(1), random.Random(2), []
    values = np.random.default_rng(3).normal(size=(1500, 20))
    values[60:] += 3 * (np.random.default_rng(4).random((48, 20)) < 0.15).repeat(30, axis=0)
    text = "".join(f"{day(i)},s{j},{x:.4f}\n" for (i, j), x in np.ndenumerate(values))
    flags = ["--time", "date", "--value", "value", "--by", "site", "--baseline-rows", "50", "--smooth", "2"]
    clean = Site(tmp_path / "clean", flags).write("date,site,value\n" + text).watch().events
    assert len(clean) > 150

    def webhook(request, body):
        if failing.random() < 0.5:
            return 500, ""
        accepted.append(json.loads(body)["message"].split()[-1])
        return 200, ""

    site, printed, in_transaction = Site(tmp_path / "killed", flags).write("date,site,value\n"), [], 0
    journal = site.state.with_name("state.db-journal")
    with serving(webhook) as address:
        notify = ["--notify", f"json://{address}"]
        for start, stop in pairwise(np.linspace(0, len(text), KILLS + 1, dtype=int)):
            with Running(site.arguments("--follow", *notify)) as running:
                moment = chance.choice(["starting", "working", "working", "committing", "committing"])
                site.append(text[start : start + 500])
                if moment == "starting":
                    time.sleep(chance.uniform(0, 1))
                else:
                    before = site.state.exists() and site.state.stat().st_mtime_ns
                    until(
                        lambda before=before: site.state.exists() and site.state.stat().st_mtime_ns != before
                    )
                    time.sleep(chance.uniform(0, 1.5))
                site.append(text[start + 500 : stop])
                deadline = time.monotonic() + (5 if moment == "committing" else chance.uniform(0, 0.2))
                while time.monotonic() < deadline and not (moment == "committing" and journal.exists()):
                    time.sleep(0.0002)
                assert running.end(signal.SIGKILL) == -signal.SIGKILL
                in_transaction += journal.exists()
                printed += [json.loads(line) for line in running.lines.queue]
        assert len(printed) > len(clean) / 2, "the killed runs did too little of the work"
        printed += site.watch(*notify, "--patience", "10m").events
    status = site.status()
    assert in_transaction >= 3
    assert by_series(status["events"]) == by_series(clean)
    assert list({event["id"]: event for event in printed}.values()) == status["events"]
    assert list(dict.fromkeys(accepted)) == [event["id"] for event in status["events"]]
    assert status["undelivered"] == []
