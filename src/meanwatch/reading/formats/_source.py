"""The bytes of a file, a pipe or an archive, a block at a time and within the limits."""

import gzip
import io
import stat
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
from meanwatch.reading._grid import read_ahead
from meanwatch.reading._notes import ReadingNotes, listing, quote
from meanwatch.reading.layout._names import find

_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError, RuntimeError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def check_unpacked(unpacked: int, packed: int, most: int = _limits.UNPACKED_BYTES) -> None:
    """Refuse an archive that unpacks to more than any table would."""
    if unpacked > most:
        raise MeanwatchError(
            f"it unpacks to more than the limit of {most // _limits.MIB:,} MiB. Split it, or use Parquet."
        )
    if unpacked > max(_limits.PACKING_FLOOR, _limits.PACKING_RATIO * packed):
        raise MeanwatchError(
            f"it unpacks to more than {_limits.PACKING_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it first."
        )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise MeanwatchError(
            f"the archive is damaged, cut short or encrypted ({error}). Download or export it again."
        ) from None
    except FileNotFoundError:
        raise MeanwatchError("there is no such file. Check the path.") from None
    except OSError as error:
        raise MeanwatchError(
            f"it cannot be read ({error.strerror}). Check the path and its rights."
        ) from None


def _joined(blocks: Iterable[bytes], refusal: str) -> bytes:
    held = list(islice(blocks, _limits.WHOLE_BYTES // _limits.BLOCK_BYTES + 1))
    if len(held) * _limits.BLOCK_BYTES > _limits.WHOLE_BYTES:
        raise MeanwatchError(refusal)
    return b"".join(held)


class Source:
    """Bytes that can be read more than once. A file that grows meanwhile keeps the size it had."""

    def __init__(self, origin: Path | bytes, notes: ReadingNotes, member: str | None = None) -> None:
        self.packing: str | None = None
        self.member: str | None = None
        with _explained():
            if isinstance(origin, Path):
                status = origin.stat()
                if stat.S_ISDIR(status.st_mode):
                    raise MeanwatchError("it is a directory. Name one file in it.")
                self.size = status.st_size
                if not stat.S_ISREG(status.st_mode) or not self.size:
                    with origin.open("rb") as pipe:
                        blocks = iter(partial(pipe.read, _limits.BLOCK_BYTES), b"")
                        origin = _joined(
                            blocks, "the pipe gives more than the limit of 1 GiB. Save it to a file."
                        )
            if isinstance(origin, bytes):
                self.size = len(origin)
            self._origin = origin
            self._unpack(notes, member)
            with self._open() as stream:
                self.head = stream.read(1 << 16)
            if self.packing == "gzip":
                self._check_packing()

    def _check_packing(self) -> None:
        """Refuse an archive whose start is packed too well, before any of it is parsed."""
        with self._raw() as raw:
            start = raw.read(_limits.PACKING_FLOOR // _limits.PACKING_RATIO)
        unpacked = zlib.decompressobj(wbits=31).decompress(start, _limits.PACKING_FLOOR + 1)
        check_unpacked(len(unpacked), 0)

    def _raw(self) -> IO[bytes]:
        return self._origin.open("rb") if isinstance(self._origin, Path) else io.BytesIO(self._origin)

    @property
    def path(self) -> Path | None:
        """The file itself, if a library can read the content straight from it."""
        return self._origin if isinstance(self._origin, Path) and not self.packing else None

    def _unpack(self, notes: ReadingNotes, member: str | None) -> None:
        with self._open() as stream:
            magic = stream.read(4)
            if magic[:2] == b"\x1f\x8b":
                self.packing = "gzip"
            elif magic == b"PK\x03\x04":
                entries = (entry for entry in zipfile.ZipFile(stream).infolist() if not entry.is_dir())
                files = {
                    one.filename: one.file_size for one in entries if not one.filename.startswith("__MACOSX/")
                }
                if _WORKBOOK_PARTS & files.keys():
                    return
                if not files or "[Content_Types].xml" in files:
                    raise MeanwatchError("the archive holds no table. Export the data as CSV or xlsx.")
                self.packing = "zip"
                names = sorted(files, key=lambda name: -files[name])
                self.member = find(names, member, "--sheet", "file") if member else names[0]
                check_unpacked(files[self.member], self.size)
                if len(files) > 1 and not member:
                    others = f"--sheet picks another: {listing(names[1:])}"
                    notes.assume(f"read {quote(self.member)}, the largest file in the archive ({others})")

    @contextmanager
    def _open(self) -> Iterator[IO[bytes] | io.BufferedIOBase]:
        with ExitStack() as stack:
            raw = stack.enter_context(self._raw())
            if self.member:
                yield stack.enter_context(zipfile.ZipFile(raw).open(self.member))
            else:
                yield stack.enter_context(gzip.GzipFile(fileobj=raw)) if self.packing else raw

    def blocks(self) -> Iterator[bytes]:
        """The content. The next block is unpacked while the caller parses this one."""
        return read_ahead(self._blocks(), lambda block: len(block) == _limits.BLOCK_BYTES)

    def _blocks(self) -> Iterator[bytes]:
        with _explained(), self._open() as stream:
            total, size = 0, _limits.BLOCK_BYTES
            while block := stream.read(size if self.packing else min(size, self.size - total)):
                total += len(block)
                if self.packing:
                    check_unpacked(total, self.size)
                yield block

    def whole(self) -> bytes:
        """The content, for a format that is parsed in one piece."""
        refusal = "it is larger than the limit of 1 GiB for this format. Use CSV, JSON Lines or Parquet."
        return _joined(self._blocks(), refusal)
