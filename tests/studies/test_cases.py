"""`reliab run --sweep` and `--cases`."""

import csv
import json
from pathlib import Path

import pytest
import question_references as exact
from asking import EXAMPLES, INPUTS, agrees, calls_made, reliab, solver, tail
from hypothesis import given
from hypothesis import strategies as st
from projects import write_project

import kslib
from kslib.files.names import folder_names
from kslib.studies.cases.plan import plan_cases
from kslib.studies.warnings import warnings_of_cases


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def project(folder, **keys):
    usual = {
        "inputs": INPUTS | {"limit": 3, "k": 1},
        "limit_state": {"expression": "limit - load"},
        "method": "auto",
    }
    return write_project(folder, **(usual | solver(", k", "k * u1") | keys))


def summary(name="case"):
    return list(csv.DictReader(Path(f"results/{name}/summary.csv").read_text("utf-8-sig").splitlines()))


def test_a_fragility_curve_of_ten_points_costs_under_half_of_ten_runs():
    levels = [0, 0.5, 1, 1.5, 2, 3, 4, 5, 5.5, 6]
    done = reliab(
        "run", EXAMPLES["levee"], "--sweep", f"w={','.join(map(str, levels))}", "--seed", 0, "--json", "--report"
    )
    results = json.loads(done.stdout)
    assert done.exit_code == 0 and [result["case"]["w"] for result in results] == levels
    assert all(
        agrees(result, exact.levee(w)) and result["cov"] <= 0.05 for result, w in zip(results, levels, strict=True)
    )
    assert [exact.levee(w) for w in (0, 2, 4, 6)] == pytest.approx([5.787e-3, 0.02807, 0.13196, 0.49998], rel=1e-3)
    assert sum(int(row["calls"]) for row in summary("levee")) < 5 * kslib.run(EXAMPLES["levee"], seed=0).calls
    page = Path("results/levee/report.html").read_text()
    assert "<h1>levee over w</h1>" in page and 'id="curve-1"' in page


def test_a_table_of_members_shares_calls_where_the_model_is_the_same(tmp_path):
    table = "Name;limit [kN];u1.mean;inputs.k\n=A1;3;0;\n007;3;0,5;\n../up;2,5;-0,25;\nStütze 4;4;0;2\n"
    Path("members.csv").write_text(table, "utf-8")
    done = reliab("run", project(tmp_path, require={"beta": 2.3}), "--cases", "members.csv", "--report")
    rows, betas = summary(), [3, 2.5, 2.75, 2]
    assert done.exit_code == 1 and [row["met"] for row in rows] == ["true", "true", "true", "false"]
    assert ",".join(rows[0]) == "name,limit [kN],u1.mean,inputs.k,status,pf,low,high,beta,met,calls"
    assert [row["name"] for row in rows] == ["'=A1", "007", "../up", "Stütze 4"]
    assert [line[:3] for line in done.stdout.splitlines()[:4]] == ["=A1", "007", "../", "Stü"]
    folders = [case["folder"] for case in json.loads(Path("results/case/cases.json").read_text())["cases"]]
    results = [json.loads(Path("results/case", folder, "result.json").read_text()) for folder in folders]
    assert all(agrees(result, tail(beta)) for result, beta in zip(results, betas, strict=True))
    calls = [int(row["calls"]) for row in rows]
    assert sum(calls) == calls_made(tmp_path) and sum(calls[:3]) < 2.5 * calls[3]
    assert reliab("report", Path("results/case", folders[2])).exit_code == 0


def test_a_failing_model_holds_up_only_its_cases_and_the_rest_are_not_paid_for_again(tmp_path):
    path = project(tmp_path, method={"name": "mc", "samples": 4000}, **solver(", k", "u1 + 1 // int(k) * 0"))
    arguments = "run", path, "--set", "inputs.limit=1", "--sweep", "k=1,0,2"
    assert reliab(*arguments).exit_code == 3
    assert [row["status"] for row in summary()] == ["converged", "model_failed", "converged"]
    assert [case["name"] for case in json.loads(reliab(*arguments, "--json").stdout)] == ["k=1", "k=0", "k=2"]
    made = calls_made(tmp_path)
    assert reliab(*arguments).exit_code == 3 and calls_made(tmp_path) - made < 4000


def test_many_members_of_a_formula_are_solved_side_by_side(tmp_path, monkeypatch):
    monkeypatch.setattr("kslib.studies.cases.solving._MOST_SHARING", 4)
    limits = [1 + row / 4 for row in range(6)]
    Path("members.csv").write_text("\n".join(["limit", *map(str, limits)]))
    path = project(tmp_path, model=None, inputs=INPUTS | {"limit": 1}, limit_state={"expression": "limit - u1"})
    results = json.loads(reliab("run", path, "--cases", "members.csv", "--json").stdout)
    assert [result["name"] for result in results] == [f"row {row}" for row in range(2, 8)]
    assert not any(result["earlier_calls"] for result in results)
    assert sum(agrees(result, tail(limit)) for result, limit in zip(results, limits, strict=True)) >= 5


