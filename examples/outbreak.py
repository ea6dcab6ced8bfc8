"""An outbreak in simulated case counts. A file of running totals is downloaded afresh, as cron would."""

import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

DAYS, OUTBREAK, START = 180, 150, date(2025, 1, 1)
WATCH = "watch cases.csv --state cases.db --time date --value total --by district --cumulative --season 1w"

random = np.random.default_rng(1)
weekly = np.resize([1.1, 1.1, 1.0, 0.6, 0.6, 1.4, 1.2], DAYS)
growth = 1.07 ** np.maximum(np.arange(DAYS) - OUTBREAK, 0)
means = {"harbour": 30 * weekly * growth, "hills": 12 * weekly, "old town": 45 * weekly}
totals = {district: random.poisson(mean).cumsum() for district, mean in means.items()}
print(f"Simulated: cases in harbour grow by 7% a day from {START + timedelta(OUTBREAK)}.")

with tempfile.TemporaryDirectory() as folder:
    for today in (140, 160, 180):
        rows = [
            f"{START + timedelta(day)},{name},{totals[name][day]}" for name in totals for day in range(today)
        ]
        Path(folder, "cases.csv").write_text("\n".join(["date,district,total", *rows, ""]))
        command = [sys.executable, "-m", "meanwatch", *WATCH.split(), "--factor", "1.5"]
        lines = subprocess.check_output(command, cwd=folder).splitlines()
        print(f"Download of {START + timedelta(today)}:", "" if lines else "nothing to report")
        for event in map(json.loads, lines):
            print(
                f"  {event['event']} in {event['key']['district']} on {event['time']}, onset {event['onset']}"
            )
