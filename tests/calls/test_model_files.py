"""Stored calls are reused only while every file that they read is unchanged."""

import json
import os
import py_compile
import shutil
import subprocess
import sys
import sysconfig

import pytest
from projects import NORMAL, python_project, reliab, stored_calls, write_project

import kslib

SAMPLES = 6
FEW = {"name": "mc", "samples": SAMPLES}
# g is about the capacity, so that pf is 0 for +9 and 1 for -9.
MODEL = """
import ctypes, importlib, importlib.util, multiprocessing, os, runpy, sqlite3, subprocess, sys
from pathlib import Path
import numpy as np
HERE = Path(__file__).parent
def capacity():
    {}
{}
def g(u1, u2):
    return {} + 0.1 * u1
"""
INSERT = "sys.path.insert(0, str(HERE / {!r})); import part; return part.K"
WAYS = {
    "path": ("lib/part.py", INSERT.format("lib")),
    "outside": ("../lib/part.py", INSERT.format("../lib")),
    "by name": ("part.py", "return importlib.import_module('pa' + 'rt').K"),
    "by location": (
        "lib/part.py",
        "s = importlib.util.spec_from_file_location('m', HERE / 'lib' / 'part.py'); "
        "m = importlib.util.module_from_spec(s); s.loader.exec_module(m); return m.K",
    ),
    "runpy": ("part.py", "return runpy.run_path('part.py')['K']"),
    "exec": ("part.py", "exec(open('part.py').read(), names := {}); return names['K']"),
    "data": ("data/k.txt", "return np.loadtxt(f'data/{chr(107)}.txt', usecols=2)"),
    "writable data": ("k.txt", "return float(open('k.txt', 'r+').read()[4:])"),
    "a program's argument": ("k.txt", "return float(subprocess.check_output('cat k.txt', shell=True)[4:])"),
}
READ = WAYS["writable data"][1].replace(", 'r+'", "")


def project(folder, body, files=None, lazily=True, options=None, **keys):
    source = MODEL.format(body, *(("", "capacity()") if lazily else ("K = capacity()", "K")))
    return python_project(folder, source, files, options, **({"method": FEW} | keys))


def resume(path, **options):
    return kslib.run(path, out=path.parent / "out", resume=True, **options)


def edit(file, capacity):
    """Neither its length nor its time shows it."""
    before = file.stat()
    file.write_text(f"K = {capacity:+}")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def outcome(result):
    return result.pf, result.reused_calls


def about_files(result):
    return [text for text in result.warnings if "k.txt" in text]


@pytest.mark.parametrize(("way", "lazily"), [("path", False), ("data", False), *((way, True) for way in WAYS)])
def test_an_edit_sets_the_calls_aside_until_it_is_undone(tmp_path, way, lazily):
    name, body = WAYS[way]
    path = project(tmp_path / "project", body, {name: "K = +9"}, lazily)
    file = path.parent / name
    if file.suffix == ".py":
        py_compile.compile(file)
    assert outcome(resume(path)) == (0, 0)
    edit(file, -9)
    assert outcome(resume(path)) == (1, 0)
    assert f"{file.name}: the old calls are set aside" in (path.parent / "out/run.log").read_text()
    edit(file, 9)
    assert outcome(result := resume(path)) == (0, SAMPLES) and not about_files(result)


@pytest.mark.parametrize("way", ["path", "outside", "data"])
def test_a_copy_keeps_its_calls_and_has_its_own_files(tmp_path, way):
    name, body = WAYS[way]
    resume(project(tmp_path / "a/project", body, {name: "K = +9"}))
    copy = shutil.copytree(tmp_path / "a", tmp_path / "b") / "project"
    edit(tmp_path / "a/project" / name, -9)
    assert outcome(resume(copy / "case.yaml")) == (0, SAMPLES)
    edit(copy / name, -9)
    assert outcome(resume(copy / "case.yaml")) == (1, 0)


