"""A release's paid calls are reused. The folder beside this file, models included, is never rewritten."""

import os
import shutil
import time
from pathlib import Path

import pytest
from projects import NORMAL, python_project, solver_project

import kslib
from kslib.calls.ledger.export import read_ledger
from kslib.calls.ledger.identity import Identity, digest
from kslib.calls.ledger.records import pack
from kslib.files.records import line_of
from kslib.studies.building.problem import build_problem


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("journals-v1"), tmp_path / "stored")


@pytest.mark.parametrize("name", ["solver", "function"])
def test_every_call_is_reused(stored, name):
    resumed = kslib.run(stored / f"{name}.yaml", out=stored / name, resume=True)
    anew = kslib.run(stored / f"{name}.yaml")
    assert (resumed.reused_calls, resumed.pf, resumed.failed_calls) == (8, anew.pf, anew.failed_calls)


def test_only_a_journal_of_the_first_release_is_doubted_for_its_long_numbers(stored):
    for folder in ("solver", "new", "new"):
        kslib.run(stored / "solver.yaml", out=stored / folder, resume=True)
    doubt = "gave the solver a number of over 20 characters"
    assert doubt in (stored / "solver/run.log").read_text()
    log = (stored / "new/run.log").read_text()
    assert "holds 8 calls" in log and doubt not in log


def test_a_constant_that_only_the_limit_state_reads_may_change_under_such_a_journal(tmp_path):
    path = solver_project(
        tmp_path, inputs={"u1": NORMAL, "u2": NORMAL, "c": 0}, limit_state={"expression": "y - c"}
    )
    kslib.run(path, out=tmp_path)
    problem = build_problem(kslib.load_spec(path))
    as_released(tmp_path, model=digest(problem.model.definition, problem.inputs.sizes, problem.inputs.constants))
    assert kslib.run(kslib.load_spec(path, settings=["inputs.c=1"]), out=tmp_path, resume=True).reused_calls == 12


@pytest.mark.parametrize("seconds_later", [-3600, 3600])
def test_a_journal_without_a_record_of_files_is_reused_unless_one_was_saved_later(tmp_path, seconds_later):
    path = python_project(tmp_path, "K = float(open('k.txt').read())\ndef g(u1, u2): return K - u1", {"k.txt": "1"})
    kslib.run(path, out=tmp_path / "out")
    model = Identity.of(build_problem(kslib.load_spec(path))).model
    as_released(tmp_path / "out", model=model, given={"u1": [None], "u2": [None]})
    os.utime(tmp_path / "k.txt", (time.time() + seconds_later,) * 2)
    resumed = kslib.run(path, out=tmp_path / "out", resume=True)
    is_reused = seconds_later < 0
    assert (
        resumed.reused_calls == 200 * is_reused and ("no record of k.txt" in "".join(resumed.warnings)) == is_reused
    )


def as_released(folder, **header):
    """Writes the folder's calls again as the first format had them."""
    (block,) = read_ledger(folder).blocks
    header |= {"limit_state": "", "patience": block.part.patience, "columns": ["u1", "u2"], "seed": 1}
    calls = {"outputs": list(block.lengths), "seconds": 1.0, "faults": [], "rows": pack(block.table[:, 1:])}
    (folder / "journal.jsonl").write_bytes(line_of({"format_version": 1, **header}) + line_of(calls))


def test_a_journal_is_not_taken_in_again_once_its_model_is_known_to_have_changed(tmp_path):
    path = python_project(tmp_path, "def g(u1, u2): return float(open('k' + '.txt').read()) - u1", {"k.txt": "9"})
    kslib.run(path, out=(out := tmp_path / "out"))
    as_released(
        out, model=Identity.of(build_problem(kslib.load_spec(path))).model, given={"u1": [None], "u2": [None]}
    )
    assert (
        kslib.run(kslib.load_spec(path, settings=["method.samples=300"]), out=out, resume=True).reused_calls == 200
    )
    (tmp_path / "k.txt").write_text("-9")
    assert kslib.run(path, out=out, resume=True).pf == 1


def test_the_first_release_s_calls_are_found_though_another_constant_came_first(tmp_path):
    source, inputs = "def g(u1, u2, c): return c - u1", {"u1": NORMAL, "u2": NORMAL, "c": 1}
    kslib.run(path := python_project(tmp_path, source, inputs=inputs), out=(out := tmp_path / "out"))
    problem = build_problem(kslib.load_spec(path))
    as_released(out, model=digest(problem.model.definition, problem.inputs.sizes, problem.inputs.constants))
    specs = (kslib.load_spec(path, settings=[f"inputs.c={c}"]) for c in (2, 1))
    assert [kslib.run(spec, out=out, resume=True).reused_calls for spec in specs] == [0, 200]
