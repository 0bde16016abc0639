"""A command finds each model's calls, and never those from before `--fresh`."""

import csv
import json
from pathlib import Path

import pytest
from asking import INPUTS, calls_made, reliab, solver, tail
from projects import stored_calls, write_project

import kslib
from kslib.studies.cases.plan import plan_cases
from kslib.studies.cases.solving import Cases
from kslib.studies.options import Options

SAMPLES = {"name": "mc", "samples": 300}
FUNCTIONS = """
import time

def record(u):
    time.sleep(0.0005 * len(u))  # quicker calls are not kept once their run has finished
    with open("calls.txt", "a") as record:
        record.write("call\\n" * len(u))

def first(u1, u2):
    record(u1)
    return 1 - u1

def second(u1, u2):
    record(u1)
    return float(open("version").read()) - u2
"""
CHECKS = {"a": {"python": "model.py:first"}, "b": {"python": "model.py:second"}, "c": {"expression": "0.5 - u1"}}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def project(folder, k=1, load="k * u1", **keys):
    usual = {"inputs": INPUTS | {"k": k}, "limit_state": {"expression": "1 - load"}, "method": SAMPLES}
    return write_project(folder, **(usual | solver(", k", load) | keys))


def with_checks(folder, order):
    checks = {name: CHECKS[name] | ({"timeout": 600} if name == "a" else {}) for name in order}
    return write_project(folder, {"model.py": FUNCTIONS}, limit_state=None, checks=checks, method=SAMPLES)


def paid(path, *options):
    before = calls_made(path.parent)
    assert reliab("run", path, *options).exit_code == 0
    return calls_made(path.parent) - before


def test_calls_are_found_whichever_constant_is_the_spec_s_own(tmp_path):
    assert paid(project(tmp_path), "--sweep", "k=1,2,3") == 900
    assert paid(project(tmp_path, k=2), "--sweep", "k=1,2,3", "--resume") == 0
    assert paid(project(tmp_path, k=3), "--resume") == paid(project(tmp_path, k=1), "--resume") == 0
    assert paid(project(tmp_path, k=4), "--sweep", "k=1,2,3", "--resume") == 0
    assert paid(project(tmp_path, k=4), "--fresh") == paid(project(tmp_path, k=2), "--resume") == 300
    assert paid(project(tmp_path, k=4), "--sweep", "k=1,2,3", "--resume") == 600


def test_an_edited_model_gets_the_ledger_s_name_and_the_old_one_waits(tmp_path):
    journal = Path("results/case/journal.jsonl")
    assert paid(project(tmp_path)) == 300
    before = journal.read_bytes()
    assert "the model has changed" in reliab("run", project(tmp_path, load="u1 * k"), "--resume").stderr
    assert [file.read_bytes() for file in journal.parent.glob("other-models/*")] == [before]
    assert paid(project(tmp_path), "--resume") == 0 and journal.read_bytes().startswith(before)


def test_a_swept_constant_is_a_column_of_the_calls_and_a_fixed_one_selects_them(tmp_path):
    paid(project(tmp_path), "--sweep", "k=1,2")
    swept = list(csv.DictReader(reliab("calls", "results/case").stdout.splitlines()))
    assert len(swept) == 600 and all(float(row["load"]) == float(row["k"]) * float(row["u1"]) for row in swept)
    assert paid(project(tmp_path, k=2), "--resume") == 0
    own = list(csv.DictReader(reliab("calls", "results/case").stdout.splitlines()))
    assert len(own) == 300 and all(float(row["g"]) == 1 - 2 * float(row["u1"]) and "k" not in row for row in own)


@pytest.mark.parametrize("keys", [{}, {"load": "k * u1 + 0 * (1.1 - k * u1) ** 0.5", "on_error": "failure"}])
def test_a_case_of_a_sweep_is_repeated_for_nothing_by_itself_or_among_others(tmp_path, keys):
    path = project(tmp_path, method="auto", **keys)
    swept = json.loads(reliab("run", path, "--sweep", "k=1.1,1.2", "--json").stdout)
    assert paid(path, "--set", "k=1.2", "--resume") == 0
    assert json.loads(Path("results/case/result.json").read_text())["interval"] == swept[1]["interval"]
    more = json.loads(reliab("run", path, "--sweep", "k=1.2,1.15,1.1", "--resume", "--json").stdout)
    assert [case["calls"] > case["reused_calls"] for case in more] == [False, True, False]


def test_a_run_that_goes_further_takes_in_the_values_from_before_a_new_start_but_not_the_failures(tmp_path):
    load = (
        "k * u1 + 0 * (__import__('os').path.getsize('reach') - u2) ** 0.5"
        " + (__import__('time').sleep(2e-4 * len(u1)) or 0)"
    )
    path = project(tmp_path, load=load, on_error="failure", method="mc", target_cov=0.1)
    tighter = ("--set", "target_cov=0.03")
    Path("reach").write_bytes(bytes(2))
    first = paid(path, *tighter)
    Path("reach").write_bytes(bytes(100))
    assert paid(path) < first / 2 and 0 < paid(path, *tighter, "--resume") < first / 2
    result = json.loads(Path("results/case/result.json").read_text())
    assert result["failed_calls"] == 0
    assert stored_calls(Path("results/case")) >= result["calls"]