@pytest.mark.parametrize("library", ["lib", "a/lib"])
def test_a_copy_that_still_imports_from_the_old_place_depends_on_that(tmp_path, library):
    body = INSERT.format(str(tmp_path / library))
    resume(project(tmp_path / "a", body, {f"../{library}/part.py": "K = +9"}))
    copy = shutil.copytree(tmp_path / "a", tmp_path / "deeper/b") / "case.yaml"
    assert outcome(resume(copy)) == (0, SAMPLES)
    edit(tmp_path / library / "part.py", -9)
    assert outcome(resume(copy)) == (1, 0)


def test_a_library_on_the_import_path_counts_by_its_contents(tmp_path, monkeypatch):
    files = {"../one/part.py": "K = +9", "../same/part.py": "K = +9", "../other/part.py": "K = -9"}
    path, found = project(tmp_path / "project", "import part; return part.K", files, lazily=False), []
    for library in ("one", "same", "other"):
        monkeypatch.syspath_prepend(tmp_path / library)
        found.append(outcome(resume(path)))
    assert found == [(0, 0), (0, SAMPLES), (1, 0)]


def test_an_installed_package_is_no_part_of_the_model(tmp_path):
    path = project(tmp_path, INSERT.format("env/site-packages"), {"env/site-packages/part.py": "K = +9"})
    resume(path)
    edit(tmp_path / "env/site-packages/part.py", 8)
    assert outcome(resume(path)) == (0, SAMPLES)


EXTENSION = """
#include <Python.h>
int capacity(void) { return K; }
static PyModuleDef part = {PyModuleDef_HEAD_INIT, "part"};
PyObject *PyInit_part(void) { PyObject *m = PyModule_Create(&part); PyModule_AddIntConstant(m, "K", K); return m; }
"""


@pytest.mark.skipif(not shutil.which("cc") or sys.platform != "linux", reason="needs a C compiler")
@pytest.mark.parametrize("body", ["import part; return part.K", "return ctypes.CDLL('./pa' + 'rt.so').capacity()"])
def test_compiled_code_is_part_of_the_model(tmp_path, body):
    if not os.path.exists((include := sysconfig.get_path("include")) + "/Python.h"):
        pytest.skip("needs Python's headers")
    path, found = project(tmp_path, body, {"part.c": EXTENSION}), []
    for capacity in (9, -9):
        command = ["cc", "-shared", "-fPIC", f"-I{include}", f"-DK={capacity}", "part.c", "-o", "part.so"]
        subprocess.run(command, cwd=tmp_path, check=True)
        found.append(outcome(resume(path)))
    assert found == [(0, 0), (1, 0)]


@pytest.mark.parametrize(
    "body",
    [
        "return multiprocessing.get_context('fork').Pool(1).apply(eval, "
        "['float(open(\"lib/part.py\").read()[4:])'])",
        "return float(subprocess.check_output([sys.executable, '-B', 'solve.py']))",
    ],
)
def test_what_the_model_s_children_read_counts_too(tmp_path, body):
    script = "import sys\nsys.path.insert(0, 'lib')\nimport part\nprint(part.K)"
    path = project(tmp_path, body, {"lib/part.py": "K = +9", "solve.py": script})
    resume(path)
    edit(tmp_path / "lib/part.py", -9)
    assert outcome(resume(path)) == (1, 0)


@pytest.mark.parametrize("where", ["script", "reader"])
def test_so_does_what_a_solver_s_script_or_reader_imports(tmp_path, where):
    code = "import os, sys\nsys.path.insert(0, os.path.join(os.path.dirname(__file__), 'lib'))\n"
    code += "def read(file):\n    import part\n    return part.K\nif __name__ == '__main__': print(read(0))"
    model = {"command": [sys.executable, "-B", "solve.py", "{{u1}}"], "outputs": {"y": {"regex": r"(\S+)"}}}
    if where == "reader":
        model = {"command": ["echo", "{{u1}}"], "outputs": {"y": {"python": "solve.py:read"}}}
    files = {"solve.py": code, "lib/part.py": "K = +9"}
    path = write_project(tmp_path, files, model=model, limit_state={"expression": "y"}, method=FEW)
    assert [outcome(resume(path)) for _ in range(2)] == [(0, 0), (0, SAMPLES)]
    edit(tmp_path / "lib/part.py", -9)
    assert outcome(resume(path)) == (1, 0)


