"""The index regressors: scikit-learn's checks, accuracy beside R, and recovery of structure."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import check_estimator

import probfc as pf
from probfc.additive.penalty_search import quick_grid
from probfc.additive.selection import search_support
from probfc.additive.sparse import starting_weights
from probfc.datasets import _montreal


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


@pytest.mark.filterwarnings("ignore:the model keeps no index")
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
    table = _montreal.prepare(list(paper_data.glob("originals/montreal/*")))
    np.testing.assert_allclose(table.iloc[:, 1:], pf.datasets.load("montreal"), atol=1e-6)
    assert table["date"].tolist() == pf.datasets.load("montreal").index.tolist()


def pursuit_start(data, rng):
    return starting_weights(data, "ppr", rng)


def same_support(V, target, support, lambda0, lambda2):
    alpha = np.zeros(support.shape)
    alpha[support] = np.linalg.lstsq(V[:, support.ravel()], target)[0]
    return alpha


def first_alone(data, rng):
    return np.eye(data.x.shape[1])[:1]


def one_pair(variance, n):
    return ([3 * variance], [variance]), [(0, 0)]


@pytest.mark.parametrize(
    "own", [{"solver": search_support}, {"start": pursuit_start}, {"grid": quick_grid}], ids=min
)
def test_the_books_own_function_gives_the_built_in_numbers(own):
    X, y = sparse(n=200)
    ours = pf.SMIRegressor(**own, n_averaged=6 if "start" in own else None).fit(X, y)
    built_in = pf.SMIRegressor().fit(X, y)
    pd.testing.assert_series_equal(ours.search_, built_in.search_, check_exact=True)
    np.testing.assert_array_equal(ours.predict(X), built_in.predict(X))


def test_each_function_decides_its_step():
    X, y = sparse(n=300)
    model = pf.SMIRegressor(1, 0, start=[[0, 1], [2]], solver=same_support)
    assert groups(model.fit(X[:, :3], y)) == [[0, 1], [2]]
    moved = pf.SMIRegressor(1, 0, start=[[0], [1, 2]], solver=same_support)
    assert groups(moved.fit(X[:, :3], y)) == [[0], [1, 2]]
    assert groups(moved.set_params(solver="search").fit(X[:, :3], y)) != [[0], [1, 2]]

    own, listed = (pf.SMIRegressor(1, 0, start=s).fit(X, y) for s in (first_alone, [[0]]))
    np.testing.assert_allclose(own.predict(X), listed.predict(X), atol=1e-6)

    model = pf.SMIRegressor(grid=one_pair).fit(X, y)
    assert len(model.search_) == 1 and model.lambda0_ == pytest.approx(3 * model.lambda2_)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"solver": lambda V, *rest: np.zeros(V.shape[1])},
            r"solver must return weights of shape \(2, 8\)",
        ),
        (
            {"solver": lambda *given: np.zeros((1, 8))},
            r"solver must return weights of shape \(2, 8\)",
        ),
        ({"solver": lambda *given: None}, "solver must return"),
        (
            {"solver": lambda *given: np.full((2, 8), np.nan)},
            "solver returned weights that are NaN",
        ),
        ({"solver": lambda *given: np.ones((2, 8))}, "in two indices"),
        ({"solver": "serch"}, "did you mean 'search'"),
        (
            {"start": lambda data, rng: np.ones(8)},
            r"start must return weights of shape \(indices, 8\)",
        ),
        ({"start": lambda data, rng: []}, "start must return"),
        ({"start": lambda data, rng: "ppr"}, "start must return an array"),
        ({"start": lambda data, rng: [np.eye(8), np.ones((2, 8))]}, "in two indices"),
        ({"grid": lambda variance, n: [1, 2, 3]}, "as quick_grid does"),
        ({"grid": lambda variance, n: (([2, 1], [0]), [(0, 0)])}, "increasing"),
        ({"grid": lambda variance, n: (([np.nan], [0]), [(0, 0)])}, "finite"),
        ({"grid": lambda variance, n: (([1], []), [(0, 0)])}, "lie on the grid"),
    ],
)
def test_a_bad_function_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        pf.SMIRegressor(**{"start": [[0], [2]]} | settings).fit(*sparse(n=100))


def test_a_solver_that_is_overruled_is_reported():
    model = pf.SMIRegressor(1, 0, solver=lambda V, target, support, *prices: 0.0 * support)
    with pytest.warns(UserWarning, match="solver did not propose"):
        model.fit(*sparse(n=200))


def test_given_penalties_leave_no_search_behind():
    X, y = sparse(n=100)
    model = pf.SMIRegressor(start="linear", grid=one_pair).fit(X, y)
    with pytest.warns(UserWarning, match="grid and recursive have no effect"):
        model.set_params(lambda0=1, lambda2=0).fit(X, y)
    assert not hasattr(model, "search_")


def test_functions_travel_with_their_model(tmp_path):
    own = {"solver": same_support, "start": first_alone, "grid": one_pair}
    y = np.sin(np.arange(150) / 2) + 0.1 * np.random.default_rng(0).normal(size=150)
    forecaster = pf.RegressionForecaster(pf.SMIRegressor(**own), 3, n_paths=50, random_state=0)
    model = pf.SplitConformal(forecaster, 30, horizon=1, random_state=0).fit(y)
    pf.save(model, tmp_path / "model.probfc")
    loaded = pf.load(tmp_path / "model.probfc", trusted=list(own.values()))
    copies = [clone(model).fit(y), pickle.loads(pickle.dumps(model)), loaded]
    expected = model.refit().predict(1).interval(80)
    for copy in copies:
        pd.testing.assert_frame_equal(copy.refit().predict(1).interval(80), expected)
    serial, parallel = (
        pf.backtest(forecaster, y, n_windows=4, refit=True, n_jobs=n).to_frame() for n in (1, 2)
    )
    pd.testing.assert_frame_equal(serial, parallel)


def test_what_was_learned_is_labelled():
    X, y = sparse(n=300)
    X = pd.DataFrame(X[:, :4], columns=list("abcd"))
    model = pf.GAIMRegressor([["b", "a"]], smooth=["c"], linear=["d"])
    for name in ("index_weights_", "edf_"):
        with pytest.raises(NotFittedError):
            getattr(model, name)
    weights = model.fit(X, y).index_weights_.loc["index 1"]
    assert weights["b"] / weights["a"] == pytest.approx(0.8, abs=0.1)
    assert model.edf_.index.tolist() == ["index 1", "c", "d"]
    assert model.edf_["d"] == 1 < model.edf_["c"]


@pytest.mark.parametrize(
    "usage",
    ["solver(V, target, support, lambda0, lambda2)", "start(data, rng)", "grid(variance, n)"],
)
def test_a_step_that_fails_says_how_it_is_called(usage):
    step = usage.partition("(")[0]
    with pytest.raises(ValueError, match="your function failed with TypeError") as caught:
        pf.SMIRegressor(**{"start": "linear", step: lambda only: only}).fit(*sparse(n=120))
    assert str(caught.value).endswith(f"It is called as {usage}")


def quiet_at_the_end(seed, n=5000):
    """A slight but real effect that sleeps through the last 40 rows, as in a mild summer."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 4))
    effect = np.maximum(X[:, 0], 0) * (np.arange(n) < n - 40)
    return X, 0.25 * effect + rng.normal(size=n)


