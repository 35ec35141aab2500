"""The public names of this checkout. `python tests/released_names.py NAME` records a release."""

import argparse
import inspect
import json
import re
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path

from project import ROOT

import probfc as pf
from probfc.cli import _methods, main

RELEASED = Path(__file__).with_name("released")
HOOKS = ("_fit", "_predict", "_update", "_refit", "_uses_covariates")
SCIKIT_LEARN_ADDS = re.compile(r"set_\w+_request")


def public_modules():
    """The dotted names of the modules and packages with no private part in their path."""
    for path in sorted((ROOT / "probfc").rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        if "._" not in name:
            yield name


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("probfc")


def public_members(kind):
    """The methods and properties that probfc wrote for a class, inherited ones included."""
    members = {}
    for owner in filter(is_ours, reversed(kind.__mro__)):
        for name, member in vars(owner).items():
            written = inspect.isfunction(member) or isinstance(
                member, property | cached_property | classmethod | staticmethod
            )
            if written and not name.startswith("_") and not SCIKIT_LEARN_ADDS.fullmatch(name):
                members[name] = getattr(kind, name)
    return members


def arguments(value):
    """The arguments as a signature spells them, or None for what is not called."""
    is_warning = inspect.isclass(value) and issubclass(value, BaseException)
    if not callable(value) or not is_ours(value) or is_warning:
        return None
    spelled = []
    for argument in inspect.signature(value).parameters.values():
        text = str(argument.replace(annotation=argument.empty))
        text = re.sub(r"<function (\S+) at \w+>", r"\1", text)
        spelled.append(text + " (by name)" * (argument.kind is argument.KEYWORD_ONLY))
    return spelled


def public_names():
    """The arguments of each public name, keyed `module:name` or `module:Class.member`."""
    names = {f"probfc:Forecaster.{hook}": arguments(getattr(pf.Forecaster, hook)) for hook in HOOKS}
    for module in map(import_module, public_modules()):
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            names[f"{module.__name__}:{name}"] = arguments(value)
            if inspect.isclass(value) and value.__module__ == module.__name__:
                for member, method in public_members(value).items():
                    names[f"{module.__name__}:{name}.{member}"] = arguments(method)
    return names


def command_line():
    """What each option takes, keyed `command option`, and the names of the methods."""
    parser = main._parser()
    (commands,) = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    options = {}
    for command, subparser in {"probfc": parser, **commands}.items():
        options[command] = ""
        for action in subparser._actions:
            for option in action.option_strings:
                options[f"{command} {option}"] = f"nargs={action.nargs} default={action.default}"
    options |= {f"--method {name}": model for name, model in _methods.METHODS.items()}
    options |= {f"--intervals {name}": model for name, model in _methods.WRAPPERS.items()}
    return options


def record(release):
    """Write a release's file, one entry a line. An existing one is never replaced."""
    parts = {
        "modules": dict.fromkeys(public_modules()),
        "names": public_names(),
        "command line": command_line(),
    }
    blocks = []
    for part, entries in parts.items():
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        blocks.append(f'"{part}": {{\n' + ",\n".join(lines) + "\n}")
    with open(RELEASED / f"{release}.json", "x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    record(*sys.argv[1:])
