"""Imports run one way, and notebooks hold no trace of the machine that ran them."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from project import NOTEBOOKS, ROOT, cells, label

FAMILIES = {"quantile", "conformal", "additive", "curves", "horizon", "experts"}
# A package may import those before it. The families may also use each other, but not in a cycle.
ORDER = [
    *({name} for name in ("core", "reading", "storage", "datasets", "evaluation", "regression")),
    FAMILIES,
    *({name} for name in ("baselines", "auto", "panel")),
    {"probfc", "cli"},  # the top level reaches everything, so only the last package may use it
]
MAY_IMPORT = {name: set().union(*ORDER[: k + 1]) for k, names in enumerate(ORDER) for name in names}
COUNTS_AS = {"testing": "evaluation", "_renderer": "cli"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in sorted((ROOT / "probfc").rglob("*.py"))
    if path.parent.name != "probfc" or path.stem not in ("__init__", "_modidx")
}

SYSTEM_FOLDERS = ["home", "Users", "root", "tmp", "var", "private", "opt", "usr", "mnt", "work"]
MACHINE_PATH = re.compile(
    rf"(?<![\w.~-])/({'|'.join(SYSTEM_FOLDERS)})/|\b[A-Z]:\\+(Users|Windows|Program)|site-packages"
)


def layer(name):
    """The layer of a dotted name that starts with probfc."""
    part = [*name.split("."), ""][1]
    part = COUNTS_AS.get(part, part)
    return part if part in MAY_IMPORT else "probfc"


def imported_names(source, package):
    """The names in probfc that a module of `package` imports, at its top or inside functions."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return [name for name in names if name.split(".")[0] == "probfc"]


def test_every_form_of_import_is_seen():
    source = (
        "import os, probfc.curves\nfrom .. import datasets, Forecast\ndef f(): from .a import b"
    )
    layers = {layer(name) for name in imported_names(source, "probfc.core")}
    assert layers == {"curves", "datasets", "probfc", "core"}


def test_imports_run_one_way():
    graph = {name: set() for name in MAY_IMPORT}
    for module, source in MODULES.items():
        own = layer(module)
        assert own != "probfc", f"{module} belongs to no layer"
        used = {layer(name) for name in imported_names(source, module.rpartition(".")[0])} - {own}
        assert used <= MAY_IMPORT[own], f"{module} may not import {used - MAY_IMPORT[own]}"
        graph[own] |= used
    TopologicalSorter(graph).prepare()  # raises if families import each other in a cycle


@cache
def private_attributes(source):
    """The underscored attributes that a module uses on objects, and those that it defines."""
    used, defined = set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            (defined if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    return {name for name in used if re.match("_[a-zA-Z]", name)}, defined


def documented_hooks():
    """The underscored names on the two pages that describe the base class."""
    pages = [ROOT / "nbs" / "core" / f"{name}.ipynb" for name in ("hooks", "base")]
    text = "".join("".join(cell["source"]) for page in pages for cell in cells(page))
    return set(re.findall(r"(?m)(?:^    def |^    |`(?:self\.)?)(_[a-z]\w+)", text))


@pytest.mark.parametrize("package", sorted(MAY_IMPORT.keys() - {"probfc"}))
def test_no_package_uses_the_private_names_of_another(package):
    """The underscored modules of `core` are the tools of every package, and so are exempt."""
    borrowed, used, defined = [], set(), set()
    for module in (module for module in MODULES if layer(module) == package):
        for name in imported_names(MODULES[module], module.rpartition(".")[0]):
            is_private = "._" in re.sub(r"^probfc\.core\._", "", name)
            borrowed += [name] if is_private and layer(name) != package else []
        uses, defines = private_attributes(MODULES[module])
        used |= uses
        defined |= defines
    ours = set().union(*(private_attributes(source)[1] for source in MODULES.values()))
    assert borrowed + sorted(used & ours - defined - documented_hooks()) == []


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


def test_no_two_files_differ_only_in_case():
    paths = [path for folder in ("nbs", "probfc", "tests") for path in (ROOT / folder).rglob("*")]
    assert len({str(path).lower() for path in paths}) == len(paths)
