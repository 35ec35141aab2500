"""The index regressors: scikit-learn's checks, accuracy beside R, and recovery of structure."""

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import check_estimator

import probfc as pf


def friedman():
    rng = np.random.default_rng(1)
    X = rng.uniform(size=(3000, 10))
    mean = 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + X[:, 3:5] @ [10, 5]
    return X, mean + rng.normal(size=3000)


def ridges():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(3000, 6))
    return X, np.tanh(X[:, :3].sum(axis=1)) * 3 + (X[:, 3] - X[:, 0]) ** 2 / 2 + rng.normal(
        size=3000
    )


def sparse(seed=0, n=800):
    rng = np.random.default_rng(seed)
    X = rng.uniform(size=(n, 8))
    y = (X[:, 0] + 0.8 * X[:, 1]) ** 3 + 2 * np.sin(3 * X[:, 2] + 2 * X[:, 3])
    return X, y + 0.2 * rng.normal(size=n)


def groups(model):
    return sorted(np.flatnonzero(row).tolist() for row in model.index_coef_)


@pytest.mark.parametrize(
    "model",
    [pf.GAIMRegressor(), pf.ProjectionPursuitRegressor(2), pf.SMIRegressor(start="linear")],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_estimator_checks(model):
    check_estimator(model)


# The test MSE of R's ppr(y ~ ., nterms = ...) on the same rows, written to CSV.
@pytest.mark.parametrize(("make", "n_terms", "in_r"), [(friedman, 5, 1.5318), (ridges, 2, 1.0652)])
def test_pursuit_is_as_accurate_as_r(make, n_terms, in_r):
    X, y = make()
    model = pf.ProjectionPursuitRegressor(n_terms).fit(X[:600], y[:600])
    assert np.mean((model.predict(X[600:]) - y[600:]) ** 2) < 1.05 * in_r


@pytest.mark.parametrize("seed", range(4))
def test_default_recovers_the_groups(seed):
    assert groups(pf.SMIRegressor().fit(*sparse(seed))) == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    "start", ["ppr", "additive", "linear", "multiple", [[0, 5], [2]], np.eye(8)[[1, 3]]], ids=str
)
def test_every_start_keeps_indices_apart_and_finds_the_predictors(start):
    model = pf.SMIRegressor(1, 0.1, start=start, random_state=0).fit(*sparse())
    assert (model.index_coef_ != 0).sum(axis=0).tolist() == [1, 1, 1, 1, 0, 0, 0, 0]
    np.testing.assert_allclose(np.abs(model.index_coef_).sum(axis=1), 1)


def test_the_exact_step_agrees_with_the_search():
    X, y = sparse(n=300)
    fast, exact = (
        pf.SMIRegressor(1, 0.1, start=[[0], [2]], solver=s).fit(X[:, :5], y)
        for s in ("search", "exact")
    )
    np.testing.assert_allclose(fast.index_coef_, exact.index_coef_, atol=1e-4)


def test_a_refit_keeps_the_groups_where_a_zero_price_would_not():
    X, y = sparse()
    model, changed = pf.SMIRegressor(warm_start=True).fit(X, y), y + 3 * X[:, 6]
    loose = pf.SMIRegressor(0, 0, start=model.index_coef_).fit(X, changed)
    assert groups(model.fit(X, changed)) == [[0, 1], [2, 3]] != groups(loose)


def test_penalties_depend_on_units_unless_predictors_are_standardised():
    X, y = sparse()
    units = np.array([1e-3, 1, 1, 1, 1, 1, 1, 1])
    for standardize in (True, False):
        model = pf.SMIRegressor(1, 1, standardize=standardize)
        a, b = (model.fit(table, y).predict(table) for table in (X, X * units))
        assert np.allclose(a, b, atol=1e-4) == standardize


def test_extra_terms_stay_out_of_the_indices():
    X, y = sparse()
    X = pd.DataFrame(X).add_prefix("x")
    model = pf.SMIRegressor(smooth=["x4"], linear=["x5"]).fit(
        X, y + np.cos(6 * X["x4"]) + 3 * X["x5"]
    )
    assert groups(model) == [[0, 1], [2, 3]]
    assert model.summary().loc["x5", "effect range"] == pytest.approx(3, abs=0.1)


def test_noise_gives_no_index():
    rng = np.random.default_rng(0)
    assert pf.SMIRegressor().fit(
        rng.normal(size=(400, 5)), rng.normal(size=400)
    ).index_coef_.shape == (0, 5)


def test_inside_a_forecaster():
    regressor = pf.SMIRegressor(recursive=True, validation=20, start="linear", warm_start=True)
    pf.testing.check_forecaster(
        pf.RegressionForecaster(regressor, lags=3, n_paths=200), rules=[1, 2, 4, 6, 7]
    )


def test_montreal_is_prepared_from_its_original(paper_data):
    table = pf.datasets._montreal.prepare(list(paper_data.glob("originals/montreal/*")))
    np.testing.assert_allclose(table.iloc[:, 1:], pf.datasets.load("montreal"), atol=1e-6)
    assert table["date"].tolist() == pf.datasets.load("montreal").index.tolist()
