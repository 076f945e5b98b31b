"""The shape of the package: no crowded folder, and no circle of imports, not even a late one."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from tests.support import ROOT

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "mediavol").rglob("*.py*")
    if path.suffix in (".py", ".pyi")
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            yield name if (name := f"{node.module}.{alias.name}") in MODULES else node.module


def test_no_folder_has_more_than_16_modules():
    counts = Counter(path.parent for path in MODULES.values() if path.name != "__init__.py")
    assert [folder for folder, count in counts.items() if count > 16] == []


def test_no_files_import_each_other_in_a_circle():
    # The package itself only names its public members, for type checkers.
    graph = {name: set(imported(path)) for name, path in MODULES.items() if name != "mediavol"}
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()
