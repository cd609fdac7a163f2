"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place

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
        text = _decode(raw)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise PhotonsimError("is not a text file.", "Save it as UTF-8 text.", Place(str(path)))
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    start = raw[:2000]
    if start.count(0) > len(start) // 4:
        return raw.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # The signs that carry meaning here (°, µ, ±) have the same bytes in the European code pages.
        return raw.decode("cp1252", errors="replace")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place if the block succeeds."""
    temporary = path.parent / f".{uuid.uuid4().hex[:12]}.tmp{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            os.replace(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise PhotonsimError(
            f"cannot be written: {error.strerror or error}.",
            "Choose another place, or check its permissions and free space.",
            Place(str(path)),
        ) from None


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
