"""The finished blocks of an unfinished sweep, kept so that it can resume."""

import json
import shutil
from pathlib import Path

import numpy as np

from photonsim.bench.sweep.grid import Box
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import atomic, write_text
from photonsim.results.layout import Block, Plan


class Checkpoints:
    def __init__(self, output: Path) -> None:
        self.folder = output / "unfinished"
        self._note = self.folder / "plan.json"

    def exist(self) -> bool:
        return self._note.is_file()

    def seed_to_resume(self, plan: Plan, any_seed: bool) -> int | None:
        """The seed of the unfinished run, if that is this plan. With `any_seed` the two seeds may differ."""
        try:
            note = json.loads(self._note.read_text())
            seed, same = int(note["seed"]), note["fingerprint"] == plan.fingerprint()
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return seed if same and (any_seed or seed == plan.seed) else None

    def begin(self, plan: Plan) -> None:
        if self.seed_to_resume(plan, any_seed=False) is None:
            self.remove()
            if self.folder.exists() and any(not path.name.startswith(".") for path in self.folder.glob("*")):
                problem = "is in the way: a sweep keeps its checkpoints under this name."
                raise PhotonsimError(problem, "Rename it, or choose another --out.", Place(str(self.folder)))
            write_text(self._note, json.dumps({"fingerprint": plan.fingerprint(), "seed": plan.seed}))

    def has(self, box: Box) -> bool:
        return self._path(box).is_file()

    def save(self, block: Block) -> None:
        with atomic(self._path(block.box)) as temporary, temporary.open("wb") as file:
            np.save(file, json.dumps([list(block.variables), block.remarks]))
            for values in block.variables.values():
                np.save(file, np.asarray(values, order="C"))

    def load(self, box: Box) -> Block | None:
        """None for a block that a power cut left incomplete."""
        try:
            with self._path(box).open("rb") as file:
                names, remarks = json.loads(np.load(file).item())
                return Block(box, {name: np.load(file) for name in names}, tuple(remarks))
        except (OSError, ValueError, EOFError):
            return None

    def remove(self) -> None:
        if self.exist():
            shutil.rmtree(self.folder)
            for leftover in self.folder.parent.glob(".????????????.tmp.*"):  # of a run killed while writing
                leftover.unlink()

    def _path(self, box: Box) -> Path:
        return self.folder / ("_".join(["block", *(f"{piece.start}-{piece.stop}" for piece in box)]) + ".bin")
