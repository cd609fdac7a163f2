"""Where a command writes its results."""

import itertools
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite
from photonsim.common.folders import claimed, is_empty
from photonsim.common.locks import FolderInUse
from photonsim.common.text import file_stem

CLAIMS = ExitStack()  # the folders that the running command holds


def result_folder(
    out: Path | None,
    name: str,
    files: Sequence[str],
    overwrite: bool,
    resumes: Callable[[Path], bool] = lambda _: False,
) -> Path:
    """`out`, or else the first of results/NAME, results/NAME-2, … that is free or may be reused."""
    if out is not None:
        CLAIMS.enter_context(claimed(out))
        refuse_overwrite([out / file for file in files], overwrite or resumes(out))
        return out
    for number in itertools.count(1):
        folder = Path("results") / (file_stem(name) + (f"-{number}" if number > 1 else ""))
        if os.path.lexists(folder) and not os.path.isdir(folder):
            continue
        with suppress(FolderInUse), ExitStack() as trial:
            trial.enter_context(claimed(folder))
            if overwrite or is_empty(folder) or resumes(folder):
                CLAIMS.push(trial.pop_all())
                break
    return folder


def analysis_folder(
    file: Path, kind: str, files: Sequence[str], out: Path | None, overwrite: bool, as_json: bool
) -> Path | None:
    """Where the analysis of a lab's file goes. With --json it goes nowhere, unless --out is given."""
    if as_json and out is None:
        if overwrite:
            raise PhotonsimError("--overwrite has nothing to replace without --out.", "Add --out DIR.")
        return None
    folder = result_folder(out, f"{file.stem}-{kind}", files, overwrite)
    if any(os.path.realpath(folder / name) == os.path.realpath(file) for name in files):
        raise PhotonsimError("would be replaced by the results.", "Choose another --out.", Place(str(file)))
    return folder
