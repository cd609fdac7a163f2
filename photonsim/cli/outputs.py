"""Where a command writes its results."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import refuse_overwrite
from photonsim.common.text import file_stem


def result_folder(out: Path | None, name: str, files: Sequence[str], overwrite: bool) -> Path:
    """`out`, or else the first of results/NAME, results/NAME-2, … that is free or may be replaced."""
    if out is not None:
        refuse_overwrite([out / file for file in files], overwrite)
        return out
    return next(folder for folder in default_folders(name) if overwrite or not os.path.lexists(folder))


def default_folders(name: str) -> Iterator[Path]:
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return (Path("results") / f"{file_stem(name)}{ending}" for ending in endings)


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
