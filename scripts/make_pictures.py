"""Draws the manual's pictures afresh, with the commands that it shows. Needs chromium and the `ci` extra."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
DOCS, TUTORIALS = ROOT / "docs", ROOT / "examples" / "tutorials"
CHART = (
    "scan meanwatch-demo/simulated.csv --auto --direction up --false-alarm-every 400y --where site=site-07"
)
HARBOUR = "scan cases.csv --cumulative --auto --direction up --false-alarm-every 10y --where district=Harbour"
LATENCY = "scan latency.csv --auto --direction up --factor 1.2 --false-alarm-every 1y --shared-budget"
OFFLINE = "--disable-gpu --no-first-run --disable-background-networking --disable-component-update"

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    for arguments in (
        [TUTORIALS / "cases.py"],
        [TUTORIALS / "services.py"],
        ["-m", "meanwatch", "demo"],
        ["-m", "meanwatch", *CHART.split(), "--by", "site", "--plot", DOCS / "chart.png"],
        [
            "-m",
            "meanwatch",
            *HARBOUR.split(),
            "--by",
            "district",
            "--plot",
            DOCS / "tutorials" / "harbour.png",
        ],
        ["-m", "meanwatch", *LATENCY.split(), "--report", "latency.html"],
    ):
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE.split())

    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.goto(Path(folder, "meanwatch-demo", "report.html").as_uri())
    page.wait_for_selector("#detail[aria-busy=false]")
    page.click("#zoom [value=alarm]")
    page.wait_for_selector("#plot[aria-busy=false]")
    page.screenshot(path=DOCS / "report.png")

    page = browser.new_page(viewport={"width": 900, "height": 900}, device_scale_factor=2)
    page.goto(Path(folder, "latency.html").as_uri())
    page.wait_for_selector("#detail[aria-busy=false]")
    page.locator("#timeline").screenshot(path=DOCS / "tutorials" / "timeline.png")
