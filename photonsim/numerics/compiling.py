"""Compiled code. Arithmetic stays strictly IEEE, so results do not depend on how a batch is cut."""

import logging
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Says why the first run of a kernel is slow."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("photonsim."):
            logging.getLogger("photonsim").info(
                "Compiling for this machine, on first use only: up to half a minute."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """A function for Python to call: compiled on first use, cached on disk, and free of the GIL."""
    # numba's cache watches a kernel's own file but not its routines', so their checksum joins its name.
    sources = sorted(_sources(sys.modules[function.__module__], set()))
    function.__qualname__ += f"_{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def routine(function: Function) -> Function:
    """A function for kernels to call. It allocates nothing, so numba need not count its references."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def _sources(module: ModuleType, found: set[Path]) -> set[Path]:
    """The files of a module and of the modules with compiled code that it uses."""
    path = Path(module.__file__ or "")
    if path not in found:
        found.add(path)
        for value in list(vars(module).values()):
            name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
            if (
                isinstance(name, str)
                and name.startswith("photonsim.")
                and hasattr(sys.modules[name], "routine")
            ):
                _sources(sys.modules[name], found)
    return found
