import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib import ModelError
from kslib.models.callables import GivenFunction
from kslib.models.model import CallFailed
from kslib.models.readers import Reader, parse_number
from kslib.processes.site import Site


@pytest.mark.parametrize(
    ("text", "value"),
    [("1.5D+03", 1500), ("1.5-103", 1.5e-103), ("-.5q1", -5), ("0.1+101", 1e100), (" 7. ", 7), ("−2", -2)],
)
def test_fortran_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "*******", "NaN", "1,5", "1.5E", "1_000", "2024-01", "1.0-2.0", "True"])
def test_what_is_no_number_fails_the_call(text):
    with pytest.raises(CallFailed):
        parse_number(text)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("EeDdQ"))
def test_any_float_reads_back(value, letter):
    assert parse_number(f"{value:.17e}".replace("e", letter)) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_the_last_match_counts(tmp_path, encoding):
    (tmp_path / "out").write_bytes("°\r\nU2 = 1\r\nU2 = 2\r\n".encode(encoding))
    assert Reader("out", regex=r"^U2 = (\d)$")(tmp_path, Site()) == 2


def test_stray_bytes_do_not_hide_a_match(tmp_path):
    (tmp_path / "out").write_bytes(b"a\0\xff\xfe\nU2 = 3\n")
    assert Reader("out", regex=r"U2 = (\S+)")(tmp_path, Site()) == 3


def test_json_keys(tmp_path):
    (tmp_path / "out").write_text('{"nodes": [{"u": 1}, {"u": -2e-3}], "a.b": 5, "bad": NaN}')
    assert Reader("out", json_key="nodes.1.u")(tmp_path, Site()) == -2e-3
    assert Reader("out", json_key="a.b")(tmp_path, Site()) == 5
    for key in ("nodes.2.u", "nodes", "bad", "missing"):
        with pytest.raises(CallFailed):
            Reader("out", json_key=key)(tmp_path, Site())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_all_takes_every_match_in_order(tmp_path, encoding):
    (tmp_path / "out").write_bytes("°\r\nU2 = 1\r\nU2 = -2.5D+01\r\nU3 = 3\r\n".encode(encoding))
    assert Reader("out", r"^U2 = (\S+)$", all_matches=True)(tmp_path, Site()).tolist() == [1, -25]
    assert Reader("out", r"^U3 = (\S+)$", all_matches=True)(tmp_path, Site()).tolist() == [3]
    for regex, message in ((r"U4 = (\S+)", "nothing in out matches"), (r"^(\S+)", "is not a number")):
        with pytest.raises(CallFailed, match=message):
            Reader("out", regex, all_matches=True)(tmp_path, Site())


def test_all_takes_each_match_once_across_windows_up_to_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("kslib.models.scanning._WINDOW_BLOCKS", 1)
    monkeypatch.setattr("kslib.models.scanning._REACH", 1000)
    (tmp_path / "out").write_text("".join(f"U = {i}{' ' * 190}\n" for i in range(20_000)))
    reader = Reader("out", r"^U = (\d+) ", all_matches=True)
    assert reader(tmp_path, Site()).tolist() == list(range(20_000))
    monkeypatch.setattr("kslib.models.outputs.MOST_NUMBERS", 100)
    with pytest.raises(ModelError, match="limit of 100 numbers a call"):
        reader(tmp_path, Site())


def test_only_all_changes_a_readers_definition():
    assert (
        Reader("out", "x").definition
        == "('out', 'x', None, None)"
        != Reader("out", "x", all_matches=True).definition
    )


def test_a_json_list_is_a_vector(tmp_path):
    (tmp_path / "out").write_text('{"u": [1, "2.5", -3e2], "none": [], "gap": [1, null], "table": [[1], [2]]}')
    assert Reader("out", json_key="u")(tmp_path, Site()).tolist() == [1, 2.5, -300]
    for key in ("none", "gap", "table"):
        with pytest.raises(CallFailed):
            Reader("out", json_key=key)(tmp_path, Site())


@pytest.mark.parametrize(
    ("found", "expected"),
    [([1, "2D0"], [1, 2]), ((3,), [3]), (np.arange(2), [0, 1]), (range(2), [0, 1]), (np.ones(1), 1), ("4", 4)],
)
def test_a_python_reader_may_give_a_vector(tmp_path, found, expected):
    (tmp_path / "out").touch()
    assert np.array(Reader("out", source=GivenFunction(lambda _: found))(tmp_path, Site())).tolist() == expected
