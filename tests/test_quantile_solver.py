"""The interior-point solver against cvxpy on hard inputs, and the regressor built on it."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import QuantileRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from probfc.core.features import lag_matrix
from probfc.datasets import load
from probfc.quantile import _factors, _newton, _rows, _solver
from probfc.quantile._problem import make_problem, solve_with_cvxpy
from probfc.quantile._solver import solve
from probfc.quantile.regressor import MultiQuantileRegressor

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

PROBS = np.arange(1, 20) / 20
FIVE = np.array([0.07, 0.31, 0.52, 0.77, 0.93])
LASSOS = [0, 0.25, 0.5, 1, 1.75, 2.5, 3.25, 4.5, 5.25, 6, 6.75, 8, 10, 15, 20]
SMOOTHNESSES = [0, 0.17, 0.33, 0.5, 1, 2, 3, 5, 7, 10]

COLUMNS = {
    "independent": lambda X: X,
    "collinear": lambda X: np.column_stack([X, X[:, 0], X.sum(axis=1)]),
    "constant": lambda X: np.column_stack([X, np.zeros(len(X))]),
    "binary": lambda X: (X > 1) * 1.0,
}
TARGETS = {
    "continuous": lambda y: y,
    "ties": np.round,
    "runs of zeros": lambda y: np.maximum(y, 0) * (np.arange(len(y)) % 10 > 3),
    "heavy tails": lambda y: y**3,
    "constant": np.ones_like,
}


def sample(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, 0] + np.exp(X[:, -1] / 2) * rng.normal(size=n)


def standardise(X):
    return (X - X.mean(axis=0)) / np.where(X.std(axis=0) > 0, X.std(axis=0), 1)


def wind_table(lags):
    values = load("wind")["icaraizinho_mw"]["2011-06-01":].to_numpy()[: 720 + lags]
    return lag_matrix(values, np.arange(1, lags + 1))[lags:], values[lags:]


def assert_optimal(found, problem, scale=1.0):
    assert found.solver == "interior-point"
    reference, reached = solve_with_cvxpy(problem).objective, problem.objective(found.coef)
    assert found.objective == pytest.approx(reached, rel=1e-8, abs=1e-7 * scale)
    # A feasible point may beat the reference, which is itself inexact when the optimum is zero.
    assert -1e-3 <= (reached - reference) / (reference + scale) <= 1e-6
    assert (np.diff(found.coef @ problem.design.T, axis=0) >= -1e-10 * scale).all()


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@settings(derandomize=True, database=None, deadline=None, max_examples=120)
@given(
    seed=st.integers(0, 1000),
    shape=st.sampled_from([(60, 3), (150, 1), (30, 6), (8, 15), (2, 2), (1, 1)]),
    percents=st.sets(st.integers(1, 99), min_size=1, max_size=7),
    columns=st.sampled_from(list(COLUMNS)),
    target=st.sampled_from(list(TARGETS)),
    scale=st.sampled_from([1, 1e-6, 1e9]),
    lasso=st.sampled_from(LASSOS),
    smoothness=st.sampled_from(SMOOTHNESSES),
    uneven=st.booleans(),
)
def test_agrees_with_cvxpy(
    seed, shape, percents, columns, target, scale, lasso, smoothness, uneven
):
    X, y = sample(*shape, seed)
    X, y = standardise(COLUMNS[columns](X)), scale * TARGETS[target](y)
    probs = np.array(sorted(percents)) / 100
    powers = np.random.default_rng(seed).uniform(-1, 3, (len(probs), X.shape[1]))
    arguments = X, y, probs, lasso * 10 ** (powers * uneven), smoothness
    assert_optimal(solve(*arguments), make_problem(*arguments), scale if y.any() else 1)


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(
    seed=st.integers(0, 1000),
    target=st.sampled_from(list(TARGETS)),
    lasso=st.sampled_from([0, 3]),
    smoothness=st.sampled_from([0, 0.17]),
    noise=st.sampled_from([0, 0.03, 0.3, 100, 1e12, np.nan]),
)
def test_a_start_never_changes_the_optimum(seed, target, lasso, smoothness, noise):
    X, y = sample(500, 5, seed)
    arguments = X, TARGETS[target](y), PROBS[::2], lasso, smoothness
    cold = solve(*arguments)
    start = cold.coef + noise * np.random.default_rng(seed).normal(size=cold.coef.shape)
    warm = solve(*arguments, start)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-6)
    assert make_problem(*arguments).objective(warm.coef) == pytest.approx(warm.objective, abs=1e-6)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("probs", [[0.5], [0.01], [0.1, 0.12, 0.9]])
def test_long_samples_reach_the_optimum_of_all_rows(target, probs):
    X, y = sample(6000, 3)
    X[:, 1] = np.arange(6000) < 3  # a dummy that a subsample is likely to miss
    arguments = standardise(X), TARGETS[target](y), np.array(probs), 2.0, 0.1
    everything, _ = _solver.solve_all_rows(make_problem(*arguments), 1e-9)
    assert solve(*arguments).objective == pytest.approx(everything.bound, rel=1e-7, abs=1e-6)


WIDE_COLUMNS = COLUMNS | {
    "nearly collinear": lambda X: X[:, :1] + 1e-3 * X,
    "random walks": lambda X: X.cumsum(axis=0),
    "rare dummies": lambda X: np.column_stack([X, np.eye(len(X), 3)]),
}


@pytest.mark.parametrize("columns", WIDE_COLUMNS)
@pytest.mark.parametrize(("lasso", "smoothness"), [(0, 0), (2, 0), (2, 0.1)])
def test_wide_designs_agree_with_cvxpy(columns, lasso, smoothness):
    X, y = sample(90, 22)
    arguments = standardise(WIDE_COLUMNS[columns](X)), y, FIVE[::2], lasso, smoothness
    assert_optimal(solve(*arguments), make_problem(*arguments))


@pytest.mark.parametrize("columns", WIDE_COLUMNS)
@pytest.mark.parametrize("target", ["continuous", "runs of zeros", "heavy tails"])
@pytest.mark.parametrize("probs", [[0.5], [0.02, 0.3, 0.35]])
def test_the_shortcuts_for_wide_designs_keep_the_optimum(columns, target, probs, monkeypatch):
    X, y = sample(2101, 24)
    arguments = standardise(WIDE_COLUMNS[columns](X)), TARGETS[target](y), np.array(probs)
    fast = solve(*arguments)
    monkeypatch.setattr(_rows, "WIDE", np.inf)
    monkeypatch.setattr(_factors, "FEWEST_BLOCK_COLUMNS", np.inf)
    assert fast.objective == pytest.approx(solve(*arguments).objective, rel=1e-7)


@pytest.mark.parametrize(
    ("lasso", "smoothness", "objective"),
    [(0, 0, 19158.6228), (20, 0, 24678.6513), (20, 1, 24924.5669), (6.75, 7, 21987.6158)],
)
def test_wind_objectives_are_those_of_clarabel(paper_data, lasso, smoothness, objective):
    model = MultiQuantileRegressor(lasso=lasso, smoothness=smoothness, adaptive=False)
    assert model.fit(*wind_table(48)).objective_ == pytest.approx(objective, rel=1e-7)


def test_the_papers_grid_is_certified_and_monotone(paper_data):
    X, y = wind_table(6)
    X, objectives = standardise(X), np.empty((len(SMOOTHNESSES), len(LASSOS)))
    for i, smoothness in enumerate(SMOOTHNESSES):
        found = solve(X, y, PROBS, 0, smoothness)
        weights = 1 / (np.abs(found.coef[:, 1:]) + 1e-6 * y.std())
        for j, lasso in enumerate(LASSOS):
            found = solve(X, y, PROBS, lasso * weights, smoothness, found.coef)
            objectives[i, j] = found.objective
    assert (np.diff(objectives, axis=1) > 0).all()
    assert (np.diff(objectives[:, 0]) > -1e-3).all()


@pytest.mark.parametrize("solver", [solve, lambda *given: solve_with_cvxpy(make_problem(*given))])
def test_an_infinite_weight_bars_a_slope(solver):
    X, y = sample(80, 3)
    found = solver(X, y, FIVE, np.array([np.inf, 0, 0]), 0.1)
    assert (found.coef[:, 1] == 0).all()
    assert found.objective == pytest.approx(solve(X[:, 1:], y, FIVE, 0, 0.1).objective)


def test_an_outliers_size_does_not_matter():
    X, y = sample(201, 2)
    fits = [solve(X, np.r_[top, y[1:]], FIVE).coef for top in (1e2, 1e10)]
    np.testing.assert_allclose(*fits, atol=1e-4)


def test_an_uncertified_run_warns_and_falls_back(monkeypatch):
    X, y = sample(60, 2)
    expected = MultiQuantileRegressor(FIVE).fit(X, y)
    monkeypatch.setattr(_newton, "MAX_ITER", 3)
    with pytest.warns(ConvergenceWarning, match="could not certify"):
        model = MultiQuantileRegressor(FIVE).fit(X, y)
    assert (expected.solver_, model.solver_) == ("interior-point", "cvxpy")
    assert model.objective_ == pytest.approx(expected.objective_)


@parametrize_with_checks(
    [MultiQuantileRegressor(), MultiQuantileRegressor(FIVE, 0.1, 0.1, warm_start=True)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_one_quantile_matches_scikit_learns_lasso():
    X, y = sample(151, 5)
    X = standardise(X)
    ours = MultiQuantileRegressor([0.3], lasso=8, adaptive=False).fit(X, y)
    theirs = QuantileRegressor(quantile=0.3, alpha=8 / 151).fit(X, y)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-5)
    np.testing.assert_array_equal(ours.coef_[0] == 0, theirs.coef_ == 0)
    assert (ours.coef_ == 0).any()


def test_both_solvers_give_the_same_adaptive_fit():
    X, y = sample(120, 4)
    fast, slow = (
        MultiQuantileRegressor(FIVE, 1, 0.05, solver=solver).fit(3 * X + 7, y)
        for solver in ("interior-point", "cvxpy")
    )
    np.testing.assert_allclose(fast.coef_, slow.coef_, atol=1e-4)
    np.testing.assert_allclose(fast.intercept_, slow.intercept_, atol=1e-3)
    np.testing.assert_array_equal(fast.coef_ == 0, slow.coef_ == 0)


@pytest.mark.parametrize("a", [1e-6, 1e9])
@pytest.mark.parametrize("adaptive", [True, False])
def test_the_fit_follows_the_units(a, adaptive):
    X, y = sample(120, 4)
    other = X * [1e-8, 1, 1e8, -3] + [0, 1e3, 0, 0]
    base = MultiQuantileRegressor(FIVE, 2, 0.05, adaptive).fit(X, y)
    moved = MultiQuantileRegressor(FIVE, 2 * a if adaptive else 2, 0.05, adaptive)
    moved.fit(other, a * (y + 100))
    expected = base.predict_quantiles(X)
    np.testing.assert_allclose(moved.predict_quantiles(other) / a - 100, expected, atol=1e-6)
    np.testing.assert_array_equal(moved.coef_ == 0, base.coef_ == 0)


def test_constant_columns_leave_the_sample_quantiles():
    y = sample(101, 1)[1]
    model = MultiQuantileRegressor(FIVE, lasso=1, smoothness=1).fit(np.full((101, 2), 0.1), y)
    assert (model.coef_ == 0).all()
    expected = np.quantile(y, FIVE, method="inverted_cdf")
    np.testing.assert_allclose(model.intercept_, expected, atol=1e-6)


def test_a_constant_target_is_fitted_exactly():
    X = sample(30, 2)[0]
    model = MultiQuantileRegressor(lasso=1).fit(X, np.full(30, 0.1))
    assert (model.predict_quantiles(100 * X) == 0.1).all()


def test_warm_start_saves_iterations_and_survives_new_shapes():
    X, y = sample(604, 6)
    warm = MultiQuantileRegressor(lasso=1, smoothness=0.1, warm_start=True).fit(X[:600], y[:600])
    cold = MultiQuantileRegressor(lasso=1, smoothness=0.1).fit(X[4:], y[4:])
    np.testing.assert_allclose(warm.fit(X[4:], y[4:]).coef_, cold.coef_, atol=1e-4)
    assert warm.n_iter_ < cold.n_iter_
    assert warm.set_params(quantiles=FIVE).fit(X[:, :2], y).coef_.shape == (5, 2)


def test_predict_interpolates_the_median():
    X, y = sample(80, 2)
    X = pd.DataFrame(X, columns=["a", "b"])
    model = MultiQuantileRegressor([0.4, 0.8]).fit(X, y)
    np.testing.assert_allclose(model.predict(X), model.predict_quantiles(X) @ [0.75, 0.25])


def test_extras_are_in_the_tables_units_and_count_in_the_objective():
    X, y = sample(80, 2)
    X, y = 10 * X + 5, 1000 * y
    model = MultiQuantileRegressor(
        FIVE,
        solver="cvxpy",
        extra_penalty=lambda intercept, coef: cp.sum_squares(coef),
        extra_constraints=lambda intercept, coef: intercept[2] == 123,
    ).fit(X, y)
    assert model.intercept_[2] == pytest.approx(123)
    loss = make_problem(X, y, FIVE).objective(np.column_stack([model.intercept_, model.coef_]))
    assert model.objective_ == pytest.approx(loss + (model.coef_**2).sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"quantiles": [10, 90]}, "did you mean 0.1"),
        ({"quantiles": [0.5, 0.5]}, "strictly increasing"),
        ({"lasso": -1}, "lasso must be"),
        ({"smoothness": np.nan}, "smoothness must be"),
        ({"solver": "cvx"}, "did you mean 'cvxpy'"),
        ({"extra_constraints": lambda intercept, coef: []}, "needs solver='cvxpy'"),
        ({"extra_penalty": 1, "solver": "cvxpy"}, "must be a function"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        MultiQuantileRegressor(**arguments).fit(*sample(20, 2))


@pytest.mark.parametrize("on_terminal", [True, False])
@pytest.mark.parametrize("is_slow", [True, False])
def test_only_a_slow_fit_on_a_terminal_shows_progress(capsys, monkeypatch, on_terminal, is_slow):
    monkeypatch.setattr("sys.stderr.isatty", lambda: on_terminal)
    monkeypatch.setattr("probfc.core._progress._QUIET_SECONDS", 0 if is_slow else 1e6)
    MultiQuantileRegressor(FIVE).fit(*sample(60, 2))
    shown = capsys.readouterr().err
    assert "digit" in shown if on_terminal and is_slow else not shown
