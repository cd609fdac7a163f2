"""Ctrl-C: ending soon whatever is running, and never in the middle of moving files into place."""

import os
import shutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

INTERRUPTED = 130  # the exit status, as shells report SIGINT

_GRACE_SECONDS = 1.2
_unfinished: list[Path] = []
_moving_files = threading.RLock()


@contextmanager
def discarded_at_exit(path: Path) -> Iterator[None]:
    """Remove a temporary file or folder after the block, or when Ctrl-C ends the process inside it."""
    _unfinished.append(path)
    try:
        yield
    finally:
        _discard(path)
        _unfinished.remove(path)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the end of a short block."""
    caught: list[int] = []
    handler = signal.getsignal(signal.SIGINT)
    holds = callable(handler) and threading.current_thread() is threading.main_thread()
    with _moving_files:
        if holds:
            signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
        try:
            yield
        finally:
            if holds:
                signal.signal(signal.SIGINT, handler)
            if caught:
                signal.raise_signal(signal.SIGINT)


def exit_soon_after_interrupt() -> None:
    """For a process of our own. Python raises KeyboardInterrupt only between two of its own steps, so never
    inside a compiler or a long library call. A second thread hears of the signal, and ends the process.
    """
    hears, tells = socket.socketpair()
    tells.setblocking(False)
    signal.set_wakeup_fd(tells.fileno(), warn_on_full_buffer=False)

    def watch() -> None:
        with tells:
            while hears.recv(1) != bytes([signal.SIGINT]):
                pass
            time.sleep(_GRACE_SECONDS)
            with _moving_files:
                for path in list(_unfinished):
                    _discard(path)
                with suppress(OSError, ValueError):
                    os.write(2, b"\x1b[?25h\nInterrupted.\n" if sys.stderr.isatty() else b"Interrupted.\n")
                os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()


def _discard(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
