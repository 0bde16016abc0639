"""What release 0.2 added to the stored files still opens, whole. Its folder beside this file is never rewritten."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from asking import agrees, reliab, tail


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("release-0.2"), tmp_path / "stored"))


def printed(*arguments):
    done = reliab(*arguments)
    assert done.exit_code == 0, done.output
    return done.stdout


def paid(document):
    results = found if isinstance(found := json.loads(document), list) else [found]
    return sum(each["calls"] - each["reused_calls"] for each in results)


@pytest.mark.parametrize(
    ("folder", "figure"),
    [("edited", "sensitivities"), ("checks", "checks"), ("design", "design"), ("sweep", "curve-1")],
)
def test_results_are_reported_with_their_figures(folder, figure):
    printed("report", folder)
    assert f'id="{figure}"' in Path(folder, "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("folder", ["edited", "checks", "design", "sweep", "manual", "changed"])
def test_a_journal_gives_back_every_call(folder):
    assert printed("calls", folder) == Path("calls", f"{folder}.csv").read_text()


@pytest.mark.parametrize(
    ("folders", "command"),
    [
        ("checks", "run checks.yaml"),
        ("design", "design checks.yaml"),
        ("sweep sweep/other-models/*", "run single.yaml --sweep L=5,5.5 --sweep t=0,0.2"),
    ],
)
def test_journals_of_several_questions_still_belong_to_their_models_and_spare_calls(folders, command):
    places = [place for pattern in folders.split() for place in Path().glob(pattern)]
    calls = sum(len(printed("calls", place).splitlines()) - 1 for place in places)
    old = {file: file.read_bytes() for file in places[0].rglob("*.jsonl")}
    resumed, again, anew = (
        printed(*command.split(), "--out", out, "--resume", "--json") for out in (places[0], places[0], "new")
    )
    assert len(places) == len(folders.split()) and paid(resumed) < 0.95 * paid(anew) and paid(again) == 0
    assert f"the ledger holds {calls} calls" in (places[0] / "run.log").read_text()
    assert all(file.read_bytes() == content for file, content in old.items())
    printed("report", places[0])


def test_a_journal_that_was_set_aside_for_another_constant_is_found_until_a_fresh_run():
    count = sum(len(printed("calls", file).splitlines()) - 1 for file in Path("changed").glob("*.jsonl"))
    command = "run", "single.yaml", "--out", "changed", "--json"
    assert json.loads(printed(*command, "--resume"))["earlier_calls"] == count
    fresh = json.loads(printed(*command, "--fresh"))
    assert json.loads(printed(*command, "--resume", "--seed", 2))["earlier_calls"] == fresh["calls"]


def test_stored_calls_and_checks_still_spare_a_run_after_an_edit():
    edit = "--set", "inputs.t=0.1", "--set", "target_cov=0.07"
    result = json.loads(printed("run", "single.yaml", "--out", "edited", "--resume", "--json", *edit))
    assert result["earlier_calls"] == 100 and result["calls"] < 60 and agrees(result, tail(4.9 / 2**0.5))


def test_a_table_that_waits_for_calls_by_hand_is_still_taken_in():
    before = Path("manual/pending.csv").read_bytes()
    assert "still lacks margin" in reliab("run", "manual.yaml", "--out", "manual").stderr
    assert Path("manual/pending.csv").read_bytes() == before
    header, *rows = csv.reader(Path("manual/pending.csv").read_text("utf-8-sig").splitlines())
    rows = [[*row[:3], row[3] or "-1"] for row in rows]
    Path("manual/pending.csv").write_text("\n".join(map(",".join, [header, *rows])))
    result = json.loads(reliab("run", "manual.yaml", "--out", "manual", "--json").stdout)
    assert (result["calls"], result["pf"]) == (12, np.mean([float(row[3]) <= 0 for row in rows]))


def test_a_surrogate_of_format_2_predicts_what_it_did():
    assert json.loads(np.load("surrogate/surrogate.npz")["header"].tobytes())["format_version"] == 2
    predicted = np.loadtxt(printed("predict", "surrogate", "points.csv").splitlines(), delimiter=",", skiprows=1)
    assert predicted == pytest.approx(np.loadtxt("predicted.csv", delimiter=",", skiprows=1), rel=1e-6)
