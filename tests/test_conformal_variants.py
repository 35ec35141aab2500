"""A user's own conformity score or scorecaster, and what the wrappers show of their state."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import probfc as pf
from probfc.baselines import Naive
from probfc.conformal._scores import signed_error
from probfc.conformal.scorecasting import acmcp
from probfc.testing import check_forecaster

pytestmark = pytest.mark.filterwarnings("ignore:.*(unbounded|infinite limit)")
METHODS = {
    "split": pf.SplitConformal,
    "weighted": pf.WeightedConformal,
    "adaptive": pf.AdaptiveConformal,
    "pid": pf.ConformalPID,
}
WRAPPERS = [*METHODS.values(), pf.ConformalBootstrap, pf.BlockBootstrap]
PROBS = [0.001, 0.05, 0.2, 0.5, 0.77, 0.95]
Y = pd.Series(
    50 * np.exp(0.05 * np.random.default_rng(0).normal(size=240).cumsum()),
    pd.date_range("2024-01-01", periods=240),
)


def log_ratio(y, point):
    return np.log(y / point)


def scaled(y, point, spread):
    return (y - point) / spread


def latest(scores):
    return scores[:, -1]


class Last(pf.Forecaster):
    """The last value, given as each kind of answer. Its deviation is a tenth of that value."""

    def __init__(self, answer="point", random_state=None):
        self.answer = answer
        self.random_state = random_state

    def _fit(self):
        pass

    def _predict(self, h, future):
        point = np.full(h, self.history_.y[-1])
        if self.answer == "point":
            return point
        if self.answer == "paths":
            return np.outer(point, stats.norm.ppf(np.arange(1, 100) / 100, 1, 0.1))
        if self.answer == "joint":
            return stats.multivariate_normal(point, (point[0] / 10) ** 2)
        law = stats.norm(point, point / 10)
        if self.answer == "table":
            return pd.DataFrame({prob: law.ppf(prob) for prob in (0.1, 0.5, 0.9)})
        return law


def numbers(model, y):
    """Quantiles and paths after a fit, updates and a refit."""
    model.fit(y[:150]).predict(3)
    forecast = model.update(y[150:200]).refit().update(y[200:]).predict(3)
    return np.hstack([forecast.quantiles(PROBS), forecast.paths(50)])


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", METHODS.values())
@pytest.mark.parametrize("score", [signed_error, np.subtract])
def test_the_error_as_a_function_gives_the_built_in_numbers(kind, symmetric, score):
    y = Y.mask(Y.index.day == 7)
    model = kind(Naive(), 60, symmetric=symmetric, random_state=0)
    expected = numbers(model, y)
    assert_allclose(numbers(model.set_params(score=score), y), expected, rtol=1e-12)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", METHODS.values())
def test_the_log_ratio_is_the_error_of_the_logarithm(kind, symmetric):
    model = kind(Naive(), 60, symmetric=symmetric, random_state=0)
    of_logs = numbers(model, np.log(Y))
    expected = np.where(np.isinf(of_logs), of_logs, np.exp(of_logs))
    assert_allclose(numbers(model.set_params(score=log_ratio), Y), expected, rtol=1e-9)


@pytest.mark.parametrize("answer", ["scipy", "table"])
def test_the_spread_is_the_models_standard_deviation(answer):
    model = pf.SplitConformal(Last(answer), 99, score=scaled).fit(Y)
    scores = 10 * Y.pct_change()[-99:]
    assert_allclose(model.conformity_scores_[1], scores)
    expected = Y.iloc[-1] * (1 + np.sort(scores)[[4, 94]] / 10)
    assert_allclose(model.predict(1).interval(90).iloc[0], expected)


def test_a_count_that_ties_with_its_limit_is_covered():
    y = np.resize([7.0, 3, 7, 11], 100)
    model = pf.SplitConformal(Naive(), 40, score=log_ratio).fit(y[:97])
    lower, upper = model.predict(1).interval(90).iloc[0]
    assert lower <= 3 and upper >= 7 * 7 / 3 - 1e-12 and lower == pytest.approx(3)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_limits_are_found_in_any_units(unit):
    model = pf.SplitConformal(Naive(), 60, score=log_ratio, random_state=0)
    assert_allclose(numbers(model, unit * Y) / unit, numbers(model, Y), rtol=1e-9)


def test_a_score_with_a_pole_is_inverted_on_the_right_side_of_it():
    y = np.random.default_rng(0).lognormal(sigma=2, size=200)
    model = pf.SplitConformal(Naive(), 99, score=lambda y, point: (y - point) / (y + point))
    ratios = np.sort((y[1:] / y[:-1])[-99:])
    assert_allclose(model.fit(y).predict(1).interval(90).iloc[0], y[-1] * ratios[[4, 94]])


def test_a_bound_that_no_outcome_reaches_is_infinite_and_paths_are_not():
    model = pf.ConformalPID(Naive(), 60, level=80, score=lambda y, point: np.tanh(y - point))
    forecast = model.fit(Y).predict(1)
    with pytest.warns(UserWarning, match="no outcome has a score as extreme"):
        assert forecast.interval(95)["hi"].item() == np.inf
    assert np.isfinite(forecast.paths()).all(axis=None)


@pytest.mark.parametrize(
    ("score", "message"),
    [
        ("eror", "did you mean 'error'"),
        (lambda error: error, r"must take \(y, point\) or"),
        (lambda y, point, *, spread=1: y, r"must take \(y, point\) or"),
        (lambda y, point: np.mean(y - point), "one value for each of"),
        (lambda y, point: np.log(y - point), "must be finite, and is nan at y="),
        (lambda y, point: np.abs(y - point), "symmetric=True"),
        (lambda y, point: point - y, "must rise with y"),
    ],
)
def test_a_bad_score_is_named(score, message):
    with pytest.raises(ValueError, match=message):
        pf.SplitConformal(Naive(), 60, 1, score=score).fit(Y)
    with pytest.raises(ValueError, match=message):
        pf.calibrate(Naive().fit(Y[:100]).replay(Y[100:]), score=score)


def test_a_score_that_fails_on_new_values_keeps_failing():
    model = pf.SplitConformal(Naive(), 60, 2, score=log_ratio).fit(Y)
    for call in (lambda: model.update([0.0]), lambda: model.predict(1)):
        with pytest.raises(ValueError, match="is -inf at y=0"):
            call()


def test_a_score_that_falls_at_the_new_forecast_is_refused():
    model = pf.SplitConformal(Naive(), 60, score=lambda y, point: (y - point) / point)
    with pytest.raises(ValueError, match="must rise with y.*point=-1"):
        model.fit(Y).update([-1.0]).predict(1).interval(90)


VARIANTS = [
    *(kind(Naive(), 60, score=log_ratio, random_state=0) for kind in METHODS.values()),
    pf.SplitConformal(Last("table"), 60, score=scaled, random_state=0),
    pf.ConformalPID(Naive(), 60, scorecaster=latest, random_state=0),
]


@pytest.mark.parametrize("model", VARIANTS)
def test_a_variant_survives_copies_and_files(model, tmp_path):
    fitted = clone(model).fit(Y[:200])
    first = fitted.predict(2)
    pf.save([fitted, first], tmp_path / "model.probfc")
    loaded, forecast = pf.load(tmp_path / "model.probfc", [log_ratio, scaled, latest, Last])
    assert_frame_equal(forecast.interval(80), first.interval(80))
    unpickled = pickle.loads(pickle.dumps(fitted))
    expected = fitted.update(Y[200:]).predict(2).interval(80)
    for copy in (loaded, unpickled):
        assert_frame_equal(copy.update(Y[200:]).predict(2).interval(80), expected)


def test_a_lambda_reaches_the_workers():
    models = {
        "plain": pf.SplitConformal(Naive(), 60, random_state=0),
        "mine": pf.SplitConformal(Naive(), 60, score=lambda y, point: y / point, random_state=0),
    }
    one, two = (pf.backtest(models, Y, 2, n_windows=4, n_jobs=n).to_frame() for n in (1, 2))
    assert_frame_equal(one, two)
    assert not np.allclose(one["plain-hi-90"], one["mine-hi-90"])


def test_a_scaled_score_keeps_the_rules():
    inner = pf.RegressionForecaster(lags=2, n_paths=50)
    check_forecaster(pf.SplitConformal(inner, 40, score=scaled), h=2, rules=[1, 2, 4, 5, 6, 9, 10])


@pytest.mark.parametrize("method", METHODS)
def test_a_table_takes_a_score(method):
    table = Naive().fit(Y[:100]).replay(Y[100:], 2)
    table.loc[table.index[-3:], "y"] = np.nan
    limits = ["Naive-lo-80", "Naive-hi-80"]
    logs = table.assign(y=np.log(table["y"]), Naive=np.log(table["Naive"]))
    of_logs = pf.calibrate(logs, method, 80)[limits]
    expected = np.where(np.isinf(of_logs), of_logs, np.exp(of_logs))
    assert_allclose(pf.calibrate(table, method, 80, score=log_ratio)[limits], expected)
    built_in = pf.calibrate(table, method, 80)
    assert_frame_equal(pf.calibrate(table, method, 80, score=signed_error), built_in)


def test_a_table_gives_the_spread_that_a_wrapper_sees():
    table = pf.backtest(Last("scipy"), Y, n_windows=61, n_paths=0).to_frame()
    found = pf.calibrate(table, score=scaled).iloc[-1][["Last-lo-90", "Last-hi-90"]]
    wrapper = pf.SplitConformal(Last("scipy"), 60, score=scaled).fit(Y[:-1])
    assert_allclose(found.to_numpy(float), wrapper.predict(1).interval(90).iloc[0])
    with pytest.raises(ValueError, match="needs its own interval.*Last-lo-80"):
        pf.calibrate(table.drop(columns="Last-hi-90"), score=scaled)
    with pytest.raises(ValueError, match="lack it for a forecast"):
        pf.calibrate(table.assign(**{"Last-hi-90": np.nan}), score=scaled)


@pytest.mark.parametrize("method", METHODS)
def test_a_table_has_the_wrappers_defaults(method):
    table = Naive().fit(Y[:100]).replay(Y[100:])
    arguments = inspect.signature(METHODS[method]).parameters
    of_models = {"forecaster", "horizon", "score", "level", "window", "refit_every", "fit_all"}
    shared = arguments.keys() - of_models - {"bounds", "random_state"}
    defaults = {name: arguments[name].default for name in shared}
    assert_frame_equal(pf.calibrate(table, method, **defaults), pf.calibrate(table, method))
    with pytest.raises(ValueError, match="unknown setting 'window'"):
        pf.calibrate(table, method, window=10)


def test_the_pages_scorecaster_gives_the_built_in_numbers():
    model = pf.ConformalPID(Naive(), 60, scorecaster="acmcp", random_state=0)
    expected = numbers(model, Y)
    assert_allclose(numbers(model.set_params(scorecaster=lambda s: acmcp(s)), Y), expected)


@pytest.mark.parametrize(
    ("scorecaster", "message"),
    [(lambda s: s, "one value for each of the 2 steps"), (lambda s: [np.inf, 0], "infinite")],
)
def test_a_bad_scorecaster_is_named(scorecaster, message):
    with pytest.raises(ValueError, match=message):
        pf.ConformalPID(Naive(), 60, 2, scorecaster=scorecaster).fit(Y)


@pytest.mark.parametrize("answer", ["point", "paths", "table", "scipy", "joint"])
@pytest.mark.parametrize("kind", WRAPPERS)
def test_every_kind_of_answer_can_be_wrapped(kind, answer):
    """Only the point forecast matters, so each gives what the plain last value gives."""
    y = Y[:120]
    forecast = kind(Last(answer), random_state=0).fit(y[:110]).update(y[110:]).predict(2)
    if kind is pf.BlockBootstrap:  # the naive model has residuals of its own
        reference = kind(Last(), random_state=0)
    else:
        reference = kind(Naive(), random_state=0)
    expected = reference.fit(y[:110]).update(y[110:]).predict(2)
    tolerance = 0.02 if answer == "joint" else 1e-9  # its point is the median of draws
    assert_allclose(forecast.interval(50), expected.interval(50), rtol=tolerance)
    assert np.isfinite(forecast.total().interval(50)).all(axis=None)


@pytest.mark.parametrize("score", ["quantile", scaled])
def test_a_point_forecast_has_no_spread_to_score(score):
    with pytest.raises(ValueError, match="has no spread"):
        pf.SplitConformal(Last(), 60, 1, score=score).fit(Y)


def test_scores_of_own_quantiles_have_a_column_for_each_limit():
    model = pf.SplitConformal(Last("scipy"), 50, 2, score="quantile", level=80).fit(Y)
    scores = model.conformity_scores_
    assert scores.columns.tolist() == [(1, 0.1), (1, 0.9), (2, 0.1), (2, 0.9)]
    assert_allclose(scores[1, 0.1], (Y.shift() * stats.norm.ppf(0.1, 1, 0.1) - Y)[-50:])
    assert_allclose(scores[1, 0.9], (Y - Y.shift() * stats.norm.ppf(0.9, 1, 0.1))[-50:])


def test_scores_keep_their_stamps_when_the_history_is_cut():
    model = pf.SplitConformal(Naive(), 50, 1, symmetric=True).fit(Y[:200])
    model.update(Y[200:]).refit(window=20)
    assert model.conformity_scores_.index.equals(Y.index[-50:])
    assert_allclose(model.conformity_scores_[1], Y.diff().abs()[-50:])
    assert_allclose(model.fitted(), Y.shift()[-20:])


def test_looking_inside_changes_no_forecast():
    model = pf.ConformalPID(pf.RegressionForecaster(lags=2), 60, level=80)
    watched, unwatched = (clone(model).fit(Y[:200]) for _ in range(2))
    assert len(watched.controller_) == 2 and watched.fitted().count() == 60
    for copy in (watched, unwatched):
        copy.update(Y[200:]).refit()
    watched.predict(1)
    errors = watched.errors_
    errors.iloc[:] = 0
    assert_frame_equal(watched.predict(1).interval(80), unwatched.predict(1).interval(80))


def test_fitted_values_are_those_of_a_fit_before_the_held_out_values():
    inner = pf.RegressionForecaster(lags=2)
    fitted = pf.ConformalBootstrap(inner, 60).fit(Y).fitted()
    assert_allclose(fitted, inner.fit(Y).fitted(held_out=60))
    assert not fitted.attrs["in_sample"]


@pytest.mark.parametrize(
    ("model", "attribute"),
    [
        (pf.SplitConformal(Naive()), "conformity_scores_"),
        (pf.ConformalBootstrap(Naive()), "errors_"),
        (pf.AdaptiveConformal(Naive()), "miss_rates_"),
        (pf.ConformalPID(Naive()), "controller_"),
        (pf.RegressionForecaster(), "coef_"),
    ],
)
def test_nothing_is_shown_before_a_fit(model, attribute):
    with pytest.raises(NotFittedError):
        getattr(model, attribute)


def test_a_score_that_fails_says_how_it_is_called():
    model = pf.SplitConformal(Naive(), 60, horizon=1, score=lambda y, point: y.log() - point)
    with pytest.raises(ValueError, match=r"AttributeError.*called as score\(y, point\), with"):
        model.fit(Y)
    model.set_params(score=lambda y, point, spread: y.log() / spread)
    with pytest.raises(ValueError, match=r"called as score\(y, point, spread\)"):
        model.fit(Y)


def test_a_scorecaster_that_fails_keeps_its_error_and_gains_the_usage():
    model = pf.ConformalPID(Naive(), horizon=1, scorecaster=lambda scores, h: scores)
    with pytest.raises(TypeError, match="missing 1 required") as caught:
        model.fit(Y)
    assert "called as scorecaster(scores)" in caught.value.__notes__[0]
