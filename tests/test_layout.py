"""Imports run one way, and notebooks hold no trace of the machine that ran them."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from project import NOTEBOOKS, ROOT, cells, label

FAMILIES = {"quantile", "conformal", "additive", "curves", "horizon", "experts"}
MAY_IMPORT = {
    "core": set(),
    "io": {"core"},
    "evaluation": {"core", "io"},
    **dict.fromkeys(FAMILIES, {"core", "io", "evaluation", *FAMILIES}),
    "baselines": {"core", "io", "evaluation", *FAMILIES},
    # The package's top level reaches everything, so only the last layer may use it.
    "workflow": {"core", "io", "evaluation", *FAMILIES, "baselines", "probfc"},
}
COUNTS_AS = {"datasets": "io", "testing": "evaluation"}

SYSTEM_FOLDERS = ["home", "Users", "root", "tmp", "var", "private", "opt", "usr", "mnt", "work"]
MACHINE_PATH = re.compile(
    rf"(?<![\w.~-])/({'|'.join(SYSTEM_FOLDERS)})/|\b[A-Z]:\\+(Users|Windows|Program)|site-packages"
)


def layer(name):
    """The layer of a dotted name that starts with probfc."""
    part = [*name.split("."), ""][1]
    part = COUNTS_AS.get(part, part)
    return part if part in MAY_IMPORT else "probfc"


def imported_layers(source, package):
    """The layers that a module of `package` imports, at its top or inside functions."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {layer(name) for name in names if name.split(".")[0] == "probfc"}


def test_every_form_of_import_is_seen():
    source = (
        "import os, probfc.curves\nfrom .. import datasets, Forecast\ndef f(): from .a import b"
    )
    assert imported_layers(source, "probfc.core") == {"curves", "io", "probfc", "core"}


def test_imports_run_one_way():
    graph = {name: set() for name in MAY_IMPORT}
    for path in (ROOT / "probfc").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        if parts[1] in ("__init__", "__main__", "_modidx"):
            continue
        module = ".".join(parts)
        own = layer(module)
        assert own in MAY_IMPORT, f"{module} belongs to no layer"
        used = imported_layers(path.read_text(encoding="utf-8"), ".".join(parts[:-1])) - {own}
        assert used <= MAY_IMPORT[own], f"{module} may not import {used - MAY_IMPORT[own]}"
        graph[own] |= used
    TopologicalSorter(graph).prepare()  # raises if families import each other in a cycle


def texts(cell):
    """A cell's source and each of its outputs, other than images."""
    yield "".join(cell["source"])
    for output in cell.get("outputs", []):
        yield "".join(output.get("text", ""))
        for kind, content in output.get("data", {}).items():
            if kind.startswith("text/"):
                yield "".join(content)


def test_machine_paths_are_told_from_addresses():
    path = "/".join(["", "home", "me", "a.py"])
    assert MACHINE_PATH.search(f"{path}:3: UserWarning")
    assert MACHINE_PATH.search("\\".join(["C:", "Users", "me"]))
    assert not MACHINE_PATH.search(f"https://example.org{path}")


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=label)
def test_notebook_holds_no_machine_path_or_traceback(notebook):
    for cell in cells(notebook):
        assert all(output["output_type"] != "error" for output in cell.get("outputs", []))
        for text in texts(cell):
            assert not MACHINE_PATH.search(text), text
            assert "Traceback (most recent call last)" not in text, text