@pytest.mark.parametrize(
    ("table", "sweep", "message"),
    [
        (
            "name,limt,k\nA,1,1",
            None,
            "members.csv: column limt: the spec has no such input or key; did you mean `limit`",
        ),
        ("name,u1\nA,1", None, "column u1: `u1` is random; name the parameter"),
        ("name,u1.std\nA,1\nB,-1", None, "members.csv: row 3: inputs.u1.std: "),
        ("name,k\nA,1\nA,2", None, "row 3: `A` names an earlier row too"),
        ("name,k\nA,1\nB,one", None, "members.csv: row 3: inputs.k: "),
        ("name,k\nA,1\nB,#DIV/0!", None, "row 3, column k: #DIV/0! is a spreadsheet's error"),
        ("name,k\nA,1\nTotal,1", None, "row 3 is labelled as a total"),
        ("name\nA", None, "there is no column of values"),
        ("name,k\nA,1", "inputs.k=1,2", "inputs.k is given twice"),
        ('name,u1.truncate\nA,"[7-8, 9]"', None, "row 2: inputs.u1.truncate.0: `7-8` is a formula"),
        (None, "u1.mean=1,7-8", "--sweep u1.mean=7-8: inputs.u1.mean: `7-8` is a formula"),
        pytest.param("k\nkN\n" + "1\n" * 20_000, None, "members.csv: that makes 20,000 cases", id="many rows"),
        pytest.param("k\n" + "1\n" * 20_000, "limit=1,2", "that makes 40,000 cases", id="many rows, swept"),
        (None, "k=1:5", "list the values with commas"),
        (None, "u1.maen=1,2", "--sweep u1.maen=1: inputs.u1.maen: .*did you mean `mean`"),
    ],
)
def test_a_bad_case_is_named_before_any_call(tmp_path, table, sweep, message):
    if table:
        Path("members.csv").write_text(table)
    with pytest.raises(kslib.SpecError, match=message):
        plan_cases(project(tmp_path), (), [sweep] if sweep else (), table and Path("members.csv"), None, None)


def planned(folder, table, sweeps=(), **keys):
    Path("members.csv").write_text(table)
    return plan_cases(project(folder, **keys), (), sweeps, Path("members.csv"), None, None).cases


@pytest.mark.parametrize(
    "cell",
    [
        "7-8",
        "7 - 8",
        "7–8",
        "7/8",
        "10+-2",
        "10±2",
        "(5)",
        "2*pi",
        "7/8/2024",
        "2024-07-08",
        "8-Jul",
        "7:30",
        "7..8",
    ],
)
def test_a_range_or_a_date_is_no_parameter(tmp_path, cell):
    with pytest.raises(kslib.SpecError, match=r"members\.csv: row 3: inputs\.u1\.mean"):
        planned(tmp_path, f"name,u1.mean\nA,1\nB,{cell}")


def test_a_formula_of_an_input_is_a_parameter_in_any_row(tmp_path):
    cases = planned(tmp_path, "u1.mean\nlimit - 8\n2\npi * k", ["u2.std=1/4"])
    means = [case.spec.distributions["u1"].description["mean"] for case in cases]
    assert means == pytest.approx([-5, 2, 3.14159], rel=1e-5)


@pytest.mark.parametrize(
    "title", ["f.quantiles.0.05", "inputs.f.quantiles.0.050", "f.quantiles..05", "f.quantiles.5e-2"]
)
def test_a_quantile_is_set_by_its_probability(tmp_path, title):
    inputs = INPUTS | {"limit": 3, "k": 1, "f": {"distribution": "normal", "quantiles": {0.05: 355, 0.5: 400}}}
    (by_cell,), path = planned(tmp_path, f"{title} [MPa]\n300", inputs=inputs), project(tmp_path, inputs=inputs)
    (swept,) = plan_cases(path, (), [f"{title}=300"], None, None, None).cases
    for spec in (by_cell.spec, swept.spec, kslib.load_spec(path, settings=[f"{title}=300"])):
        assert spec.inputs["f"].quantiles == {0.05: 300, 0.5: 400}


def test_a_first_row_of_words_is_a_case_and_one_of_units_is_not(tmp_path):
    for table, count in (
        ("name,u1.distribution\nA,gumbel\nB,normal", 2),
        ("name,limit\n,kN\nA,2", 1),
        ("method,k\nmc,\nform,2", 2),
    ):
        Path("members.csv").write_text(table)
        assert len(plan_cases(project(tmp_path), (), (), Path("members.csv"), None, None).cases) == count


@given(st.lists(st.text("aÄ梁 /.-\n$", max_size=120) | st.sampled_from(["a", "A", "a-2", "..", "a/"]), max_size=8))
def test_each_name_gets_a_plain_folder_of_its_own(names):
    folders = folder_names(names)
    assert len({folder.casefold() for folder in folders}) == len(names)
    assert all(
        Path(folder).name == folder and folder[0] not in ".-" and len(folder.encode()) < 200 for folder in folders
    )


