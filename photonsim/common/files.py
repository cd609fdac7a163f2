"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from photonsim.common.errors import PhotonsimError, Place, warn
from photonsim.common.interrupts import discarded_at_exit

TEMPORARY_NAME = re.compile(r"\.[0-9a-f]{12}\.tmp(\.\w+)?")
# A single one of these signs has the same byte in the European code pages. All else in them is a guess.
_GUESSED = re.compile(r"[^\0-\x7f°µ±·]|[^\0-\x7f]{2}")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise PhotonsimError(f"cannot be read: {reason}.", "Check the name of the file.", place) from None
    if len(raw) > max_bytes:
        raise PhotonsimError(
            f"is larger than the limit of {max_bytes / 1e6:g} MB for this kind of file.",
            "Check that it is the right file, or split it.",
            place,
        )
    return raw


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with plain line ends."""
    raw = read_bytes(path, max_bytes)
    try:
        text = _decode(raw, path)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise PhotonsimError("is not a text file.", "Save it as UTF-8 text.", Place(str(path)))
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decode(raw: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    start = raw[:2000]
    if start.count(0) > len(start) // 4:
        return raw.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" not in text and (guess := _GUESSED.search(text)):
        before = re.split(r"\r\n?|\n", text[: guess.start()])
        line, shown = len(before), (before[-1][-20:] + text[guess.start() :][:40]).splitlines()[0].strip()
        warn(
            f"{Place(str(path), line)}: this is not UTF-8, so the encoding was guessed as Western European "
            f"(Windows-1252). If '{shown}' is not what you wrote, save the file as UTF-8."
        )
    return text


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if the block succeeds."""
    temporary = path.parent / f".{uuid.uuid4().hex[:12]}.tmp{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with discarded_at_exit(temporary):
            yield temporary
            os.replace(temporary, path)
    except OSError as error:
        raise cannot_write(path, error) from None


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """`atomic` for a large file. On Linux it has no name until it is whole, so that a kill leaves nothing."""
    with atomic(path) as temporary:
        try:
            nameless = os.open(path.parent, os.O_TMPFILE | os.O_RDWR, 0o666)
        except (AttributeError, OSError):
            nameless = None
        with open(temporary if nameless is None else nameless, "w+b") as file:
            yield file
            file.flush()
            if nameless is not None:
                try:
                    os.link(f"/proc/self/fd/{nameless}", temporary, src_dir_fd=nameless)
                except OSError:
                    file.seek(0)
                    with temporary.open("wb") as copy:
                        shutil.copyfileobj(file, copy)


def cannot_write(path: Path, error: OSError) -> PhotonsimError:
    cure = "Choose another place, or check its permissions and free space."
    return PhotonsimError(f"cannot be written: {error.strerror or error}.", cure, Place(str(path)))


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def refuse_overwrite(paths: list[Path], overwrite: bool) -> None:
    """Call before the work starts, so that no earlier result is lost and no time is wasted."""
    for path in paths:
        if not overwrite and os.path.lexists(path):
            raise PhotonsimError(
                "already exists.", "Choose another --out, or add --overwrite to replace it.", Place(str(path))
            )
