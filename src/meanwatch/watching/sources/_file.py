"""A file, whether it grows, is rotated, is truncated or is downloaded afresh; or stdin or a named pipe."""

import hashlib
import io
import os
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from meanwatch._errors import MeanwatchError
from meanwatch.reading import ReadOptions, can_feed, read_table
from meanwatch.watching._progress import Batch, Poll, Position, Progress, Reading, Unavailable
from meanwatch.watching._real_time import Stop, started
from meanwatch.watching._remarks import log
from meanwatch.watching.sources import _text_reader
from meanwatch.watching.sources._text_reader import TextFile, TextReader

POLL_SECONDS = 0.1
_MOST_POLLS_UNTIL_STABLE = 20
_IDLE_SECONDS = 0.25
# How long a pause ends a batch, and the longest that one is held for. The first may be a whole file
# in any order, and its lines settle the layout, so it is given longer.
_FIRST_LINGER, _LINGER = (0.03, 0.5), (0.002, 0.03)


class FileSource:
    """Text is read on from where it was left. Any other file is read whole, each time that it changes."""

    def __init__(self, path: Path, options: ReadOptions, follow: bool) -> None:
        self.flags: dict[str, str] = {}
        self._path, self._options, self._follow = path, options, follow
        self._position: Position = {}
        self._text: TextFile | None = None

    def check(self) -> None:
        """Refuse a path that is no file, unless it may yet become one."""
        path = self._path
        if not (path.is_file() or (self._follow and not path.exists())):
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise MeanwatchError(f"{path}: {cause}. Check the name.")

    def batches(self, progress: Progress, stop: Stop) -> Generator[Poll]:
        """What is new since `progress`; while following, for ever."""
        self.check()
        self._position, known = progress.position, progress.latest is not None
        polled: object = None
        problem: Unavailable | None = None
        if self._signature() is None:
            log.warning("%s does not exist yet. Waiting for it.", self._path)
        try:
            while True:
                signature = self._signature()
                problem = problem if signature == polled else None
                try:
                    for batch in self._poll() if signature != polled else self._rest_of_open_file():
                        self._position, known = batch.position, known or bool(batch.tidy and batch.tidy.keys)
                        yield batch
                        stop.check()
                except (MeanwatchError, FileNotFoundError) as error:
                    if not (self._follow and known):
                        raise
                    log.warning("%s Waiting for the file to change.", error)  # a failed download, perhaps
                    problem = Unavailable(str(error))
                    self._close()
                polled = signature
                yield problem if signature else Unavailable(f"{self._path} does not exist.")
                if not self._follow:
                    return
                stop.sleep(POLL_SECONDS)
        finally:
            self._close()

    def _signature(self) -> tuple[int, int, int] | None:
        try:
            status = self._path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def _close(self) -> None:
        if self._text:
            self._text.file.close()
        self._text = None

    def _rest_of_open_file(self) -> Iterator[Batch]:
        """After a rotation, its writer may go on with the old file for a while."""
        if self._text and self._text.is_intact():
            yield from self._text.new_rows()

    def _poll(self) -> Iterator[Batch]:
        signature, text = self._signature(), self._text
        if text and signature and signature[0] == text.reader.inode and text.is_intact():
            yield from text.new_rows()
        elif self._follow and not (signature and signature[1]):
            yield from self._rest_of_open_file()
        else:
            self._wait_until_stable()
            yield from self._open_text() if can_feed(self._path, self._options) else self._read_whole()

    def _wait_until_stable(self) -> None:
        """Half of a download that is newest-first would make the other half late."""
        for _ in range(_MOST_POLLS_UNTIL_STABLE if self._follow else 0):
            signature = self._signature()
            time.sleep(POLL_SECONDS)
            if signature == self._signature():
                return

    def _open_text(self) -> Iterator[Batch]:
        position, old = self._position, self._text
        reader = TextReader(self._options, str(self._path), position)
        provisional = position.get("provisional", 0)
        file = self._path.open("rb", buffering=0)
        try:
            if "feed" not in position or position.get("reread") or not reader.is_prefix_of(file):
                self._text = old = old or self._find_rotated(reader, provisional)
                if old and old.reader.inode != os.fstat(file.fileno()).st_ino and old.is_intact():
                    yield from old.new_rows(final=True)
                    reader = old.reader
                reader, provisional = reader.restarted(), 0
        except BaseException:
            file.close()
            raise
        self._close()
        self._text = TextFile(file, reader, provisional)
        yield from self._text.new_rows()
        if not self._follow:
            yield from self._text.unterminated()

    def _find_rotated(self, reader: TextReader, provisional: int) -> TextFile | None:
        """The file that the last run read, if it has since been renamed within its folder."""
        path = self._path.resolve()
        with suppress(OSError, MeanwatchError), os.scandir(path.parent) as entries:
            for entry in entries:
                if entry.inode() == reader.inode and entry.name != path.name and entry.is_file():
                    file = Path(entry.path).open("rb", buffering=0)  # noqa: SIM115
                    if reader.consumed and reader.is_prefix_of(file):
                        return TextFile(file, reader, provisional)
                    file.close()
        return None

    def _read_whole(self) -> Iterator[Batch]:
        self._close()
        with self._path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if digest != self._position.get("sha256") or self._position.get("reread"):
            tidy = read_table(self._path, self._options, tolerant=True)
            number = self._position.get("reading", 0) + 1
            yield Batch(tidy, {"reading": number, "sha256": digest}, Reading(number, overlaps=True))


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
    """Lines are answered as they come, fast ones in batches. Each run is a new reading, with a header."""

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
