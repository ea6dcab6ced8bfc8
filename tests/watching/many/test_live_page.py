import csv
import signal
from contextlib import contextmanager

import httpx
import numpy as np
import pytest

from meanwatch.watching.state._history import POINT, History
from meanwatch.watching.state._store import Store
from tests.reporting.scans import HOSTILE
from tests.watching.helpers import Running, day, fetch, free_port, until
from tests.watching.many.configs import monitor
from tests.watching.targets import inbox


@contextmanager
def served(folder, keys):
    """The last key steps up, and the first stops. A second monitor has no file."""
    random, port = np.random.default_rng(0), free_port()
    with (folder / "sales.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [
            (day(at), key, round(random.normal(100 + 30 * (key == keys[-1] and at >= 190)), 2))
            for at in range(200)
            for key in keys[at >= 180 :]
        ]
        csv.writer(file).writerows([("date", "shop", "x"), *rows])
    with inbox() as chat:
        text = (
            f'listen = "{port}"\n[defaults]\nauto = true\nalpha = 1e-6\n[notify.chat]\nurl = "{chat.chat}"\n'
        )
        text += monitor("sales", 'by = "shop"\nnotify = "chat"') + monitor("lost")
        (folder / "monitors.toml").write_text(text)
        with Running(["run", folder / "monitors.toml"]) as running:
            yield f"127.0.0.1:{port}", until(lambda: chat.got)[0]["message"].split()[-3]
            running.end(signal.SIGTERM)


def test_the_page_only_reads_answers_only_to_its_own_names_and_outlives_a_restart(tmp_path):
    with served(tmp_path, ["a", "b"]) as (address, link):
        assert httpx.post(f"http://{address}/", trust_env=False).status_code == 501
        assert "shop=b" in fetch(address, Host="localhost:80")
        assert "shop=b" not in fetch(address, Host="attacker.example")
        assert "no monitor of that name" in fetch(f"{address}/?monitor=%00&page=-1")
        chart = fetch(link.removeprefix("http://")).split("<figure")[1].split("</figure")[0]
    with Running(["run", tmp_path / "monitors.toml"]):
        until(lambda: chart in fetch(link.removeprefix("http://")))


def test_the_history_is_bounded_and_a_poll_writes_little(tmp_path):
    with Store.open(tmp_path / "state.db", write=True, create=True) as store:
        history, sizes = History(store, []), []
        with store.transaction():
            for poll in range(5000):
                for key in ("{}", '{"a":"b"}'):
                    history.add({key: np.array([(poll, poll, 0, 1, 0)], POINT).tobytes()})
                history.save()
                sizes += store.rows("SELECT length(points) FROM history ORDER BY number DESC LIMIT 1")[0]
        assert History(store, ["{}"]).points({})["time"].tolist() == list(range(5000 - 720, 5000))
        assert store.rows("SELECT sum(length(points)) FROM history")[0][0] < 160_000
    assert np.mean(sizes) < 150


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 360])
def test_in_a_browser_keys_stay_text_and_the_worst_come_first(browser, tmp_path, width):
    keys, faults = ["stopped", "plain", *HOSTILE], []
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("dialog", faults.append)
    with served(tmp_path, keys) as (address, link):
        page.on(
            "request",
            lambda request: request.url.startswith(f"http://{address}/") or faults.append(request.url),
        )
        until(lambda: "does not exist" in fetch(address))
        page.goto(f"http://{address}")
        assert page.locator("h2 a").all_inner_texts() == ["lost", "sales"]
        page.click("h2 a:text('sales')")
        assert page.locator("li .status").all_inner_texts()[:3] == ["alarm", "silent", "quiet"]
        assert page.locator("li svg").count() == len(keys)
        assert page.locator("script, img, iframe").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.fill("[type=search]", "plain")
        page.keyboard.press("Enter")
        page.wait_for_url("**q=plain")
        assert page.locator("li a").all_inner_texts() == ["shop=plain"]
        page.goto(link)
        assert page.locator("h1 .status").inner_text() == "alarm"
        boxes = {name: page.locator(f"figure .{name}").bounding_box() for name in ("on", "band", "line")}
        assert boxes["on"]["width"] == pytest.approx(0.04 * boxes["line"]["width"], rel=0.5)
        assert boxes["band"]["y"] > boxes["line"]["y"] + boxes["line"]["height"] / 2
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.close()
    assert not faults
