"""The finished boxes of an unfinished sweep, kept so that it can resume."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML

from photonsim.bench.sweep.grid import Box
from photonsim.common.errors import PhotonsimError, Place
from photonsim.common.files import TEMPORARY_NAME, atomic, write_text
from photonsim.common.text import printable
from photonsim.results.layout import BoxResults, Plan

_BLOCK_NAME = re.compile(r"block(_[0-9]+-[0-9]+)*\.bin")
_WORDS_ONLY = ("name", "description")  # keys of a setup that change no number
_MOST_DIFFERENCES = 3


class Checkpoints:
    def __init__(self, output: Path) -> None:
        self.folder = output / "unfinished"
        self._path_of_note = self.folder / "plan.json"

    def exist(self) -> bool:
        return self._note() is not None

    def seed_to_resume(self, plan: Plan, any_seed: bool) -> int | None:
        """The seed of the unfinished run, if that is this plan. With `any_seed` the two seeds may differ."""
        note = self._note()
        return None if note is None or self.differences(plan, any_seed) else note["seed"]

    def differences(self, plan: Plan, any_seed: bool) -> str:
        """In words, how the unfinished run differs from this plan."""
        note, now = self._note() or {}, _settings(plan)
        if "settings" not in note:
            return "it was begun by an earlier photonsim"
        then = note["settings"] | {"seed": plan.seed if any_seed else note["seed"]}
        found = [
            f"{name} was {then.get(name, 'not set')} and is now {now.get(name, 'not set')}"
            for name in {**then, **now}
            if then.get(name) != now.get(name)
        ]
        if not found and note["fingerprint"] != _fingerprint(now):
            found = ["its entries are in another order"]
        more = len(found) - _MOST_DIFFERENCES
        return "; ".join(
            printable(text, 200) for text in found[:_MOST_DIFFERENCES]
        ) + f"; and {more} more" * (more > 0)

    def begin(self, plan: Plan) -> None:
        if self.seed_to_resume(plan, any_seed=False) is None:
            if self.folder.exists() and not self.exist() and not self._holds_nothing():
                problem = "is in the way: a sweep keeps its checkpoints under this name."
                raise PhotonsimError(problem, "Rename it, or choose another --out.", Place(str(self.folder)))
            self.remove()
            settings = _settings(plan)
            note = {"fingerprint": _fingerprint(settings), "seed": plan.seed, "settings": settings}
            write_text(self._path_of_note, json.dumps(note, indent=1))

    def has(self, box: Box) -> bool:
        return self._path(box).is_file()

    def save(self, computed: BoxResults) -> None:
        with atomic(self._path(computed.box)) as temporary, temporary.open("wb") as file:
            np.save(file, json.dumps([list(computed.variables), computed.remarks]))
            for values in computed.variables.values():
                np.save(file, np.asarray(values, order="C"))

    def load(self, box: Box) -> BoxResults | None:
        """None for a box that a power cut left incomplete."""
        try:
            with self._path(box).open("rb") as file:
                names, remarks = json.loads(np.load(file).item())
                return BoxResults(box, {name: np.load(file) for name in names}, tuple(remarks))
        except (OSError, ValueError, EOFError):
            return None

    def remove(self) -> None:
        """Only our own files go. The folder stays if the user has put anything into it."""
        if self.exist():
            for path in list(self.folder.iterdir()):
                if path.is_file() and (
                    _BLOCK_NAME.fullmatch(path.name) or TEMPORARY_NAME.fullmatch(path.name)
                ):
                    path.unlink()
            self._path_of_note.unlink()
            with suppress(OSError):
                self.folder.rmdir()

    def _holds_nothing(self) -> bool:
        return self.folder.is_dir() and all(path.name.startswith(".") for path in self.folder.iterdir())

    def _note(self) -> dict[str, Any] | None:
        """None unless plan.json is one that photonsim wrote."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            note = json.loads(self._path_of_note.read_text(encoding="utf-8"))
            ours = set(note) <= {"fingerprint", "seed", "settings"} and isinstance(note["seed"], int)
            if ours and re.fullmatch("[0-9a-f]{64}", note["fingerprint"]):
                return note
        return None

    def _path(self, box: Box) -> Path:
        return self.folder / ("_".join(["block", *(f"{piece.start}-{piece.stop}" for piece in box)]) + ".bin")


def _settings(plan: Plan) -> dict[str, Any]:
    """All that decides the numbers of a run, as single values under names such as ``parameters.n``."""
    setup = YAML(typ="base", pure=True).load(plan.attributes["setup"])
    options = {name: value for name, value in plan.attributes.items() if name != "setup"}
    return options | dict(_leaves({name: setup[name] for name in setup if name not in _WORDS_ONLY}, ""))


def _leaves(value: Any, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, f"{name}.{key}" if name else key)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, start=1):
            yield from _leaves(item, f"{name}[{number}]")
    else:
        yield name, str(value)


def _fingerprint(settings: dict[str, Any]) -> str:
    return hashlib.sha256(ascii({**settings, "seed": None}).encode()).hexdigest()
