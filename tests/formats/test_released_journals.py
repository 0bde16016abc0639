"""A release's paid calls are reused. The folder beside this file, models included, is never rewritten."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
from projects import NORMAL, solver_project

import kslib
from kslib.files.records import RecordFile, read_records
from kslib.studies.building.problem import build_problem
from kslib.studies.fingerprints import Identity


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
    header, *records = read_records(tmp_path / "journal.jsonl")
    (tmp_path / "journal.jsonl").unlink()
    released = Identity.of(build_problem(kslib.load_spec(path))).released[0]
    with closing(RecordFile(tmp_path / "journal.jsonl")) as journal:
        for record in (header | {"model": released, "given": None}, *records):
            journal.append(record)
    assert kslib.run(kslib.load_spec(path, settings=["inputs.c=1"]), out=tmp_path, resume=True).reused_calls == 12
