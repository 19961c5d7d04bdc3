"""Imports run one way. Those inside functions count too."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from tests.support import ROOT

SOURCE = ROOT / "designer"
# A package imports only from those before it.
ORDER = [
    *("arrayfiles", "spec", "graph", "signals", "designs", "estimators", "accuracy", "sensing"),
    "quantise",
    *("hardware", "exports", "verification", "synthesis", "report", "bundle", "flow", "sweep"),
    *("fit", "figures", "commands", "cli"),
]


def imports():
    paths = {
        ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (SOURCE / "lutsmith").rglob("*.py")
    }
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                found[module] |= {name if name in paths else node.module for name in names}
    return {module: others & set(paths) for module, others in found.items()}


def test_no_module_is_in_a_cycle():
    found = imports()
    assert len(list(TopologicalSorter(found).static_order())) == len(found) > 100


def test_each_package_imports_only_from_its_left():
    def place(module):
        package = [*module.split("."), ""][1]
        return ORDER.index(package) if package in ORDER else None

    wrong = [
        (module, other)
        for module, others in imports().items()
        for other in others
        if None not in (place(module), place(other)) and place(other) > place(module)
    ]
    assert wrong == []


def test_hardware_does_not_need_the_quantiser():
    """Not even through another module: a stored Design is all that it takes."""
    found = imports()
    reached = {module for module in found if module.startswith("lutsmith.hardware")}
    while more := {other for module in reached for other in found[module]} - reached:
        reached |= more
    assert "lutsmith.designs.design" in reached
    assert [m for m in reached if m.startswith(("lutsmith.quantise", "lutsmith.accuracy"))] == []


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in (*SOURCE.rglob("*.py"), *(ROOT / "sim").rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
