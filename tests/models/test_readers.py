import pytest
from hypothesis import given
from hypothesis import strategies as st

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
