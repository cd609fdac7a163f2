"""Whole commands, each in a new process: start-up, work and files."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import Budget, Comparison, require_agreement
from benchmarks.probabilities import FIXED, SWEEP, perceval_processor
from photonsim.results.result import open_result
from photonsim.retrieval import success_probability

BIG_SWEEP = [
    "sweep",
    "retrieval",
    *(f"{name}={axis}" for name, axis in SWEEP.items()),
    "--set",
    "n=2",
    "--exact",
]
SETTINGS = 720_000
HEAVY_POINT = ["run", "cnot-lab", "--resamples", "10000"]


class Usage(NamedTuple):
    seconds: float
    gigabytes: float


def _once(arguments: list[str], folder: str, cache: str | None = None) -> Usage:
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    # Through a small parent: a child's peak memory starts from that of the process that forked it.
    parent = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
    parent += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-S", "-c", parent, sys.executable, "-m", "photonsim", *arguments]
    start = time.perf_counter()
    peak = subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE).stdout
    return Usage(time.perf_counter() - start, int(peak) / (1e9 if sys.platform == "darwin" else 1e9 / 1024))


def _best(arguments: list[str], repeats: int = 3) -> Usage:
    found = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            found.append(_once(arguments, folder))
    return min(found)


def _uncached(arguments: list[str]) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return _once(arguments, folder, cache=f"{folder}/cache")


def _big_sweep() -> Comparison:
    with tempfile.TemporaryDirectory() as folder:
        _once([*BIG_SWEEP, "--out", "out"], folder)
        result = open_result(Path(folder) / "out")
        difference = np.abs(result["p_success"][-1] - success_probability(FIXED["n"], result["alpha"])).max()
    agreement = require_agreement("the optimum at visibility 1", difference, 1e-9)
    peer_seconds = perceval_processor()[0] * SETTINGS
    work = "The whole sweep command, 720,000 settings"
    return Comparison(
        work, "Perceval, probabilities only", _best(BIG_SWEEP).seconds, peer_seconds, agreement, 50
    )


def _first_over_later_run() -> float:
    """The README's own example."""
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    setup = re.findall(r"file: dip.yaml -->\n```yaml\n(.*?)```", readme, re.DOTALL)[0]
    command = ["sweep", "dip.yaml", "delay=-1ps:1ps:41"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dip.yaml").write_text(setup, encoding="utf-8")
        first, *later = (_once(command, folder, cache=f"{folder}/cache").seconds for _ in range(4))
    return first / min(later)


def _seconds_to_stop(arguments: list[str], compiling: bool = False) -> float:
    """From Ctrl-C, in the middle of a long command, to its end."""
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.Popen(
            [sys.executable, "-m", "photonsim", *arguments],
            cwd=folder,
            env=os.environ | ({"NUMBA_CACHE_DIR": f"{folder}/cache"} if compiling else {}),
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        )
        time.sleep(3)
        if process.poll() is not None:
            raise RuntimeError(f"{arguments} ended before it was interrupted")
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.wait()
        return time.perf_counter() - start


def measure() -> list[Comparison | Budget]:
    sweep = _big_sweep()
    results = ["figures", "results", "--resamples"]
    figure, first_figure = _best([*results, "1000"]), _uncached([*results, "200"])
    small, large = (
        _best(["sweep", "hom-dip", "delay=-1ps:1ps:1000", f"visibility=0:1:{size}"], 2)
        for size in (100, 1000)
    )
    tenth = _best([*BIG_SWEEP[:2], "visibility=0.8:1:10", *BIG_SWEEP[3:]])
    return [
        sweep,
        Budget("The same sweep, compiling on first use", _uncached(BIG_SWEEP).seconds, "s"),
        Budget(
            "The same sweep, over one with a tenth of the points",
            sweep.ours_seconds / tenth.seconds,
            "times",
            11,
        ),
        Budget("A million points of `hom-dip`, with random counts", large.seconds, "s"),
        Budget("The same, over 100,000 points", large.seconds / small.seconds, "times", 11),
        Budget("The same, peak memory", large.gigabytes, "GB", 1),
        Budget("`figures results`, 1000 resamples", figure.seconds, "s", 10),
        Budget("The same, peak memory", figure.gigabytes, "GB", 1),
        Budget("`figures results`, 200 resamples, compiling on first use", first_figure.seconds, "s", 30),
        Budget("The same, peak memory", first_figure.gigabytes, "GB", 1),
        Budget("The README's sweep: the first run over a later one", _first_over_later_run(), "times", 4),
        Budget(
            "From Ctrl-C to the end of `run cnot-lab --resamples 10000`",
            _seconds_to_stop(HEAVY_POINT),
            "s",
            2,
        ),
        Budget("The same, while it compiles", _seconds_to_stop(HEAVY_POINT, compiling=True), "s", 2),
        Budget("`--help`", _best(["--help"]).seconds, "s", 1),
        Budget("`check retrieval-lab`", _best(["check", "retrieval-lab"]).seconds, "s", 1),
    ]
