"""No file in a result folder contradicts its result, and none of the user's is touched."""

import json
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from projects import write_project
from typer.testing import CliRunner

from reliab_cli.main import app

OUT = Path("out")
CRASH = ("--set", "limit_state.expression=sqrt(u1)")


def reliab(command, spec, *flags):
    arguments = [command, spec, *flags, *(("--out", OUT) if command != "report" else ())]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code


def conclusions():
    return {
        str(file.relative_to(OUT)) for file in OUT.rglob("*") if file.suffix in (".json", ".html", ".svg", ".png")
    }


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reported")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert reliab("run", write_project(folder, require={"beta": 0.5})) == 0
        assert reliab("report", OUT, "--figures", "svg") == reliab("report", OUT, "--figures", "png") == 0
        assert {"report.html", "figures/boundary.svg", "figures/boundary.png"} < conclusions()
    return folder


@pytest.fixture(autouse=True)
def beside_a_run_that_met_its_requirement(reported, tmp_path, monkeypatch):
    shutil.copytree(reported, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_a_new_result_takes_the_old_report_and_figures_with_it():
    assert reliab("run", "case.yaml", "--set", "require.beta=3") == 1
    assert conclusions() == {"result.json", "views.json"}


def test_a_run_that_never_ends_leaves_the_old_result_only_under_another_name():
    old = (OUT / "result.json").read_bytes()
    assert reliab("run", "case.yaml", *CRASH) == reliab("run", "case.yaml", *CRASH) == 3
    assert conclusions() == {"result-previous.json"}
    assert (OUT / "result-previous.json").read_bytes() == old
    assert reliab("run", "case.yaml") == 0
    assert conclusions() == {"result.json", "views.json"}


def test_a_refused_spec_changes_nothing():
    before = conclusions()
    assert reliab("run", "case.yaml", "--set", "sead=1") == 2
    assert conclusions() == before


def test_a_fit_and_a_run_clear_each_others_side_files_but_keep_what_was_paid_for():
    assert reliab("fit", "case.yaml", "--set", "surrogate={name: pce, samples: 20}") == 0
    assert conclusions() == {"result.json", "diagnostics.json"}
    assert reliab("run", "case.yaml") == 0
    assert conclusions() == {"result.json", "views.json"} and (OUT / "surrogate.npz").exists()


def test_a_bench_clears_the_report_but_not_a_runs_result():
    assert reliab("bench", "case.yaml", "--repeats", 1, "--workers", 1) == 0
    assert conclusions() == {"bench.json", "result.json", "views.json"}


def test_the_users_own_files_stay_even_under_our_names():
    shutil.copy(OUT / "report.html", OUT / "signed.html")
    (OUT / "report.html").write_text("<title>Notes</title>")
    (OUT / "result-previous.json").write_text(json.dumps({"mine": 1}))
    own = ["signed.html", "report.html", "result-previous.json", "figures/boundary.svg", "figures/boundary.png"]
    for name in own[-2:]:
        Figure(figsize=(1, 1)).savefig(OUT / name, dpi=200)
    before = [(OUT / name).read_bytes() for name in own]
    assert reliab("run", "case.yaml") == 0
    assert [(OUT / name).read_bytes() for name in own] == before


def test_a_run_and_a_sweep_leave_no_verdict_of_the_other():
    assert reliab("run", "case.yaml", "--sweep", "u1.mean=2,3") == 1
    assert "result.json" not in conclusions() and (OUT / "summary.csv").exists()
    assert reliab("run", "case.yaml") == 0 and not (OUT / "summary.csv").exists()
    assert {name for name in conclusions() if "previous" not in name} == {"result.json", "views.json"}
