"""The same numbers, however a sweep is cut, threaded, spread over workers or interrupted."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from shortcuts import exact

import photonsim as ps
from photonsim.bench.load import loads
from photonsim.bench.sweep.grid import Grid
from photonsim.studies.simulation import boxes, cluster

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
    monkeypatch.setattr(boxes, "BYTES_PER_BOX", 1)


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
    for bench, options, difference in (
        (DRIFTING, {"seed": 5, "resamples": 10}, "seed was 4 and is now 5"),
        (DRIFTING, {"seed": 4}, "resamples was 10 and is now 200"),
        (DRIFTING.vary({"window": "3 ns"}), {"resamples": 10}, "parameters.window was 2 ns and is now 3 ns"),
    ):
        with pytest.raises(ps.PhotonsimError, match=f"unfinished run with other settings: {difference}.\n"):
            ps.run(bench, **options, out=tmp_path)
    next((tmp_path / "unfinished").glob("block*")).write_bytes(b"")  # as after a power cut
    reports = []
    with pytest.warns(ps.PhotonsimWarning, match="resuming.*seed 4"):
        reworded = replace(DRIFTING, description="Only the words have changed")
        ps.run(reworded, resamples=10, out=tmp_path, progress=lambda done, _: reports.append(done))
    assert reports == list(range(6, 16))
    assert contents(tmp_path) == expected and not (tmp_path / "unfinished").exists()


@pytest.mark.parametrize("plan", ["", "[]", '{"monday": "align"}', '{"seed": 1, "fingerprint": "mine"}'])
def test_a_users_folder_named_unfinished_is_left_alone(tmp_path, monkeypatch, plan):
    own = {"thesis.tex": "", "plan.json": plan, "block_0-1.bin": "mine"}
    (tmp_path / "unfinished").mkdir()
    for name, text in own.items():
        (tmp_path / "unfinished" / name).write_text(text)
    ps.run("hom-dip", out=tmp_path, overwrite=True)  # one box, which needs no checkpoints
    monkeypatch.setattr(boxes, "BYTES_PER_BOX", 1)
    with pytest.raises(ps.PhotonsimError, match="in the way"):
        ps.run("hom-dip", out=tmp_path, overwrite=True)
    assert {path.name: path.read_text() for path in (tmp_path / "unfinished").iterdir()} == own


def test_a_users_file_among_the_checkpoints_is_kept(tmp_path, small_boxes):
    bench = ps.load("hom-dip").vary(sweep={"delay": "0:1ps:3"})
    with pytest.raises(KeyboardInterrupt):
        ps.run(bench, seed=1, out=tmp_path, progress=stop_after(1))
    (tmp_path / "unfinished" / "notes.txt").write_text("")
    ps.run(bench, seed=2, out=tmp_path, overwrite=True)
    assert [path.name for path in (tmp_path / "unfinished").iterdir()] == ["notes.txt"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


KILLED_AT_THE_FIFTH_POINT = """
import os, signal
from photonsim.cli.app import main
from photonsim.studies.simulation import boxes
boxes.BYTES_PER_BOX, compute = 1, boxes.compute_box
def compute_or_die(plan, box):
    return os.kill(os.getpid(), signal.SIGKILL) if box[0].start == 4 else compute(plan, box)
boxes.compute_box = compute_or_die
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


# A process that cannot import photonsim, with what follows run before Dask's own command.
BARE = "import sys; sys.modules['photonsim'] = None\n"


@pytest.fixture
def start(tmp_path):
    """Start a scheduler or a worker on the loopback address."""
    with ExitStack() as stack:

        def start(role, before=""):
            own = ["--port", "0"] if role == "scheduler" else ["--nthreads", "1", "--no-nanny"]
            shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            program = f"{before}\nfrom distributed.cli.dask_{role} import main; main()"
            command = [sys.executable, "-c", program, *shared, "--scheduler-file", "scheduler.json", *own]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


def address(folder, workers):
    from distributed import Client

    wait_for((folder / "scheduler.json").exists)
    with Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:
        wait_for(lambda: len(client.nthreads()) == workers)
        return client.scheduler.address


def test_a_bare_scheduler_that_loses_its_workers_changes_nothing(
    start, tmp_path, expected, small_boxes, monkeypatch
):
    monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0.5)
    scheduler, workers = start("scheduler", BARE), [start("worker"), start("worker")]
    options = {"seed": 4, "resamples": 10, "out": tmp_path / "out"}

    def lose_workers(done, _):
        if done in (3, 6):
            workers[done // 3 - 1].kill()

    with (
        pytest.warns(ps.PhotonsimWarning, match="last worker"),
        pytest.raises(ps.PhotonsimError, match="no workers"),
    ):
        ps.run(DRIFTING, **options, scheduler=address(tmp_path, 2), progress=lose_workers)

    start("worker", BARE)
    known = address(tmp_path, 1)
    with pytest.raises(ps.PhotonsimError, match="a worker lacks photonsim"):
        ps.run(DRIFTING, **options, scheduler=known)
    with pytest.raises(ps.PhotonsimError, match=r"cluster could not finish|worker lacks"):
        monkeypatch.setattr(cluster._Census, "__init__", killing(scheduler, cluster._Census.__init__))
        ps.run(DRIFTING, **options, scheduler=known)

    ps.run(DRIFTING, **options)
    assert contents(tmp_path / "out") == expected


def killing(process, function):
    def kill_and_call(*arguments):
        process.kill()
        return function(*arguments)

    return kill_and_call


def test_a_scheduler_with_another_dask_is_named(start, tmp_path):
    older = """
import distributed.scheduler, distributed.versions
distributed.versions.get_package_info = lambda packages: dict.fromkeys(packages, "2023.1.0")
async def update_graph(self, client, keys, **_):
    for key in keys:
        error = distributed.core.error_message(TypeError("update_graph() missing 1 required argument"))
        message = {"op": "task-erred", "key": key, "exception": error["exception"], "traceback": None}
        self.report(message, client=client)
distributed.scheduler.Scheduler.update_graph = update_graph
"""
    start("scheduler", older), start("worker", BARE)
    with pytest.raises(ps.PhotonsimError, match=r"It runs Dask 2023\.1\.0, and this machine"):
        ps.run("hom-dip", scheduler=address(tmp_path, 1))
