import io
import subprocess
import sys
import tracemalloc
import warnings
import zipfile
from itertools import zip_longest
from unittest import mock

import h5py
import numpy as np
import pytest
from tagger_files import (
    HYDRAHARP_T2,
    HYDRAHARP_T3,
    PERIOD,
    PICOHARP_T2,
    SYNC,
    in_order,
    ptu,
    ptu_header,
    qutag,
)

from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.timetags.reading import arrays, interleaved, picoquant, text
from photonsim.timetags.reading import qutag as qutag_reader
from photonsim.timetags.reading.opening import open_tags
from photonsim.timetags.reading.roles import ColumnOptions
from photonsim.timetags.recount import count_tags, delay_histogram

RNG = np.random.default_rng(1)
PAIRS = RNG.integers(1, 10**9, 300) * 4
CHANNELS, TIMES = in_order(ch1=PAIRS, ch2=np.append(PAIRS[:200] + 200, RNG.integers(1, 10**9, 50) * 4))


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def hdf5(stream, **datasets):
    with h5py.File(stream, "w") as file:
        for name, values in datasets.items():
            file[f"run/{name}"] = values
        if "t" in datasets:
            file["run/t"].attrs["units"] = "ns"


def lines(header, form, scale=1, order=slice(None)):
    rows = zip(CHANNELS[order].tolist(), (TIMES * scale)[order].tolist(), strict=True)
    return header + "".join(form.format(c=channel, t=time) + "\n" for channel, time in rows)


RECORDS = np.rec.fromarrays([TIMES, CHANNELS], names=["time_ps", "channel"])
SIDE_BY_SIDE = np.column_stack([CHANNELS, TIMES])
EACH = TIMES[CHANNELS == 1], TIMES[CHANNELS == 2]
FILES = {
    "t2": ptu(CHANNELS, TIMES),
    "t3": ptu(CHANNELS, TIMES, HYDRAHARP_T3),
    "picoharp": ptu(CHANNELS, TIMES, PICOHARP_T2),
    "qutag": qutag(CHANNELS, TIMES),
    "csv": lines("channel,time_ps\n", "{c},{t}").encode(),
    "by-channel": lines("ch\tt [ps]\n", "{c}\t{t}", order=np.argsort(CHANNELS, kind="stable")).encode(),
    "seconds": lines("# run 3\nTime (s)  Channel\n", "{t:.12f}  {c}", 1e-12).encode(),
    "european": lines('Tags\n\n"Channel";"Time"\n;µs\n', '"{c}";{t:.6f}', 1e-6)
    .replace(".", ",")
    .encode("utf-16"),
    "since-1970": ("ch,time_s\n" + "".join(f"ch{c},1700000000.{t:012}\n" for c, t in SIDE_BY_SIDE)).encode(),
    "column-each": (
        "ch1 (ps),ch2 (ps)\n" + "".join(f"{a},{b}\n" for a, b in zip_longest(*EACH, fillvalue=""))
    ).encode(),
    "array-each": saved(np.savez, ch1_ps=EACH[0], ch2_ps=EACH[1]),
    "photon-hdf5": saved(
        hdf5, detectors=CHANNELS, timestamps=TIMES // 4, **{"timestamps_specs/timestamps_unit": 4e-12}
    ),
    "npy": saved(np.save, RECORDS),
    "npz": saved(np.savez_compressed, channels=CHANNELS, timestamps_ps=TIMES + 2**60),
    "hdf5": saved(hdf5, channel=CHANNELS, t=TIMES / 1000),
    "compound": saved(hdf5, tags=RECORDS),
}
WITHOUT_UNIT = {
    "headless": lines("", "{t} , {c}").encode(),
    "rows": saved(np.save, SIDE_BY_SIDE),
    "fortran": saved(np.save, np.asfortranarray(SIDE_BY_SIDE)),
    "columns": saved(np.save, SIDE_BY_SIDE.T.copy()),
    "transposed": saved(np.save, SIDE_BY_SIDE.T),
    "matrix": saved(hdf5, tags=SIDE_BY_SIDE),
}


