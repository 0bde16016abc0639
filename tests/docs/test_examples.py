"""Each page is followed from top to bottom, in an empty folder.

A block that opens with `# NAME` is a file. `console` blocks are typed, and other `python` blocks are run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(path):
    return re.findall(r"^```(\w+)\n(.*?)^```", path.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def output_of(command, folder):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def labels(output):
    """Each line's first word. The figures are the same on one machine only."""
    return [re.sub(r"[\d.-]+", "0", line.split()[0]) for line in output.splitlines()]


@pytest.mark.parametrize(
    "path",
    [path for path in PAGES if {"console", "python"} & dict(blocks(path)).keys()],
    ids=lambda path: path.stem,
)
def test_the_page_can_be_followed(path, tmp_path):
    for language, text in blocks(path):
        if file := re.match(r"# (\S+)\n", text):
            (tmp_path / file[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            assert output_of([sys.executable, "-c", text], tmp_path)
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                output = output_of(["sh", "-c", command], tmp_path)
                assert not shown or labels(output) == labels(shown)
