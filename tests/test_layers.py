"""Imports point one way, and shared code knows no kind of analysis, as docs/architecture.md says."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

from rmstcore.plan.registry import KINDS
from tests.support import ROOT

LAYERS = [
    {"command", "api", "__init__", "qualification"},
    {"steps"},
    {"kinds"},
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
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "rmstcore").rglob("*.py")
}


def imported(tree):
    """Our modules, also those imported inside a function or only for their types."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                names = (f"{node.module}.{alias.name}", node.module, f"{node.module}.__init__")
                yield from [name for name in names if name in TREES][:1]


IMPORTS = {module: set(imported(tree)) - {"rmstcore.__init__"} for module, tree in TREES.items()}
EDGES = [(module.split("."), other.split(".")) for module, others in IMPORTS.items() for other in others]


def test_no_module_imports_from_a_layer_above_its_own():
    assert len(EDGES) > 1000
    assert [(one, other) for one, other in EDGES if DEPTH[one[1]] > DEPTH[other[1]]] == []
    assert [
        edge for edge in EDGES if (edge[0][1], edge[1][1]) in (("statistics", "files"), ("reporting", "analyses"))
    ] == []


def test_no_imports_go_round_in_a_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(TREES)


def test_only_a_kind_imports_its_own_modules():
    assert [(one, other) for one, other in EDGES if other[1] == "kinds" and one[1:3] != other[1:3]] == []


def test_no_shared_module_names_a_kind():
    """But for the registry, and the public functions that are called after the kinds."""
    allowed = ("rmstcore.kinds.", "rmstcore.plan.registry", "rmstcore.api.functions", "rmstcore.__init__")
    named = [
        (module, node.value)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in KINDS and not module.startswith(allowed)
    ]
    assert named == []


def test_a_class_name_means_one_thing():
    names = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_a_plan_loads_without_numpy_and_a_statistical_job_without_pandas_or_the_report():
    code = """
import sys
from rmstcore.plan import load, registry
print("numpy" in sys.modules)
for name in registry.KINDS:
    for stage in registry.kind_named(name).stages.values():
        stage.load()
print([name for name in sys.modules if name.startswith(("pandas", "statsmodels", "sklearn", "rmstcore.reporting"))])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split() == [
        "False",
        "[]",
    ]
