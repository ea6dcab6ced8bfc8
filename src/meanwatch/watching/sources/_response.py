"""Reading a server's JSON within limits, so that no answer can fill the memory."""

import json
import time
import zlib
from collections.abc import Iterator
from typing import Any

import httpx

MOST_BYTES = 64 << 20
MOST_ITEMS = 3_000_000  # a point is three, and a page aims at 250,000 points
_CHUNK = 1 << 20


class TooLarge(Exception):
    """The answer passes a limit, which this says."""


def read_object(response: httpx.Response, seconds: float) -> dict[str, Any]:
    """The object that a streamed answer holds; empty if it holds none."""
    content, items, deadline = bytearray(), 0, time.monotonic() + seconds
    try:
        for chunk in _decompressed(response):
            content += chunk
            items += sum(map(chunk.count, b"[{,"))
            if len(content) > MOST_BYTES or items > MOST_ITEMS:
                raise TooLarge(f"over {MOST_BYTES >> 20} MB or {MOST_ITEMS // 3:,} points")
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("")
        body = json.loads(content)
    except (ValueError, RecursionError, zlib.error):
        return {}
    return body if isinstance(body, dict) else {}


def _decompressed(response: httpx.Response) -> Iterator[bytes]:
    """httpx would decompress each chunk whole, however large that is."""
    if response.headers.get("content-encoding", "").strip().lower() != "gzip":
        yield from response.iter_raw()
        return
    decompressor = zlib.decompressobj(wbits=31)
    for compressed in response.iter_raw():
        while not decompressor.eof and (chunk := decompressor.decompress(compressed, _CHUNK)):
            compressed = decompressor.unconsumed_tail
            yield chunk
        if decompressor.eof:
            return
        yield b""
