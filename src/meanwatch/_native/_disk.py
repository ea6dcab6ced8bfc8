"""Where what is slow to make is kept between runs: machine code, and the report's chart library."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_NO_KERNELS = ("cli", "preparing", "reading", "reporting", "scanning", "spark", "stored", "watching")
_MOST_FILES = 32  # enough for several installs or processors that share a folder


@cache
def sources_digest() -> bytes:
    """Changes with any file that a kernel could be made of."""
    folders = [one for one in _PACKAGE.glob("*/") if one.name not in _NO_KERNELS]
    inner = (file for folder in (*folders, _PACKAGE / "watching/live") for file in folder.rglob("*.py"))
    files = sorted([*_PACKAGE.glob("_*.py"), *inner])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _folders() -> Iterator[Path]:
    """The same choices as numba's own cache has."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "meanwatch"


def cached(stem: str, suffix: str, inputs: object, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, from disk if it was made before from the same `inputs`."""
    name = f"{stem}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]}{suffix}"
    if (content := fetch(name)) is None:
        keep(name, content := make())
    return content


def fetch(name: str) -> bytes | None:
    """What was kept under this name, if it is whole."""
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return content[32:]
    return None


def keep(name: str, content: bytes) -> None:
    """In the first folder that takes it, if any does. The oldest files of its kind there are removed."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as draft:
                (Path(draft) / name).write_bytes(hashlib.sha256(content).digest() + content)
                (Path(draft) / name).replace(folder / name)
            kept = sorted(folder.glob(f"*-{'[0-9a-f]' * 20}{Path(name).suffix}"), key=os.path.getmtime)
            for old in kept[:-_MOST_FILES]:
                with suppress(OSError):  # it may be another user's
                    old.unlink()
            return
