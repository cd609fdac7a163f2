"""Where a command writes its results."""

import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from photonsim.common.files import refuse_overwrite
from photonsim.common.text import file_stem


def result_folder(out: Path | None, name: str, files: Sequence[str], overwrite: bool) -> Path:
    """`out`, or else the first of results/NAME, results/NAME-2, … that is free or may be replaced."""
    if out is not None:
        refuse_overwrite([out / file for file in files], overwrite)
        return out
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    folders = (Path("results") / f"{file_stem(name)}{ending}" for ending in endings)
    return next(folder for folder in folders if overwrite or not os.path.lexists(folder))
