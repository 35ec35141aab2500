"""Edge cases of the long-horizon processes, intervals and regressors."""

from functools import partial

import numpy as np
import pytest
from arch.bootstrap import StationaryBootstrap
from scipy import stats
from sklearn.utils.estimator_checks import check_estimator

from probfc.core.resampling import stationary_sums
from probfc.horizon.intervals import bootstrap_quantiles, clt_quantiles, rolling_mean_quantiles
from probfc.horizon.processes import simulate_errors, simulate_scenario
from probfc.horizon.regressors import half_life_weights, make_regressor

PROBS = [0.05, 0.5, 0.95]
ERRORS = simulate_scenario("short-heavy", 300, random_state=0)[0]
METHODS = {
    "clt": clt_quantiles,
    "lag-window": partial(clt_quantiles, variance="lag-window", student=False),
    "qtl": rolling_mean_quantiles,
    "qtl-kernel": partial(rolling_mean_quantiles, kernel="epanechnikov"),
    "adj": partial(bootstrap_quantiles, random_state=0),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
each_regressor = pytest.mark.parametrize("name", ["ols", "lad", "lq", "lasso"])


def table(rows=120, columns=5):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, columns))
    return X, 2 * X[:, 0] - X[:, 1] + rng.standard_t(3, rows)


@each_method
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_quantiles_are_ordered_and_follow_the_units(method, unit):
    found = method(ERRORS, [50, 1], PROBS)
    assert found.shape == (2, 3)
    assert (np.diff(found) > 0).all()
    np.testing.assert_allclose(method(unit * ERRORS, [50, 1], PROBS) / unit, found, atol=1e-7)


@each_method
@pytest.mark.parametrize("n", [2, 5, 12, 13, 15, 40])
def test_short_flat_and_alternating_residuals(method, n):
    np.testing.assert_array_equal(method(np.zeros(n), 1, PROBS), 0)
    for residuals in (ERRORS[:n], (-1.0) ** np.arange(n), np.eye(n)[0]):
        assert np.isfinite(method(residuals, 1, PROBS)).all()


@each_method
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (([1, np.nan, 2], 1, 0.5), "finite"),
        ((np.ones((3, 3)), 1, 0.5), "one series"),
        ((ERRORS, 0, 0.5), "lengths"),
        ((ERRORS, 2.5, 0.5), "lengths"),
        ((ERRORS, 2, 95), "did you mean 0.95"),
    ],
)
def test_bad_input_is_named(method, given, message):
    with pytest.raises(ValueError, match=message):
        method(*given)


def test_bootstrap_reaches_beyond_the_sample():
    near, far = np.diff(bootstrap_quantiles(ERRORS, [300, 1200], [0.05, 0.95], random_state=0))
    assert far / near == pytest.approx(0.5, abs=0.05)


def test_stationary_sums_have_the_law_of_the_last_values_from_arch():
    theirs = StationaryBootstrap(8, ERRORS, seed=0).apply(lambda e: e[-40:].sum(), 3000)[:, 0]
    ours = stationary_sums(ERRORS, 8, np.array([40]), 20_000, np.random.default_rng(0))[0]
    assert stats.ks_2samp(ours, theirs).pvalue > 0.01


@pytest.mark.parametrize("memory", ["short", "long", "nonlinear"])
def test_simulated_series_are_seeded_and_distinct(memory):
    errors = simulate_errors(memory, 30, 4, random_state=1)
    np.testing.assert_array_equal(errors, simulate_errors(memory, 30, 4, random_state=1))
    assert len(np.unique(errors)) == 120


@each_regressor
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_estimator_checks(name):
    check_estimator(make_regressor(name))


@each_regressor
def test_regressors_are_free_of_units(name):
    X, y = table()
    units, weights = np.array([1e-8, 1e8, 1, 5, 1]), half_life_weights(len(y), 50)
    expected = make_regressor(name).fit(X, y, weights).predict(X)
    other = make_regressor(name).fit((X + 9) * units, 1e-7 * (y + 3), 100 * weights)
    np.testing.assert_allclose(other.predict((X + 9) * units) / 1e-7 - 3, expected, atol=1e-4)


@each_regressor
def test_constant_and_repeated_columns_change_nothing(name):
    X, y = table()
    padded = np.column_stack([X, np.full(len(y), 0.1), X[:, 0]])
    expected = make_regressor(name).fit(X, y).predict(X)
    found = make_regressor(name).fit(padded, y).predict(padded)
    np.testing.assert_allclose(found, expected, atol=1e-3)


@each_regressor
def test_constant_target(name):
    X, _ = table()
    np.testing.assert_allclose(make_regressor(name).fit(X, np.full(len(X), 7.1)).predict(X), 7.1)


@each_regressor
def test_weights_that_underflow_follow_the_recent_level(name):
    X, y = table(rows=6000, columns=2)
    y[-200:] += 100
    model = make_regressor(name).fit(X, y, half_life_weights(len(y), 3.1))
    assert model.intercept_ == pytest.approx(100, abs=3)
