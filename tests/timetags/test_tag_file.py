import h5py
import numpy as np
import pytest

from photonsim.common.errors import PhotonsimError
from photonsim.timetags.recording import Chunk, Recording
from photonsim.timetags.tag_file import Header, TagFile, write_tags

RECORDING = Recording(("../a/b", "Δ", "none"), 1000, 12.5, 25, 40, (0.0, 1.5, 0.0))
HEADER = Header(RECORDING, 2e-9, ("../a/b-Δ",), 2**63 - 1, "native", "name: µ\n", {"prepare": "H"})
TIMES = (np.arange(0, 1000, 7), np.array([0, 5, 5, 5, 5, 5, 5, 999]), np.array([], int))


@pytest.fixture
def path(tmp_path):
    write_tags(tmp_path / "tags.h5", HEADER, [Chunk(1000, TIMES)])
    return tmp_path / "tags.h5"


@pytest.mark.parametrize("size", [1, 2, 10, 1000])
def test_what_was_written_comes_back_in_bounded_chunks(path, size):
    file, start = TagFile(path.parent), 0
    assert file.header == HEADER
    chunks = list(file.chunks(size))
    for chunk in chunks:
        assert all(((start <= times) & (times < chunk.end)).all() for times in chunk.times)
        assert len(chunk.times[0]) <= 2 * size
        start = chunk.end
    assert start == 1000
    for index, name in enumerate(RECORDING.detectors):
        assert np.array_equal(np.concatenate([chunk.times[index] for chunk in chunks]), TIMES[index])
        assert np.array_equal(file.times(name), TIMES[index])


def test_an_interrupted_write_leaves_the_earlier_file(path):
    def interrupted():
        yield Chunk(1000, TIMES)
        raise KeyboardInterrupt

    before = path.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        write_tags(path, HEADER, interrupted())
    assert list(path.parent.iterdir()) == [path]
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda file: file.attrs.modify("format", 2), "has format 2"),
        (lambda file: file.attrs.pop("kind"), "not a file of time tags"),
        (lambda file: file.attrs.pop("seed"), "damaged"),
        (lambda file: file.attrs.modify("duration_ps", 0), "does not fit"),
        (lambda file: file.attrs.modify("duration_ps", 900), "outside its duration"),
        (lambda file: file["tags/0"].write_direct(np.array([500]), dest_sel=np.s_[:1]), "out of order"),
        (lambda file: file.pop("tags/1"), "damaged"),
    ],
)
def test_an_edited_file_is_refused(path, edit, message):
    with h5py.File(path, "r+") as file:
        edit(file)
    with pytest.raises(PhotonsimError, match=message):
        list(TagFile(path).chunks())


def test_damage_is_noticed(path):
    whole = path.read_bytes()
    flipped = whole.replace(np.array([7, 14, 21]).tobytes(), np.array([7, 15, 21]).tobytes())
    for damaged in (b"", b"time,channel\n", whole[: len(whole) // 2], flipped):
        path.write_bytes(damaged)
        with pytest.raises(PhotonsimError, match="damaged"):
            list(TagFile(path).chunks())
