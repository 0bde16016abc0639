import ast
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kslib.expressions.expression import Expression
from kslib.expressions.syntax import MAX_LENGTH, ExpressionError

# As many points as elements, so that a scalar broadcast along the wrong axis would go unnoticed by shape.
x, u = np.array([1.0, -2.0, 3.0]), np.array([[1.0, 2, 3], [4, 5, 6], [9, 8, 7]])
VALUES = {"x": x, "u": u, "w": u[:, :2], "c": 2.0, "lambda": 2 * x, "σ": x + 1}
SIZES = {"x": None, "u": 3, "w": 2, "c": None, "lambda": None, "σ": None}


def complaints(text):
    try:
        return Expression(text).errors(SIZES)
    except ExpressionError as error:
        return [error]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x^2 * 3", 1 + x**2 * 3),
        ("-x^2", -(x**2)),
        ("2^3^2 + 2**-1", 512.5),
        ("c / 4 / x - 1 - 1", 0.5 / x - 2),
        ("lambda * σ", 2 * x * (x + 1)),
        ("sin(pi/2) + ln(exp(c)) + 1E3 + .5", 1003.5),
        ("min(x, 0, c) + max(u)", np.minimum(x, 0) + u.max(axis=1)),
        ("sum(u * x) + u[0] - u[-1]", u.sum(axis=1) * x + u[:, 0] - u[:, 2]),
        ("sum(u[1:]**2) + mean(u[::2] - w)", (u[:, 1:] ** 2).sum(axis=1) + (u[:, 2] - u[:, 1]) / 2),
        ("norm(max(u, 5))", np.linalg.norm(np.maximum(u, 5), axis=1)),
        ("where(x > 0, sqrt(x), 7)", [1, 7, 3**0.5]),
        ("where(0 < x < 2, 1, 0) + (x > 2) + (x > 2)", [1, 0, 2]),
        ("where(x < 0 | x > 2 & c == 2, 1, 0)", [0, 1, 1]),
        ("a = x + 1  # a remark\n\nb = min(a,\n  0)\na *\n  b\n", (x + 1) * np.minimum(x + 1, 0)),
        ("a = 2; g = a * x", 2 * x),
        ("3\u00a0−\u00a0x² × 2", 3 - x**2 * 2),
        ("9**9**9**9", np.inf),
        ("where(sqrt(x) > 1, 1, 0)", [0, np.nan, 1]),
        ("min(sqrt(x), 0)", [0, np.nan, 0]),
    ],
)
def test_value(text, expected):
    assert complaints(text) == []
    result = pickle.loads(pickle.dumps(Expression(text)))(VALUES)
    assert result.shape == (3,)
    np.testing.assert_allclose(result, expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lamda - 1", "did you mean `lambda`"),
        ("sqr(x)", "did you mean `sqrt`"),
        ("e^x", "exp("),
        ("sqrt(x, 2)", "takes 1 argument"),
        ("x(2)", "no function"),
        ("u - 1", "vector of 3"),
        ("sum(u + w)", "2 and 3"),
        ("u[3]", "from 0 to 2"),
        ("sum(u[3:])", "empty"),
        ("x[0]", "no index"),
        ("u[0.5]", "an index"),
        ("x < 3", "margin"),
        ("x = 2\nx", "already an input"),
        ("x\n- 1", "end it with its operator"),
        ("1,5 * x", "decimal comma"),
        ("2 x", "write *"),
        ("(x + 1", "expected `)`"),
        ("x.__class__", "no attributes"),
        ("__import__('os')", "expected a number"),
        ("", "found nothing"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "limit of 50", id="brackets"),
        pytest.param("-" * 5000 + "x", "limit of 50", id="signs"),
        pytest.param("x" * (MAX_LENGTH + 1), "longer than the limit", id="length"),
    ],
)
def test_refusal_names_the_cause(text, cause):
    assert cause in str(complaints(text)[0])


def test_errors_come_together_with_their_lines():
    assert [error.line for error in complaints("a = y\nb = a\nb + z")] == [0, 2]


def test_an_input_hides_a_constant_or_a_function():
    assert Expression("pi + gamma + gamma(3)")({"pi": x, "gamma": x}).tolist() == (2 * x + 2).tolist()


def test_a_long_sum_needs_no_recursion():
    assert Expression(" + ".join(["x"] * 10_000))(VALUES).tolist() == (10_000 * x).tolist()


def by_python_grammar(node):
    match node:
        case ast.BinOp(left, operator, right):
            operation = {"Add": np.add, "Sub": np.subtract, "Mult": np.multiply, "Div": np.divide}
            return operation.get(type(operator).__name__, np.power)(*map(by_python_grammar, (left, right)))
        case ast.UnaryOp(_, operand):
            return -by_python_grammar(operand)
        case ast.Name(name):
            return VALUES[name]
    return float(node.value)


@settings(max_examples=200)
@given(
    st.recursive(
        st.sampled_from(["x", "c", "3", "0.5", "1e-1"]),
        lambda part: (
            st.tuples(part, st.sampled_from(["+", "-", "*", "/", "**"]), part).map(" ".join)
            | part.map("({})".format)
            | part.map("-{}".format)
        ),
        max_leaves=10,
    )
)
def test_precedence_is_that_of_python(text):
    with np.errstate(all="ignore"):
        expected = by_python_grammar(ast.parse(text, mode="eval").body)
    np.testing.assert_allclose(Expression(text.replace("**", "^"))(VALUES), expected, rtol=1e-12)


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"xuwc12()[]:,+-*^<=.\n ", "sum(", "min(", "u[", "1:]"]), max_size=7).map("".join))
def test_whatever_passes_the_checks_evaluates(text):
    assert complaints(text) or Expression(text)(VALUES).shape == (3,)
