"""The reference pages name everything that there is, and link only to what exists."""

import re
from dataclasses import fields
from pathlib import Path

import pytest
import typer

import kslib
from kslib.methods.table import MODULES, load_method
from kslib.spec.solver import Solver
from kslib.spec.surrogate import SurrogateOptions
from kslib.studies.try_call import try_model
from reliab_cli.main import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def unlisted(names, text):
    """Those that open no row of a table."""
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", text, re.MULTILINE))
    return [name for name in names if not re.search(rf"`{name}(?![\w-])", first_cells)]


@pytest.mark.parametrize("example", re.findall(r"```yaml\n(.*?)```", page("spec"), re.DOTALL), ids=lambda _: "")
def test_each_spec_loads_and_is_safe_at_its_median(example, tmp_path):
    for source, name in re.findall(r"```python\n(# (\S+)\n.*?)```", page("spec"), re.DOTALL):
        (tmp_path / name).write_text(source, encoding="utf-8")
    (tmp_path / "tests.csv").write_text("fc,cycles\n31.2,3.4e6\n36.8,7.3e6\n28.9,1e7\n", encoding="utf-8")
    (tmp_path / "example.yaml").write_text(example, encoding="utf-8")
    assert try_model(kslib.load_spec(tmp_path / "example.yaml"))["g"] > 0


def test_every_key_and_public_name_is_listed():
    assert unlisted(["inputs", "no_such_key"], page("spec")) == ["no_such_key"]
    assert unlisted(kslib.Spec.model_fields, page("spec")) == []
    assert unlisted([field.alias or name for name, field in Solver.model_fields.items()], page("solvers")) == []
    assert unlisted(SurrogateOptions.model_fields, page("surrogates")) == []
    assert unlisted([field.name for field in fields(kslib.Result)], page("results")) == []
    assert unlisted(kslib.__all__, page("python")) == []


def test_every_command_and_flag_is_listed():
    commands = typer.main.get_command(app).commands
    assert unlisted([f"reliab {name}" for name in commands], page("commands")) == []
    for name, command in commands.items():
        for flag in (flag for option in command.params for flag in option.opts if flag.startswith("--")):
            assert re.search(rf"^\| `{flag}\b[^|]*\|[^|]*\b{name}\b", page("commands"), re.MULTILINE), (name, flag)


@pytest.mark.parametrize("method", MODULES)
def test_every_option_is_listed_with_its_default(method):
    sections = page("methods").split("\n## ")
    (section,) = [text for text in sections if method in text.partition("\n")[0].split()]
    for name, option in load_method(method).options.model_fields.items():
        (default,) = re.findall(rf"^\| `{name}` \| (.*?) \|", section, re.MULTILINE)
        if option.default is not None:
            assert str(option.default).removesuffix(".0") in re.findall(r"[\w.]+", default), name


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        target = path.parent / file if file else path
        assert target.is_file(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