@pytest.fixture
def write(tmp_path):
    def written(content, name="recording"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return written


@pytest.fixture
def small_blocks(monkeypatch):
    for module in (interleaved, picoquant, qutag_reader):
        monkeypatch.setattr(module, "RECORDS_AT_ONCE", 37)
    monkeypatch.setattr(arrays, "_ROWS_AT_ONCE", 37)
    monkeypatch.setattr(text, "_CHARACTERS_AT_ONCE", 500)


def totals(found):
    return {
        label: n for (label, kind), n in zip(found.rows, found.counts, strict=True) if kind != "accidentals"
    }


@pytest.mark.parametrize("name", [*FILES, *WITHOUT_UNIT])
def test_every_format_gives_the_same_counts_and_delays(write, small_blocks, name):
    path, options = write((FILES | WITHOUT_UNIT)[name]), {"time_unit": "ps"} if name in WITHOUT_UNIT else {}
    if options:
        with pytest.raises(PhotonsimError, match="--time-unit"):
            count_tags(path)
    assert totals(count_tags(path, **options)) == {"ch1-ch2": 200, "ch1": 300, "ch2": 250}
    delays, counts = delay_histogram(path, "ch1-ch2", span="1 ns", bin_width="4 ps", **options)
    assert counts[np.isclose(delays, 200e-12, atol=1e-15)] == [200] == counts.sum()


def test_the_smallest_table_of_tags(cli, write):
    path = write("channel,time_ps\n1,100\n2,150\n1,90000\n2,99000\n", "tags.csv")
    assert totals(count_tags(path, window="1 ns"))["ch1-ch2"] == 1
    assert "ch1-ch2  coincidences  1 " in cli("count", path, "--window", "1ns").out


def test_the_public_recordings(lab_data):
    folder = lab_data / "time-tags"
    found = count_tags(folder / "hbt-t3.ptu")
    assert (totals(found)["ch0"], totals(found)["ch1"], found.seconds[0]) == (160_953, 235_373, 5)
    assert found.period == pytest.approx(12.5e-9, rel=1e-3)
    assert found.delays["ch0-ch1"] == pytest.approx(24e-9, abs=2e-10)  # the missing peak
    assert delay_histogram(folder / "hbt-t3.ptu", "ch0-ch1", span="50 ns")[1].sum() == 2688
    found = totals(count_tags(folder / "hbt.qutag"))
    assert [found[name] for name in ("ch1", "ch2", "ch5")] == [79_314, 94_287, 94_200]
    assert delay_histogram(folder / "hbt.qutag", "ch1-ch2", span="50 ns")[1].sum() == 296
    with picoquant.PicoQuantFile(folder / "one-channel-t2.ptu") as file:
        times = np.concatenate([chunk.times[0] for chunk in file.stream(["ch0"])])
    assert (len(times), times[-1]) == (305_565, 4_999_964_931_763)


def test_the_sync_of_a_t2_file_is_not_its_first_input(write):
    path = write(ptu(np.where(CHANNELS == 1, SYNC, 0), TIMES, HYDRAHARP_T2))
    assert totals(count_tags(path, channels="sync-ch0")) == {"sync-ch0": 200, "ch0": 250, "sync": 300}


def test_many_overflows_in_one_record_with_a_slow_sync(write, small_blocks):
    records = np.tile(np.array([0xFE000000 | 9, 5 << 10 | 1, 1 << 25 | 8 << 10 | 1], "<u4"), 100)
    found = count_tags(write(ptu_header(HYDRAHARP_T3, 300, 1e9, 100.0) + records.tobytes()))
    assert totals(found)["ch0-ch1"] == 100 and found.seconds[0] == pytest.approx(100 * 9 * 1024e-3, abs=0.01)


def test_the_clock_of_a_t3_file_gates_and_gives_arrival_times(write):
    ticks = np.floor(np.arange(1, 400) * 10**5 * PERIOD)
    path = write(ptu(*in_order(ch0=np.append(ticks[:300] + 5000, ticks[300:] + 9000)), HYDRAHARP_T3))
    with pytest.warns(PhotonsimWarning, match="clock-ch0 by 5 ns.*--align"):
        assert totals(count_tags(path, channels="clock-ch0"))["clock-ch0"] == 0
    assert totals(count_tags(path, channels="clock-ch0", align=True))["clock-ch0"] == 300
    assert totals(count_tags(path, channels="clock-ch0", offsets={"ch0": "9 ns"}))["clock-ch0"] == 99
    delays, counts = delay_histogram(path, "clock-ch0", bin_width="1 ns")
    assert list(counts[np.isin((delays * 1e9).round(), (5, 9))]) == [300, 99]
    with pytest.raises(PhotonsimError, match="no pulse clock"):
        count_tags(write(FILES["t2"]), channels="clock-ch1")


@pytest.mark.parametrize(
    ("name", "cut"), [("t2", 402), ("t3", 402), ("qutag", 995), ("npy", 995), ("csv", 999)]
)
def test_a_truncated_recording_is_read_as_far_as_it_is_whole(write, name, cut):
    content = FILES[name][:-cut]
    content = content[: content.rindex(b",") + 3] if name == "csv" else content
    with pytest.warns(PhotonsimWarning, match="truncated"):
        found = count_tags(write(content))
    assert 400 < found.tags < 550 and totals(found)["ch1"] == (CHANNELS[: found.tags] == 1).sum()


def compressed_hdf5(stream, **datasets):
    with h5py.File(stream, "w") as file:
        for name, values in datasets.items():
            file.create_dataset(name, data=values, chunks=(50,), compression="gzip")


BY_CHANNEL = np.argsort(CHANNELS, kind="stable")
LAYOUTS = {
    "times-last": {"channel": CHANNELS, "time_ps": TIMES},
    "channels-last": {"time_ps": TIMES, "channel": CHANNELS},
    "by-channel": {"channel": CHANNELS[BY_CHANNEL], "time_ps": TIMES[BY_CHANNEL]},
    "array-each": {"ch1_ps": EACH[0], "ch2_ps": EACH[1]},
    "records": {"tags": RECORDS},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed, hdf5, compressed_hdf5])
