import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from typer.testing import CliRunner

from reliab_cli.examples import bundled_examples
from reliab_cli.main import app

CHECKOUT = Path(__file__).parents[2]

COPY_AND_VALIDATE_ALL = """
import os, sys
import kslib, reliab_cli, reliab_examples
from reliab_cli.main import app

site, *names = sys.argv[1:]
assert all(package.__file__.startswith(site) for package in (kslib, reliab_cli, reliab_examples))
for name in names:
    os.mkdir(name)
    os.chdir(name)
    assert not app(["init", name], standalone_mode=False), name
    assert not app(["validate", f"{name}.yaml"], standalone_mode=False), name
    os.chdir("..")
"""


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, ["init", *arguments])


def files_in(folder):
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())


def test_alone_it_lists_every_example_with_a_summary(init, tmp_path):
    lines = [line.split(maxsplit=1) for line in init().stdout.splitlines()]
    assert [name for name, _summary in lines] == list(bundled_examples())
    assert len(lines) == len(list((CHECKOUT / "configs").rglob("*.yaml")))
    assert files_in(tmp_path) == []


def test_two_examples_can_share_a_model(init, tmp_path):
    assert init("truss").exit_code == init("Truss-Rare.yaml").exit_code == 0
    assert files_in(tmp_path) == ["models/truss.py", "truss.yaml", "truss_rare.yaml"]


def test_an_edited_file_stops_the_whole_copy(init, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/truss.py").write_text("mine")
    result = init("truss")
    assert result.exit_code == 2
    assert "models/truss.py exists" in result.stderr
    assert files_in(tmp_path) == ["models/truss.py"]
    assert (tmp_path / "models/truss.py").read_text() == "mine"


def test_a_file_in_the_place_of_a_folder_stops_the_whole_copy(init, tmp_path):
    (tmp_path / "models").write_text("mine")
    assert init("truss").exit_code == 2
    assert files_in(tmp_path) == ["models"]


def test_a_misspelt_name_gets_a_suggestion(init):
    result = init("plaet")
    assert result.exit_code == 2
    assert "did you mean `plate`" in result.stderr


def test_every_example_of_an_installed_wheel_copies_out_and_validates(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in ("kslib", "cli", "configs"):
        shutil.copytree(CHECKOUT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / file, source)
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    assert (site / "bin/reliab").exists()
    assert (site / "reliab_cli/report/style.css").exists()

    work.mkdir()
    installed = {"calculix_beam": shutil.which("ccx"), "opensees_frame": find_spec("openseespy")}
    names = [name for name in bundled_examples() if installed.get(name, True)]
    finished = subprocess.run(
        [sys.executable, "-c", COPY_AND_VALIDATE_ALL, site, *names],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    assert (work / "plate/models/plate.py").exists()
