"""A model that someone runs by hand, with a spreadsheet in between."""

import csv
import math
import random

import numpy as np
import openpyxl
import pytest
from projects import reliab, stored_calls, write_project
from scipy import stats

import kslib
from kslib.calls.evaluator import Evaluator
from kslib.calls.executors.slips import find_slips
from kslib.calls.ledger.export import call_rows


def lognormal(log_mean, log_std):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_std": log_std}


INPUTS = {"F": lognormal(10, 0.2), "A": lognormal(5, 0.05), "fy": lognormal(5.8, 0.07), "factor": 1}
EXACT = stats.norm.sf(0.8 / math.hypot(0.2, 0.05, 0.07))


def project(folder, model=None, **keys):
    usual = {"inputs": INPUTS, "limit_state": {"expression": "factor * fy - stress"}, "method": "auto"}
    return write_project(folder, model={"manual": True, "outputs": ["stress"]} | (model or {}), **(usual | keys))


def attempt(folder, *settings):
    try:
        return kslib.run(kslib.load_spec(folder / "case.yaml", settings=settings), out=folder / "out")
    except kslib.CallsPending as pending:
        return str(pending)


def solved_rows(folder):
    with (folder / "out/pending.csv").open() as file:
        rows = [{name: float(cell or "nan") for name, cell in row.items()} for row in csv.DictReader(file)]
    return [row | {"stress": row["F"] / row["A"]} for row in rows]


def save(folder, rows, delimiter=",", write=str):
    cells = ([write(value) if isinstance(value, float) else value for value in row.values()] for row in rows)
    (folder / "out/pending.csv").write_text("\r\n".join(map(delimiter.join, [list(rows[0]), *cells])))


def stored(folder):
    return stored_calls(folder / "out")


def test_three_inputs_take_at_most_ten_rounds_through_a_careless_spreadsheet(tmp_path):
    project(tmp_path)
    rounds = 0
    while isinstance(result := attempt(tmp_path), str):
        rows, rounds = [dict(reversed(row.items())) for row in solved_rows(tmp_path)], rounds + 1
        random.Random(rounds).shuffle(rows)
        save(tmp_path, rows, ";", lambda value: f"{value:.5g}".replace(".", ","))
        assert rounds <= 10
    assert result.verified and abs(math.log(result.pf / EXACT)) < 3 * result.cov
    assert len(list((tmp_path / "out/answered").iterdir())) == rounds and result.calls == stored(tmp_path)


def test_a_batch_of_32_on_workers_takes_at_most_ten_rounds():
    def solve(F, A):
        return {"stress": F / A}

    sizes, evaluate = [], Evaluator.__call__
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Evaluator, "__call__", lambda self, u: sizes.append(len(u)) or evaluate(self, u))
        keys = {"model": {"python": solve}, "limit_state": {"expression": "factor * fy - stress"}}
        result = kslib.run({"inputs": INPUTS, "method": {"batch": 32}, "seed": 1} | keys)
    assert result.status == "converged" and sum(math.ceil(size / 32) for size in sizes) <= 10


def test_the_command_exits_with_5_and_leaves_a_table_that_is_partly_filled(tmp_path):
    first = reliab("run", project(tmp_path), "--out", tmp_path / "out")
    assert first.returncode == 5 and "pending.csv, fill in stress" in first.stderr and "error" not in first.stderr
    rows = solved_rows(tmp_path)
    assert list(rows[0]) == ["point", "F", "A", "fy", "factor", "stress"]
    save(tmp_path, [row | {"stress": ""} for row in rows[:3]] + [row | {"stress": 1.0} for row in rows[3:]])
    before = (tmp_path / "out/pending.csv").read_bytes()
    assert "still lacks stress at 3 points" in attempt(tmp_path) and stored(tmp_path) == len(rows) - 3
    assert (tmp_path / "out/pending.csv").read_bytes() == before
    save(tmp_path, rows)
    assert "Run the model" in attempt(tmp_path)
    header, *calls = call_rows(tmp_path / "out", everything=True)
    assert sorted(call[header.index("stress")] for call in calls) == sorted(row["stress"] for row in rows)


