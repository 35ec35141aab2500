"""A fingerprint is the same in every process, and changes with every edit of a script."""

import importlib
import json
import os
import subprocess
import sys

import cloudpickle
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge

from probfc.core._sharing import fingerprint

SCRIPT = """
import abc, dataclasses, enum, functools, logging, re, typing
import numba, numpy as np, pandas as pd
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor
from probfc.baselines import Naive

SHIFT = 101
WORDS = {"spring", "summer", "autumn", "winter"}
TABLE = pd.DataFrame({"a": [102.0], "b": ["text"]}, pd.date_range("2024", periods=1, tz="CET"))
TREE = DecisionTreeRegressor(random_state=0).fit([[0], [1]], [0, 103])
RNG = np.random.default_rng(104)
LOG, PATTERN = logging.getLogger("mine"), re.compile("105")

class Colour(enum.Enum):
    RED = 106

@dataclasses.dataclass
class Settings:
    size: int = 107
    names: list = dataclasses.field(default_factory=list)

class Pair(typing.NamedTuple):
    left: int = 108

def even(n, step=109, *, stop=110):
    return n < stop or odd(n - step)

def odd(n):
    return even(n - 111)

@functools.cache
def cached():
    return 112

@numba.njit
def compiled():
    return 113

def enclosing(value):
    return lambda: value

class Base(abc.ABC):
    def inherited(self):
        return 114

class Mine(Base, Naive):
    limit = 115
    enclosed = staticmethod(enclosing(116))

    def _fit(self):
        super()._fit()
        LOG.info(PATTERN, SHIFT, WORDS, TABLE, TREE, RNG, Colour.RED, Settings(), Pair(), Mine)
        return [even(117), cached(), compiled(), self in {"up", "down", "left", "right"}]

    @property
    def plain(self):
        return 118

    @classmethod
    def made(cls):
        return np.mean([119 for _ in cls.rows])

class Regressor(Ridge):
    def __call__(self):
        return 120

def scaled(factor):
    return 121 * factor

def caller():
    return Regressor()

MODELS = [Mine(), Regressor().__call__, functools.partial(scaled, 122), lambda: 123, caller]
"""
EDITS = [(str(number), "999") for number in range(101, 124)]
EDITS += [("np.mean", "np.median"), ("n - step", "n + step"), ('"winter"', '"fall"')]


def models_of(script):
    namespace = {"__name__": "__main__"}
    exec(script, namespace)
    return namespace["MODELS"]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_an_edit_changes_the_fingerprint(old, new):
    assert fingerprint(models_of(SCRIPT)) != fingerprint(models_of(SCRIPT.replace(old, new)))


def test_comments_and_other_code_do_not():
    moved = "# A comment.\nrows = 'unrelated'\n" + SCRIPT.replace("\n\n", "\n\n\n")
    assert fingerprint(models_of(SCRIPT)) == fingerprint(models_of(moved))


def test_another_process_agrees_whether_it_runs_the_script_or_is_sent_the_models(tmp_path):
    source = SCRIPT.replace("@functools.cache", "")  # which cannot be sent
    models = models_of(source)
    expected = fingerprint(models)
    sent = tmp_path / "models.pickle"
    sent.write_bytes(cloudpickle.dumps(models))
    assert fingerprint(models) == expected
    report = """
import json, pathlib, pickle, sys
from probfc.core._sharing import fingerprint
received = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())
print(json.dumps([fingerprint(MODELS), fingerprint(received)]))
"""
    script = tmp_path / "script.py"
    script.write_text(source + report)
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    printed = subprocess.check_output([sys.executable, script, sent], env=environment)
    assert json.loads(printed) == [expected, expected]


def test_an_edited_module_counts_once_it_is_loaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = tmp_path / "my_models.py"
    source.write_text("class Mine:\n    limit = 1\n")
    module = importlib.import_module("my_models")
    before = fingerprint(module.Mine())
    source.write_text("class Mine:\n    limit = 22\n")
    assert fingerprint(module.Mine()) == before
    assert fingerprint(importlib.reload(module).Mine()) != before
    del sys.modules["my_models"]


def test_a_frozen_estimator_counts_by_what_it_has_learned():
    flat, steep = (FrozenEstimator(Ridge().fit([[0], [1]], [0, top])) for top in (1, 5))
    assert fingerprint(flat) != fingerprint(steep)
