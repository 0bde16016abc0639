import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib.errors import SpecError
from kslib.models.templates import parse_deck, parse_template

SIZES = {"E": None, "P": 3, "L": None, "σ": None}
POINT = {"E": np.array([2.1e11]), "P": np.array([[1.0, 2.5, -3.0]]), "L": 4.0, "σ": np.array([0.1])}


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{E:.6e}}", "2.100000e+11"),
        ("{{ P[2] }} {{P[-2]:6.2f}}", "-3.0   2.50"),
        ("{{L:.0f}} {{σ}}", "4 0.1"),
        ("{{P}};{{P:.0f|commas}}", "1.0 2.5 -3.0;1, 2, -3"),
        ("{{P|numbered}}\r\n", "1, 1.0\r\n2, 2.5\r\n3, -3.0\r\n"),
        ('{"a": {"b": {{L}}}}', '{"a": {"b": 4.0}}'),
        ("{{{L}}} {{1, 2}, {3, 4}} {{a, b}}", "{4.0} {{1, 2}, {3, 4}} {{a, b}}"),
    ],
)
def test_placeholders(text, filled):
    assert parse_template(text, SIZES).text(POINT) == filled


def test_x1_never_matches_x10():
    names = [f"x{i}" for i in range(1, 13)]
    deck = "$x1 ${x10} {x1} " + " ".join("{{" + name + "}}" for name in names)
    values = {name: np.array([float(i)]) for i, name in enumerate(names, 1)}
    filled = parse_template(deck, dict.fromkeys(names)).text(values)
    assert filled == "$x1 ${x10} {x1} " + " ".join(f"{i}.0" for i in range(1, 13))


@given(
    st.binary().filter(lambda part: b"{" not in part and part[:1] not in b"\xff\xfe"),
    st.floats(-1e308, 1e308),
)
def test_every_other_byte_stays_and_a_number_keeps_the_digits_that_fit_in_20_characters(other, value):
    content = parse_deck(other + b"{{E}}" + other, SIZES).content({"E": np.array([value])})
    assert content.startswith(other) and content.endswith(other)
    number = content[len(other) : -len(other)]
    assert len(number.removeprefix(b"-")) < 20  # a deck may put a sign of its own before it
    assert float(number) == (value if len(repr(value)) < 20 else pytest.approx(value, rel=1e-12, abs=0))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_deck_keeps_its_encoding(encoding):
    deck = "µ = {{L}} °C\r\n".encode(encoding)
    assert parse_deck(deck, SIZES).content(POINT) == "µ = 4.0 °C\r\n".encode(encoding)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n{{e}}", "line 2.*did you mean `E`"),
        ("{{P[3]}}", "indices 0 to 2"),
        ("{{E[0]}}", "not a vector"),
        ("{{E:d}}", "format"),
        ("{{E:999999999f}}", "format"),
        ("{{E * 2}}", "a placeholder is"),
        ("{{P|comma}}", "did you mean `commas`"),
    ],
)
def test_a_bad_placeholder_is_refused(text, message):
    with pytest.raises(SpecError, match=message):
        parse_template(text, SIZES)