def test_a_chance_win_on_the_validation_rows_drops_no_real_index():
    models = [pf.SMIRegressor(validation=40, n_averaged=1) for _ in range(8)]
    kept = [m.fit(*quiet_at_the_end(k)).index_coef_[:, 0].any() for k, m in enumerate(models)]
    assert sum(kept) >= 7


def test_a_fit_without_an_index_says_so_and_a_warm_one_then_searches_again():
    X, y = sparse(n=200)
    model = pf.SMIRegressor(warm_start=True)
    with pytest.warns(UserWarning, match="keeps no index"):
        model.fit(X, np.ones(200))
    np.testing.assert_allclose(model.fit(X, y).predict(X), pf.SMIRegressor().fit(X, y).predict(X))


def test_a_warm_refit_keeps_the_groups_of_every_averaged_fit():
    X, y = sparse(n=300)
    model = pf.SMIRegressor(warm_start=True).fit(X[:250], y[:250])
    before = model.averaged_weights_
    assert before.index.get_level_values("fit").nunique() > 1
    pd.testing.assert_frame_equal(model.fit(X, y).averaged_weights_ != 0, before != 0)


def test_an_average_survives_saving(tmp_path):
    X, y = sparse(n=200)
    X = pd.DataFrame(X)
    model = pf.RegressionForecaster(pf.SMIRegressor(), lags=0).fit(np.asarray(y)[:190], X)
    pf.save(model, tmp_path / "model.probfc")
    again = pf.load(tmp_path / "model.probfc")
    pd.testing.assert_series_equal(again.predict(5, X).point, model.predict(5, X).point)


@pytest.mark.parametrize("count", [0, 1.5, "all"])
def test_a_bad_number_of_averaged_fits(count):
    with pytest.raises(ValueError, match="n_averaged"):
        pf.SMIRegressor(n_averaged=count).fit(*sparse(n=100))
