"""Computing the boxes of a sweep on a Dask cluster."""

import itertools
import logging
import pickle
import queue
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from photonsim.bench.sweep.grid import Box
from photonsim.common.errors import PhotonsimError, warn
from photonsim.common.records import record
from photonsim.numerics.threads import sharing_cores, thread_count
from photonsim.results.layout import BoxResults, Plan
from photonsim.studies.simulation.boxes import compute_box
from photonsim.version import __version__

SECONDS_WITHOUT_WORKERS = 60.0

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5
_RESUMES = "With --out, the same command then resumes."


def boxes_from_cluster(
    plan: Plan, boxes: Iterable[Box], workers: int | None, scheduler: str | None
) -> Iterator[BoxResults]:
    """Boxes in the order that they finish. Dask computes again whatever a lost worker held."""
    with ExitStack() as stack:
        client = _connect(stack, scheduler) if workers is None else _start(stack, workers)
        versions = _version_mismatch(client)
        try:
            if versions and client.nthreads():  # such a cluster may never answer
                client.submit(abs, 0, pure=False).result(timeout=_CONNECT_SECONDS)
            yield from _computed_boxes(client, plan, iter(boxes))
        except PhotonsimError:
            raise
        except ImportError as error:
            raise PhotonsimError(
                f"a worker lacks photonsim {__version__} or one of its libraries: {error}.",
                f"Install it for every worker, and restart them. {_RESUMES}",
            ) from None
        except (Exception, CancelledError) as error:  # Dask passes on whatever went wrong at the other end
            reason = str(error).strip().partition("\n")[0] or type(error).__name__
            cure = versions or "Check that the scheduler runs, and that its workers have enough memory."
            raise PhotonsimError(
                f"the cluster could not finish the sweep: {reason}", f"{cure} {_RESUMES}"
            ) from None


def _computed_boxes(client: Any, plan: Plan, waiting: Iterator[Box]) -> Iterator[BoxResults]:
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: set[Any] = set()
    census = _Census(client)
    while True:
        # Only a few are under way at a time, so that finished boxes do not pile up in memory.
        threads = census.threads()
        for box in itertools.islice(waiting, max(2 * max(sum(threads.values()), 1) - len(running), 0)):
            future = client.submit(pickle.loads, pickle.dumps(_Job(plan, box, threads)), pure=False)
            running.add(future)
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=_POLL_SECONDS)
            computed = future.result(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        except TimeoutError:  # its worker has just been lost, so it is being computed again
            future.add_done_callback(finished.put)
            continue
        running.remove(future)
        future.release()
        yield computed


class _Census:
    """Counts the workers, and says when there are none."""

    def __init__(self, client: Any) -> None:
        self._client, self._warned = client, False
        self._last_seen: float | None = None

    def threads(self) -> dict[str, int]:
        """By each worker's address."""
        if self._client.status != "running":
            raise ConnectionError("the connection to the scheduler was lost.")
        threads: dict[str, int] = self._client.nthreads()
        if threads:
            self._last_seen, self._warned = time.monotonic(), False
        elif not self._warned:
            self._warned = True
            warn(
                "the scheduler has no workers yet; the sweep waits for one."
                if self._last_seen is None
                else f"the last worker was lost; the sweep waits {SECONDS_WITHOUT_WORKERS:g} s for another."
            )
        elif self._last_seen is not None and time.monotonic() - self._last_seen > SECONDS_WITHOUT_WORKERS:
            raise PhotonsimError("the cluster has no workers left.", f"Start a worker. {_RESUMES}")
        return threads


@record
class _Job:
    """Unpickling this computes the box.

    It thus travels as plain bytes: the scheduler needs no photonsim, and a worker without it raises an
    ordinary ImportError, where it would otherwise drop the task and leave us waiting.
    """

    plan: Plan
    box: Box
    threads: dict[str, int]

    def __reduce__(self) -> tuple[Any, ...]:
        return _compute, (__version__, pickle.dumps(self.plan), self.box, self.threads)


def _compute(version: str, plan: bytes, box: Box, threads: dict[str, int]) -> BoxResults:
    from distributed import get_worker
    from distributed.comm import get_address_host

    if version != __version__:
        raise ImportError(f"it has photonsim {__version__}")
    worker, on_host = get_worker(), Counter[str]()
    for address, count in {**threads, worker.address: worker.state.nthreads}.items():
        on_host[get_address_host(address)] += count
    with sharing_cores(on_host[get_address_host(worker.address)]):
        return compute_box(pickle.loads(plan), box)


def _start(stack: ExitStack, workers: int) -> Any:
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        worker_dashboard_address="127.0.0.1:0",
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        env={"PHOTONSIM_THREADS": str(max(thread_count() // workers, 1))},
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def _connect(stack: ExitStack, scheduler: str | None) -> Any:
    import distributed

    log = logging.getLogger("distributed")  # its tracebacks would bury our own message
    stack.callback(log.setLevel, log.level)
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        reason = str(error).strip().partition("\n")[0]
        raise PhotonsimError(
            f"cannot reach a Dask scheduler at '{scheduler}': {reason}",
            "Give the address that `dask scheduler` printed, such as tcp://HOST:8786. "
            f"It should run this machine's Dask, {distributed.__version__}.",
        ) from None
    stack.callback(_close, client)
    return client


def _close(client: Any) -> None:
    with suppress(Exception):  # a lost scheduler has already been reported
        client.close(timeout=_POLL_SECONDS)


def _version_mismatch(client: Any) -> str:
    """A cure, if the cluster's Dask is not this machine's."""
    import distributed

    found = set()
    with suppress(Exception):
        versions = client.get_versions()
        found = {
            item["packages"]["distributed"] for item in (versions["scheduler"], *versions["workers"].values())
        }
    others = ", ".join(sorted(found - {distributed.__version__}))
    return (
        others
        and f"It runs Dask {others}, and this machine {distributed.__version__}: install the same on all."
    )
