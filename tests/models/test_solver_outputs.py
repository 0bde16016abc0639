"""No number is read that the call did not compute, and no amount of output is too much."""

import re
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import EXIT_IF_U2_ABOVE_1, comparable, finished_calls, reliab, solver_project

import kslib
from kslib.calls.ledger.export import call_rows
from kslib.models import scanning
from kslib.studies.try_call import try_model

FROM_JOB = {"copy": ["job"], "outputs": {"y": {"file": "job/tie.out", "regex": r"y = (\S+)"}}}


def with_old_output(folder, script):
    return kslib.load_spec(solver_project(folder, script, FROM_JOB, {"job/tie.out": "y = 5\n"}))


@pytest.mark.parametrize(
    ("script", "message"),
    [("exit 0", "did not write job/tie.out"), ("echo no licence >> job/tie.out", "nothing in job/tie.out matches")],
)
def test_an_old_output_among_the_copied_files_is_never_read(tmp_path, script, message):
    with pytest.raises(kslib.ModelError, match=message):
        kslib.run(with_old_output(tmp_path, script), out=tmp_path / "out")


@pytest.mark.parametrize(("script", "y"), [("echo 'y = 5' > job/tie.out", 5), ("echo 'y = 6' >> job/tie.out", 6)])
def test_a_solver_may_replace_an_old_output_or_add_to_it(tmp_path, script, y):
    assert try_model(with_old_output(tmp_path, script))["y"] == y


def test_a_call_without_the_text_of_a_finished_run_has_failed(tmp_path):
    script = f"({EXIT_IF_U2_ABOVE_1}) && echo 'Job finished (ok)'"
    marked = solver_project(tmp_path / "a", script, {"finished": "Job finished (ok)"}, on_error="safe")
    honest = solver_project(tmp_path / "b", EXIT_IF_U2_ABOVE_1, on_error="safe")
    assert (
        kslib.run(marked, out=tmp_path / "a").failed_calls == kslib.run(honest, out=tmp_path / "b").failed_calls > 0
    )


def test_failed_calls_are_tried_again_on_request_and_no_others(tmp_path):
    script = f"[ -e '{tmp_path}/mended' ] || {EXIT_IF_U2_ABOVE_1}"
    path, out = solver_project(tmp_path, script, on_error="failure"), tmp_path / "out"
    failed = kslib.run(path, out=out).failed_calls
    (tmp_path / "mended").touch()
    assert kslib.run(path, out=out, resume=True).failed_calls == failed > 0
    assert (
        f"whose {failed} failed ones count no longer" in reliab("run", path, "--out", out, "--retry-failed").stderr
    )
    assert len(finished_calls(tmp_path)) == 12
    assert comparable(kslib.run(path, out=out, resume=True)) == comparable(kslib.run(path))


def test_the_table_of_calls_says_why_the_limit_state_gave_no_value(tmp_path):
    files = {"judge.py": "def g(y):\n    return 1 / int(y > 0)"}
    limit_state = {"python": "judge.py:g", "vectorized": False}
    path = solver_project(tmp_path, files=files, samples=30, limit_state=limit_state, on_error="failure")
    result = kslib.run(path, out=tmp_path / "out")
    errors = [row[-1] for row in list(call_rows(tmp_path / "out", True))[1:] if row[-1]]
    assert errors == ["judge.py:g raised ZeroDivisionError: division by zero"] * result.failed_calls != []


@pytest.mark.parametrize("stray", ["", r"\000\377"])
def test_a_large_output_is_read_in_bounded_memory(tmp_path, monkeypatch, stray):
    monkeypatch.setattr(scanning, "_WINDOW_BLOCKS", 2)
    monkeypatch.setattr(scanning, "_REACH", 2**16)
    script = f"echo 'y = 1'; echo 'y = 2'; printf '{stray}'; yes 'iteration 7 converged' | head -c 100000000; exit"
    spec = kslib.load_spec(solver_project(tmp_path, script))
    tracemalloc.start()
    try:
        assert try_model(spec)["y"] == 2
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@given(
    st.lists(st.sampled_from(["y = 1", "y = 234", "5", "\n", "y", "........"]), min_size=30).map("".join),
    st.sampled_from([r"y = (\d{1,4})", r"^y = (\d{1,4})$", r"(?<=\n)(5)", r"(\d)\ny"]),
)
def test_the_last_match_does_not_depend_on_where_the_windows_end(tmp_path_factory, text, regex):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kslib.files.text._BLOCK", 13)
        patch.setattr(scanning, "_WINDOW_BLOCKS", 2)
        patch.setattr(scanning, "_REACH", 10)
        file = tmp_path_factory.getbasetemp() / "windows.txt"
        file.write_text(text)
        assert scanning.last_match(regex, file) == [None, *re.findall(regex, text, re.MULTILINE)][-1]
