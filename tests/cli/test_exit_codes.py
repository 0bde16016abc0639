"""Exit code 1 says that a requirement or a reference was missed, so nothing else may end with it."""

import os
import subprocess
from xml.etree import ElementTree

import pytest
from projects import COMMAND, reliab, write_project

DEFECT = """
import kslib.calls.evaluator
kslib.calls.evaluator.Evaluator.__call__ = lambda self, u: len(None)
"""


@pytest.mark.parametrize("command", [["run"], ["bench", "--repeats", "1", "--workers", "1"]], ids=lambda c: c[0])
def test_a_defect_of_ours_has_its_own_code_and_one_line(tmp_path, monkeypatch, command):
    (tmp_path / "sitecustomize.py").write_text(DEFECT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    done = reliab(*command, write_project(tmp_path, reference={"pf": 0.16, "tolerance": 0.4}), cwd=tmp_path)
    assert done.returncode == 70 and "Traceback" not in done.stderr
    assert "internal error" in done.stderr and "TypeError" in done.stderr and "(kslib." in done.stderr


def test_a_bench_whose_own_process_dies_goes_on_and_counts_the_run_as_crashed(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(DEFECT.replace("len(None)", "__import__('os')._exit(1)"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    done = reliab("bench", write_project(tmp_path), "--repeats", 2, "--workers", 1, "--json", cwd=tmp_path)
    assert done.returncode == 3 and done.stdout.count('"error": "the process died') == 2


def test_a_closed_pipe_ends_a_command_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "init"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device stands in for a full disk")
def test_output_that_cannot_be_written_is_one_message():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "init"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "cannot be written" in done.stderr


def test_a_missed_reference_is_explained_in_the_text_of_junits_failure(tmp_path):
    spec = write_project(tmp_path, reference={"pf": 0.05, "tolerance": 0.4})
    done = reliab("bench", spec, "--repeats", 2, "--workers", 1, "--junit", "junit.xml", cwd=tmp_path)
    text = ElementTree.parse(tmp_path / "junit.xml").find(".//failure").text
    assert done.returncode == 1 and "the RMSE" in text and "reference: pf 0.05" in text
    assert text.count("200 calls") == 2