def test_a_formula_without_a_value_stops_only_its_own_case(tmp_path):
    path = project(tmp_path, limit_state={"expression": "1 - load + 0 * sqrt(limit - u2)"}, method="mc")
    done = reliab("run", path, "--sweep", "limit=100,1,200")
    assert done.exit_code == 3 and "error: limit=1: " in done.stderr
    assert [row["status"] for row in summary()] == ["converged", "model_failed", "converged"]
    assert sum(int(row["calls"]) for row in summary()) == (made := calls_made(tmp_path))
    assert reliab("run", path, "--sweep", "limit=100,1,200").exit_code == 3 and calls_made(tmp_path) == made


def test_a_model_s_calls_are_found_whichever_case_comes_first_until_a_fresh_run(tmp_path):
    path = project(tmp_path, method={"name": "mc", "samples": 500})

    def paid(models, limits, flag="--resume"):
        before = calls_made(tmp_path)
        reliab("run", path, "--sweep", f"k={models}", "--sweep", f"limit={limits}", flag)
        return calls_made(tmp_path) - before

    assert paid("1,2", "1,1.5") == 1000 and paid("2,1", "0.5,1") == paid("2", "1.5") == 0
    assert [file.parent.name for file in Path("results/case/cases").glob("*/result.json")] == ["k=2_limit=1.5"]
    assert paid("3", "1", "--fresh") == 500 and paid("1,2", "1,1.5") == 1000


def test_a_bound_is_shown_as_one_and_each_check_has_columns(tmp_path):
    checks = {"load": {"expression": "limit - load"}, "sway": {"expression": "limit + 1 - sway"}}
    path = project(tmp_path, limit_state=None, checks=checks, require={"beta": 3, "stop_early": True})
    done = reliab("run", path, "--sweep", "limit=1,9", "--report")
    (near, far), page = summary(), Path("results/case/report.html").read_text()
    assert list(near)[:10] == ["name", "limit", "status", "pf", "low", "high", "beta", "met", "calls", "governing"]
    for name, beta in (("load", 1), ("sway", 2)):
        low, high = (float(near[f"checks.{name}.{end}"]) for end in ("low", "high"))
        assert low**1.5 / high**0.5 < tail(beta) < high**1.5 / low**0.5 and near[f"checks.{name}.met"] == "false"
    assert (near["bound"], far["bound"], far["checks.sway.met"]) == ("false", "true", "true")
    assert tail(least := float(far["beta"])) == pytest.approx(float(far["high"])) and 3 < least < 7
    assert f"beta at least {least:.3f}" in done.stdout and f"at least {least:.3f}" in page
    reliab("report", "results/case/cases/limit=9")
    assert f"at least {least:.3f}" in Path("results/case/cases/limit=9/report.html").read_text()


@pytest.mark.parametrize(("limits", "is_doubted"), [("2,0,-2,-9", False), ("-1,-2,-9", True)])
def test_the_sign_is_doubted_only_if_no_case_is_mostly_safe(tmp_path, limits, is_doubted):
    done = reliab("run", project(tmp_path, method="mc"), "--sweep", f"limit={limits}")
    stored = [Path("results/case", name).read_text() for name in ("cases.json", "cases/limit=-9/result.json")]
    assert ["sign of g is reversed" in text for text in (done.stdout, *stored)] == [is_doubted] * 3


def test_a_safe_check_does_not_vouch_for_the_sign_of_another(tmp_path):
    checks = {"right": {"expression": "limit - load"}, "reversed": {"expression": "sway - limit"}}
    done = reliab("run", project(tmp_path, limit_state=None, checks=checks, method="mc"), "--sweep", "limit=1.5,2")
    assert "all 2 cases: reversed: Nearly every point fails" in done.stdout


def test_a_warning_is_printed_once_before_the_calls_and_once_after(tmp_path):
    inputs = INPUTS | {"limit": 3, "k": 1, "u2": {"distribution": "normal", "mean": 1, "cov": 0.1}}
    path = project(tmp_path, inputs=inputs, method="form")
    done = reliab("run", path, "--sweep", "k=1,2", "--sweep", "u2.cov=0.1,2,3")
    assert done.stderr.count("u2 has `cov") == done.stdout.count("u2 has `cov") == 1
    assert "k=1 u2.cov=2, k=1 u2.cov=3, k=2 u2.cov=2, k=2 u2.cov=3: u2 has `cov: (2 to 3)`" in done.stdout


def test_warnings_differ_by_their_words_and_names_and_not_by_their_figures():
    texts = [
        "1 call of 900 failed.",
        "12 calls of 1,200 failed.",
        "u1 is -1e-05.",
        "u2 is 3.",
        "P[1] is 3.",
        "P[2] is 3.",
    ]
    merged = warnings_of_cases([(name, [text]) for name, text in zip("ABCDEF", texts, strict=True)])
    assert merged[0] == "A, B: (1 to 12) calls of (900 to 1,200) failed." and len(merged) == 5