def test_a_workbook_without_the_numbers_of_the_points_is_read(tmp_path):
    project(tmp_path)
    attempt(tmp_path)
    book, rows = openpyxl.Workbook(), solved_rows(tmp_path)
    book.active.append(["F [N]", "A", "fy", "stress [MPa]"])
    for row in reversed(rows):
        book.active.append([round(row[name], 1) for name in ("F", "A", "fy", "stress")])
    book.save(tmp_path / "out/pending.xlsx")
    assert "Run the model" in attempt(tmp_path) and stored(tmp_path) == len(rows)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"F": 1.0}, kslib.SpecError, "row 2, column F: 1 is not the"),
        ({"factor": 2.0}, kslib.SpecError, "row 2, column factor"),
        ({"stress": "n/a"}, kslib.SpecError, "row 2, column stress"),
        ({"stress": "Failed"}, kslib.ModelError, "row 2 has failed. To count such calls, set `on_error"),
    ],
)
def test_a_wrong_row_is_named_and_nothing_is_lost(tmp_path, change, error, message):
    project(tmp_path)
    attempt(tmp_path)
    rows = solved_rows(tmp_path)
    save(tmp_path, [rows[0] | change, *rows[1:]])
    with pytest.raises(error, match=message):
        attempt(tmp_path)
    assert len((tmp_path / "out/pending.csv").read_text().splitlines()) == len(rows) + 1


def test_a_wrong_digit_is_named_by_row_and_is_corrected_where_it_stands(tmp_path):
    def fill_in(slip=0):
        rows = [row | {"stress": round(row["stress"], 1)} for row in solved_rows(tmp_path)]
        rows[4]["stress"] += slip
        save(tmp_path, rows)
        return rows[4]["stress"]

    project(tmp_path)
    attempt(tmp_path)
    typed, table = fill_in(slip=300), tmp_path / "out/answered/round-1.csv"
    assert f"{table}: row 6 (point 5) has stress = {typed:.10g}, where" in attempt(tmp_path)
    fill_in()
    assert "round-1.csv: row 6" in attempt(tmp_path)
    paid = stored(tmp_path) + len(solved_rows(tmp_path))
    fill_in()
    table.write_text(table.read_text().replace(f",{typed}", f",{typed - 300}"))
    assert "warning" not in attempt(tmp_path) and stored(tmp_path) == paid
    while isinstance(result := attempt(tmp_path), str):
        fill_in()
    assert abs(math.log(result.pf / EXACT)) < 3 * result.cov and not result.warnings
    assert result.calls + result.earlier_calls >= stored(tmp_path)


def test_a_slip_that_is_left_is_among_the_warnings_of_the_result(tmp_path):
    project(tmp_path, method={"name": "mc", "samples": 30})
    attempt(tmp_path)
    rows = solved_rows(tmp_path)
    save(tmp_path, [rows[0] | {"stress": 10 * rows[0]["stress"]}, *rows[1:-1], rows[-1] | {"stress": ""}])
    assert "pending.csv: row 2 (point 1)" in attempt(tmp_path)
    save(tmp_path, [rows[0] | {"stress": 10 * rows[0]["stress"]}, *rows[1:]])
    assert (result := attempt(tmp_path)).pf > 0 and "round-1.csv: row 2 (point 1)" in "".join(result.warnings)
    save(tmp_path, rows[:1])  # a table of its own corrects it too
    assert attempt(tmp_path).pf == attempt(tmp_path).pf == 0


RESPONSES = {
    "smooth": lambda u, noise: 130 * np.exp(0.2 * u[:, 0] - 0.05 * u[:, 1]),
    "kinked": lambda u, noise: 130 + 20 * u[:, 0] + 5 * u[:, 1] + 60 * np.maximum(u[:, 0] + u[:, 2] - 2, 0),
    "noisy": lambda u, noise: 130 + 20 * u[:, 0] + 5 * u[:, 1] + 2 * noise,
}


@pytest.mark.parametrize("kind", RESPONSES)
def test_most_slips_are_found_and_few_honest_values_are_doubted(kind):
    found = doubted = 0
    for rng in map(np.random.default_rng, range(10)):
        y = RESPONSES[kind](u := rng.standard_normal((32, 3)), rng.standard_normal(32)).round(1)
        doubted += any(True for _ in find_slips(u, y))
        y[:2] += 200, 500
        found += len({0, 1} & dict(find_slips(u, y)).keys())
    assert found >= 12 and doubted <= 2