def test_a_call_that_crashes_is_stored_with_what_it_has_read(tmp_path):
    source = """
        import os
        def g(u1, u2):
            return 9 if u1 < 0 else os.abort() if "+" in open("k.txt").read() else -9
    """
    keys = {"on_error": "safe", "method": FEW}
    path = python_project(tmp_path, source, {"k.txt": "K = +9"}, {"vectorized": False}, **keys)
    assert resume(path).failed_calls > 0
    edit(tmp_path / "k.txt", -9)
    assert (result := resume(path)).pf > 0 and result.failed_calls == 0


def test_the_files_of_the_limit_state_are_no_part_of_the_model(tmp_path):
    files = {"frame.py": "def solve(u1, u2): return {'y': u1}", "k.txt": "K = +9"}
    path = project(tmp_path, READ, files, model={"python": "frame.py:solve"})
    resume(path)
    edit(tmp_path / "k.txt", -9)
    assert outcome(resume(path)) == (1, SAMPLES)


@pytest.mark.parametrize("sweep", ["u1.mean=0,1", "c=1,2"])
def test_a_sweep_reuses_no_calls_from_before_an_edit(tmp_path, sweep):
    source = "def g(u1, u2, c):\n    return float(open('k.txt').read()[4:]) + 0.1 * c * u1"
    inputs = {"u1": NORMAL, "u2": NORMAL, "c": 1}
    path = python_project(tmp_path, source, {"k.txt": "K = +9"}, inputs=inputs, method=FEW)
    for capacity, pf in ((9, 0), (-9, 1)):
        edit(tmp_path / "k.txt", capacity)
        reliab("run", path, "--sweep", sweep, "--resume", "--out", tmp_path / "out")
        assert [json.loads(file.read_text())["pf"] for file in tmp_path.glob("out/cases/*/result.json")] == [pf, pf]
    single = kslib.load_spec(path, settings=["inputs.c=2"])
    edit(tmp_path / "k.txt", 8)
    assert outcome(kslib.run(single, out=tmp_path / "out", resume=True)) == (0, 0)


OWN_FILES = {
    "log": "print(1, file=open('own.txt', 'a'))",
    "counter": "n = int(open('own.txt').read() or 0); open('own.txt', 'w').write(str(n + 1))",
    "in place": "f = open('own.txt', 'r+'); f.write(f.read() + '1'); f.close()",
    "replaced": "n = open('own.txt').read(); Path(new := f'{os.getpid()}.new').write_text(n + '1'); "
    "os.replace(new, 'own.txt')",
    "a program's": "os.system('echo $$ > own.txt'); open('own.txt').read()",
    "a program's, unnamed": "os.system('sh own.sh'); open('own.txt').read()",
    "database": "sqlite3.connect('own.txt').executescript('create table if not exists t(a); '"
    "'insert into t values(1)')",
    "at exit": "import atexit; n = open('own.txt').read(); atexit.register(Path('own.txt').write_text, n + '1')",
}


@pytest.mark.parametrize("way", OWN_FILES)
def test_what_the_model_writes_costs_no_calls(tmp_path, way):
    files = {"own.txt": "", "own.sh": "echo $$ > own.txt"}
    path = project(tmp_path, f"{OWN_FILES[way]}; return 9", files, options={"vectorized": False})
    first = resume(path, workers=2)
    assert outcome(second := resume(path)) == (0, SAMPLES)
    assert not [text for text in (*first.warnings, *second.warnings) if "own.txt" in text]
    (tmp_path / "own.txt").write_text("" if way == "database" else "77")
    assert outcome(third := resume(path)) == (0, SAMPLES)
    if way not in ("a program's", "a program's, unnamed"):  # which may be either
        assert ("own.txt" in "".join(third.warnings)) == (way != "log")


