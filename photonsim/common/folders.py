"""Output folders: one writer at a time, with room to write."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place

_held: set[Path] = set()


class FolderInUse(PhotonsimError):
    """Another process is writing there."""


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a folder and keep other runs out of it. If it was new and stays empty, it is removed again.

    The lock goes with the process, even a killed one. Windows and some network drives have none.
    """
    real = Path(os.path.realpath(folder))
    if real in _held:
        yield
        return
    new = [path for path in (real, *real.parents) if not os.path.exists(path)]
    with ExitStack() as stack:
        try:
            real.mkdir(parents=True, exist_ok=True)
            _lock(real, stack)
        except BlockingIOError:
            cure = "Wait for it, or choose another --out."
            raise FolderInUse("is being written by another run.", cure, Place(str(folder))) from None
        except OSError as error:
            problem = f"cannot be made into a folder: {error.strerror}."
            raise PhotonsimError(problem, "Choose another --out.", Place(str(folder))) from None
        _held.add(real)
        try:
            yield
        finally:
            _held.remove(real)
            with suppress(OSError):
                for path in new:
                    path.rmdir()


def _lock(folder: Path, stack: ExitStack) -> None:
    if sys.platform != "win32":
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, handle)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:
            pass


def require_folder_to_overwrite(out: object, overwrite: bool) -> None:
    if overwrite and out is None:
        raise PhotonsimError(
            "there is nothing to overwrite without an output folder.", "Give one, or drop this."
        )


def require_room(folder: Path, needed: float, cure: str) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    free = shutil.disk_usage(existing).free
    if needed > free:
        problem = f"this needs about {needed / 1e9:.1f} GB of disk, and {free / 1e9:.1f} GB are free."
        raise PhotonsimError(problem, cure, Place(str(folder)))