@pytest.mark.parametrize("y", [np.zeros(20), np.arange(20) % 2, np.arange(20) // 17, np.arange(3), np.arange(1)])
def test_values_that_can_contradict_nothing_are_left_alone(y):
    assert not list(find_slips(np.random.default_rng(0).standard_normal((len(y), 2)), y.astype(float)))


def test_a_run_that_failed_counts_as_on_error_says(tmp_path):
    project(tmp_path, on_error="failure", method={"name": "mc", "samples": 4})
    attempt(tmp_path)
    save(tmp_path, [row | {"stress": 1.0 if row["point"] > 1 else "failed"} for row in solved_rows(tmp_path)])
    result = attempt(tmp_path)
    assert (result.pf, result.failed_calls) == (0.25, 1)


def test_a_constant_is_part_of_the_model_until_the_spec_says_otherwise(tmp_path):
    project(tmp_path, method={"name": "mc", "samples": 4})
    attempt(tmp_path)
    save(tmp_path, solved_rows(tmp_path))
    assert "Run the model at the 4 points" in attempt(tmp_path, "inputs.factor=0.1")
    narrowed = attempt(tmp_path, "inputs.factor=0.1", "model.inputs=[F, A]")
    assert (narrowed.reused_calls, narrowed.pf) == (4, 1) and len(list(call_rows(tmp_path / "out", False))) == 1 + 4
    assert "at 4 points" in attempt(tmp_path, "inputs.factor=0.1", "model.inputs=[F, A, factor]")


def test_the_number_of_a_point_is_enough(tmp_path):
    project(tmp_path)
    attempt(tmp_path)
    save(tmp_path, rows := [row | {"F": "", "A": "", "fy": ""} for row in solved_rows(tmp_path)])
    assert "Run the model" in attempt(tmp_path) and stored(tmp_path) == len(rows)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"manual": False}, "must be true"),
        ({"outputs": ["fy"]}, "an input is called `fy` too"),
        ({"inputs": ["F", "a"]}, "did you mean `A`"),
        ({"command": ["ccx"]}, "give `manual` or `command`, not both"),
        ({"outputs": ["sag"]}, "stress"),
    ],
)
def test_a_mistake_in_the_section_is_named(tmp_path, model, message):
    with pytest.raises(kslib.SpecError, match=message):
        kslib.load_spec(project(tmp_path, model))


def test_without_a_folder_it_is_refused(tmp_path):
    with pytest.raises(kslib.SpecError, match="needs a folder"):
        kslib.run(project(tmp_path))


def test_a_table_from_before_a_slight_change_of_a_constant_is_refused(tmp_path):
    project(tmp_path, method={"name": "mc", "samples": 4})
    attempt(tmp_path)
    old = solved_rows(tmp_path)
    attempt(tmp_path, "inputs.factor=1.005")
    save(tmp_path, old)
    with pytest.raises(kslib.SpecError, match=r"was asked for with 1\.005"):
        attempt(tmp_path, "inputs.factor=1.005")
    assert stored(tmp_path) == 0


def test_a_model_that_is_changed_back_is_not_given_the_other_model_s_table(tmp_path):
    for reads in (["F", "A"], ["F", "A", "factor"], ["F", "A"]):
        project(tmp_path, {"inputs": reads}, seed=1)
        assert attempt(tmp_path).startswith("Run the model")
        assert list(solved_rows(tmp_path)[0]) == ["point", *reads, "stress"]
    save(tmp_path, rows := solved_rows(tmp_path))
    assert attempt(tmp_path).startswith("Run the model") and stored(tmp_path) == len(rows)


def test_a_point_that_fails_again_is_not_asked_for_a_third_time(tmp_path):
    path = project(tmp_path, on_error="failure", method={"name": "mc", "samples": 4})
    attempt(tmp_path)
    save(tmp_path, [row | {"stress": 1.0 if row["point"] > 1 else "failed"} for row in solved_rows(tmp_path)])
    attempt(tmp_path)
    with pytest.raises(kslib.CallsPending, match="at the 1 point"):
        kslib.run(path, out=tmp_path / "out", retry_failed=True)
    save(tmp_path, [row | {"stress": "failed"} for row in solved_rows(tmp_path)])
    assert attempt(tmp_path).failed_calls == 1


def test_what_is_filled_in_or_corrected_counts_though_another_constant_or_model_has_run_since(tmp_path):
    project(tmp_path, method={"name": "mc", "samples": 4})
    attempt(tmp_path)
    save(tmp_path, [row | {"stress": 1.5} for row in solved_rows(tmp_path)])
    assert attempt(tmp_path, "model.outputs=[stress, sag]").startswith("Run the model")
    assert attempt(tmp_path).pf == 0 and attempt(tmp_path, "inputs.factor=0.9").startswith("Run the model")
    table = tmp_path / "out/answered/round-1.csv"
    table.write_text(table.read_text().replace(",1.5", ",1e9"))
    assert attempt(tmp_path).pf == 1
