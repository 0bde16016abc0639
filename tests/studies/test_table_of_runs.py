"""`reliab run --data`, and stored surrogates as responses."""

import math

import numpy as np
import pytest
from projects import NORMAL, reliab, write_project
from scipy import stats

import kslib

EXACT = stats.norm.sf(5 / math.sqrt(2))


def spec(solve=lambda a, b: {"y": a + b}, formula="5 - y", **keys):
    usual = {"inputs": {"a": NORMAL, "b": NORMAL}, "model": {"python": solve}, "seed": 1}
    return usual | {"limit_state": {"expression": formula}} | keys


def table(folder, header="a,b,y", results=lambda a, b: [a + b], rows=150, edit=lambda lines: lines):
    points = np.random.default_rng(0).standard_normal((rows, 2)).tolist()
    lines = [",".join(f"{value:.5g}" for value in (*point, *results(*point))) for point in points]
    (folder / "runs.csv").write_text("\n".join([header, *edit(lines)]))
    return folder / "runs.csv"


def is_right(result, pf=EXACT):
    return result.verified and abs(math.log(result.pf / pf)) < 3 * result.cov


@pytest.mark.parametrize(
    ("header", "results"), [("a,b,y [mm]", lambda a, b: [a + b]), ("a,b,g", lambda a, b: [5 - a - b])]
)
def test_from_150_runs_only_the_verification_is_paid_for(tmp_path, header, results):
    result = kslib.run(spec(max_calls=140), data=table(tmp_path, header, results))
    assert is_right(result) and result.status == "converged" and result.earlier_calls == 150
    assert result.details["verification"]["calls"]["learning"] <= 5  # the spot check


def test_more_runs_in_the_table_cost_no_more_calls(tmp_path):
    few, many = (kslib.run(spec(), data=table(tmp_path, rows=rows)) for rows in (150, 2000))
    assert is_right(many) and many.calls < 1.3 * few.calls


def test_a_vector_has_a_column_for_each_element(tmp_path):
    both = spec(lambda a, b: {"y": np.column_stack([a, b])}, "3.5 - max(y)")
    result = kslib.run(both, data=table(tmp_path, "a,b,y[0],y[1]", lambda a, b: [a, b]))
    assert is_right(result, 2 * stats.norm.sf(3.5)) and result.details["verification"]["calls"]["learning"] <= 5
    assert is_right(
        kslib.run(both, data=table(tmp_path, "a,b,g", lambda a, b: [3.5 - max(a, b)])), 2 * stats.norm.sf(3.5)
    )
    with pytest.raises(kslib.SpecError, match="has 1 columns of y, but the model gives 2"):
        kslib.run(both, data=table(tmp_path, "a,b,y[0]", lambda a, b: [a]))


def test_a_systems_components_are_read_once_a_call_has_named_them(tmp_path):
    system = {"python": lambda a, b: {"left": 3.5 - a, "right": 3.5 - b}, "system": "series"}
    runs = table(tmp_path, "a,b,left,right,g", lambda a, b: [3.5 - a, 3.5 - b, 3.5 - max(a, b)])
    result = kslib.run(spec(model=None, limit_state=system), data=runs)
    assert is_right(result, 2 * stats.norm.sf(3.5)) and result.details["verification"]["calls"]["learning"] <= 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"edit": lambda lines: [*lines[:70], "0.5,0.5,-1", *lines[70:]]},
            "row 72 has y = -1, but the model gives 1 ",
        ),
        ({"results": lambda a, b: [1000 * (a + b)]}, "check its units"),
        ({"header": "a,c,y"}, "no column is called b"),
        ({"header": "a,b,z"}, "no column for y, nor one called `g`"),
        ({"edit": lambda lines: [*lines, "1,x,2"]}, "row 152, column b"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_by_place(tmp_path, changes, message):
    with pytest.raises(kslib.SpecError, match=message):
        kslib.run(spec(), data=table(tmp_path, **changes))


def test_a_noisy_model_does_not_contradict_its_own_runs(tmp_path):
    rng = np.random.default_rng(1)
    noisy = spec(lambda a, b: {"y": a + b + 0.2 * rng.standard_normal(len(a))}, max_calls=12)
    runs = table(tmp_path, results=lambda a, b: [a + b + 0.2 * rng.standard_normal()])
    assert kslib.run(noisy, data=runs).earlier_calls == 150


def test_rows_without_a_result_are_left_out_and_a_sampler_refuses_them_all(tmp_path):
    runs = table(tmp_path, rows=20, edit=lambda lines: ["1,2,", *lines])
    assert kslib.run(spec(max_calls=8), data=runs, out=tmp_path).earlier_calls == 20
    assert "rows without a result are left out: 2." in (tmp_path / "run.log").read_text()
    with pytest.raises(kslib.SpecError, match="mc learns from no earlier runs"):
        kslib.run(spec(method="mc"), data=runs)


def test_a_formula_goes_on_top_of_a_stored_surrogate(tmp_path):
    inputs = {"a": NORMAL, "b": NORMAL}
    fitted = reliab(
        "fit",
        write_project(tmp_path, inputs=inputs, limit_state=None),
        "--data",
        table(tmp_path),
        "--out",
        tmp_path / "y",
    )
    assert fitted.returncode == 0
    on_top = spec(
        formula="4 + c - y", inputs={"c": NORMAL, **inputs}, model={"surrogate": {"y": str(tmp_path / "y")}}
    )
    result = kslib.run(on_top)
    assert abs(math.log(result.pf / stats.norm.sf(4 / math.sqrt(3)))) < 3 * result.cov
    assert not result.verified and "a response is a stored surrogate" in result.warnings[-1]
    with pytest.raises(kslib.SpecError, match=r"model\.surrogate\.y: the surrogate needs b"):
        kslib.run(on_top | {"inputs": {"a": NORMAL, "c": NORMAL}})