@pytest.mark.parametrize(
    "patch",
    ["subprocess.run(['sh', 'patch.sh'])", "subprocess.run(['sh', '-c', 'echo $$ | tee -a $0', 'k.txt'])"],
)
def test_an_edit_to_a_deck_that_a_program_patches_is_doubted_for_good(tmp_path, patch):
    files = {"k.txt": "K = +9\n", "patch.sh": "echo $$ | tee -a k.txt"}
    path = project(tmp_path / "a", f"{patch}; return float(open('k.txt').read()[4:6])", files)
    assert not about_files(resume(path))
    path = shutil.copytree(tmp_path / "a", tmp_path / "b") / "case.yaml"
    assert not about_files(resume(path))
    edit(path.with_name("k.txt"), -9)
    assert all("may read it too" in about_files(resume(path))[0] for _ in range(2))


def test_a_cache_that_loading_makes_is_not_doubted(tmp_path):
    body = f"os.path.exists('k.txt') or Path('k.txt').write_text('K = +9'); {READ}"
    path = project(tmp_path, body, lazily=False)
    assert not about_files(resume(path))
    assert outcome(result := resume(path)) == (0, SAMPLES) and not about_files(result)


def test_what_another_model_of_the_folder_writes_is_no_edit(tmp_path):
    source = "import os\ndef g(u1, u2, c):\n    os.system('echo $$ | tee k.txt')\n    return c + u1"
    (tmp_path / "k.txt").touch()
    for c in (1, 2, 1):
        inputs = {"u1": NORMAL, "u2": NORMAL, "c": c}
        result = resume(python_project(tmp_path, source, inputs=inputs, method=FEW))
        assert not about_files(result)
    assert result.reused_calls == SAMPLES


SCRIPTS = {
    "run.sh": 'HERE=$(dirname "$0")\n. $HERE/settings  # see notes.txt\necho $$ | tee $HERE/own.log >&2\necho $K',
    "settings": 'K=$(cut -c5- "$HERE/my k.txt")',
    "my k.txt": "K = +9",
    "notes.txt": "",
    "own.log": "",
}
RUN = "return float(subprocess.check_output({}))"


@pytest.mark.parametrize("way", ["command", "in a command", "template", "call", "unnamed", "loading", "path"])
def test_what_any_text_of_the_model_names_is_doubted_after_an_edit(tmp_path, monkeypatch, way):
    if way in ("command", "in a command", "template"):
        command = {"command": ["run.sh"], "in a command": ["-c", f"sh {tmp_path}/run.sh"], "template": ["deck"]}
        model = {"command": ["sh", *command[way], "{{u1}}"], "outputs": {"y": {"regex": r"(\S+)"}}}
        model |= {"templates": {"deck": "deck.in"}} if way == "template" else {}
        files = SCRIPTS | {"deck.in": f"sh {tmp_path}/run.sh {{{{u2}}}} case.yaml"}
        path = write_project(tmp_path, files, model=model, limit_state={"expression": "y"}, method=FEW)
    else:
        command = {"unnamed": "['sh', 'ru' + 'n.sh']", "path": "'mine 1', shell=True"}.get(way, "['sh', 'run.sh']")
        files = SCRIPTS | {"tools/mine": "#!/bin/sh\nsh run.sh"}
        path = project(tmp_path, RUN.format(command), files, lazily=way != "loading")
        (tmp_path / "tools/mine").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path / "tools"), prepend=os.pathsep)
    first = resume(path)
    (tmp_path / "notes.txt").write_text("edited")
    path.write_text(path.read_text() + "\n")
    assert outcome(second := resume(path)) == (0, SAMPLES)
    assert "--fresh" not in "".join([*first.warnings, *second.warnings])
    edit(tmp_path / "my k.txt", -9)
    assert "names my k.txt, which has changed" in about_files(resume(path))[0]


