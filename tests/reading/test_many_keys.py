"""Files that are parsed in many blocks, with keys in every order, against a plain sort of their rows."""

import random

import pytest

from tests.reading.reading import read, rows

PANEL = [(step, key) for step in range(12) for key in range(1500)]
ORDERS = {
    "in turn": PANEL,
    "by key": sorted(PANEL, key=lambda row: row[1]),
    "newest first": PANEL[::-1],
    "with gaps": [row for place, row in enumerate(PANEL) if place % 7001 != 7000],
    "two swapped": [*PANEL[:9000], PANEL[9001], PANEL[9000], *PANEL[9002:]],
    "a new key among the known": [*PANEL[:9700], (6, 2000), *PANEL[9701:]],
    "shuffled": random.Random(0).sample(PANEL, len(PANEL)),
}


@pytest.mark.parametrize("order", ORDERS)
def test_every_row_goes_to_its_own_key_and_time(monkeypatch, order):
    monkeypatch.setattr("meanwatch.reading._limits.BLOCK_BYTES", 20_000)
    written = [
        (f"host-{key}" if key else "", f"2024-01-{step + 1:02}", step * 10_000 + key)
        for step, key in ORDERS[order]
    ]
    text = "host,date,load\n" + "".join(f"{host},{date},{load}\n" for host, date, load in written)
    assert rows(read(text, by="host", value="load")) == sorted(written)


def test_more_keys_than_16_bits_can_number_keep_their_rows():
    written = [(f"k{key}", f"2024-01-0{day}", day + key) for day in (1, 2) for key in range(70_000)]
    text = "key,date,x\n" + "".join(f"{key},{date},{x}\n" for key, date, x in written)
    assert rows(read(text, by="key", value="x")) == sorted(written)
