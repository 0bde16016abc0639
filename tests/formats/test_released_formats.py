"""What a release stored still opens, whole. The folders beside this file are never rewritten."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from reliab_cli.main import app

SURROGATES = ["pce", "pls-pce", "sse", "kriging"]


@pytest.fixture
def stored(request, tmp_path):
    """Only the journal has a format 2."""
    return shutil.copytree(Path(__file__).with_name(getattr(request, "param", "v1")), tmp_path / "stored")


def reliab(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


def numbers(csv):
    return np.loadtxt(io.StringIO(csv), delimiter=",", skiprows=1)


@pytest.mark.parametrize(("folder", "figures"), [("run", 4), ("bench", 3), ("pce", 2), ("sse", 3)])
def test_results_are_reported_with_their_figures(stored, folder, figures):
    reliab("report", stored / folder)
    assert (stored / folder / "report.html").read_text(encoding="utf-8").count("<figure") >= figures


@pytest.mark.parametrize("kind", SURROGATES)
def test_surrogates_predict_what_they_did(stored, kind):
    predicted = numbers(reliab("predict", stored / kind, stored / "points.csv"))
    assert predicted == pytest.approx(numbers((stored / kind / "predicted.csv").read_text()), rel=1e-6)


@pytest.mark.parametrize("stored", ["v1", "v2"], indirect=True)
def test_the_journal_gives_back_every_call(stored):
    assert reliab("calls", stored / "run") == (stored / "calls.csv").read_text()


@pytest.mark.parametrize("stored", ["v1", "v2"], indirect=True)
def test_the_journal_still_belongs_to_its_model(stored):
    calls = json.loads((stored / "run" / "result.json").read_text())["calls"]
    reliab("run", stored / "case.yaml", "--out", stored / "run", "--resume")
    assert f"the ledger holds {calls} calls" in (stored / "run" / "run.log").read_text()
