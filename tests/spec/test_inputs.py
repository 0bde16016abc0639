"""From the words of a spec to the distribution that they mean."""

import numpy as np
import pytest
from scipy import special, stats

from kslib.errors import SpecError
from kslib.spec.inputs import build_inputs
from kslib.spec.loading import load_spec

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
LOGNORMAL = {"distribution": "lognormal", "mean": 1, "std": 1}
LINE = {"kernel": "exponential", "lengths": 2, "grid": {"lower": 0, "upper": 4, "count": 5}}


def space(inputs, folder=None, **sections):
    return build_inputs(
        load_spec({"inputs": inputs, "limit_state": {"expression": "1"}, **sections}, folder=folder)
    )


@pytest.mark.parametrize(
    ("variable", "threshold", "pf"),
    [
        ({"distribution": "lognormal", "mean": 500, "std": 270}, 2500, 2.967e-4),
        ({"distribution": "gumbel", "location": 10, "scale": 2}, 25, 5.529e-4),
        ({"distribution": "gumbel", "location": 0, "scale": 1}, 40, 4.248e-18),
        ({**NORMAL, "truncate": [0, None]}, 3, 2.700e-3),
        ({"distribution": "scipy.Rayleigh", "parameters": {"scale": 2}}, 20, np.exp(-50)),
    ],
)
def test_probability_above_a_threshold(variable, threshold, pf):
    inputs = space({"X": variable})
    u = inputs.to_standard({"X": np.array([threshold])})
    assert special.ndtr(-u[0, 0]) == pytest.approx(pf, rel=2e-4, abs=0)
    assert inputs.to_physical(u)["X"] == pytest.approx(threshold)


@pytest.mark.parametrize(("kind", "pf"), [("pearson", 1.557e-3), ("copula", 1.188e-3)])
@pytest.mark.parametrize("form", [{"pairs": [["X1", "X2", 0.5]]}, {"matrix": [[1, 0.5], [0.5, 1]]}])
def test_product_of_correlated_lognormals(kind, pf, form):
    inputs = space({"X1": LOGNORMAL, "X2": LOGNORMAL}, correlation={"kind": kind, **form})
    x = inputs.to_physical(np.array([[0.0, 0], [1, 0], [0, 1]]))
    centre, *steps = np.log(x["X1"] * x["X2"])  # linear in u
    beta = (np.log(40) - centre) / np.linalg.norm(steps - centre)
    assert special.ndtr(-beta) == pytest.approx(pf, rel=4e-4)
    assert not inputs.independent


def test_spearman_is_the_correlation_of_ranks():
    inputs = space(
        {"P": {**LOGNORMAL, "size": 3}, "R": {"distribution": "exponential", "rate": 2}},
        correlation={"kind": "Spearman", "inputs": ["R", "P[1]"], "matrix": [[1, -0.6], [-0.6, 1]]},
    )
    u = special.ndtri(stats.qmc.Sobol(4, seed=0).random(2**14))
    x = inputs.to_physical(u)
    assert stats.spearmanr(x["R"], x["P"]).statistic[0, 1:] == pytest.approx([0, -0.6, 0], abs=2e-3)
    np.testing.assert_allclose(inputs.to_standard(x), u, atol=1e-10)


def test_constants_take_no_column_and_arrays_are_new():
    inputs = space({"L": 1.5, "a": NORMAL, "v": {**NORMAL, "size": 2}, "one": {**NORMAL, "size": 1}})
    u = np.arange(12.0).reshape(3, 4)
    x = inputs.to_physical(u)
    assert inputs.column_names == ["a", "v[0]", "v[1]", "one[0]"]
    assert inputs.slices == {"a": slice(0, 1), "v": slice(1, 3), "one": slice(3, 4)}
    assert [np.shape(value) for value in x.values()] == [(), (3,), (3, 2), (3, 1)]
    assert x["L"] == 1.5
    assert not any(np.shares_memory(value, u) for value in x.values())


def test_a_field_has_its_kernel_beneath_its_marginal():
    inputs = space({"E": {"distribution": "lognormal", "log_mean": 0, "log_std": 1, "field": LINE | {"terms": 5}}})
    x = inputs.to_physical(np.eye(5))
    modes = np.log(x["E"])
    np.testing.assert_allclose((modes.T @ modes)[0], np.exp(-np.arange(5) / 2))
    np.testing.assert_allclose(inputs.to_standard(x), np.eye(5), atol=1e-12)


