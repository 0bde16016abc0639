import ast
import graphlib
from pathlib import Path

import kslib

ROOT = Path(__file__).parent.parent
LAYERS = ["sampling surrogates inputs", "methods models", "spec", "running", "fitting bench"]
RANKS = {package: rank for rank, layer in enumerate(LAYERS) for package in layer.split()}


def imports_of(path):
    """The modules that load with this one. An import within a function waits until it is called."""
    nodes = [node for node in ast.parse(path.read_text(encoding="utf-8")).body if isinstance(node, ast.ImportFrom)]
    return {
        name for node in nodes for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    }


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
        if name.startswith("kslib.")
    }
    assert ("methods", "sampling") in edges
    assert [(a, b) for a, b in edges if a != b and a in RANKS and RANKS.get(b, -1) >= RANKS[a]] == []


def test_the_public_names_exist():
    assert all(getattr(kslib, name).__doc__ for name in kslib.__all__)
