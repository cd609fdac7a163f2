"""Compiled code: its cache, its threads, and its plain Python twin."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from photonsim.numerics import poisson, random_streams, threads
from photonsim.numerics.kernel_cache import checksum
from photonsim.results import fast_csv

KERNEL = """
from photonsim.numerics.compiling import kernel
@kernel
def double(x):
    return 2 * x
print(double(21), sum(double.stats.cache_hits.values()))
"""


def run_kernel(folder, **environment):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.run(
        [sys.executable, folder / "own.py"], env=kept | environment, capture_output=True, text=True
    )


def test_a_damaged_cache_is_rebuilt(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)
    assert run_kernel(tmp_path).stdout == "42 0\n"
    for ending in ("nbi", "nbc"):
        next(tmp_path.glob(f"__pycache__/*.{ending}")).write_bytes(b"")
        assert run_kernel(tmp_path).stdout == "42 0\n"
    assert run_kernel(tmp_path).stdout == "42 1\n"


@pytest.mark.skipif(sys.platform != "linux", reason="the home folder's cache is elsewhere")
def test_a_run_needs_no_folder_for_the_cache(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)
    (tmp_path / "__pycache__").write_text("a file, which stops root too")
    nowhere = str(tmp_path / "__pycache__" / "home")
    done = run_kernel(tmp_path, HOME=nowhere, XDG_CACHE_HOME=nowhere)
    assert done.stdout == "42 0\n" and "Set NUMBA_CACHE_DIR" in done.stderr


def test_the_checksum_covers_routines_and_constants_of_other_files(monkeypatch):
    function = poisson._draw_all.py_func
    found = {checksum(function), checksum(function)}
    monkeypatch.setattr(poisson, "_STEP", np.uint64(1))
    found.add(checksum(function))
    read = Path.read_bytes
    monkeypatch.setattr(
        Path, "read_bytes", lambda path: read(path) + b"#" * (path.name == "random_streams.py")
    )
    assert len(found | {checksum(function)}) == 3


def test_uncompiled_draws_equal_compiled_ones():
    means = np.geomspace(1e-3, 1e10, 2000)
    keys = random_streams.derive(random_streams.root_key(1, "test"), np.arange(len(means)))
    plain = np.empty(len(means))
    with np.errstate(over="ignore"):
        poisson._draw_all.py_func(0, len(means), keys, means, plain)
    assert np.array_equal(plain, poisson.poisson(keys, means))


@given(st.lists(st.floats(), min_size=1, max_size=20))
def test_uncompiled_digits_equal_compiled_ones(values):
    texts = np.zeros((2, 24 * len(values)), np.uint8)
    for write, text in zip((fast_csv._number_rows, fast_csv._number_rows.py_func), texts, strict=True):
        write(np.array([values]), ord(","), text, np.zeros(2, np.int64))
    assert np.array_equal(*texts)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, None),
        ({"sys/fs/cgroup/cpu.max": "150000 100000"}, 2),
        ({"proc/self/cgroup": "0::/job/step", "sys/fs/cgroup/job/cpu.max": "300000 100000"}, 3),
        ({"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50000", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_cpu_quotas_are_read(tmp_path, files, cores):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.cpu_quota(tmp_path) == cores


def test_tasks_share_the_quota(monkeypatch):
    monkeypatch.delenv("PHOTONSIM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(threads, "cpu_quota", lambda: 8)
    with threads.sharing_cores(4):
        assert threads.thread_count() == 2
    assert threads.thread_count() == 8


@pytest.mark.parametrize("count", [0, 1, 5, 1000])
def test_slow_work_is_cut_into_slices_that_cover_it_once(monkeypatch, count):
    monkeypatch.setenv("PHOTONSIM_THREADS", "3")
    monkeypatch.setattr(threads, "_SLICE_SECONDS", 1e-4)
    slices = []

    def work(start, stop):
        time.sleep(1e-3)
        slices.append(range(start, stop))

    threads.in_parallel(work, count, grain=10)
    assert sorted(index for piece in slices for index in piece) == list(range(count))
    assert max(map(len, slices)) <= 10


def test_compiled_code_is_loaded_without_the_compiler(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL + "\nimport sys\nprint('numba.np.linalg' in sys.modules)\n")
    compiling, loading = (run_kernel(tmp_path).stdout.split() for _ in range(2))
    assert (compiling[-1], loading[-1]) == ("True", "False")
    assert compiling[0] == loading[0]
