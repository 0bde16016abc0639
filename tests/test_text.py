import pytest

from kslib.errors import SpecError
from kslib.files.text import SavedLines, as_read, plain, printable, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_whole_and_streamed_text_agree(tmp_path, encoding):
    lines = ["x,y\n"] * 5000 + ["Größe – 5 µm²\n", "end"]
    path = tmp_path / "table.csv"
    path.write_text("".join(lines), encoding=encoding, newline="\r\n")
    saved = SavedLines(path)
    assert [as_read(line, path).rstrip("\n") for line in saved] == [line.rstrip("\n") for line in lines]
    assert saved.encode("".join(saved)) == path.read_bytes()
    assert read_text(path) == "".join(lines)


def test_unreadable_files_are_named(tmp_path):
    with pytest.raises(SpecError, match="cannot be read"):
        read_text(tmp_path)
    (tmp_path / "cut.txt").write_bytes("text".encode("utf-16")[:-1])
    with pytest.raises(SpecError, match=r"cut\.txt: this is not a text file"):
        read_text(tmp_path / "cut.txt")


def test_typography_and_control_characters():
    assert plain("−1\u00a0\u200b") == "-1 "
    assert printable("σ\x1b[2J\n") == "σ\\x1b[2J\\n"
