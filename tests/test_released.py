"""Programs written against a release keep working: its modules, names, arguments and flags."""

import inspect
import json
from importlib import import_module
from operator import attrgetter

import pytest
from released_names import RELEASED, arguments, command_line, public_members

import probfc as pf

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in RELEASED.glob("*.json")}
BY_NAME = " (by name)"
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def accepts_old_calls(old, new):
    """Whether every call that suits the arguments `old` means the same with `new`."""
    positional = [argument for argument in old if not argument.endswith(BY_NAME)]
    positional = [argument for argument in positional if not argument.startswith("**")]
    before = {argument.removesuffix(BY_NAME) for argument in old}
    now = {argument.removesuffix(BY_NAME) for argument in new}
    added_are_optional = all("=" in argument or "*" in argument for argument in now - before)
    return new[: len(positional)] == positional and before <= now and added_are_optional


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        (["y", "h=1", "level=90 (by name)", "more=None (by name)"], True),
        (["y", "h=1", "more=None", "level=90"], True),
        (["y", "more=None", "h=1", "level=90 (by name)"], False),
        (["y", "h=2", "level=90 (by name)"], False),
        (["y", "h=1 (by name)", "level=90 (by name)"], False),
        (["y", "h=1"], False),
        (["y", "h=1", "level=90 (by name)", "more (by name)"], False),
    ],
)
def test_a_changed_signature_is_judged(new, accepted):
    assert accepts_old_calls(["y", "h=1", "level=90 (by name)"], new) == accepted


def test_a_release_is_recorded():
    assert "860e87f" in RELEASES


@each_release
def test_modules_import(release):
    for name in release["modules"]:
        reached = attrgetter(name.partition(".")[2] or "__name__")
        assert import_module(name) and reached(import_module("probfc"))


@each_release
def test_names_take_their_arguments(release):
    broken = {}
    for key, old in release["names"].items():
        module, name = key.split(":")
        new = arguments(attrgetter(name)(import_module(module)))
        if old is not None and (new is None or not accepts_old_calls(old, new)):
            broken[key] = old, new
    assert not broken


@each_release
def test_flags_keep_their_meaning(release):
    assert dict(release["command line"].items() - command_line().items()) == {}


def test_a_subclass_may_keep_attributes_of_its_own_under_any_learned_name():
    class Mine(pf.RegressionForecaster):
        def _fit(self):
            super()._fit()
            self.coef_ = "mine"

    assert Mine(lags=1).fit([1.0, 3, 2, 5, 4, 6]).coef_ == "mine"
    classes = [getattr(module, name) for module in (pf, pf.baselines) for name in module.__all__]
    for kind in filter(inspect.isclass, classes):
        learned = {k: v for k, v in public_members(kind).items() if k.endswith("_")}
        assert [k for k, v in learned.items() if type(v) is property] == [], kind
