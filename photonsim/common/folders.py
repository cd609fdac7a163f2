"""Output folders. Each has one writer at a time, and holds one whole run or the other."""

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import TEMPORARY_NAME, cannot_write
from photonsim.common.interrupts import discarded_at_exit, uninterrupted
from photonsim.common.locks import LOCK_NAME, is_held, locked

# A replacement works in one hidden folder: new/ is written, old/ keeps what it replaces, and the file
# `outdated` appears when new/ is whole. From then on a killed replacement can be completed.
_WORK = re.compile(r"\.photonsim-[0-9a-f]{12}")
_ABANDONED_SECONDS = 60


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a folder and keep other runs out of it. If it was new and stays empty, it is removed again."""
    if is_held(folder):
        yield
        return
    real = Path(os.path.realpath(folder))
    new = [path for path in (real, *real.parents) if not os.path.exists(path)]
    try:
        with ExitStack() as stack:
            try:
                real.mkdir(parents=True, exist_ok=True)
                if stack.enter_context(locked(folder)):
                    _clear_leftovers(real)
            except OSError as error:
                problem = f"cannot be used as a folder for results: {error.strerror}."
                raise PhotonsimError(problem, "Choose another --out.", Place(str(folder))) from None
            yield
    finally:
        with suppress(OSError):
            for path in new:
                path.rmdir()


@contextmanager
def replacing(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder to write in. If the block succeeds its files move into `folder`, all or none.

    Files named in `outdated` that were not written again are removed in the same step.
    """
    work = folder / f".photonsim-{uuid.uuid4().hex[:12]}"
    with claimed(folder), discarded_at_exit(work):
        try:
            (work / "new").mkdir(parents=True)
            yield work / "new"
            with uninterrupted():
                (work / "listing").write_text("\n".join(outdated), encoding="utf-8")
                os.rename(work / "listing", work / "outdated")
                _swap(folder, work)
        except OSError as error:
            raise cannot_write(folder, error) from None
        except PhotonsimError as error:  # name the file as the user knows it
            if error.place and Path(error.place.source).parent == work / "new":
                place = Place(str(folder / Path(error.place.source).name))
                raise PhotonsimError(error.problem, error.cure, place) from None
            raise


def is_empty(folder: Path) -> bool:
    return all(path.name == LOCK_NAME for path in folder.iterdir())


def complete_replacement(folder: Path) -> None:
    """For a reader: finish the work of a run that was killed while it moved its files into place."""
    if any(folder.glob(".photonsim-*/outdated")):
        with claimed(folder):
            pass


def _swap(folder: Path, work: Path) -> None:
    new, old = work / "new", work / "old"
    written = sorted(path.name for path in new.iterdir())
    outdated = (work / "outdated").read_text(encoding="utf-8").splitlines()
    if old.exists():  # what a killed attempt has already moved in is not outdated
        outdated = [name for name in outdated if not (work / f"moving-{name}").exists()]
    old.mkdir(exist_ok=True)
    changed: list[str] = []
    for name in [*(name for name in outdated if name not in written), *written]:
        target = folder / name
        try:
            _keep(target, old / name)
            if name in written:
                (work / f"moving-{name}").touch()
                os.replace(new / name, target)
            else:
                target.unlink(missing_ok=True)
        except OSError as error:
            for earlier in changed if os.path.lexists(target) else [*changed, name]:
                if os.path.lexists(old / earlier):
                    os.replace(old / earlier, folder / earlier)
                else:
                    (folder / earlier).unlink(missing_ok=True)
            raise PhotonsimError(
                f"cannot be replaced: {error.strerror or error}. The folder is as it was.",
                "Close it in any other program, or choose another --out.",
                Place(str(target)),
            ) from None
        changed.append(name)


def _keep(path: Path, spare: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        raise IsADirectoryError(0, "it is a folder")
    if os.path.lexists(path) and not os.path.lexists(spare):
        try:
            os.link(path, spare)
        except OSError:  # a drive without hard links
            os.rename(path, spare)


def _clear_leftovers(folder: Path) -> None:
    """Those of killed runs. The lock shows that none of them is still at work."""
    for path in list(folder.iterdir()):
        if _WORK.fullmatch(path.name):
            if (path / "outdated").exists() and (path / "new").exists():
                with uninterrupted(), discarded_at_exit(path):
                    _swap(folder, path)
            shutil.rmtree(path, ignore_errors=True)
        elif TEMPORARY_NAME.fullmatch(path.name):  # a single file is written without the lock
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()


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
