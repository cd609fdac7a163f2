"""Time tags a second, on one core. Run alone with ``python -m benchmarks.tags``."""

import struct
import tempfile
from pathlib import Path

import numpy as np
import ptufile

from benchmarks.common import Budget, Throughput, best_time, require_agreement
from photonsim.bench.bench import Bench
from photonsim.bench.load import load
from photonsim.timetags.recount import count_tags, delay_histogram
from photonsim.timetags.simulate import simulate_tags

TARGET = 5e6
RECORDS = 10_000_000


def measure() -> list[Throughput | Budget]:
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
        rows.append(Throughput("retrieval-lab, read and counted", first.tags, "tags", seconds, agreement))
        return [*rows, *(_against_ptufile(Path(folder, "hbt.ptu"), mode) for mode in (2, 3))]


def _generated(work: str, bench: Bench, duration: float, folder: str | None = None) -> Throughput:
    options = {"duration": duration, "seed": 1, "out": folder, "overwrite": folder is not None}
    found = simulate_tags(bench, **options)
    agreement = require_agreement("the rate model, in standard deviations,", abs(found.deviations).max(), 4)
    seconds = best_time(lambda: simulate_tags(bench, **options))
    return Throughput(work, found.tags, "tags", seconds, agreement, TARGET)


def _against_ptufile(path: Path, mode: int) -> Budget:
    """Two detectors at 100 kHz each. `ptufile` only reads and decodes the whole file, in memory."""
    _write_ptu(path, mode)

    def decode() -> np.ndarray:
        with ptufile.PtuFile(path) as file:
            return file.decode_records()

    def histogram() -> np.ndarray:
        return delay_histogram(path, "ch0-ch1", span="50 ns", bin_width="100 ps")[1]

    records = decode()
    times = records["time"].astype(np.int64)
    times = times * 12_500 + records["dtime"] * 4 if mode == 3 else times
    first, second = (times[records["channel"] == channel] for channel in (0, 1))
    pairs = (np.searchsorted(second, first + 50_050) - np.searchsorted(second, first - 50_050)).sum()
    require_agreement("the pairs among ptufile's records", abs(histogram().sum() - pairs), 0)
    work = f"a T{mode} PTU file of {RECORDS:,} records, read and histogrammed, over ptufile's decoding alone"
    return Budget(work, best_time(histogram, 5) / best_time(decode, 5), "times as long", 3)


def _write_ptu(path: Path, mode: int) -> None:
    """In the records of a HydraHarp; in T3 mode with a sync of 80 MHz and bins of 4 ps."""
    rng = np.random.default_rng(1)
    tick, wrap = (12_500, 2**10) if mode == 3 else (1, 2**25)
    times = np.cumsum(rng.exponential(5e6, RECORDS).astype(np.int64))
    turns, within = np.divmod(times // tick, wrap)
    overflows = np.diff(turns, prepend=0)
    photons = rng.integers(0, 2, RECORDS) << 25 | times % tick // 4 << 10 | within
    pairs = np.column_stack([0xFE000000 | overflows, photons]).astype("<u4")
    records = pairs[np.column_stack([overflows > 0, np.ones(RECORDS, bool)])][:RECORDS]
    whole = {
        "Measurement_Mode": mode,
        "TTResultFormat_TTTRRecType": 0x01010004 | mode << 8,
        "TTResultFormat_BitsPerRecord": 32,
        "TTResult_NumberOfRecords": RECORDS,
    }
    real = {"MeasDesc_GlobalResolution": tick * 1e-12, "MeasDesc_Resolution": 4e-12}
    entries = [struct.pack("<32siIq", name.encode(), -1, 0x10000008, n) for name, n in whole.items()]
    entries += [struct.pack("<32siId", name.encode(), -1, 0x20000008, x) for name, x in real.items()]
    entries.append(struct.pack("<32siIq", b"Header_End", -1, 0xFFFF0008, 0))
    path.write_bytes(b"PQTTTR\0\0" + b"1.0.00\0\0" + b"".join(entries) + records.tobytes())


if __name__ == "__main__":
    for row in measure():
        if isinstance(row, Budget):
            print(f"{row.work}: {row.used:.2f} {row.unit}")
        else:
            print(f"{row.work}: {row.rate / 1e6:.1f} million {row.unit} a second; {row.agreement}")
