"""A service's latency, simulated: a log of requests is piped to a watch, which tests each minute's mean."""

import json
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta

import numpy as np

START, SLOW = datetime(2025, 3, 3, 8, tzinfo=UTC), range(180, 200)
WATCH = "watch - --state latency.db --time at --value ms --by route --every 1m --aggregate mean --factor 1.5"

random = np.random.default_rng(1)
log = []
for second in range(0, 240 * 60, 3):
    for route, usual in (("/search", 80), ("/checkout", 200)):
        ms = usual * random.lognormal(0, 0.5) * (1.8 if route == "/checkout" and second // 60 in SLOW else 1)
        log.append({"at": (START + timedelta(seconds=second)).isoformat(), "route": route, "ms": round(ms)})
print("Simulated: /checkout is 1.8 times slower from 11:00 to 11:20.")

with tempfile.TemporaryDirectory() as folder:
    lines = subprocess.check_output(
        [sys.executable, "-m", "meanwatch", *WATCH.split()],
        input="".join(json.dumps(request) + "\n" for request in log),
        text=True,
        cwd=folder,
    ).splitlines()
for event in map(json.loads, lines):
    print(
        f"{event['time'][11:16]} {event['event']} for {event['key']['route']}: "
        f"{event['mean']:.0f} ms since {event['onset'][11:16]}, against {event['baseline_mean']:.0f} ms"
    )