def test_truncated_arrays_give_all_tags_up_to_some_time_and_no_others(write, save, layout):
    content, shortened = saved(save, **LAYOUTS[layout]), 0
    for lost in (1, 170, 400, *range(1000, len(content) - 8, 900)):
        with warnings.catch_warnings(action="ignore", category=PhotonsimWarning):
            try:
                source = open_tags(write(content[:-lost]), ColumnOptions())
            except PhotonsimError as error:
                assert "truncated" in error.problem and "again" in error.cure
                continue
        with source:
            assert "truncated" in source.remarks[0]
            census = source.census()
            start = min(EACH[int(name[2:]) - 1][0] for name in census.sizes)
            for name in census.sizes:
                wanted = EACH[int(name[2:]) - 1] - start
                found = np.concatenate([chunk.times[0] for chunk in source.stream([name])])
                assert np.array_equal(found, wanted[wanted < census.duration])
            shortened += len(census.sizes) == 2 and sum(census.sizes.values()) < 550
    # There the library puts the group's list of arrays last, so that every cut loses it.
    assert shortened or (save is hdf5 and layout == "records")


def test_an_archive_whose_writer_was_killed_is_read_but_a_damaged_one_is_not(write):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("channel.npy", saved(np.save, CHANNELS))
        with archive.open("time_ps.npy", "w", force_zip64=True) as member:
            member.write(saved(np.save, TIMES)[:-803])
            content = stream.getvalue()
    with pytest.warns(PhotonsimWarning, match="first 449 of 550 tags"):
        assert count_tags(write(content)).tags == 449
    with pytest.raises(PhotonsimError, match="damaged"):
        count_tags(write(content[:2000] + b"\7" + content[2001:]))


def test_a_channel_that_ends_early_is_said(write):
    with pytest.warns(PhotonsimWarning, match="no tags of ch1 in the last 1[0-9]% of its time"):
        count_tags(write(saved(np.savez, ch1_ps=EACH[0][:250], ch2_ps=EACH[1])))


