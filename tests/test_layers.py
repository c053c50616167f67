"""Imports point one way, as docs/architecture.md says."""

import ast

from tests.support import ROOT

LAYERS = [
    {"command", "api", "__init__", "qualification"},
    {"steps"},
    {"reporting"},
    {"provenance"},
    {"analyses"},
    {"data"},
    {"results"},
    {"plan"},
    {"statistics"},
    {"errors", "files", "frames"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = [node.module] if isinstance(node, ast.ImportFrom) else []
        names += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("rmstcore."))


def test_no_module_imports_from_a_layer_above_its_own():
    edges = {
        (path.relative_to(ROOT / "rmstcore").parts[0].removesuffix(".py"), name, path.name)
        for path in (ROOT / "rmstcore").rglob("*.py")
        for name in imported(path)
    }
    assert len(edges) > 100
    assert [edge for edge in edges if DEPTH[edge[0]] > DEPTH[edge[1]]] == []
    assert [edge for edge in edges if edge[:2] in (("statistics", "files"), ("reporting", "analyses"))] == []
