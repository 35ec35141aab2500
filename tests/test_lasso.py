"""The LASSO's path meets the conditions for a minimum, and its search is scikit-learn's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import KFold, TimeSeriesSplit

from probfc.horizon._lasso_path import lasso_path
from probfc.horizon.regressors import TimeSeriesLasso, half_life_weights


def correlated(rng, n, p):
    return rng.normal(size=(n, p)) + 3 * rng.normal(size=(n, 1))


def nearly_repeated(rng):
    noise = 10.0 ** rng.integers(-12, -2) * rng.normal(size=(40, 18))
    return np.tile(correlated(rng, 40, 6), 3) + noise


TABLES = {
    "tall": lambda rng: correlated(rng, 60, 20),
    "wide": lambda rng: correlated(rng, 15, 60),
    "repeated": lambda rng: np.tile(correlated(rng, 40, 6), 3) * rng.choice([-1, 1], 18),
    "nearly repeated": nearly_repeated,
    "low rank": lambda rng: rng.normal(size=(40, 4)) @ rng.normal(size=(4, 20)),
    "tied": lambda rng: hadamard(16).astype(float),
    "zeros and ones": lambda rng: rng.integers(2, size=(8, 40)).astype(float),
    "every dummy": lambda rng: np.hstack([np.eye(k)[np.arange(48) % k] for k in (2, 3, 4, 6, 12)]),
    "powers": lambda rng: np.linspace(0, 1, 50)[:, None] ** np.arange(20),
    "walks": lambda rng: rng.normal(size=(50, 45)).cumsum(axis=0),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_gram", [True, False])
@pytest.mark.parametrize("kind", TABLES)
def test_every_point_of_the_path_is_a_minimum(kind, is_gram):
    rng = np.random.default_rng(0)
    for trial in range(200):
        X = TABLES[kind](rng)
        X -= X.mean(axis=0)
        y = X @ rng.integers(-1, 2, X.shape[1]) if trial % 2 else rng.integers(3, size=len(X))
        largest = max(np.abs(y @ X).max(), 1)
        alphas = largest * np.geomspace(1, 1e-4, 20)
        path = lasso_path(X.T @ X if is_gram else X, is_gram, y @ X, alphas)
        pulls = (y - path @ X.T) @ X
        rounding = largest * (1e-5 if kind == "nearly repeated" else 1e-8)
        assert (np.abs(pulls) <= alphas[:, None] + rounding).all()
        assert_allclose(pulls * (path != 0), alphas[:, None] * np.sign(path), 0, rounding)


def standard(values, weights):
    centred = values - weights @ values / weights.sum()
    return centred / np.sqrt(weights @ centred**2 / weights.sum())


ROWS = np.arange(80)
SPLITS = {
    "default": (5, TimeSeriesSplit(5, test_size=8)),
    "sliding": (TimeSeriesSplit(3, max_train_size=30),) * 2,
    "shuffled": (KFold(4, shuffle=True, random_state=0),) * 2,
    "masks": ([(ROWS < 50, ROWS >= 50)],) * 2,
    "repeats": ([(np.r_[:50, :20], ROWS[50:])],) * 2,
}


@pytest.mark.parametrize("splits", SPLITS)
@pytest.mark.parametrize(("p", "half_life"), [(12, None), (12, 20), (100, 60)])
def test_the_search_is_that_of_scikit_learn(p, half_life, splits):
    rng = np.random.default_rng(0)
    weights = half_life_weights(80, half_life)
    X = standard(rng.normal(size=(80, p)) + rng.normal(size=(80, 1)), weights)
    y = standard(X[:, :3] @ [2, -1, 1] + rng.normal(size=80), weights)
    ours, theirs = SPLITS[splits]
    fast = TimeSeriesLasso(cv=ours, n_alphas=20).fit(X, y, weights)
    share = 1e-3 if p < 80 else 1e-2
    slow = LassoCV(eps=share, alphas=20, cv=theirs, tol=1e-11, max_iter=10**6)
    slow.fit(X, y, sample_weight=weights)
    assert_allclose(fast.alpha_, slow.alpha_, rtol=1e-10)
    assert_allclose(fast.coef_, slow.coef_, atol=1e-8)


@pytest.mark.parametrize(("n", "p", "common"), [(1200, 510, 0), (1200, 510, 1), (510, 600, 0)])
def test_large_tables(n, p, common):
    rng = np.random.default_rng(0)
    weights = half_life_weights(n, n)
    X = standard(rng.normal(size=(n, p)) + common * rng.normal(size=(n, 1)), weights)
    y = standard(X[:, :3] @ [2, -1, 1] + rng.normal(size=n), weights)
    fast = TimeSeriesLasso(cv=2, n_alphas=10).fit(X, y, weights)
    slow = Lasso(fast.alpha_, tol=1e-10, max_iter=10**5).fit(X, y, weights)
    assert_allclose(fast.coef_, slow.coef_, atol=1e-5)
    assert fast.coef_[:3].all() and np.count_nonzero(fast.coef_) < p / 4


def test_the_largest_penalty_leaves_no_slope_at_all():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        model = TimeSeriesLasso(n_alphas=1).fit(rng.normal(size=(30, 5)), rng.normal(size=30))
        assert not model.coef_.any()


def test_a_column_that_starts_late_is_found():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=200), np.arange(200) >= 150])
    model = TimeSeriesLasso().fit(X, X @ [1, 5] + 0.1 * rng.normal(size=200))
    assert_allclose(model.coef_, [1, 5], atol=0.1)


def test_a_fold_without_weight_is_named():
    X = np.random.default_rng(0).normal(size=(80, 3))
    with pytest.raises(ValueError, match="rows that carry weight"):
        TimeSeriesLasso(cv=TimeSeriesSplit(3)).fit(X, X[:, 0], 1.0 * (ROWS > 40))