@pytest.mark.parametrize(
    ("body", "lazily"),
    [
        (f"if not os.path.exists('k.txt'): return 9\n    {READ}", True),
        (f"if not (HERE / 'k.txt').is_file(): return 9\n    {READ}", False),
        (f"try: {READ}\n    except OSError: return 9", True),
    ],
)
def test_a_file_that_the_model_looked_for_in_vain_counts_once_it_is_there(tmp_path, body, lazily):
    path = project(tmp_path, body, lazily=lazily)
    assert not about_files(resume(path))
    (tmp_path / "k.txt").write_text("K = -9")
    result = resume(path)
    assert "in vain" in about_files(result)[0] if lazily else outcome(result) == (1, 0)


def test_neither_a_solver_s_log_nor_the_spec_that_a_model_can_run_is_doubted(tmp_path):
    script = f"print(1, file=open({str(tmp_path / 'k.txt')!r}, 'a'))\nprint(9)"
    model = {"command": [sys.executable, "solve.py", "{{u1}}"], "outputs": {"y": {"regex": r"(\S+)"}}}
    keys = {"model": model, "limit_state": {"expression": "y"}, "method": FEW}
    assert not about_files(resume(write_project(tmp_path, {"solve.py": script, "k.txt": ""}, **keys)))
    source = "def g(u1, u2): return u1\nif __name__ == '__main__': __import__('kslib').run('case.yaml')"
    for seed in (1, 2):
        assert "case.yaml" not in "".join(resume(python_project(tmp_path, source, seed=seed)).warnings)


class EditAfterTwoCalls(kslib.Observer):
    def __init__(self, file):
        self.file = file

    def on_calls(self, calls):
        if calls == 2:
            edit(self.file, -9)


def slow_project(folder, name, body, **options):
    """Its calls are stored one by one."""
    body = f"__import__('time').sleep(0.21); {body}"
    return project(folder, body, {name: "K = +9"}, options={"vectorized": False} | options)


@pytest.mark.parametrize(("way", "files"), [("data", ["data"]), ("exec", [])])
def test_an_edit_to_code_or_to_listed_files_stops_the_run_and_spoils_no_call(tmp_path, way, files):
    path, file = slow_project(tmp_path, *WAYS[way], files=files), tmp_path / WAYS[way][0]
    with pytest.raises(kslib.SpecError, match=f"{file.name} has changed during the run"):
        resume(path, observer=EditAfterTwoCalls(file))
    edit(file, 9)
    assert outcome(resume(path)) == (0, 2)


def test_an_edit_to_other_data_during_the_run_is_named_and_its_calls_are_set_aside(tmp_path):
    path = slow_project(tmp_path, "k.txt", READ)
    (warning,) = about_files(resume(path, observer=EditAfterTwoCalls(tmp_path / "k.txt")))
    assert "changed during the run" in warning and outcome(resume(path)) == (1, 0)
    assert stored_calls(*tmp_path.glob("out/other-models/*.jsonl")) == SAMPLES


@pytest.mark.parametrize("write", ["print(1, file=open('k.txt', 'a'))", "os.system('echo 1 >> k.txt')"])
def test_a_model_that_writes_a_listed_file_is_told_what_that_costs(tmp_path, write):
    options = {"files": ["k.txt"], "vectorized": False}
    (warning,) = about_files(resume(project(tmp_path, f"{write}; return 9", {"k.txt": ""}, options=options)))
    assert "take it off that list" in warning


def test_a_file_that_only_compiled_code_reads_is_named_once_it_has_changed(tmp_path):
    body = "c, b = ctypes.CDLL(None), ctypes.create_string_buffer(9); c.read(c.open('k.txt'.encode(), 0), b, 8); "
    path = project(tmp_path, body + "return float(b.value[4:])", {"k.txt": "K = +9"})
    assert not about_files(resume(path))
    edit(tmp_path / "k.txt", -9)
    assert "list it under `files`" in about_files(resume(path))[0]


def test_a_file_that_is_gone_may_have_been_a_cache(tmp_path):
    resume(path := project(tmp_path, READ, {"k.txt": "K = +9"}))
    (tmp_path / "k.txt").unlink()
    assert outcome(result := resume(path)) == (0, SAMPLES) and "which is gone" in about_files(result)[0]
