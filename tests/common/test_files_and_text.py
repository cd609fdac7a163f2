import pytest

from photonsim.common.errors import PhotonsimError
from photonsim.common.files import atomic, read_text
from photonsim.common.text import csv_cell, file_stem, printable


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_place_that_cannot_be_written_is_bad_input(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(PhotonsimError, match="cannot be written"), atomic(tmp_path / "file" / "inside"):
        pass


def test_binary_and_oversized_files_are_refused(tmp_path):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 256)))
    with pytest.raises(PhotonsimError, match="not a text file"):
        read_text(tmp_path / "picture", 1000)
    with pytest.raises(PhotonsimError, match="limit"):
        read_text(tmp_path / "picture", 10)


def test_text_stays_text():
    assert csv_cell("=1+1") == "'=1+1"
    assert csv_cell('a,"b"') == '"a,""b"""'
    assert printable("\x1b[31mred\n") == r"\x1b[31mred\n"
    assert [file_stem(name) for name in ("../../etc/x", "..", "C:\\a")] == ["etc-x", "unnamed", "C-a"]
