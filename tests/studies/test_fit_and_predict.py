import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr
from typer.testing import CliRunner

from kslib.files.numerals import parse_number
from reliab_cli.main import app

INPUTS = {
    "a": {"distribution": "normal", "mean": 10, "std": 2},
    "b": {"distribution": "normal", "mean": 3, "std": 1},
}
POINTS = np.round(np.random.default_rng(0).normal([10, 3], [2, 1], (40, 2)), 3)
RUNS = "a,b,g\n" + "".join(f"{a},{b},{a * b:.6f}\n" for a, b in POINTS)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reliab(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def write_spec(file="spec.yaml", **keys):
    spec = {"inputs": INPUTS, "limit_state": {"expression": "a - b"}, "surrogate": "pce", "seed": 0} | keys
    Path(file).write_text(yaml.safe_dump(spec))
    return file


def fit(*flags, **keys):
    done = reliab("fit", write_spec(**keys), "--out", "fit", "--json", *flags)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", ["pce", "pls-pce", "sse", "kriging"])
def test_each_surrogate_gives_moments_and_indices_and_predicts_once_stored(name):
    result = fit(surrogate={"name": name, "samples": 60, "validation_samples": 20})
    assert (result["mean"], result["variance"]) == pytest.approx((7, 5), rel=0.02)
    assert result["sobol_first"] == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.02)
    assert result["calls"] == 80 and max(result["error"], result["validation"]["error"]) < 1e-4

    Path("points.csv").write_text("b,label,a\n2,=SUM(1),11\n")
    (row,) = csv.DictReader(io.StringIO(reliab("predict", "fit", "points.csv").stdout))
    assert list(row)[-1] == "prediction" and float(row["prediction"]) == pytest.approx(9, abs=0.01)
    assert not row["label"].startswith("=")


def test_ishigamis_indices():
    uniform = {"distribution": "uniform", "lower": -np.pi, "upper": np.pi}
    expression = "sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x)"
    result = fit(inputs=dict.fromkeys("xyz", uniform), limit_state={"expression": expression})
    assert result["sobol_first"] == pytest.approx({"x": 0.3139, "y": 0.4424, "z": 0}, abs=1e-3)
    assert result["sobol_total"] == pytest.approx({"x": 0.5576, "y": 0.4424, "z": 0.2437}, abs=1e-3)


def test_with_dependent_inputs_it_says_what_the_indices_refer_to():
    result = fit(correlation={"kind": "pearson", "pairs": [["a", "b", 0.5]]})
    assert result["variance"] == pytest.approx(3) and result["sobol_refers_to"] in result["warnings"]


def test_a_stored_surrogate_is_a_limit_state_that_is_not_verified():
    fit()
    spec = write_spec("run.yaml", limit_state={"surrogate": "fit"}, surrogate=None, method="subset")
    result = json.loads(reliab("run", spec, "--json").stdout)
    assert abs(result["pf"] / ndtr(-7 / np.sqrt(5)) - 1) < 4 * result["cov"]
    assert not result["verified"] and any("stored surrogate" in warning for warning in result["warnings"])


def test_the_calls_of_a_run_can_be_fitted():
    reliab("run", write_spec(method={"name": "mc", "samples": 50}), "--out", "run")
    Path("calls.csv").write_text(reliab("calls", "run").stdout)
    result = fit("--data", "calls.csv")
    assert (result["calls"], result["points"], result["mean"]) == (0, 50, pytest.approx(7))


@pytest.mark.parametrize(
    "content",
    [
        RUNS.encode("utf-8-sig"),
        RUNS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        RUNS.replace(",", ";").replace(".", ",").encode(),
        ("Versuche für Träger,,\n,,\n" + RUNS.replace("\n", "\n,,\n")).encode("cp1252"),
        "".join(",".join(line.split(",")[::-1]) + "\n" for line in RUNS.split()).encode(),
    ],
    ids=["mark", "utf-16", "decimal commas", "title and empty rows", "other order"],
)
def test_a_spreadsheets_file_gives_the_clean_files_result(content):
    Path("runs.csv").write_bytes(content)
    result = fit("--data", "runs.csv")
    assert (result["points"], result["mean"], result["variance"]) == pytest.approx((40, 30, 140))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RUNS + "1,,2\n", "row 42, column b"),
        (RUNS + "1,2,#N/A\n", "row 42, column g"),
        (RUNS + "1,5,2,5,3,5\n", "decimal commas"),
        (RUNS.replace("a,", "x,"), "no column is called a"),
        ("", "no table"),
    ],
)
def test_a_bad_file_is_named_with_its_place(content, message):
    Path("runs.csv").write_text(content)
    done = reliab("fit", write_spec(), "--data", "runs.csv")
    assert done.exit_code == 2 and "runs.csv" in done.stderr and message in done.stderr


def test_a_damaged_surrogate_is_refused():
    fit()
    stored = Path("fit/surrogate.npz")
    stored.write_bytes(stored.read_bytes()[:300])
    Path("points.csv").write_text("a,b\n1,2\n")
    done = reliab("predict", "fit", "points.csv")
    assert done.exit_code == 2 and "damaged" in done.stderr


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_every_number_is_read_back_with_either_decimal_mark(number, mark):
    assert parse_number(repr(number).replace(".", mark), mark) == number


@pytest.mark.parametrize(("flags", "kind"), [((), "pce"), (("--set", "surrogate.name=kriging"), "kriging")])
def test_a_fit_to_data_needs_only_the_inputs(flags, kind):
    Path("spec.yaml").write_text(yaml.safe_dump({"inputs": INPUTS}))
    Path("runs.csv").write_text(RUNS)
    result = json.loads(reliab("fit", "spec.yaml", "--data", "runs.csv", "--json", *flags).stdout)
    assert result["surrogate"] == kind and result["mean"] == pytest.approx(30, rel=0.01)
    assert reliab("fit", "spec.yaml").exit_code == 2