def test_a_vector_response_may_be_called_as_a_record_is(tmp_path):
    source = solver(", k", "k * u1")["files"]["model.py"].replace('"sway": u2', '"command": u2[:, None] * [1, 2]')
    path = project(tmp_path, files={"model.py": source})
    assert paid(path, "--sweep", "k=2,3") == 600 and paid(path, "--set", "k=2", "--resume") == 0


def test_a_call_that_was_retried_in_a_sweep_replaces_its_failure(tmp_path):
    keys = {"load": "k * u1 + 0 * (__import__('os').path.getsize('reach') - u2) ** 0.5", "on_error": "failure"}
    Path("reach").write_bytes(bytes(1))
    failed = kslib.run(project(tmp_path, **keys), out="results/case").failed_calls
    Path("reach").write_bytes(bytes(100))
    assert paid(project(tmp_path, k=2, **keys), "--sweep", "k=1", "--retry-failed") == failed > 0
    result = kslib.run(project(tmp_path, **keys), out="results/case", resume=True)
    assert (result.failed_calls, result.reused_calls) == (0, 300)


def test_checks_keep_their_calls_in_any_order_until_a_fresh_run(tmp_path):
    Path("version").write_text("1")
    assert paid(with_checks(tmp_path, "ab")) == 600
    assert paid(with_checks(tmp_path, "ba"), "--resume") == paid(with_checks(tmp_path, "cab"), "--resume") == 0
    Path("version").write_text("-1")
    assert paid(with_checks(tmp_path, "cb"), "--fresh") == 300
    result = kslib.run(with_checks(tmp_path, "bc"), out="results/case", resume=True)
    assert result.checks["b"]["pf"] > 0.7 and calls_made(tmp_path) == 900


def test_cases_of_several_functions_keep_their_calls_in_any_order(tmp_path):
    Path("version").write_text("1")
    assert paid(with_checks(tmp_path, "ab"), "--sweep", "u1.mean=0,1") == 1200
    assert paid(with_checks(tmp_path, "ab"), "--sweep", "u1.mean=1,0", "--resume") == 0


def test_second_opinions_stay_apart_in_any_order(tmp_path):
    path = project(tmp_path, method="auto")
    one = kslib.run(path).calls
    assert paid(path, "--sweep", "seed=1,2,3") > 2.4 * one
    assert paid(path, "--sweep", "seed=3,2,1", "--resume") == 0
    assert paid(project(tmp_path, method="auto", seed=2), "--sweep", "seed=1,2", "--resume") == 0
    results = json.loads(reliab("run", path, "--sweep", "seed=2,4", "--resume", "--json").stdout)
    assert [result["earlier_calls"] for result in results] == [0, 0]


def test_the_cases_of_a_manual_model_keep_their_tables_when_it_names_its_inputs(tmp_path):
    keys = {"inputs": INPUTS | {"k": 1, "spare": 1}, "method": SAMPLES | {"samples": 20}}
    model = {"manual": True, "outputs": ["load"]}
    assert reliab("run", project(tmp_path, model=model, **keys), "--sweep", "k=2,3").exit_code == 5
    for table in Path("results").rglob("pending.csv"):
        header, *rows = table.read_text("utf-8-sig").splitlines()
        table.write_text("\n".join([header, *(f"{row}{place % 3}" for place, row in enumerate(rows))]))
    path = project(tmp_path, model=model | {"inputs": ["u1", "u2", "k"]}, **keys)
    assert reliab("run", path, "--sweep", "k=2,3").exit_code == 0


def test_a_sweep_holds_its_folder_and_mixes_no_edit_into_its_model(tmp_path):
    path, out, endings = project(tmp_path), tmp_path / "out", []

    def meddle(ending):
        endings.append(ending)
        with pytest.raises(kslib.ReliabError, match="in use by another run"):
            kslib.run(path, out=out, fresh=True)
        project(tmp_path, load="k * u1 - 100")

    Cases(plan_cases(path, (), ["k=-2,3"], None, None, None), Options(out)).run(meddle)
    assert [ending.result.pf for ending in endings] == pytest.approx([tail(1 / 2), tail(1 / 3)], abs=0.1)
    assert kslib.run(project(tmp_path, k=3, load="k * u1 - 100"), out=out, resume=True).reused_calls == 0


@pytest.mark.parametrize("more", [(), ("--sweep", "u2.mean=0,1")])
def test_the_calls_of_a_case_that_stops_are_counted(tmp_path, more):
    path = project(tmp_path, load="u1 + 0 * (k - u1) ** 0.5")
    assert reliab("run", path, "--sweep", "k=1.5,100", *more).exit_code == 3
    rows = list(csv.DictReader(Path("results/case/summary.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0]["status"] == "model_failed" and int(rows[0]["calls"]) > 0
    assert sum(int(row["calls"]) for row in rows) == calls_made(tmp_path)


def test_cases_that_differ_only_in_their_target_are_each_repeated_for_nothing(tmp_path):
    path, sweep = project(tmp_path, method="auto"), ("--sweep", "target_cov=0.01,0.2")
    assert paid(path, *sweep) > 0 and paid(path, *sweep, "--resume") == 0


def test_a_damaged_first_line_loses_no_call(tmp_path):
    assert paid(project(tmp_path)) == 300
    journal = Path("results/case/journal.jsonl")
    journal.write_bytes(b"#" + journal.read_bytes())
    assert paid(project(tmp_path), "--resume") == 0
