"""The default regression's past errors are those of the readable fit, whatever the curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import probfc as pf
from probfc.curves import _one_day
from probfc.curves._shortcut import default_forecast, has_shortcut

DEFAULT = {"selection": "ridge", "n_candidates": "all"}


def constant_at_night(curves):
    return np.where(np.arange(curves.shape[1]) < 5, 0.1, curves)


CHANGES = {
    "none": lambda X, Y: (X, Y),
    "other units": lambda X, Y: (1e-7 * X + 1e-5, 1e9 * Y),
    "constant slots": lambda X, Y: (constant_at_night(X), constant_at_night(Y)),
    "constant curves": lambda X, Y: (X, np.ones_like(Y)),
    "constant regressors": lambda X, Y: (np.ones_like(X), Y),
    "repeated slots": lambda X, Y: (X.repeat(2, axis=1), Y.repeat(2, axis=1)),
    "repeated days": lambda X, Y: (X.repeat(2, axis=0), Y.repeat(2, axis=0)),
    "counts": lambda X, Y: (np.maximum(X, 0).round(), np.maximum(Y, 0).round()),
    "smooth": lambda X, Y: (X.cumsum(axis=1).cumsum(axis=1), Y.cumsum(axis=1)),
    "no noise": lambda X, Y: (X, X[:, :12] + X[:, -12:]),
    "unrelated": lambda X, Y: (X, Y[::-1].copy()),
    "few directions": lambda X, Y: (X[:, :4].repeat(9, axis=1), Y),
    "one wild day": lambda X, Y: (X, Y + 1e4 * (np.arange(len(Y)) == 3)[:, None]),
}


def sample(n, n_columns, period):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n + 1, n_columns)).cumsum(axis=1)
    return X, X[:, -1:] + rng.normal(size=(n + 1, period)).cumsum(axis=1)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    "shape", [(150, 96, 24), (60, 144, 48), (48, 48, 48), (14, 36, 12), (80, 12, 24)]
)
def test_the_shortcut_agrees_or_declines(change, shape):
    X, Y = CHANGES[change](*sample(*shape))
    found = default_forecast(X[:-1], Y[:-1], X[-1])
    if found is None:
        assert change != "none" or min(shape) < 24
        return
    (expected,) = pf.CurveRegressor(**DEFAULT).fit(X[:-1], Y[:-1]).predict(X[-1:])
    assert_allclose(found, expected, rtol=0, atol=1e-6 * Y.std())


def test_any_variant_is_fitted_in_full():
    class Mine(pf.CurveRegressor):
        pass

    assert has_shortcut(pf.CurveRegressor(**DEFAULT, random_state=3))
    assert not has_shortcut(Mine(**DEFAULT))
    for name, value in [
        ("selection", "aic"),
        ("n_components", 3),
        ("n_candidates", 20),
        ("standardize", False),
    ]:
        assert not has_shortcut(pf.CurveRegressor(**DEFAULT | {name: value}))


def test_the_errors_of_real_demand_do_not_depend_on_the_shortcut(monkeypatch):
    model = pf.CurveForecaster(48).fit(pf.datasets.load("demand")["load_mw"])
    with monkeypatch.context() as patch:
        patch.setattr(_one_day, "fit_copy", None)  # so that no day may decline
        fast = model.errors_
    monkeypatch.setattr(_one_day, "has_shortcut", lambda _: False)
    pd.testing.assert_frame_equal(fast, model.errors_, rtol=0, atol=1e-6 * fast.stack().std())
