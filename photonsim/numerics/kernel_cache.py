"""numba's cache of compiled code, made to notice every change and to survive a bad file or folder."""

import atexit
import hashlib
import inspect
import logging
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            super().__init__(function)
        except RuntimeError:  # neither the installation nor the home folder can be written
            numba.config.CACHE_DIR = folder = tempfile.mkdtemp(prefix="photonsim-")  # type: ignore[attr-defined]
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            logging.getLogger("photonsim").warning(
                "Compiled code cannot be kept, so each run compiles it again. "
                "Set NUMBA_CACHE_DIR to a folder that you can write."
            )
            super().__init__(function)
        self._function = function

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # numba watches a kernel's own file, but not the routines and constants that it takes from others.
        return (*super()._index_key(signature, codegen), checksum(self._function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it needs to compile, and SciPy with it, which takes half a second.
        # Finished code needs only the runtime.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk or a damaged index costs only the next run's time
            super().save_overload(signature, compiled)


def checksum(function: Callable[..., Any]) -> str:
    """Of all of photonsim that compiling a function takes in: the files of its routines, and constants."""
    return hashlib.sha256(b"".join(sorted(set(_ingredients(function, set()))))).hexdigest()


def _ingredients(function: Callable[..., Any], seen: set[int]) -> Iterator[bytes]:
    seen.add(id(function))
    yield Path(function.__code__.co_filename).read_bytes()
    names = set(_names(function.__code__))
    used = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    for module in [value for _, value in used if isinstance(value, ModuleType) and _is_ours(value.__name__)]:
        used += [(name, vars(module)[name]) for name in names if name in vars(module)]
    for name, value in used:
        value = getattr(value, "py_func", value)
        if isinstance(value, np.ndarray):
            yield name.encode() + value.tobytes()
        elif isinstance(value, int | float | complex | tuple | np.generic | np.dtype):
            yield f"{name}={value!r}".encode()
        elif _is_ours(getattr(value, "__module__", None)) and id(value) not in seen:
            if inspect.isfunction(value):
                yield from _ingredients(value, seen)
            else:
                yield Path(sys.modules[value.__module__].__file__ or "").read_bytes()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_ours(module: object) -> bool:
    return isinstance(module, str) and module.startswith("photonsim.")
