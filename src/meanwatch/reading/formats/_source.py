"""The bytes of a file, a pipe or an archive, a block at a time and within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from meanwatch._errors import MeanwatchError
from meanwatch.reading import _limits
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
        self._is_packed = False
        self.member: str | None = None
        with _explained():
            if isinstance(origin, Path) and origin.is_dir():
                raise MeanwatchError("it is a directory. Name one file in it.")
            if isinstance(origin, Path) and not (origin.is_file() and origin.stat().st_size):
                with origin.open("rb") as pipe:
                    refusal = "the pipe gives more than the limit of 1 GiB. Save it to a file."
                    origin = _joined(iter(partial(pipe.read, _limits.BLOCK_BYTES), b""), refusal)
            self._origin = origin
            self.size = origin.stat().st_size if isinstance(origin, Path) else len(origin)
            with self._open() as raw:
                start = raw.read(_limits.PACKING_FLOOR // _limits.PACKING_RATIO)
                if start.startswith(b"PK\x03\x04"):
                    self.member = self._choose_member(zipfile.ZipFile(raw), member, notes)
            self._is_packed = bool(self.member) or start.startswith(b"\x1f\x8b")
            with self._open() as stream:
                self.head = stream.read(1 << 16)
            if self._is_packed and not self.member:  # refuse one packed too well before any of it is parsed
                check_unpacked(len(zlib.decompressobj(31).decompress(start, _limits.PACKING_FLOOR + 1)), 0)
        # The file itself, if a library can read the content straight from it.
        self.path = origin if isinstance(origin, Path) and not self._is_packed else None

    def _choose_member(self, archive: zipfile.ZipFile, wanted: str | None, notes: ReadingNotes) -> str | None:
        """The file to read in a zip archive; None if the archive is a workbook."""
        entries = (entry for entry in archive.infolist() if not entry.is_dir())
        sizes = {one.filename: one.file_size for one in entries if not one.filename.startswith("__MACOSX/")}
        if _WORKBOOK_PARTS & sizes.keys():
            return None
        if not sizes or "[Content_Types].xml" in sizes:
            raise MeanwatchError("the archive holds no table. Export the data as CSV or xlsx.")
        names = sorted(sizes, key=lambda name: -sizes[name])
        member = find(names, wanted, "--sheet", "file") if wanted else names[0]
        check_unpacked(sizes[member], self.size)
        if len(names) > 1 and not wanted:
            others = f"--sheet picks another: {listing(names[1:])}"
            notes.assume(f"read {quote(member)}, the largest file in the archive ({others})")
        return member

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with self._origin.open("rb") if isinstance(self._origin, Path) else io.BytesIO(self._origin) as raw:
            if self.member:
                with zipfile.ZipFile(raw).open(self.member) as member:
                    yield member
            else:
                yield gzip.GzipFile(fileobj=raw) if self._is_packed else raw

    def blocks(self) -> Iterator[bytes]:
        """The content."""
        with _explained(), self._open() as stream:
            total, size = 0, _limits.BLOCK_BYTES
            while block := stream.read(size if self._is_packed else min(size, self.size - total)):
                total += len(block)
                if self._is_packed:
                    check_unpacked(total, self.size)
                yield block

    def whole(self) -> bytes:
        """The content, for a format that is parsed in one piece."""
        refusal = "it is larger than the limit of 1 GiB for this format. Use CSV, JSON Lines or Parquet."
        return _joined(self.blocks(), refusal)