@pytest.mark.parametrize(
    ("names", "header", "form"),
    [
        (("A", "B"), "channel,time_ps\n", "{c},{t}"),
        (("A", "B"), "", "{t} {c}"),
        (("Det A", "Det B"), 'gain;2\nruns;1\n"Time (ps)";"Detector"\n', '{t};"{c}"'),
        (("Alice", "Bob"), "n\tchannel\tt\n", "7\t{c}\t{t}"),
        (("ch2", "sync"), "channel,time_ps\n", "{c},{t}"),
    ],
)
def test_channels_may_have_names(write, small_blocks, names, header, form):
    rows = "".join(form.format(c=names[channel - 1], t=time) + "\n" for channel, time in SIDE_BY_SIDE)
    first, second = (name.replace(" ", "") for name in names)
    found = count_tags(write(header + rows), time_unit="ps")
    assert totals(found) == {f"{first}-{second}": 200, first: 300, second: 250}


def test_a_channel_named_clock_is_a_detector(write):
    path = write("channel,time_ps\nclock,0\nA,300\nclock,9000\nA,9300\n")
    delays, counts = delay_histogram(path, "clock-A", span="1 ns", bin_width="100 ps")
    assert counts.sum() == 2 and delays[counts.argmax()] == pytest.approx(300e-12)


def test_columns_of_times_may_be_headed_by_letters(write):
    path = write(FILES["column-each"].replace(b"ch1", b"B").replace(b"ch2", b"A"))
    assert totals(count_tags(path)) == {"A-B": 200, "B": 300, "A": 250}


def test_zeros_at_the_end_are_no_tags(write, small_blocks):
    unfinished = FILES["t2"][:-800] + bytes(800)
    for content, tags in (
        (unfinished, count_tags(write(FILES["t2"][:-800])).tags),
        (FILES["qutag"] + bytes(900), 550),
        (saved(np.savez, channel=np.pad(CHANNELS, (0, 90)), t_ps=np.pad(TIMES, (0, 90))), 550),
        (saved(np.savez, ch1_ps=EACH[0], ch2_ps=np.pad(EACH[1], (0, 50))), 550),
    ):
        with pytest.warns(PhotonsimWarning, match="ends in zeros"):
            assert count_tags(write(content)).tags == tags


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ttbin", b"SITT\x01\x02\x03", "Swabian.*\\n.*FileReader"),
        ("a.spc", b"\x01\x02" * 9, "Becker & Hickl"),
        ("a", b"PicoHarp 300\0\0\0\x002.0\0\0\0", "older PicoQuant"),
        ("a", b"PQHISTO\0", "PicoQuant histogram"),
        ("a", b"\x1f\x8b\x08", "Unpack"),
        ("a", bytes(range(256)), "known format"),
        ("a", b"", "is empty"),
        ("a", FILES["t2"][:100], "header is truncated"),
        ("a", FILES["npz"][:150], "truncated, and a tag needs both.*left are: "),
        ("a", saved(np.save, np.array([None, 1])), "no arrays of numbers"),
        ("a", FILES["qutag"] + FILES["qutag"][40:], "joins several recordings"),
        ("a", "channel,time_ps\n1,5\n\n1,4\n", "line 4: the time of channel 1 goes backwards"),
        ("a", "channel,time_ps\n1,5\n#DIV/0!,6\n1,7\n", "line 3: '#DIV/0!'"),
        ("a", "Run 3 2024\nchannel,time_ps\n1,NaN\n1,6\n1,7\n", "line 3: 'NaN'"),
        ("a", "channel,time_ps\n1,5\n1.5,6\n", "line 3: the channel"),
        ("a", "channel,time_ps\n1,5\n2,6\nB,7\n", "line 4: 'B'"),
        ("a", "channel,time_ps\nA,5\nB,6\n1,7\nA,8\n", "line 4: '1' is no name"),
        ("a", "channel,time_ps\nA,5\nB,6\nNaN,7\n", "line 4: 'NaN' is no name"),
        ("a", "channel,time_ps\nA,5\nB,6\nA,4\n", "line 4: the time of channel A goes backwards"),
        ("a", "channel,time_ps\nA,\nB,6\nA,7\n", "line 2: this line has 1 cell"),
        ("a", "channel,time_ps\nA,NaN\nB,6\nA,7\n", "line 2: 'NaN'"),
        ("a", "channel,time_ps\nA,5\nB,6\nTotal,11\n", "line 4: 'Total' is no name"),
        ("a", FILES["hdf5"][:900], "truncated HDF5 file, and the lost part says"),
        ("a", "channel;time_ps\n1;500\n1;90.000\n", "thousands or decimals"),
        ("a", "channel,time_s\n1,5\n1,5000000\n", "Is its unit right"),
        ("a", "x,y,z\n1,5,2\n", "--column channel=NAME"),
        ("a", "channel,t_ps\n" + "".join(f"{n},{n}\n" for n in range(99)), "limit of 65 channels"),
    ],
    ids=range(27),
)
def test_what_cannot_be_read_is_named(write, name, content, message):
    with pytest.raises(PhotonsimError, match=message):
        count_tags(write(content, name))


