"""The long-horizon forecaster with a user's own steps, and what it shows of its fit."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.tree import DecisionTreeRegressor
from test_long_horizon import limits, regression

import probfc as pf
from probfc import LongHorizonForecaster
from probfc.horizon.intervals import bootstrap_quantiles, clt_quantiles, rolling_mean_quantiles
from probfc.horizon.regressors import LqRegressor, TimeSeriesLasso
from probfc.horizon.slow_errors import SlowErrors

Y, X = regression()
PAST = Y[:200]


def independent(residuals, lengths, probs):
    return np.outer(residuals.std() / np.sqrt(lengths), stats.norm.ppf(probs))


class ShortMemory(SlowErrors):
    def prior(self, d):
        return 1.0 * (d == 0)


def answers(model):
    fc = model.predict(20, X)
    return np.hstack([fc.interval(80), fc.running_average().interval(90), fc.paths(3)])


def fit(*arguments, **settings):
    return LongHorizonForecaster(*arguments, random_state=0, **settings).fit(PAST, X)


@pytest.mark.parametrize(
    ("setting", "name", "own"),
    [
        ("method", "low-frequency", SlowErrors),
        ("method", "clt", clt_quantiles),
        ("method", "qtl", rolling_mean_quantiles),
        ("method", "adj", bootstrap_quantiles),
        ("regressor", "lad", LqRegressor(1)),
        ("regressor", "lasso", TimeSeriesLasso()),
    ],
)
def test_the_books_own_step_gives_the_built_in_numbers(setting, name, own):
    assert_array_equal(answers(fit(**{setting: own})), answers(fit(**{setting: name})))


def test_a_function_decides_the_average():
    design = np.column_stack([np.ones(len(X)), X])
    fitted = design @ np.linalg.lstsq(design[:200], PAST, rcond=None)[0]
    error = (PAST - fitted[:200]).std(ddof=0) / np.sqrt(40)
    expected = stats.norm.interval(0.9, fitted[200:].mean(), error)
    assert_allclose(limits(LongHorizonForecaster(independent), PAST, 40, X), expected)


def test_a_seed_that_the_user_set_is_kept():
    own = partial(bootstrap_quantiles, random_state=7)
    model = fit(own)
    errors = own(model.regression_residuals_, 40, [0.05, 0.95])[0]
    assert_allclose(np.ptp(limits(model, PAST, 40, X)), np.ptp(errors))


def test_a_function_gets_no_gaps_and_cannot_spoil_its_inputs():
    def in_place(residuals, lengths, probs):
        answer = independent(residuals, lengths, probs)
        residuals *= 2
        lengths += 1
        return answer

    gappy = PAST.drop([5, 90])
    fc = LongHorizonForecaster(in_place).fit(gappy, X).predict(40, X).average()
    expected = limits(LongHorizonForecaster(independent), gappy, 40, X)
    assert_array_equal([fc.interval(90).iloc[0], fc.interval(90).iloc[0]], [expected, expected])


@pytest.mark.parametrize("own", [independent, ShortMemory])
def test_a_variant_survives_copies_and_files(own, tmp_path):
    model = fit(own)
    expected = answers(model)
    assert not np.allclose(expected, answers(fit()), atol=0.01)
    pf.save(model, tmp_path / "model.probfc")
    with pytest.raises(ValueError, match="trusted="):
        pf.load(tmp_path / "model.probfc")
    loaded = pf.load(tmp_path / "model.probfc", trusted=[own])
    for copy in (clone(model).fit(PAST, X), pickle.loads(pickle.dumps(model)), loaded):
        assert_array_equal(answers(copy), expected)


@pytest.mark.parametrize("own", [independent, ShortMemory])
def test_a_variant_keeps_the_rules(own):
    pf.testing.check_forecaster(LongHorizonForecaster(own), Y, X)


def test_a_wrapper_runs_the_variant():
    def point(method):
        wrapper = pf.SplitConformal(LongHorizonForecaster(method), calibration=20)
        return wrapper.fit(PAST, X).predict(1, X).point

    assert not np.allclose(point(ShortMemory), point("low-frequency"), atol=1e-4)


def widened(residuals, lengths, probs):
    return 2 * independent(residuals, lengths, probs)


def test_workers_run_the_function():
    def width(method, n_jobs):
        model = LongHorizonForecaster(method, random_state=0)
        result = pf.backtest(
            model,
            Y,
            10,
            X=X,
            n_windows=4,
            n_jobs=n_jobs,
            aggregate="average",
            known_covariates=True,
        )
        table = result.to_frame()
        return table["LongHorizon-hi-90"] - table["LongHorizon-lo-90"]

    assert_allclose(width(widened, n_jobs=2), 2 * width(independent, n_jobs=1))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda e, m, p: independent(e, m, p).T, r"shape \(1, 2\), and it gave the shape \(2, 1"),
        (lambda e, m, p: None, "gave a NoneType"),
        (lambda e, m, p: "wide", "gave a str"),
        (lambda e, m, p: np.nan * independent(e, m, p), "missing or infinite"),
        (lambda e, m, p: -independent(e, m, p), "fall as the probability rises"),
        (lambda e, p: 0, r"must take \(residuals, lengths, probs\)"),
        (3, "unknown method 3"),
    ],
)
def test_a_bad_method_is_named(method, words):
    with pytest.raises(ValueError, match=words):
        limits(LongHorizonForecaster(method), PAST, 40, X)


@pytest.mark.parametrize("weights", [1.0, np.zeros(15), -np.ones(15), np.full(15, np.nan)])
def test_a_bad_prior_is_named(weights):
    class Bad(SlowErrors):
        def prior(self, d):
            return weights

    with pytest.raises(ValueError, match="prior must return"):
        fit(Bad).predict(5, X)


@pytest.mark.parametrize(
    ("answer", "words"), [(np.zeros(3), "one value for each"), (np.full(200, np.nan), "missing")]
)
def test_a_bad_regressor_is_named(answer, words):
    class Bad(LinearRegression):
        def predict(self, X):
            return answer

    with pytest.raises(ValueError, match=words):
        fit(regressor=Bad())


@pytest.mark.parametrize(
    "settings",
    [{"regressor": "lad"}, {"n_cosines": 6, "method": "qtl"}],
    ids=str,
)
def test_a_setting_without_effect_gives_a_warning(settings):
    idle = next(iter(settings))
    with pytest.warns(UserWarning, match=f"{idle} has no effect"):
        found = limits(LongHorizonForecaster(**settings), PAST, 40)
    plain = LongHorizonForecaster(settings.get("method", "low-frequency"))
    assert_allclose(found, limits(plain, PAST, 40))


def test_coefficients_and_residuals_are_labelled():
    named = X.set_axis(["a", "b", "c"], axis=1)
    model = LongHorizonForecaster().fit(PAST.drop(50), named).update(Y[200:], named)
    theirs = LinearRegression().fit(named[:200].drop(50), PAST.drop(50))
    expected = pd.Series([theirs.intercept_, *theirs.coef_], ["intercept", "a", "b", "c"])
    pd.testing.assert_series_equal(model.coef_, expected, check_names=False)
    residuals = (Y - theirs.predict(named)).mask(Y.index == 50)
    pd.testing.assert_series_equal(model.regression_residuals_, residuals, check_names=False)
    alone = LongHorizonForecaster().fit(PAST).coef_
    assert alone.to_dict() == {"intercept": pytest.approx(PAST.mean())}


def test_a_pipeline_gives_the_coefficients_of_its_last_step():
    squares = PolynomialFeatures(include_bias=False)
    found = fit(regressor=make_pipeline(squares, LinearRegression())).coef_
    design = PolynomialFeatures().fit_transform(X[:200])
    assert_allclose(found, np.linalg.lstsq(design, PAST, rcond=None)[0])
    assert list(found.index[:6]) == ["intercept", "0", "1", "2", "0^2", "0 1"]


@pytest.mark.parametrize("regressor", ["ols", "lad"])
def test_memory_tells_noise_from_a_random_walk(regressor):
    walk = PAST + np.random.default_rng(1).normal(size=200).cumsum()
    model = LongHorizonForecaster(regressor=regressor)
    assert model.fit(PAST, X).memory_.loc[:0.4].sum() > 0.8
    assert model.fit(walk, X).memory_.loc[0.5:].sum() > 0.8


def test_an_attribute_that_does_not_apply_says_why():
    with pytest.raises(AttributeError, match="DecisionTreeRegressor has no coefficient"):
        _ = fit(regressor=DecisionTreeRegressor()).coef_
    with pytest.raises(AttributeError, match="low-frequency"):
        _ = fit("clt").memory_
    for name in ("coef_", "regression_residuals_", "memory_"):
        with pytest.raises(NotFittedError):
            getattr(LongHorizonForecaster(), name)
