"""The same numbers, however a sweep is cut, threaded, spread over workers or interrupted."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from shortcuts import exact

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.bench.sweep.grid import Grid
from photonsim.studies.simulation import blocks

DRIFTING = loads(
    """
    extends: retrieval-lab
    builds: 2
    optics: {flip: {angle: {mean: 45 deg, sigma: 1 deg, drift: true}, retardance: {mean: pi, sigma: 2 deg}}}
    sweep: {n: [1, 2, 3], alpha: {from: 0, to: pi / (4 * n), points: 5}}
    """
)
FILES = ("counts.csv", "summary.csv")


def contents(folder):
    return [(folder / name).read_bytes() for name in FILES]


@pytest.fixture
def small_boxes(monkeypatch):
    monkeypatch.setattr(blocks, "BYTES_PER_BOX", 1)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    ps.run(DRIFTING, seed=4, resamples=10, out=folder)
    return contents(folder)


@pytest.mark.parametrize("most", [1, 2, 4, 5, 7, 12, 59, 60, 1000])
def test_boxes_cover_each_point_once_and_in_order(most):
    grid = Grid(
        ps.load("hom-dip").vary(sweep={"delay": "0:1ps:3", "visibility": "0:1:5", "efficiency": "0:1:4"})
    )
    numbers = [grid.point_numbers(box) for box in grid.boxes(most)]
    assert np.concatenate(numbers).tolist() == list(range(60))
    assert max(map(len, numbers)) <= most


def test_a_point_of_a_sweep_is_the_run_at_that_point():
    sweep = {"visibility": [0.8, 0.9], "alpha": [0.1, 0.5, 0.7], "ppbs_transmission_h": [0.9, 1]}
    alone = exact("retrieval-lab", visibility=0.9, alpha=0.5, ppbs_transmission_h=0.9)
    assert exact("retrieval-lab", sweep)["rates"][1, 1, 0] == pytest.approx(alone["rates"], rel=1e-12)


def test_chunks_change_nothing(tmp_path, expected, small_boxes):
    ps.run(DRIFTING, seed=4, resamples=10, out=tmp_path / "disk")
    ps.run(DRIFTING, seed=4, resamples=10).save(tmp_path / "memory")
    assert contents(tmp_path / "disk") == contents(tmp_path / "memory") == expected


@pytest.mark.parametrize(
    ("setup", "sweep"),
    [("retrieval-lab", {"alpha": "0:pi/4:300"}), ("hom-fourfold", {"delay": "0:1ps:3001"})],
)
def test_threads_change_nothing(monkeypatch, setup, sweep):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("PHOTONSIM_THREADS", threads)
        results.append(
            ps.run(ps.load(setup).vary(sweep=sweep), seed=1, resamples=4 * (setup == "retrieval-lab"))
        )
    assert results[0].dataset.identical(results[1].dataset)


def stop_after(points):
    def progress(done, _):
        if done >= points:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_sweep_resumes_where_it_stopped(tmp_path, expected, small_boxes):
    with pytest.raises(KeyboardInterrupt):
        ps.run(DRIFTING, seed=4, resamples=10, out=tmp_path, progress=stop_after(6))
    assert [path.name for path in tmp_path.iterdir()] == ["unfinished"]
    for other in ({"seed": 5, "resamples": 10}, {"seed": 4}):
        with pytest.raises(ps.PhotonsimError, match="unfinished run with other settings"):
            ps.run(DRIFTING, **other, out=tmp_path)
    next((tmp_path / "unfinished").glob("block*")).write_bytes(b"")  # as after a power cut
    reports = []
    with pytest.warns(ps.PhotonsimWarning, match="resuming.*seed 4"):
        ps.run(DRIFTING, resamples=10, out=tmp_path, progress=lambda done, _: reports.append(done))
    assert reports == list(range(6, 16))
    assert contents(tmp_path) == expected and not (tmp_path / "unfinished").exists()


def test_a_users_folder_named_unfinished_is_left_alone(tmp_path, small_boxes):
    (tmp_path / "unfinished").mkdir()
    (tmp_path / "unfinished" / "thesis.tex").write_text("")
    with pytest.raises(ps.PhotonsimError, match="in the way"):
        ps.run("hom-dip", out=tmp_path, overwrite=True)
    assert (tmp_path / "unfinished" / "thesis.tex").exists()


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


KILLED_AT_THE_FIFTH_POINT = """
import os, signal
from photonsim.cli.app import main
from photonsim.studies.simulation import blocks
blocks.BYTES_PER_BOX, compute = 1, blocks.compute_block
def compute_or_die(plan, box):
    return os.kill(os.getpid(), signal.SIGKILL) if box[0].start == 4 else compute(plan, box)
blocks.compute_block = compute_or_die
main()
"""


def test_a_killed_command_resumes(cli, tmp_path, small_boxes):
    command = ["sweep", "retrieval", "alpha=0rad:0.7rad:9", "--seed", "9"]
    assert (
        subprocess.run([sys.executable, "-c", KILLED_AT_THE_FIFTH_POINT, *command]).returncode
        == -signal.SIGKILL
    )
    assert len(list(tmp_path.glob("results/retrieval/unfinished/block*"))) == 4
    resumed = cli(*command)
    assert resumed.status == 0 and "resuming" in resumed.err
    assert cli(*command, "--out", "whole").status == 0
    assert contents(tmp_path / "results" / "retrieval") == contents(tmp_path / "whole")


def test_local_workers_change_nothing(tmp_path, expected, small_boxes):
    ps.run(DRIFTING, seed=4, resamples=10, out=tmp_path, workers=2)
    assert contents(tmp_path) == expected


def test_a_separate_scheduler_that_loses_a_worker_changes_nothing(tmp_path, expected, small_boxes):
    from distributed import Client

    record = str(tmp_path / "scheduler.json")
    with ExitStack() as stack:

        def start(role, *options):
            shared = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                record,
            ]
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *options]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: os.path.exists(record))
        with Client(scheduler_file=record, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address

        def lose_one(done, _):
            if done == 3:
                workers[0].send_signal(signal.SIGKILL)

        ps.run(DRIFTING, seed=4, resamples=10, out=tmp_path / "out", scheduler=address, progress=lose_one)
        assert workers[0].poll() is not None
    assert contents(tmp_path / "out") == expected
