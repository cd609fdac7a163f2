"""A folder holds one whole run or the other, whatever fails and whoever else writes."""

import errno
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import photonsim as ps
from photonsim.common.folders import claimed
from photonsim.results import stored

FILES = ["counts.csv", "result.nc", "summary.csv"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, locks or limits")


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


@pytest.fixture
def first(tmp_path):
    result = ps.run("hom-dip", seed=1, out=tmp_path)
    (tmp_path / "plot.png").write_text("of the first run")
    return result


def python(program, *arguments):
    return subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("write", ["run", "save", "tags"])
def test_no_other_thread_writes_into_a_claimed_folder(tmp_path, write):
    work = {
        "run": lambda: ps.run("hom-dip", out=tmp_path, overwrite=True),
        "save": lambda: ps.run("hom-dip").save(tmp_path, overwrite=True),
        "tags": lambda: ps.simulate_tags("hom-dip", duration="1 ms", out=tmp_path, overwrite=True),
    }[write]
    with (
        claimed(tmp_path),
        ThreadPoolExecutor() as pool,
        pytest.raises(ps.PhotonsimError, match="another run"),
    ):
        pool.submit(work).result()
    assert contents(tmp_path) == {}


def test_an_overwrite_removes_the_earlier_plot_and_nothing_of_the_users(tmp_path, first):
    (tmp_path / "notes.txt").write_text("")
    ps.run("hom-dip", seed=2).save(tmp_path, overwrite=True)
    assert list(contents(tmp_path)) == sorted([*FILES, "notes.txt"])


def test_a_plot_that_belongs_to_no_run_is_kept(tmp_path):
    (tmp_path / "plot.png").write_text("")
    ps.run("hom-dip", out=tmp_path, overwrite=True)
    assert (tmp_path / "plot.png").exists()


@pytest.mark.parametrize("links", [True, False], ids=["with hard links", "without"])
@pytest.mark.parametrize("busy", FILES)
def test_a_file_that_another_program_holds_leaves_the_earlier_run(tmp_path, first, monkeypatch, busy, links):
    def as_on_windows(move):
        def guarded(source, target):
            if tmp_path / busy in (source, target):
                raise PermissionError(errno.EACCES, "The file is used by another process")
            move(source, target)

        return guarded

    def no_link(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    before = contents(tmp_path)
    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, as_on_windows(getattr(os, name)))
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(ps.PhotonsimError, match=f"{busy}: cannot be replaced.*\nClose it"):
        ps.run("hom-dip", seed=2, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


KILLED_BETWEEN_TWO_FILES = """
import os, pathlib, signal, sys
from photonsim.common.folders import replacing
folder, replace = pathlib.Path(sys.argv[1]), os.replace
def replace_and_die(source, target):
    replace(source, target)
    os.kill(os.getpid(), signal.SIGKILL)
with replacing(folder, ["a", "b", "c"]) as staging:
    for name in "ab":
        (staging / name).write_text("new")
    if sys.argv[2] == "while writing":
        os.kill(os.getpid(), signal.SIGKILL)
    os.replace = replace_and_die
"""


@posix
@pytest.mark.parametrize(
    ("when", "expected"),
    [("while writing", dict.fromkeys("abc", b"old")), ("while moving", dict.fromkeys("ab", b"new"))],
)
def test_the_next_run_finds_a_killed_one_undone_or_complete(tmp_path, when, expected):
    for name in "abc":
        (tmp_path / name).write_text("old")
    assert python(KILLED_BETWEEN_TWO_FILES, tmp_path, when).returncode == -signal.SIGKILL
    with claimed(tmp_path):
        pass
    assert contents(tmp_path) == expected


@pytest.mark.parametrize("in_memory", [0, 10**9], ids=["large", "small"])
def test_a_result_outlives_its_folder(tmp_path, monkeypatch, in_memory):
    monkeypatch.setattr(stored, "MAX_BYTES_IN_MEMORY", in_memory)
    result = ps.run("hom-dip", seed=1, out=tmp_path)
    ps.run("bell", seed=2, resamples=0, out=tmp_path, overwrite=True)
    expected = ps.run("hom-dip", seed=1)["counts"]
    assert np.array_equal(result["counts"], expected)
    assert np.array_equal(pickle.loads(pickle.dumps(result))["counts"], expected)
    result.save(tmp_path, overwrite=True)
    assert np.array_equal(ps.open_result(tmp_path)["counts"], expected)


@posix
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_without_locks_keeps_the_run(tmp_path, monkeypatch, number):
    import fcntl

    def no_lock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", no_lock)
    assert ps.run("hom-dip", seed=1, out=tmp_path).seed == 1
    assert list(contents(tmp_path)) == FILES


@posix
def test_reading_needs_no_lock_of_hdf5s_own(tmp_path, first):
    import fcntl

    with (tmp_path / "result.nc").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # HDF5's own lock would now fail, as on a drive that has none
        assert np.array_equal(ps.open_result(tmp_path)["counts"], first["counts"])


FULL_DISK = """
import resource, sys
import photonsim as ps
result = ps.run(ps.load("hom-dip").vary(sweep={"delay": "0:1ps:9000"}), seed=2)
for limit in (0, 50, 5_000, 300_000, 700_000, 1_200_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
    try:
        result.save(sys.argv[1], overwrite=True)
    except ps.PhotonsimError as error:
        print(error.problem)
"""


@posix
def test_a_full_disk_is_an_error_and_keeps_the_earlier_run(tmp_path, first):
    before = contents(tmp_path)
    done = python(FULL_DISK, tmp_path)
    assert (done.returncode, done.stdout) == (0, "cannot be written: File too large.\n" * 6)
    assert contents(tmp_path) == before
