import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from projects import COMMAND, EXIT_IF_U2_ABOVE_1, NORMAL, python_project, solver_project, write_project
from typer.testing import CliRunner

import kslib
from reliab_cli.main import app


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reliab(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_run_ends_with_a_summary_and_its_files(tmp_path):
    done = reliab("run", write_project(tmp_path), "--report")
    result = json.loads(Path("results/case/result.json").read_text())
    assert done.exit_code == 0
    assert "case: converged (mc, seed 1)" in done.stdout and f"{result['pf']:.3e}" in done.stdout
    assert "case: sampling" in done.stderr and "\x1b" not in done.output
    assert "converged" in Path("results/case/run.log").read_text()
    assert "<html" in Path("results/case/report.html").read_text(encoding="utf-8")


def test_flags_override_the_spec(tmp_path):
    flags = ["--seed", 7, "--method", "SIS", "--set", "method.samples=100", "--out", "here", "--json"]
    result = json.loads(reliab("run", write_project(tmp_path), *flags).stdout)
    assert (result["seed"], result["method"], result["spec"]["method"]["samples"]) == (7, "sis", 100)
    assert result == json.loads(Path("here/result.json").read_text())


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--set", "require.beta=3"], 1, "NOT MET"),
        (["--set", "require.beta=0"], 0, ": met"),
        (["--set", "sead=1"], 2, "did you mean `seed`"),
        (["--workers", 0], 2, "--workers"),
        (["--resume", "--fresh"], 2, "not both"),
        (["--out", "case.yaml"], 2, "it is a file"),
        (["--set", "limit_state.expression=sqrt(u1)"], 3, "failed at u1 = -"),
        (["--set", "max_calls=20"], 4, "budget exhausted"),
    ],
)
def test_exit_codes(tmp_path, flags, code, message):
    done = reliab("run", write_project(tmp_path), *flags)
    assert done.exit_code == code and message in done.output
    assert Path("results/case/result.json").exists() == (code in (0, 1, 4))


def test_several_specs_all_get_their_turn(tmp_path):
    broken = write_project(tmp_path / "1", name="broken", limit_state={"expression": "sqrt(u1)"})
    short = write_project(tmp_path / "2", name="short", max_calls=20)
    good = write_project(tmp_path / "3", name="good")
    done = reliab("run", broken, short, good, "--out", "all", "--json")
    assert done.exit_code == 3
    assert [result["name"] for result in json.loads(done.stdout)] == ["short", "good"]
    assert Path("all/good/result.json").exists()


def test_specs_of_one_name_do_not_overwrite_each_other(tmp_path):
    done = reliab("run", write_project(tmp_path / "1"), write_project(tmp_path / "2"))
    assert done.exit_code == 2 and "share a folder" in done.stderr
    assert not Path("results").exists()


def test_a_users_text_stays_text(tmp_path):
    assert "[red] :smile:: converged" in reliab("run", write_project(tmp_path, name="[red] :smile:")).stdout
    errors = reliab("run", solver_project(tmp_path, r"printf '\033[2J[/bold]' >&2; exit 1")).stderr
    assert r"\x1b[2J[/bold]" in errors and "\x1b" not in errors


def test_calls_are_exported_at_full_precision(tmp_path):
    reliab("run", solver_project(tmp_path, EXIT_IF_U2_ABOVE_1, samples=20, on_error="safe"), "--out", "out")
    failed = json.loads(Path("out/result.json").read_text())["failed_calls"]
    rows = list(csv.DictReader(reliab("calls", "out").stdout.splitlines()))
    assert len(rows) == 20 - failed < 20
    assert all(float(row["g"]) == float(row["y"]) == 1 - float(row["u1"]) for row in rows)
    errors = [row["error"] for row in csv.DictReader(reliab("calls", "out", "--all").stdout.splitlines())]
    assert errors.count("sh exited with status 7") == failed
    assert reliab("calls", tmp_path).exit_code == 2


def test_exported_calls_fit_a_surrogate_that_stands_in_for_the_model(tmp_path):
    inputs = {"u1": NORMAL, "v": NORMAL | {"size": 2}}
    model = write_project(tmp_path, inputs=inputs, limit_state={"expression": "1 - u1 + v[1]^2 / 4"})
    true = json.loads(reliab("run", model, "--json").stdout)
    Path("calls.csv").write_text(reliab("calls", "results/case").stdout)
    fitted = reliab("fit", model, "--set", "surrogate.name=pce", "--data", "calls.csv", "--out", "fitted")
    assert fitted.exit_code == 0, fitted.output

    result = kslib.run(write_project(tmp_path, inputs=inputs, limit_state={"surrogate": "fitted"}))
    assert result.pf == true["pf"] and true["verified"] and not result.verified
    assert "stored surrogate" in result.warnings[-1]
    with pytest.raises(kslib.SpecError, match=r"needs v\[0\]"):
        kslib.run(write_project(tmp_path, limit_state={"surrogate": "fitted"}))


def test_help_and_version_load_no_numerical_library():
    check = "import sys, reliab_cli.main; sys.exit(bool({'numpy', 'pydantic', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
    assert reliab("--version").stdout == f"reliab {kslib.__version__}\n"


def test_on_a_narrow_terminal_progress_is_live_and_a_models_prints_stay_out_of_the_json(tmp_path):
    source = """
        import os, time
        def g(u1, u2):
            print("from Python")
            os.write(1, b"from C\\n")
            time.sleep(0.01)
            return 1 - u1
    """
    reader, terminal = pty.openpty()
    command = [*COMMAND, "run", python_project(tmp_path, source), "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "40"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        screen = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while block := os.read(reader, 4096):
                screen += block
        assert json.load(process.stdout)["calls"] == 200
    os.close(reader)
    assert all(text in screen for text in (b"by mc", b"200 calls", b"\x1b[2K")) and b"from " not in screen
    assert all(text in Path("results/case/run.log").read_text() for text in ("from Python", "from C"))