def test_a_field_on_a_mesh_file_equals_that_on_the_same_grid(tmp_path):
    rows = [f"{3 * i + j + 1};{i},0;0,{j}" for i in range(2) for j in range(3)]
    (tmp_path / "mesh.csv").write_text("\n".join(["node;x;y", *rows]), encoding="utf-16")
    field = {"kernel": "gaussian", "lengths": [2, 0.3], "variance": 0.9}
    grid = [{"lower": 0, "upper": 1, "count": 2}, {"lower": 0, "upper": 0.2, "count": 3}]
    on_grid = space({"E": {**NORMAL, "field": field | {"grid": grid}}})
    field["points"] = "mesh.csv"
    on_mesh = space({"E": {**NORMAL, "field": field | {"columns": ["x", "y"]}}}, tmp_path)
    np.testing.assert_allclose(on_mesh.fields["E"].modes, on_grid.fields["E"].modes, atol=1e-12)
    assert on_mesh.dimension < 6
    assert 0 < on_mesh.fields["E"].truncation_error <= 0.1
    with pytest.raises(SpecError, match="node numbers"):
        space({"E": {**NORMAL, "field": field}}, tmp_path)

    swapped = [f"0.{j},{i}" for i in range(2) for j in range(3)]
    (tmp_path / "mesh.csv").write_text("\n".join(["Y,X", *swapped]))
    on_mesh = space({"E": {**NORMAL, "field": field}}, tmp_path)
    np.testing.assert_allclose(on_mesh.fields["E"].modes, on_grid.fields["E"].modes, atol=1e-12)
    (tmp_path / "mesh.csv").write_text("x,y,remark\n0,0,corner\n0,1,edge\n")
    with pytest.raises(SpecError, match="name the columns"):
        space({"E": {**NORMAL, "field": field}}, tmp_path)


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        ({"distribution": "lognormal", "log_mean": 500, "log_std": 270}, "write `mean` and `std`"),
        ({"distribution": "lognormal", "mean": -1, "std": 1}, "positive"),
        ({"distribution": "gumbel", "mean": 1, "scale": 1}, "`mean, std` or `location, scale`"),
        ({"distribution": "normal", "mean": 0, "cov": 0.1}, "give `std`"),
        ({"distribution": "uniform", "lower": 2, "upper": 1}, "less than `upper`"),
        ({"distribution": "beta", "mean": 0.5, "std": 0.6}, "less than 0.5"),
        ({"distribution": "weibull", "shape": 1e-9, "scale": 1}, "too large or too small"),
        ({"distribution": "scipy.poisson"}, "discrete"),
        ({"distribution": "scipy.raleigh"}, "did you mean `rayleigh`"),
        ({"distribution": "scipy.t"}, "df"),
        ({"distribution": "scipy.t", "df": 3}, "go in `parameters"),
        ({"distribution": "scipy.t", "parameters": {"df": -3}}, "not defined"),
        ({**NORMAL, "cov": 0.1}, "not both"),
        ({**NORMAL, "std": 0}, "for a constant"),
        ({**NORMAL, "truncate": [2, 1]}, "lower less than upper"),
        ({**NORMAL, "truncate": [float("inf"), None]}, "truncate"),
        ({**LOGNORMAL, "truncate": [-2, 0]}, "no probability"),
        ({**NORMAL, "size": 10**9}, "100000"),
        ({**NORMAL, "field": LINE}, "`terms` and `variance`"),
        ({**NORMAL, "field": LINE | {"terms": 9}}, "only 5 terms"),
        ({**NORMAL, "field": LINE | {"terms": 2, "kernal": 1}}, "did you mean `kernel`"),
        (3.0, "every input is a constant"),
    ],
)
def test_impossible_input_is_refused(variable, cause):
    with pytest.raises(SpecError, match="inputs") as refusal:
        space({"X": variable})
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("correlation", "cause"),
    [
        ({"pairs": [["a", "b", -0.7]]}, "only -0.5 to 1"),
        ({"pairs": [["a", "b", 1]]}, "function of the rest"),
        ({"pairs": [["a", "v[0]", 0.7], ["a", "v[1]", 0.7]]}, "among a, v[0], v[1] contradict"),
        ({"pairs": [["a", "b", 0.1], ["b", "a", 0.2]]}, "twice"),
        ({"pairs": [["a", "a", 0.1]]}, "itself"),
        ({"pairs": [["A", "b", 0.1]]}, "did you mean `a`"),
        ({"pairs": [["a", "L", 0.1]]}, "constant"),
        ({"pairs": [["a", "v", 0.1]]}, "an element"),
        ({"pairs": [["a", "v[2]", 0.1]]}, "from 0 to 1"),
        ({"pairs": [["a", "heavy", 0.1]]}, "no finite variance"),
        ({"matrix": [[1, 0.5], [0.5, 1]]}, "2 rows for 5 variables"),
        ({"matrix": [[1, 0.5], [0.4, 1]], "inputs": ["v"]}, "not symmetric"),
        ({"matrix": [[0.5, 0.1], [0.1, 1]], "inputs": ["v"]}, "diagonal"),
    ],
)
def test_impossible_correlation_is_refused(correlation, cause):
    heavy = {"distribution": "frechet", "shape": 1.5, "scale": 1}
    inputs = {"a": LOGNORMAL, "b": LOGNORMAL, "v": {**NORMAL, "size": 2}, "L": 1, "heavy": heavy}
    with pytest.raises(SpecError, match="correlation") as refusal:
        space(inputs, correlation={"kind": "pearson", **correlation})
    assert cause in str(refusal.value)
