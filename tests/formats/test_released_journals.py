"""A release's paid calls are reused. The folder beside this file, models included, is never rewritten."""

import shutil
from pathlib import Path

import pytest

import kslib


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
