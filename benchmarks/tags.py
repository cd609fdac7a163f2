"""Time tags a second, on one core. Run alone with ``python -m benchmarks.tags``."""

import tempfile

from benchmarks.common import Throughput, best_time, require_agreement
from photonsim.bench.bench import Bench
from photonsim.bench.load import load
from photonsim.timetags.recount import count_tags
from photonsim.timetags.simulate import simulate_tags

TARGET = 5e6


def measure() -> list[Throughput]:
    real, pulsed = load("retrieval-lab"), load("hom-fourfold")
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            _generated("retrieval-lab (CW, real SPADs), generated and counted", real, 400),
            _generated("hom-fourfold (pulsed), generated and counted", pulsed, 10),
            _generated("retrieval-lab, generated, counted and written", real, 400, folder),
        ]
        first = simulate_tags(real, duration=400, seed=1)
        difference = abs(count_tags(folder).counts - first.counts).max()
        agreement = require_agreement("the first counts", difference, 0)
        seconds = best_time(lambda: count_tags(folder))
    return [*rows, Throughput("retrieval-lab, read and counted", first.tags, "tags", seconds, agreement)]


def _generated(work: str, bench: Bench, duration: float, folder: str | None = None) -> Throughput:
    options = {"duration": duration, "seed": 1, "out": folder, "overwrite": folder is not None}
    found = simulate_tags(bench, **options)
    agreement = require_agreement("the rate model, in standard deviations,", abs(found.deviations).max(), 4)
    seconds = best_time(lambda: simulate_tags(bench, **options))
    return Throughput(work, found.tags, "tags", seconds, agreement, TARGET)


if __name__ == "__main__":
    for row in measure():
        print(f"{row.work}: {row.rate / 1e6:.1f} million {row.unit} a second; {row.agreement}")
