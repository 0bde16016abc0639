import ast
import graphlib
from pathlib import Path

import kslib

ROOT = Path(__file__).parent.parent
LAYERS = [
    "arrays errors options spelling posix",
    "files normal_tails",
    "sampling surrogates inputs expressions processes",
    "structure models",
    "estimation",
    "calls learning",
    "forecasts",
    "stages",
    "methods",
    "spec",
    "questions",
    "studies",
]
RANKS = {package: rank for rank, layer in enumerate(LAYERS) for package in layer.split()}


def imports_of(path):
    """Every module that the file imports, within its functions too."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names.update([node.module, *(f"{node.module}.{alias.name}" for alias in node.names)])
    return names


GRAPH = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): imports_of(path) for path in ROOT.glob("kslib/**/*.py")
}


def test_there_is_no_import_cycle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) > set(GRAPH)


def test_a_layer_imports_only_itself_and_those_below():
    edges = {
        (module.split(".")[1], name.split(".")[1])
        for module, names in GRAPH.items()
        for name in names
        if name.startswith("kslib.") and module != "kslib.__init__" and name != "kslib.__version__"
    }
    assert ("methods", "stages") in edges
    assert [(a, b) for a, b in edges if a != b and RANKS[b] >= RANKS[a]] == []


def test_the_public_names_exist():
    assert all(getattr(kslib, name).__doc__ for name in kslib.__all__)
