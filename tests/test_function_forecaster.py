"""Other people's models, and every kind of answer, work wherever a forecaster does."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import euclidean
from sklearn.base import clone
from statsmodels.tsa.ar_model import AutoReg

import probfc as pf

PROBS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
DAYS = pd.date_range("2023-01-01", periods=400)
WALK = pd.Series(np.random.default_rng(0).normal(size=400).cumsum(), DAYS, name="walk")


def walk_law(y, h):
    return stats.norm(y.iloc[-1], (y.diff().std() + 1e-12) * np.sqrt(np.arange(1, h + 1)))


def walk_quantiles(y, h):
    return pd.DataFrame({prob: walk_law(y, h).ppf(prob) for prob in PROBS})


def walk_paths(y, h, rng):
    return y.iloc[-1] + y.diff().std() * rng.normal(size=(h, 4000)).cumsum(axis=0)


def last_value(y, h):
    return np.full(h, y.iloc[-1])


def autoregression(y, h, X):
    past, future = (None, None) if X is None else (X[:-h], X[-h:])
    fit = AutoReg(y, 2, exog=past).fit()
    forecast = fit.get_prediction(len(y), len(y) + h - 1, exog_oos=future)
    return stats.norm(forecast.predicted_mean, forecast.se_mean)


@pytest.mark.parametrize("function", [walk_law, walk_quantiles, walk_paths])
def test_each_answer_keeps_the_rules(function):
    pf.testing.check_forecaster(pf.FunctionForecaster(function), WALK[:120])


@pytest.mark.parametrize("function", [walk_law, walk_quantiles, walk_paths])
def test_a_total_is_not_that_of_independent_steps(function):
    total = pf.FunctionForecaster(function, random_state=0).fit(WALK).predict(5).total()
    sd = WALK.diff().std() * np.sqrt(55)  # independent steps would give the root of 15
    assert np.diff(total.interval(80))[0, 0] == pytest.approx(2 * 1.2816 * sd, rel=0.15)


def test_an_outside_model_gets_its_covariates():
    X = pd.DataFrame({"heat": np.random.default_rng(1).normal(size=400)}, DAYS)
    y = WALK.diff().fillna(0) + 3 * X["heat"]
    fc = pf.FunctionForecaster(autoregression).fit(y[:-4], X).predict(4, X)
    fit = AutoReg(y[:-4], 2, exog=X[:-4]).fit()
    theirs = fit.get_prediction(396, 399, exog_oos=X[-4:]).conf_int(alpha=0.1)
    np.testing.assert_allclose(fc.interval(90), theirs)


@pytest.mark.parametrize(
    "wrapper", [pf.SplitConformal, pf.AdaptiveConformal, pf.BlockBootstrap, pf.ConformalBootstrap]
)
def test_a_point_forecast_is_enough_for_a_wrapper(wrapper):
    ours = wrapper(pf.FunctionForecaster(last_value), random_state=0).fit(WALK).predict(3)
    assert (ours.point == WALK.iloc[-1]).all()
    assert np.diff(ours.interval(80))[0, 0] == pytest.approx(2 * 1.2816, rel=0.25)


def test_a_lambda_is_backtested_on_two_cores():
    model = pf.FunctionForecaster(lambda y, h, X: y.to_numpy()[-50:] * np.ones((h, 1)), name="Mine")
    alone, shared = (pf.backtest(model, WALK, 2, n_windows=6, n_jobs=n).to_frame() for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)
    assert alone["Mine"].iloc[-1] == pytest.approx(WALK[-52:-2].median())


def test_what_the_function_is_handed():
    handed = []

    def spy(y, h):
        handed.append(y.copy())
        y[:] = 0
        return np.ones((h, 20))

    y = pd.Series([1.0, 2, 4, 5], DAYS[[0, 1, 3, 4]], name="orders")
    with pytest.warns(UserWarning, match="interpolated"):
        pf.FunctionForecaster(spy, window=4).fit(y).predict(1)
    model = pf.FunctionForecaster(spy, gaps="keep").fit(y)
    model.predict(1)
    assert handed[0].to_dict() == dict(zip(DAYS[1:5], [2, 3, 4, 5], strict=True))
    assert handed[1].isna().sum() == 1 and handed[1].name == "orders"
    assert model.history_.y[-1] == 5


@pytest.mark.parametrize("holed", ["y", "known", "past"])
def test_only_gaps_in_the_window_are_warned_of(holed):
    handed = []

    def spy(y, h, X):
        handed.append(X.assign(y=y))
        return np.ones((h, 20))

    table = pd.DataFrame({name: np.arange(11.0) for name in ("y", "known", "past")})
    table.loc[5, holed] = np.nan
    model = pf.FunctionForecaster(spy, past_covariates=["past"])
    X = table[["known", "past"]]
    with warnings.catch_warnings(action="error"):
        model.set_params(window=4).fit(table["y"][:10], X).predict(1, X)
    with pytest.warns(UserWarning, match="interpolated"):
        model.set_params(window=5).fit(table["y"][:10], X).predict(1, X)
    assert handed[0][holed].iloc[:-1].tolist() == [6, 7, 8, 9]
    assert handed[1][holed].iloc[:-1].tolist() == [5, 6, 7, 8, 9]


def test_covariates_that_the_function_cannot_take_are_not_dropped_silently():
    with pytest.warns(UserWarning, match="takes no covariates"):
        pf.FunctionForecaster(walk_law).fit(WALK, WALK.to_frame())


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("naive", "must be a function"),
        (lambda y, h: 1 / 0, "failed on a history of 400 values, with ZeroDivisionError"),
        (lambda y, h: np.ones((50, h)), "Function returned an array of shape .* transpose"),
        (lambda y, h: np.full((h, 5), np.nan), "missing or infinite"),
        (lambda y, h: {0.5: np.ones(h)}, "only one quantile"),
        (lambda y, h: stats.norm, "freeze it"),
        (lambda y, h: dict.fromkeys(["a-lo-80", "b-lo-80"], np.ones(h)), "more than one model"),
        (lambda y, h: AutoReg(y, 1).fit().get_prediction(400, 402).summary_frame(), "mean_se"),
        (lambda y, h: dict.fromkeys([10, 50, 90], np.ones(h)), "label quantiles by their prob"),
        (last_value, "wrap it in SplitConformal"),
    ],
)
def test_a_bad_function_is_explained(function, message):
    with pytest.raises(ValueError, match=message):
        pf.FunctionForecaster(function).fit(WALK).predict(3).interval(90)


def test_a_discrete_distribution_gives_whole_numbers():
    fc = pf.FunctionForecaster(lambda y, h: stats.poisson(4)).fit(WALK).predict(3)
    assert fc.interval(90).to_numpy().tolist() == [[1, 8]] * 3
    assert (fc.paths(50) % 1 == 0).all(axis=None)


def test_a_function_that_ignores_its_covariates_is_reported():
    model = pf.FunctionForecaster(lambda y, h, X, rng: walk_paths(y, h, rng))
    with pytest.raises(AssertionError, match="breaks rule 11"):
        pf.testing.check_forecaster(model, WALK[:120], rules=[11])


@pytest.mark.parametrize("labels", ["q10 q90", "P10 P90", "10% 90%", "q0.1 q0.9", "q_10 q_90"])
def test_percentiles_are_read_by_their_names(labels):
    table = pd.DataFrame([[3.0, 8.0]], columns=labels.split())
    fc = pf.FunctionForecaster(lambda y, h: table).fit(WALK).predict(1)
    np.testing.assert_allclose(fc.interval(80), [[3, 8]])
    assert np.diff(fc.interval(50))[0, 0] < 5 < np.diff(fc.interval(99))[0, 0]


def test_an_array_of_limits_gets_a_warning():
    with pytest.warns(UserWarning, match="2 columns is read as that many scenarios"):
        pf.FunctionForecaster(lambda y, h: [[3.0, 8.0]]).fit(WALK).predict(1)


@pytest.mark.parametrize(
    ("model", "usage"),
    [
        (pf.MultiQuantileForecaster(1, tails=lambda p: p), "tails(probs, quantiles, at, excess)"),
        (pf.MultiQuantileForecaster(1, tails=stats.t(3)), "a function of (probs, quantiles, at"),
        (pf.MultiQuantileForecaster(1, selection=lambda X: X), "selection(X, y, adaptive)"),
        (pf.NeighborExpertsForecaster(metric=euclidean), "metric(stretches, latest)"),
        (pf.CurveForecaster(regressor=pf.CurveRegressor(lambda e: e)), "selection(eta, xi)"),
        (pf.CurveForecaster(regressor=pf.CurveRegressor(lambda e, x: e.T @ x > 0)), "not a mask"),
    ],
)
def test_a_wrong_guess_at_a_step_is_told_the_right_call(model, usage):
    with pytest.raises(ValueError, match=re.escape(usage)):
        model.fit(WALK).predict(1).interval(90)


LEVEL = 50 + np.random.default_rng(0).normal(size=120)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({0.1: [49.0], 0.9: [51.0], "sd": [0.8]}, "'sd', which is no quantile"),
        ({0.1: [49.0], 0.5: [50.0], 0.9: [51.0], "n": [120]}, "'n', which is no quantile"),
        ({0: [40.0], 0.1: [49.0], 0.9: [51.0], 1: [60.0]}, "strictly between 0 and 1"),
    ],
)
def test_a_stray_column_is_not_taken_for_the_point(columns, message):
    with pytest.raises(ValueError, match=message):
        pf.FunctionForecaster(lambda y, h: columns).fit(LEVEL).predict(1)


def test_a_mean_may_lie_outside_the_quantiles_of_rare_counts():
    model = pf.FunctionForecaster(lambda y, h: {0.1: [0.0], 0.9: [0.0], "mean": [0.05]})
    assert model.fit(LEVEL).predict(1).point.iloc[0] == 0.05


def test_a_variant_keeps_the_settings_that_it_passes_on():
    class Variant(pf.RegressionForecaster):
        def __init__(self, shift=0, **settings):
            super().__init__(**settings)
            self.shift = shift

    class Curves(pf.CurveRegressor):
        def __init__(self, **settings):
            super().__init__(**settings)

    assert pf.SplitConformal(Variant(lags=1), 30).fit(LEVEL).forecaster_.lags == 1
    assert clone(Curves(n_components=2)).n_components == 2


def test_a_bypassed_verb_is_reported():
    class Capped(pf.baselines.Naive):
        def fit(self, y, X=None):
            return super().fit(np.minimum(y, 45))

    with warnings.catch_warnings(action="error"):
        assert Capped().fit(LEVEL).predict(1).point.iloc[0] == 45
    for drive in (
        lambda model: pf.SplitConformal(model, 30).fit(LEVEL),
        lambda model: pf.Combination([model]).fit(LEVEL),
        lambda model: pf.backtest(model, LEVEL, n_windows=2),
    ):
        with pytest.warns(UserWarning, match="Capped has its own fit"):
            drive(Capped())


def test_a_symmetric_score_must_be_zero_at_the_point():
    def wrapped(score):
        return pf.SplitConformal(pf.baselines.Naive(), 60, 1, score=score, symmetric=True)

    with pytest.raises(ValueError, match="must therefore be 0"):
        wrapped(lambda y, point: y / point).fit(LEVEL)
    limits = wrapped(lambda y, point: y / point - 1).fit(LEVEL).predict(1).interval(80)
    np.testing.assert_allclose(limits.mean(axis=1), LEVEL[-1])
