"""Limit states that only say pass or fail."""

import numpy as np
import pytest
from projects import NORMAL, comparable, open_evaluator, python_project, solver_project, write_project
from scipy.special import ndtr

import kslib
from kslib.spec.schema import spec_schema

POINTS = np.array([[0.0, 0.0], [2.0, 0.0], [0.0, 2.0], [2.0, 2.0]])
RESPONSES = {"frame.py": "def solve(u1, u2): return {'held': u1 < 1, 'cracked': (u1[:, None] > [1, 3]) * 1}"}


def g_at(path, points=POINTS):
    with open_evaluator(kslib.load_spec(path)) as g:
        return g(points)


def with_responses(folder, **limit_state):
    return write_project(folder, RESPONSES, model={"python": "frame.py:solve"}, limit_state=limit_state)


@pytest.mark.parametrize(
    ("result", "options", "expected"),
    [
        ("u1 > 1", {"fails_if": True}, [1, -1, 1, -1]),
        ("u1 < 1", {"fails_if": False, "vectorized": False}, [1, -1, 1, -1]),
        ("(u1 > 1) * 1.0", {"fails_if": True}, [1, -1, 1, -1]),
        ("{'a': u1 > 1, 'b': (u2 > 1) * 1}", {"fails_if": True, "system": "parallel"}, [1, 1, 1, -1]),
        ("[u1 < 1, u2 < 1]", {"fails_if": False, "system": "series", "vectorized": False}, [1, -1, -1, -1]),
        ("{'a': np.c_[u1, u2] < 1}", {"fails_if": False, "system": "parallel"}, [1, -1, -1, -1]),
        ("np.where(u2 > 1, np.nan, u1 > 1)", {"fails_if": True}, [1, -1, np.inf, np.inf]),
    ],
)
def test_a_functions_verdicts_become_g(tmp_path, result, options, expected):
    source = f"import numpy as np\ndef g(u1, u2): return {result}"
    assert g_at(python_project(tmp_path, source, options=options, on_error="safe")).tolist() == expected


@pytest.mark.parametrize("fails_if", [True, False])
@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("u1 > u2", lambda a, b: a > b),
        ("u1 >= u2", lambda a, b: a >= b),
        ("0 < u1 <= u2", lambda a, b: (a > 0) & (a <= b)),
        ("(u1 < 0) | (u2 >= 1) & (u1 > 0)", lambda a, b: (a < 0) | (b >= 1) & (a > 0)),
        ("(u1 != u2) & (u1 > 0)", lambda a, b: (a != b) & (a > 0)),
        ("over = u1 > u2\n1 - over", lambda a, b: a <= b),
    ],
)
def test_a_condition_is_exact_about_ties(tmp_path, condition, holds, fails_if):
    grid = np.array([(a, b) for a in (-1.0, 0, 1, 2) for b in (-1, 0, 1, 2)])
    path = write_project(tmp_path, limit_state={"expression": condition, "fails_if": fails_if})
    np.testing.assert_array_equal(g_at(path, grid) <= 0, holds(*grid.T) == fails_if)


def test_an_inequality_is_its_margin(tmp_path):
    path = write_project(tmp_path, limit_state={"expression": "u1 > 3", "fails_if": True})
    assert g_at(path).tolist() == [3, 1, 3, 1]


@pytest.mark.parametrize(
    "limit_state",
    [
        {"expression": "held", "fails_if": False},
        {"expression": "max(cracked)", "fails_if": True},
        {"components": {"a": "cracked", "b": "held == 0"}, "system": "parallel", "fails_if": True},
    ],
)
def test_a_response_may_be_the_verdict(tmp_path, limit_state):
    assert g_at(with_responses(tmp_path, **limit_state)).tolist() == [1, -1, 1, -1]


def test_a_solver_may_write_true_or_false_in_json(tmp_path):
    before = """awk -v u="$u1" 'BEGIN { print "{\\"ok\\": " (u < 1 ? "true" : "false") "}" }' > out.json"""
    model = {"outputs": {"ok": {"file": "out.json", "json": "ok"}}}
    path = solver_project(tmp_path, before, model, limit_state={"expression": "ok", "fails_if": False})
    assert g_at(path).tolist() == [1, -1, 1, -1]


@pytest.mark.parametrize(
    ("limit_state", "message"),
    [
        ({"python": "model.py:g"}, "returned ndarray of type bool.*`fails_if: true`"),
        ({"expression": "u1 > 1"}, "comparison.*`fails_if: true`"),
        (
            {"python": "model.py:margin", "fails_if": True},
            r"(?s)margin returned .*remove `fails_if`.*case.yaml.*line",
        ),
        (
            {"expression": "3 - u1", "fails_if": False},
            r"(?s)expression returned .*remove `fails_if`.*case.yaml.*line",
        ),
        ({"surrogate": "fitted", "fails_if": True}, "surrogate gives a margin"),
    ],
)
def test_a_verdict_and_a_margin_are_not_taken_for_each_other(tmp_path, limit_state, message):
    files = {"model.py": "def g(u1, u2): return u1 > 1\ndef margin(u1, u2): return 1 - u1"}
    with pytest.raises(kslib.ReliabError, match=message):
        kslib.run(write_project(tmp_path, files, limit_state=limit_state, on_error="failure"))


@pytest.mark.parametrize(("kind", "reused"), [("python", 0), ("expression", 0), ("model", 200)])
def test_stored_calls_are_not_misread_under_the_opposite_value(tmp_path, kind, reused):
    def run(fails_if):
        if kind == "model":
            path = with_responses(tmp_path, expression="held", fails_if=fails_if)
        else:
            section = {kind: "model.py:g" if kind == "python" else "u1 < 1", "fails_if": fails_if}
            path = write_project(tmp_path, {"model.py": "def g(u1, u2): return u1 < 1"}, limit_state=section)
        return kslib.run(path, out=tmp_path / "out", resume=True)

    first, again, opposite = run(False), run(False), run(True)
    assert again.reused_calls == 200 and again.pf == first.pf < 0.5
    assert opposite.reused_calls == reused and opposite.pf == pytest.approx(1 - first.pf)


def test_workers_give_the_same_verdicts(tmp_path):
    path = python_project(tmp_path, "def g(u1, u2): return u1 > 1", options={"fails_if": True, "vectorized": False})
    assert comparable(kslib.run(path, workers=2)) == comparable(kslib.run(path))


@pytest.mark.parametrize(
    ("limit", "warning"), [(-2, "failure is `fails_if: true`"), (9, "passed in all 200 calls")]
)
def test_a_doubtful_answer_is_not_blamed_on_a_margin(tmp_path, limit, warning):
    path = python_project(tmp_path, f"def g(u1, u2): return u1 > {limit}", options={"fails_if": True})
    warnings = " ".join(kslib.run(path).warnings)
    assert warning in warnings and "margin" not in warnings


def test_auto_learns_boolean_components_with_a_classifier():
    limit_state = {"python": lambda a, b: {"a": a > 2.5, "b": b > 2.7}, "system": "series", "fails_if": True}
    result = kslib.run({"inputs": {"a": NORMAL, "b": NORMAL}, "limit_state": limit_state}, seed=0)
    assert result.status == "converged" and abs(np.log(result.pf / (1 - ndtr(2.5) * ndtr(2.7)))) < 4 * result.cov
    assert result.details["chosen"] == "a classifier"


def test_the_schema_has_the_key():
    assert {"type": "boolean"} in spec_schema()["$defs"]["LimitStateSpec"]["properties"]["fails_if"]["anyOf"]
