"""A production line, simulated: fill weights, five to a sample, are watched both ways against a target."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MEANWATCH = [sys.executable, "-m", "meanwatch"]
# One jar has a standard deviation of 2 g, so the mean of five has a variance of 4/5.
WATCH = "watch fills.csv --state fills.db --time sample --value grams --by filler --aggregate mean"
TARGET = "--mean 500 --variance 0.8 --level 502 --bounds 490,510 --direction both"

random = np.random.default_rng(1)
print("Simulated: filler B gives 2.5 g too little from sample 60 on.")

with tempfile.TemporaryDirectory() as folder:
    log = Path(folder, "fills.csv")
    log.write_text("sample,filler,grams\n")
    for shift in (range(1, 49), range(49, 97)):
        with log.open("a") as file:
            for sample in shift:
                for filler in "AB":
                    weights = random.normal(500 - 2.5 * (filler == "B" and sample >= 60), 2, 5)
                    file.writelines(f"{sample},{filler},{grams:.1f}\n" for grams in weights)
        lines = subprocess.check_output(
            [*MEANWATCH, *WATCH.split(), *TARGET.split()], cwd=folder
        ).splitlines()
        for event in map(json.loads, lines):
            print(
                f"{event['event']} for filler {event['key']['filler']} at sample {event['time']}: "
                f"{event['direction']} to {event['mean']:.1f} g since sample {event['onset']}\n",
                flush=True,
            )
    subprocess.run([*MEANWATCH, "status", "--state", "fills.db"], cwd=folder, check=True)
