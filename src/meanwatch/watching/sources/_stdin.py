"""Stdin or a named pipe as a source: a line is answered as it comes, and fast input in large batches."""

import io
import os
import threading
import time
from collections.abc import Generator
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

from meanwatch.reading import ReadOptions
from meanwatch.watching._progress import Progress
from meanwatch.watching._stopping import Stop, started
from meanwatch.watching.sources import _text_reader
from meanwatch.watching.sources._source import Poll
from meanwatch.watching.sources._text_reader import TextReader

_IDLE_SECONDS = 0.25
# How long a pause ends a batch, and the longest that one is held for. The first may be a whole file
# in any order, and its lines settle the layout, so it is given longer.
_FIRST_LINGER, _LINGER = (0.03, 0.5), (0.002, 0.03)


class _ReadAhead:
    """Reads ahead while a batch is being tested. A pipe alone holds too little to make a good batch."""

    def __init__(self, source: BinaryIO | Path) -> None:
        self.buffer = bytearray()
        self._changed = threading.Condition()
        self._ended = False
        self._error: OSError | None = None
        started(lambda: self._read(source))

    def _read(self, source: BinaryIO | Path) -> None:
        try:
            with source.open("rb") if isinstance(source, Path) else nullcontext(source) as stream:
                while data := _read_some(stream):
                    with self._changed:
                        self.buffer += data
                        self._changed.notify_all()
                        self._changed.wait_for(lambda: len(self.buffer) < _text_reader.CHUNK)
        except OSError as error:
            self._error = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def wait(self, pause: float, longest: float) -> None:
        """Until a batch has gathered, or nothing has come for a while."""
        with self._changed:
            if self._changed.wait_for(lambda: self.buffer or self._ended, _IDLE_SECONDS):
                deadline = time.monotonic() + longest
                while len(self.buffer) < _text_reader.CHUNK and time.monotonic() < deadline:
                    if self._ended or not self._changed.wait(pause):
                        return

    def take(self) -> tuple[bytes, bool]:
        """What has come, and whether that is all."""
        with self._changed:
            if self._error and not self.buffer:
                raise self._error
            data, self.buffer = bytes(self.buffer), bytearray()
            self._changed.notify_all()
            return data, self._ended and not self._error


def _read_some(stream: BinaryIO) -> bytes:
    try:  # past Python's buffer, whose lock a thread must not hold when the program ends
        return os.read(stream.fileno(), 1 << 20)
    except io.UnsupportedOperation:
        return stream.read(1 << 20)


class StdinSource:
    """It ends with its input. Each run is a new reading, with a header of its own."""

    def __init__(self, stream: BinaryIO | Path, name: str, options: ReadOptions) -> None:
        self.flags: dict[str, str] = {}
        self._stream, self._name, self._options = stream, name, options

    def batches(self, progress: Progress, stop: Stop) -> Generator[Poll]:
        """The lines as they come. On a signal, those already taken from the pipe are still tested."""
        reader = TextReader(self._options, self._name, progress.position).restarted()
        ahead = _ReadAhead(self._stream)
        reader.inode = None
        ended = stopped = False
        while not (ended or stopped):
            ahead.wait(*(_LINGER if reader.consumed else _FIRST_LINGER))
            stopped = stop.asked
            data, ended = ahead.take()
            tidy = reader.push(data, ended and not stopped) if data or ended else None
            if tidy:
                yield reader.batch(tidy, divisible=True)
            if not ahead.buffer or len(data) < _text_reader.CHUNK:  # fast input fills each batch
                yield None
