"""Writing output files: whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from meanwatch._errors import MeanwatchError, ServiceError


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, an output (by flag) that cannot or must not be written."""
    taken = [("an input", path) for path in inputs if path is not None]
    for flag, path in outputs.items():
        if path is None:
            continue
        if path.is_dir():
            raise MeanwatchError(f"{flag} {path} is a folder. Give a file name.")
        if not path.parent.is_dir():
            raise MeanwatchError(
                f"{flag} {path}: there is no folder {path.parent}. Create it, or write elsewhere."
            )
        for role, other in taken:
            both_exist = path.exists() and other.exists()
            same = path.samefile(other) if both_exist else path.resolve() == other.resolve()
            if same and (path.is_file() or not path.exists()):
                raise MeanwatchError(f"{flag} {path} would overwrite {role}. Give another file name.")
        taken.append((f"the file for {flag}", path))
    plot, report = outputs.get("--plot"), outputs.get("--report")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise MeanwatchError(
            f"--plot {plot}: the name must say which kind of image to write. End it in .png, .svg or .pdf."
        )
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise MeanwatchError(f"--report {report}: the report is a web page. End its name in .html.")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file to write to, which takes the place of `path` only once it is complete."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ServiceError(f"{path} could not be written: {error.strerror or error}.") from error


def replace_file(path: Path, content: bytes | str) -> None:
    """Put `content` at `path`, atomically."""
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)
