"""Computing the blocks of a sweep on a Dask cluster."""

import itertools
import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack
from typing import Any

from photonsim.bench.sweep.grid import Box
from photonsim.common.errors import PhotonsimError, warn
from photonsim.numerics.threads import thread_count
from photonsim.results.layout import Block, Plan
from photonsim.studies.simulation.blocks import compute_block
from photonsim.version import __version__

_CONNECT_SECONDS = 10


def blocks_from_cluster(
    plan: Plan, boxes: Iterable[Box], workers: int | None, scheduler: str | None
) -> Iterator[Block]:
    """Blocks in the order that they finish. Dask computes again whatever a lost worker held."""
    from distributed import KilledWorker, as_completed

    waiting = iter(boxes)
    with ExitStack() as stack:
        client = _connect(stack, workers, scheduler)
        running = as_completed(loop=client.loop)

        def top_up() -> None:
            # Only a few are under way at a time, so that finished blocks do not pile up in memory.
            room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
            for box in itertools.islice(waiting, max(room, 0)):
                running.add(client.submit(_compute, plan, box, __version__, pure=False))

        top_up()
        for future in running:
            try:
                block = future.result()
            except (KilledWorker, ImportError, OSError, CancelledError) as error:
                raise PhotonsimError(
                    f"the cluster could not finish the sweep: {error}",
                    "Check that its workers have this photonsim and enough memory. The same command resumes.",
                ) from None
            future.release()
            top_up()
            yield block


def _connect(stack: ExitStack, workers: int | None, scheduler: str | None) -> Any:
    from distributed import Client, LocalCluster

    if workers is not None:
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
    try:
        client = stack.enter_context(Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise PhotonsimError(
            f"cannot reach a Dask scheduler at '{scheduler}': {error}",
            "Give the address that `dask scheduler` printed, such as tcp://HOST:8786.",
        ) from None
    if not client.nthreads():
        warn("the scheduler has no workers yet; the sweep waits for one.")
    return client


def _compute(plan: Plan, box: Box, version: str) -> Block:
    if version != __version__:
        raise PhotonsimError(
            f"a worker has photonsim {__version__}, not {version}.", "Install the same on all."
        )
    return compute_block(plan, box)
