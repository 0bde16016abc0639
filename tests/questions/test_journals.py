"""A command with several journals finds each model's calls, and never those from before `--fresh`."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from asking import INPUTS, calls_made, reliab, solver
from projects import write_project

import kslib
from kslib.calls.ledger.journal_contents import Contents, last_header, read_journal
from kslib.calls.ledger.journal_records import decode
from kslib.files.records import line_of, read_records
from kslib.studies.building.problem import build_problem
from kslib.studies.cases.plan import plan_cases
from kslib.studies.cases.solving import Cases
from kslib.studies.fingerprints import Identity
from kslib.studies.other_models import with_calls_from_elsewhere
from kslib.studies.run import Options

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


def test_calls_follow_a_model_that_becomes_the_spec_s_own_or_stops_being_it(tmp_path):
    assert paid(project(tmp_path), "--sweep", "k=1,2,3") == 900
    assert paid(project(tmp_path, k=2), "--sweep", "k=1,2,3", "--resume") == 0
    assert paid(project(tmp_path, k=3), "--resume") == paid(project(tmp_path, k=1), "--resume") == 0
    assert paid(project(tmp_path, k=4), "--sweep", "k=1,2,3", "--resume") == 0
    assert paid(project(tmp_path, k=4), "--fresh") == paid(project(tmp_path, k=2), "--resume") == 300
    assert paid(project(tmp_path, k=4), "--sweep", "k=1,2,3", "--resume") == 600


def test_a_changed_model_is_explained_by_the_constant_that_it_reads(tmp_path):
    paid(project(tmp_path))
    assert "the model has changed, since it reads k" in reliab("run", project(tmp_path, k=2), "--resume").stderr


def test_calls_that_were_added_elsewhere_are_copied_once(tmp_path):
    more, journal = ("--set", "method.samples=500", "--resume"), Path("results/case/journal.jsonl")
    assert paid(project(tmp_path)) == 300 and paid(project(tmp_path, k=2), "--sweep", "k=1", *more) == 200
    assert paid(project(tmp_path), *more) == 0
    size = journal.stat().st_size
    assert paid(project(tmp_path), *more) == 0 and journal.stat().st_size < size + 2000


def test_a_finished_run_that_learns_is_repeated_for_nothing_although_other_calls_lie_elsewhere(tmp_path):
    path = project(tmp_path, method="auto")
    paid(path, "--sweep", "k=1.1,1.2", "--seed", 7)
    paid(path, "--set", "k=1.1")
    assert paid(path, "--set", "k=1.1", "--resume") == 0
    assert paid(path, "--set", "k=1.1", "--retry-failed") == 0
    edited = reliab("run", path, "--set", "k=1.1", "--set", "u1.mean=0.1", "--resume")
    assert "holds other calls of this model, which are copied" in edited.stderr


@pytest.mark.parametrize("keys", [{}, {"load": "k * u1 + 0 * (1.1 - k * u1) ** 0.5", "on_error": "failure"}])
def test_a_run_that_goes_further_on_its_path_takes_in_the_calls_that_lie_elsewhere(tmp_path, keys):
    path, tighter = project(tmp_path, method="auto", **keys), ("--set", "target_cov=0.02", "--resume")
    paid(path, "--set", "k=1.1")
    paid(path, "--sweep", "k=1.1,1.2", *tighter)
    assert paid(path, "--set", "k=1.1", *tighter) == 0
    result = json.loads(Path("results/case/result.json").read_text())
    assert result["cov"] <= 0.02 and bool(result["failed_calls"]) == bool(keys)
    shutil.rmtree("results/case/other-models")
    assert paid(path, "--set", "k=1.1", *tighter) == 0


def test_a_run_that_goes_further_takes_in_the_values_that_were_set_aside_but_not_the_failures(tmp_path):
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
    assert len(read_journal(Path("results/case/journal.jsonl")).calls) == result["calls"]


def interrupt(*arguments):
    raise KeyboardInterrupt


def test_an_interrupted_start_forgets_no_journal_that_was_set_aside(tmp_path, monkeypatch):
    assert paid(project(tmp_path), "--sweep", "k=1,2") == 600
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr("kslib.studies.planning.with_calls_from_elsewhere", interrupt)
        kslib.run(project(tmp_path, k=2), out="results/case", resume=True)
    assert paid(project(tmp_path, k=2), "--resume") == paid(project(tmp_path), "--resume") == 0


def test_a_journal_that_is_brought_back_is_no_longer_named_if_the_start_is_interrupted(tmp_path, monkeypatch):
    assert paid(project(tmp_path)) == paid(project(tmp_path, k=2)) == 300
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr("kslib.studies.planning.with_calls_from_elsewhere", interrupt)
        kslib.run(project(tmp_path), out="results/case", resume=True)
    assert read_journal(Path("results/case/journal.jsonl")).trusted == ["journal-2.jsonl"]


def test_a_vector_response_may_be_called_model(tmp_path):
    source = solver(", k", "k * u1")["files"]["model.py"].replace('"sway": u2', '"model": u2[:, None] * [1, 2]')
    path = project(tmp_path, files={"model.py": source})
    assert paid(path, "--sweep", "k=2,3") == 600 and paid(path, "--set", "k=2", "--resume") == 0


def test_a_model_that_alternates_between_folders_stores_each_call_once_in_each(tmp_path):
    for seed in range(0, 8, 2):
        assert paid(project(tmp_path, seed=seed), "--resume") == 300
        assert paid(project(tmp_path, k=2, seed=seed + 1), "--sweep", "k=1", "--resume") == 300
    (other,) = Path("results/case/other-models").glob("*/journal.jsonl")
    rows = [len(list(decode(record, 2))) for record in read_records(other) if "rows" in record]
    assert sum(rows) == len(read_journal(other).calls) == 2400


def test_a_call_that_was_retried_elsewhere_replaces_its_failure(tmp_path):
    keys = {"load": "k * u1 + 0 * (__import__('os').path.getsize('reach') - u2) ** 0.5", "on_error": "failure"}
    Path("reach").write_bytes(bytes(1))
    failed = kslib.run(project(tmp_path, **keys), out="results/case").failed_calls
    Path("reach").write_bytes(bytes(100))
    assert paid(project(tmp_path, k=2, **keys), "--sweep", "k=1", "--retry-failed") == failed > 0
    result = kslib.run(project(tmp_path, **keys), out="results/case", resume=True)
    assert (result.failed_calls, result.reused_calls) == (0, 300)


def test_a_copied_journal_trusts_nothing_from_before_a_fresh_run(tmp_path):
    paid(project(tmp_path), "--sweep", "k=2")
    (other,), home = Path("results/case/other-models").glob("*/journal.jsonl"), Path("results/case")
    other.write_bytes(other.read_bytes() + line_of(last_header(other) | {"trusted": ["journal-1.jsonl"]}))
    identity = Identity.of(build_problem(kslib.load_spec(project(tmp_path, k=2))))
    copied = with_calls_from_elsewhere(home / "journal.jsonl", Contents(), home, identity, False, print)
    assert len(copied.calls) == 300 and last_header(home / "journal.jsonl")["trusted"] == []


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


def test_second_opinions_keep_their_own_journals_in_any_order(tmp_path):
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


def test_a_sweep_holds_its_folder_and_notices_an_edit_to_its_model(tmp_path):
    path, out, endings = project(tmp_path), tmp_path / "out", []

    def meddle(ending):
        endings.append(ending)
        with pytest.raises(kslib.ReliabError, match="in use by another run"):
            kslib.run(path, out=out, fresh=True)
        project(tmp_path, load="k * u1 - 100")

    with pytest.raises(kslib.SpecError, match="has changed during the run"):
        Cases(plan_cases(path, (), ["k=2,3"], None, None, None), Options(out)).run(meddle)
    assert [ending.result.calls for ending in endings] == [300]


@pytest.mark.parametrize("more", [(), ("--sweep", "u2.mean=0,1")])
def test_the_calls_of_a_case_that_stops_are_counted(tmp_path, more):
    path = project(tmp_path, load="u1 + 0 * (k - u1) ** 0.5")
    assert reliab("run", path, "--sweep", "k=1.5,100", *more).exit_code == 3
    rows = list(csv.DictReader(Path("results/case/summary.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0]["status"] == "model_failed" and int(rows[0]["calls"]) > 0
    assert sum(int(row["calls"]) for row in rows) == calls_made(tmp_path)
