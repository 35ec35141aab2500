"""The helpers of the replications give the verdicts that their figures call for."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from project import ROOT


@pytest.fixture
def study(monkeypatch, tmp_path):
    monkeypatch.setenv("PROBFC_FULL", "1")
    monkeypatch.setenv("PROBFC_CHECKPOINT", str(tmp_path))
    monkeypatch.setattr(pd, "set_option", lambda *_: None)
    spec = importlib.util.spec_from_file_location("study", ROOT / "nbs/replications/study.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_verdicts(study):
    claims = study.Claims()
    claims.near("close", 1.0, 1.19, 0.1, "agrees")
    claims.near("far", 1.0, 0.79, 0.1, "differs")
    claims.positive("up", [1, 2, 3], "holds")
    claims.positive("down", [-1, -2, -3], "reversed")
    claims.positive("either", [-1, 2, 3], "undecided")
    assert len(claims.table()) == 5


def test_prose_that_outruns_its_table_is_caught(study):
    claims = study.Claims()
    claims.positive("either", [-1, 2, 3], "holds")
    with pytest.raises(AssertionError, match="either"):
        claims.table()


def test_repeated_values_do_not_shrink_the_error(study):
    values = np.random.default_rng(0).normal(size=50)
    assert study.standard_error(values.repeat(7), 7) == pytest.approx(values.std(ddof=1) / 50**0.5)


def test_finished_work_is_not_done_again(study):
    assert study.kept("sum", sum, [1, 2]) == study.kept("sum", pytest.fail) == 3
