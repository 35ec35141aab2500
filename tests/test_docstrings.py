"""Every public name explains its arguments, its result and what it learns, and examples run."""

import ast
import doctest
import inspect
import re
import textwrap
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from released_names import is_ours, public_members, public_modules
from sklearn.base import BaseEstimator

import probfc as pf
from probfc._renderer import _entries, _sections
from probfc.storage._attributes import _assigned_attributes

MAIN = [getattr(module, name) for module in (pf, pf.baselines) for name in module.__all__]
UNREADABLE = re.compile(r"numpy\.|pandas\.|typing\.|collections\.abc|ForwardRef")


def public_objects():
    """The classes, functions, methods and properties that users may call, by where they live."""
    found = {}
    for module in map(import_module, public_modules()):
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            if not (callable(value) and is_ours(value) and hasattr(value, "__qualname__")):
                continue
            found[f"{value.__module__}:{name}"] = value
            members = public_members(value) if inspect.isclass(value) else {}
            for member in members.values():
                written = getattr(member, "fget", None) or getattr(member, "func", member)
                found[f"{written.__module__}:{written.__qualname__}"] = member
    return {key.removeprefix("probfc."): value for key, value in sorted(found.items())}


PUBLIC = public_objects()
PACKAGES = sorted({re.split("[.:]", key)[0] for key in PUBLIC})


def docstring(value):
    """A class needs its own docstring. A method may keep that of the one that it overrides."""
    if inspect.isclass(value):
        return inspect.cleandoc(vars(value).get("__doc__") or "")
    return inspect.getdoc(value) or ""


def described(section):
    """The names that a section gives a type and a meaning."""
    entries = [line for line, meaning in _entries(section) if meaning and " : " in line]
    return [name.strip("* ") for line in entries for name in line.partition(" : ")[0].split(",")]


def learned_attributes(kind):
    names = _assigned_attributes(kind) | set(public_members(kind))
    return {name for name in names if re.fullmatch(r"[a-z]\w*_", name)} - {"history_"}


def has_argument_comments(function):
    source = textwrap.dedent(inspect.getsource(function))
    header = source.splitlines()[: ast.parse(source).body[0].body[0].lineno - 1]
    return any(re.search(r"#(?! type:| noqa)", line) for line in header)


def faults(value):
    sections = _sections(docstring(value))
    if not sections[""] or re.match(r"\w+\(.*\)$", sections[""]):  # a dataclass's automatic one
        yield "has no summary"
    if not callable(value) or (inspect.isclass(value) and issubclass(value, BaseException)):
        return
    signature = inspect.signature(value)
    arguments = [name for name in signature.parameters if name != "self"]
    is_built_by_hand = not any(name.startswith("_") for name in arguments)
    if is_built_by_hand and described(sections.get("Parameters", "")) != arguments:
        yield f"needs Parameters for {arguments}, in that order"
    if is_built_by_hand and UNREADABLE.search(str(signature)):
        yield "shows unreadable types: add `from __future__ import annotations`"
    function = vars(value).get("__init__") if inspect.isclass(value) else inspect.unwrap(value)
    is_written = inspect.isroutine(function) and function.__code__.co_filename.endswith(".py")
    if is_written and has_argument_comments(function):
        yield "describes its arguments in comments too"
    if not inspect.isclass(value):
        returns = signature.return_annotation not in (None, "None")
        if returns and not _entries(sections.get("Returns", sections.get("Yields", ""))):
            yield "needs Returns"
    elif issubclass(value, BaseEstimator):
        missing = learned_attributes(value) - set(described(sections.get("Attributes", "")))
        if missing:
            yield f"needs Attributes for {sorted(missing)}"
    if any(value is main for main in MAIN) and is_built_by_hand and "Examples" not in sections:
        yield "needs Examples"


def test_each_kind_of_fault_is_found():
    def bare(
        y: pd.Series,  # the series
    ) -> int: ...

    assert len(list(faults(bare))) == 5
    assert list(faults(pf.Forecaster.fit)) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_public_names_are_documented(package):
    names = [key for key in PUBLIC if re.split("[.:]", key)[0] == package]
    found = [f"{key} {fault}" for key in names for fault in faults(PUBLIC[key])]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("key", [key for key, value in PUBLIC.items() if ">>>" in docstring(value)])
def test_example_runs(key, tmp_path, monkeypatch):
    """An example may assume `np`, `pd` and `pf`."""
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "pd": pd, "pf": pf, "__name__": "example"}
    example = doctest.DocTestParser().get_doctest(docstring(PUBLIC[key]), names, key, None, None)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed = runner.run(example).failed
    plt.close("all")
    assert not failed
