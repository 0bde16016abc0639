"""A formula that is opened into cut sets fails where it did, whatever the units of its components."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from projects import NORMAL

import kslib
from kslib.expressions.expression import Expression
from kslib.spec.inputs import build_inputs
from kslib.structure.anatomy import Anatomy
from kslib.structure.modes import Modes

INPUTS = build_inputs(kslib.load_spec({"inputs": {"R": NORMAL}, "limit_state": {"expression": "R"}}))
SLICES = {"a": slice(0, 1), "b": slice(1, 2), "v": slice(2, 5), "w": slice(5, 8)}


def filled(templates, *parts):
    return st.builds(str.format, st.sampled_from(templates), *parts)


def compound(part):
    comparison = filled(["({} < {})", "({} >= {})", "({} > {} - 1)", "(-1 < {} <= {})"], part, part)
    condition = comparison | filled(["({} & {})", "({} | {})"], comparison, comparison)
    return st.one_of(
        filled(["min({}, {})", "max({}, {})", "({} + {})", "({} - {})", "({} * {})"], part, part),
        filled(["abs({})", "min({})", "max({})", "sum({})", "(1 - {})", "clip({}, -0.7, 1.3)"], part),
        filled(["where({}, {}, {})", "({} * {} + {})"], condition, part, part),
    )


FORMULAS = st.recursive(st.sampled_from(["a", "b", "R", "v", "w", "v[1]", "0.6"]), compound, max_leaves=8)
COMPONENTS = filled(["0.83 - {}", "{} + 0.37"], FORMULAS)
LAYOUTS = st.sampled_from(["series", "parallel", (("c0", "c1"), ("c2",)), (("c0", "c1"), ("c1", "c2"))])


def points(count, seed):
    z = 1.5 * np.random.default_rng(seed).standard_normal((count, 9))
    return z[:, :1], z[:, 1:]


def modes_of(texts, layout=None, count=40):
    components = {f"c{k}": Expression(text).as_tree(10_000) for k, text in enumerate(texts)}
    anatomy = Anatomy(INPUTS, np.arange(1), SLICES, components, layout)
    return Modes(anatomy, anatomy.formula, *points(count, 0))


def values_of(text, u, y):
    values = Expression(text)({"R": u[:, 0], **{name: y[:, columns] for name, columns in SLICES.items()}})
    return values.reshape(len(u), -1).min(axis=1)


@settings(max_examples=300)
@given(COMPONENTS)
def test_the_modes_fail_where_the_formula_does(text):
    modes, (u, y) = modes_of([text]), points(500, 1)
    assume(modes.count)
    np.testing.assert_array_equal(modes(u, y) <= 0, values_of(text, u, y) <= 0)


def test_a_switch_that_acts_at_no_sample_point_is_not_guessed_at():
    text, (u, y) = "where(floor(R) == 9, 1 - min(v), 3 - a)", points(500, 1)
    u += 9
    np.testing.assert_array_equal(modes_of([text])(u, y) <= 0, values_of(text, u, y) <= 0)


@settings(max_examples=60)
@given(st.tuples(*[COMPONENTS] * 3), LAYOUTS, st.tuples(*[st.floats(-12, 12)] * 3))
def test_the_units_of_a_component_do_not_matter(texts, layout, exponents):
    texts = [
        f"{factor} * ({text})" for factor, text in zip((2, 3, 7), texts, strict=True)
    ]  # equal ones would merge
    plain, (u, y) = modes_of(texts, layout), points(100, 1)
    scaled = modes_of([f"{10**e!r} * ({text})" for text, e in zip(texts, exponents, strict=True)], layout)
    assume(plain.count)
    np.testing.assert_allclose(scaled(u, y), plain(u, y), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("R - max(v)", [1] * 3),
        ("3 - max(abs(v))", [1] * 6),
        ("1 - min(v)", [3]),
        ("min(max(a, b), R)", [1, 2]),
        ("where(min(a, b) > 1, -1, 4 - R)", [2, 2, 2]),
        ("1 - max(a, 2)", []),
        ("1 - sin(3 * abs(a) + R)", [1]),
    ],
)
def test_switches_open_into_cut_sets(text, sizes):
    assert sorted(map(len, modes_of([text]).cut_sets)) == sizes
