"""One writer at a time in a folder, among processes and among threads."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place

LOCK_NAME = ".photonsim.lock"

_holders: dict[Path, int] = {}  # the thread that holds each folder


class FolderInUse(PhotonsimError):
    """Another run is writing there."""


def is_held(folder: Path) -> bool:
    """By this thread."""
    return _holders.get(Path(os.path.realpath(folder))) == threading.get_ident()


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Yield whether other processes are kept out too: some network drives have no locks.

    The lock ends with the process, even a killed one.
    """
    from filelock import FileLock, Timeout

    real = Path(os.path.realpath(folder))
    path, lock = real / LOCK_NAME, FileLock(real / LOCK_NAME, timeout=0)
    in_use = FolderInUse(
        "is being written by another run.", "Wait for it, or choose another --out.", Place(str(folder))
    )
    if _holders.setdefault(real, threading.get_ident()) != threading.get_ident():
        raise in_use
    try:
        try:
            while not lock.is_locked:
                before = _identity(path)
                lock.acquire()
                if (after := _identity(path)) is None or before not in (None, after):
                    lock.release()  # the last holder has just removed the file that we locked
        except Timeout:
            raise in_use from None
        except PermissionError:
            raise
        except (OSError, NotImplementedError):
            pass
        try:
            yield lock.is_locked
        finally:
            # POSIX must remove the file while it is held, and Windows can only afterwards.
            if os.name != "nt":
                _remove(path)
            lock.release()
            if os.name == "nt":
                _remove(path)
    finally:
        del _holders[real]


def _identity(path: Path) -> int | None:
    with suppress(FileNotFoundError):
        return path.stat().st_ino
    return None


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
