"""Small projects on disk, with a solver that costs a few milliseconds, for testing whole runs."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager
from pathlib import Path

import yaml

from kslib import StorageError
from kslib.calls.ledger.export import call_rows
from kslib.studies import workplace
from kslib.studies.options import Options

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
COMMAND = [sys.executable, "-m", "reliab_cli.main"]

# Prints y = 1 - u1, and then adds its point to the file that is named by its argument.
SOLVER = """
read u1 u2 < deck.txt
{before}
awk -v u="$u1" 'BEGIN {{ printf "y = %.17g\\n", 1 - u }}'
echo "$u1 $u2" >> "$1"
"""
EXIT_IF_U2_ABOVE_1 = """awk -v u="$u2" 'BEGIN { exit (u > 1) }' || { echo diverged >&2; exit 7; }"""


def write_project(folder, files=None, **keys):
    """Write a spec of two standard-normal inputs and its files, and return the spec's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (files or {}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")
    spec = {
        "inputs": {"u1": NORMAL, "u2": NORMAL},
        "limit_state": {"expression": "1 - u1"},
        "method": {"name": "mc", "samples": 200},
        "seed": 1,
    } | keys
    (folder / "case.yaml").write_text(yaml.safe_dump(spec, sort_keys=False), encoding="utf-8")
    return folder / "case.yaml"


def python_project(folder, source, files=None, options=None, **keys):
    limit_state = {"python": "model.py:g"} | (options or {})
    return write_project(folder, {"model.py": source} | (files or {}), limit_state=limit_state, **keys)


def sections_project(folder, capacity):
    """Every such project has the same model, which imports a module of the same name as it is called."""
    source = "def g(u1, u2):\n    import section\n    return section.CAPACITY - u1"
    return python_project(folder, source, {"section.py": f"CAPACITY = {capacity}"}, name=folder.name)


def solver_project(folder, before="", model=None, files=None, samples=12, **keys):
    """`before` is shell code that runs ahead of the answer. See `finished_calls`."""
    section = {
        "command": ["sh", "solver.sh", str(folder / "finished.txt")],
        "templates": {"deck.txt": "deck.in"},
        "outputs": {"y": {"regex": r"y = (\S+)"}},
    } | (model or {})
    files = {"solver.sh": SOLVER.format(before=before), "deck.in": "{{u1}} {{u2}}\n"} | (files or {})
    defaults = {"limit_state": {"expression": "y"}, "method": {"name": "mc", "samples": samples}}
    return write_project(folder, files, model=section, **(defaults | keys))


def finished_calls(folder):
    """The model's own record of the points that it has answered."""
    record = folder / "finished.txt"
    return record.read_text().splitlines() if record.exists() else []


def comparable(result):
    """All of a result that must not depend on workers or interruptions."""
    document = result if isinstance(result, dict) else result.to_dict()
    return {key: value for key, value in document.items() if key not in ("timing", "reused_calls")}


def reliab(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


@contextmanager
def running(path, *options):
    """A live `reliab run` into the folder `out` beside the spec."""
    command = [*COMMAND, "run", path, "--out", path.parent / "out", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=default_interrupt) as process:
        try:
            yield process
        finally:
            process.kill()


def default_interrupt():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell has its background jobs ignore it


def pids_in(file):
    return [int(word) for word in file.read_text().split()] if file.exists() else []


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def is_running(pid):
    try:
        os.kill(pid, 0)
        return ") Z" not in Path(f"/proc/{pid}/stat").read_text() if Path("/proc").is_dir() else True
    except (ProcessLookupError, FileNotFoundError):
        return False


def open_evaluator(spec, out=None, **options):
    return workplace.open_evaluator(spec, Options(out, **options))


def stored_calls(place):
    """The number of points in a folder's ledger, or in a file."""
    try:
        return len(list(call_rows(place, everything=True))) - 1
    except StorageError:
        return 0