def test_columns_and_ticks_can_be_given_and_are_never_ignored(write):
    path = write(lines("a,b,c\n", "7,{t:.0f},{c}", 1 / 4))
    assert totals(count_tags(path, columns={"channel": "c", "time": "2"}, time_unit="4 ps"))["ch1-ch2"] == 200
    for name in ("t2", "csv"):
        with pytest.raises(PhotonsimError, match="Leave out"):
            count_tags(write(FILES[name]), time_unit="ns")


def test_times_that_were_saved_with_too_few_digits_are_said(write):
    with pytest.warns(PhotonsimWarning, match="rounded more and more, up to 10 ns"):
        count_tags(write(lines("channel,time_s\n", "{c},{t:.5e}", 1e-12)))


def test_a_rounded_or_uneven_bin_width_is_said(write):
    for name, width, remark in (
        ("t2", "2.4 ps", "2 ps wide, not 2.4"),
        ("picoharp", "10 ps", "steps of 4 ps"),
    ):
        with pytest.warns(PhotonsimWarning, match=remark):
            delay_histogram(write(FILES[name]), "ch1-ch2", span="1 ns", bin_width=width)


@pytest.mark.parametrize("name", ["t2", "t3", "qutag", "csv", "european", "npy", "npz"])
def test_damaged_files_give_counts_or_a_clear_refusal(write, name):
    rng = np.random.default_rng(5)
    for _ in range(25):
        content = np.frombuffer(FILES[name], np.uint8)[: rng.choice([None, rng.integers(1, 2000)])].copy()
        places = rng.integers(0, min(len(content), rng.choice([130, 400, 10**6])), rng.integers(1, 4))
        content[places] = rng.integers(0, 256, len(places))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", PhotonsimWarning)
            try:
                assert 0 < count_tags(write(content.tobytes()), channels="ch1").tags < 1000
            except PhotonsimError as error:
                assert error.cure and error.place


@pytest.mark.parametrize("form", [ptu, qutag, lambda *tags: saved(np.savez, channel=tags[0], t_ps=tags[1])])
def test_memory_does_not_grow_with_the_file(write, form):
    peaks = []
    for size in (600_000, 600_000, 2_400_000):  # the first loads the kernels
        path = write(form(np.arange(size) % 2, np.arange(size) * 10**6))
        tracemalloc.start()
        delay_histogram(path, "ch0-ch1")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_hdf5_is_never_opened_by_name_so_it_takes_no_lock(cli, write):
    def without_locks(file, *arguments, real=h5py.File, **options):
        if not hasattr(file, "read"):
            raise OSError(37, "unable to lock file")
        return real(file, *arguments, **options)

    with mock.patch("h5py.File", without_locks):
        assert cli("tags", "hom-dip", "--duration", "10ms", "--out", "own").status == 0
        assert count_tags("own").tags > 100 and count_tags(write(FILES["hdf5"])).tags == 550


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_is_a_refusal_that_leaves_nothing(tmp_path):
    program = f"""
import resource, numpy as np, pathlib
from photonsim.common.errors import PhotonsimError
from photonsim.timetags.recording import Chunk, Header, Recording
from photonsim.timetags.tag_file import write_tags
header = Header(Recording(tuple("ABCDEFGH"), 10**9, 0.0, 0, 0, (0.0,) * 8), 0.0, (), 1, "native", "", {{}})
path = pathlib.Path({str(tmp_path)!r}, "tags.h5")
for limit in range(1000, 3_000_000, 199_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        write_tags(path, header, [Chunk(1, (np.arange(5000),) * 8)] * 10)
    except PhotonsimError as error:
        print(error.problem)
"""
    done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.count("cannot be written") == 16
    assert not list(tmp_path.iterdir())
