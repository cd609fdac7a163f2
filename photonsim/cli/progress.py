"""Showing the running tasks on standard error: one changing line on a terminal, else a line now and then."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from photonsim.common.progress import Task, running_tasks
from photonsim.common.text import printable

SECONDS_BETWEEN_LINES = 10.0

_SECONDS_BEFORE_SHOWN = 1.0
_SECONDS_BETWEEN_FRAMES = 0.2
_BAR_LENGTH = 20
_CLEAR_LINE = "\r\x1b[K"

_writing = threading.RLock()
_line_is_shown = threading.Event()


@contextmanager
def showing_progress() -> Iterator[None]:
    ended = threading.Event()
    thread = threading.Thread(target=_show_until, args=(ended,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        with progress_hidden():
            pass


@contextmanager
def progress_hidden() -> Iterator[None]:
    """For printing anything else."""
    with _writing:
        if _line_is_shown.is_set():
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
            _line_is_shown.clear()
        yield


def _show_until(ended: threading.Event) -> None:
    last_line = time.monotonic()
    while not ended.wait(min(_SECONDS_BETWEEN_FRAMES, SECONDS_BETWEEN_LINES)):
        tasks = running_tasks()
        with progress_hidden():
            if sys.stderr.isatty():
                if lasting := [task for task in tasks if task.elapsed > _SECONDS_BEFORE_SHOWN]:
                    line = f"{_bar(lasting)} {in_words(lasting)}"[: shutil.get_terminal_size().columns - 1]
                    print(line, end="", file=sys.stderr, flush=True)
                    _line_is_shown.set()
            elif tasks and time.monotonic() - last_line > SECONDS_BETWEEN_LINES:
                print(in_words(tasks), file=sys.stderr, flush=True)
                last_line = time.monotonic()


def in_words(tasks: list[Task]) -> str:
    """The outermost task, with the outermost one that has advanced if that is another."""
    outer, moving = tasks[0], _moving(tasks)
    text = f"{printable(outer.label, 40)}: "
    if moving is not None and (left := moving.remaining) is not None:
        text += f"{printable(moving.label, 40)} " * (moving is not outer)
        text += f"{moving.done / moving.total:.0%}, about {duration_in_words(left)} left, "
    return f"{text}{duration_in_words(outer.elapsed)} so far"


def _moving(tasks: list[Task]) -> Task | None:
    return next((task for task in tasks if 0 < task.done < task.total), None)


def _bar(tasks: list[Task]) -> str:
    moving = _moving(tasks)
    filled = round(_BAR_LENGTH * moving.done / moving.total) if moving else 0
    return f"[{'#' * filled:<{_BAR_LENGTH}}]"


def duration_in_words(seconds: float) -> str:
    """
    >>> [duration_in_words(seconds) for seconds in (0.2, 42, 400, 30_000)]
    ['1 s', '42 s', '7 min', '8.3 h']
    """
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
