"""Covariates that are words, and covariates that are known only up to the origin."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

import probfc as pf
from probfc.core.history import History
from probfc.evaluation.backtesting import RealisedCovariatesWarning

N = 280
DAYS = pd.date_range("2023-01-02", periods=N)
RNG = np.random.default_rng(0)
PROMO = pd.Series(["none", "shelf", "flyer", *RNG.choice(["none", "shelf", "flyer"], N - 3)], DAYS)
VISITS = pd.Series(RNG.normal(size=N), DAYS)
NOISE = pd.Series(RNG.normal(size=N), DAYS)
SALES = 100 + PROMO.map({"none": 0, "shelf": 20, "flyer": 50}) + NOISE
LED = 100 + 10 * VISITS.shift(2, fill_value=0) + NOISE
WORDS = PROMO.to_frame("promo")
BOTH = WORDS.assign(visits=VISITS)


def least_squares(y, h, X):
    """A regression on the covariates that are known ahead."""
    table = X.dropna(axis=1).assign(intercept=1.0).to_numpy()
    return stats.norm(table[-h:] @ np.linalg.lstsq(table[:-h], y, rcond=None)[0], 1)


def regression(**settings):
    return pf.RegressionForecaster(lags=1, n_paths=200, random_state=0, **settings)


def takers():
    """Every forecaster that takes covariates."""
    for module in (pf, pf.baselines):
        for kind in (getattr(module, name) for name in module.__all__):
            if not (isinstance(kind, type) and issubclass(kind, pf.Forecaster)):
                continue
            arguments = kind._get_param_names()
            if "function" in arguments:
                model = kind(least_squares)
            elif "forecaster" in arguments:
                model = kind(regression())
            elif kind is pf.Combination:
                model = kind([regression()])
            elif kind is not pf.Forecaster:
                model = kind()
            if kind is not pf.Forecaster and model._uses_covariates:
                yield model.set_params(random_state=0)


each_taker = pytest.mark.parametrize("model", list(takers()), ids=lambda model: model._name)


@each_taker
@pytest.mark.filterwarnings("ignore")
def test_words_give_the_forecast_of_indicators_made_by_hand(model):
    by_hand = pd.DataFrame({"a": PROMO == "shelf", "b": PROMO == "flyer"})
    points = [
        clone(model).fit(SALES[:-14], X).update(SALES[-14:-7], X).predict(7, X).point
        for X in (WORDS, by_hand)
    ]
    assert_allclose(*points)


@each_taker
def test_a_backtest_that_meets_a_new_word_warns_once(model):
    X = WORDS.copy()
    X.iloc[-3] = "radio"
    with warnings.catch_warnings(record=True, action="always") as caught:
        bt = pf.backtest(model, SALES, 7, X=X, n_windows=1, n_paths=0, known_covariates=True)
    about_words = [str(each.message) for each in caught if "radio" in str(each.message)]
    assert len(about_words) == 1
    assert "'radio' in 'promo' at 1 of 1 origins" in about_words[0]
    assert bt.to_frame()[model._name].between(50, 200).all()


def test_a_later_word_changes_no_earlier_forecast():
    later = WORDS.copy()
    later.iloc[-1] = "advert"
    settings = {"cutoffs": DAYS[[-9, -5]], "known_covariates": True}
    tables = [pf.backtest(regression(), SALES, 2, X=X, **settings) for X in (WORDS, later)]
    assert_allclose(*(each.to_frame().iloc[:, -3:] for each in tables))


@pytest.mark.parametrize(
    ("values", "columns", "encoded"),
    [
        (["No", " yes", "NO", "Yes "], ["x"], [[0], [1], [0], [1]]),
        (["true", "FALSE", None, "True"], ["x"], [[1], [0], [np.nan], [1]]),
        ([True, False, None, True], ["x"], [[1], [0], [np.nan], [1]]),
        (["b", "a", " B", "c"], ["x=a", "x=c"], [[0, 0], [1, 0], [0, 0], [0, 1]]),
        (["N", "S", "N", "N"], ["x=S"], [[0], [1], [0], [0]]),
        (["0", "a", "0", "b"], ["x=a", "x=b"], [[0, 0], [1, 0], [0, 0], [0, 1]]),
        (pd.Categorical([3, 1, 3, 3], [1, 2, 3]), ["x=1"], [[0], [1], [0], [0]]),
        (["1.5", "2", "3", "4"], ["x"], [[1.5], [2], [3], [4]]),
        (["a", "a", "a", "a"], ["x=a"], [[1], [1], [1], [1]]),
    ],
)
def test_encoding(values, columns, encoded):
    X = pd.DataFrame({"x": values})
    for order in (X, X[::-1]):
        history = History.from_series([1, 2, 3, 4], order)
        assert history.columns == columns
        assert_array_equal(history.X, encoded)


def test_a_column_of_events_may_be_blank_on_other_days():
    X = pd.DataFrame({"event": np.where(np.arange(N) % 9 == 0, "fair", None)}, DAYS)
    y = 10 + 5 * X["event"].notna()
    with pytest.warns(UserWarning, match="'event' is mostly blank"):
        model = regression().fit(y[:-2], X)
    assert_allclose(model.predict(2, X).point, [10, 15])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (VISITS.astype(object).mask(DAYS[4] == DAYS, "n.a."), "the text 'n.a.' at 2023-01-06"),
        (VISITS.map("note {}".format), "'x' has 280 different words"),
    ],
)
def test_text_that_is_no_label_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        regression().fit(SALES, values.to_frame("x"))


def test_an_unseen_word_is_refused_with_the_known_ones():
    model = regression().fit(SALES[:-2], WORDS)
    X = WORDS.assign(promo=PROMO.mask(DAYS[-1] == DAYS, "radio"))
    message = r"'radio' at 2023-10-08.*never seen in training.*'none', 'shelf', 'flyer'"
    with pytest.raises(ValueError, match=message):
        model.predict(2, X)
    with pytest.raises(ValueError, match=message):
        model.update(SALES[-2:], X)
    assert model.predict(1, X).index[0] == DAYS[-2]

    only_no = pd.DataFrame({"open": ["no"] * (N - 1) + ["yes"]}, DAYS)
    with pytest.raises(ValueError, match="'yes' .* never seen"):
        regression().fit(SALES[:-1], only_no).predict(1, only_no)


def test_arguments_take_the_name_of_the_column_of_words():
    model = regression(covariate_lags={"promo": [0, 2]}, clip=["promo"]).fit(SALES, BOTH)
    names = ["promo=shelf", "promo=shelf_lag2", "promo=flyer", "promo=flyer_lag2", "visits"]
    assert model.coef_.index[2:].tolist() == names
    assert_allclose(model.coef_[names], [20, 0, 50, 0, 0], atol=3)
    past = regression(past_covariates="promo", covariate_lags=1).fit(SALES, WORDS)
    assert past.coef_.index[2:].tolist() == ["promo=shelf_lag1", "promo=flyer_lag1"]


def test_words_and_past_covariates_survive_saving(tmp_path):
    model = regression(past_covariates=["visits"]).fit(SALES[:-3], BOTH)
    pf.save(model, tmp_path / "model")
    for copy in (pf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict(3, WORDS).point, model.predict(3, WORDS).point)


def follows_visits(y, h, X):
    """Quantiles alone, so its paths need past errors. It would use future visits if it could."""
    known = X["visits"].shift(2).iloc[-h:].fillna(0).to_numpy()
    return {p: 100 + 10 * known + stats.norm.ppf(p) for p in (0.05, 0.5, 0.95)}


PAST = {"past_covariates": ["visits"]}
FUNCTION = pf.FunctionForecaster(follows_visits, random_state=0, **PAST)
WITH_PAST = {
    "regression": regression(**PAST),
    "no own lags": regression(**PAST).set_params(lags=0),
    "function": FUNCTION,
    "auto": pf.AutoForecaster(random_state=0, **PAST),
    "split": pf.SplitConformal(regression(**PAST), calibration=60, random_state=0),
    "pid": pf.ConformalPID(FUNCTION, calibration=60, horizon=4, random_state=0),
    "blocks": pf.BlockBootstrap(regression(**PAST), random_state=0),
    "rows": pf.ConformalBootstrap(regression(**PAST), calibration=60, random_state=0),
}
each_with_past = pytest.mark.parametrize("model", WITH_PAST.values(), ids=list(WITH_PAST))


@each_with_past
@pytest.mark.filterwarnings("error")
def test_past_covariates_help_and_their_future_is_never_read(model):
    model = clone(model).fit(LED[:-4], VISITS.to_frame("visits"))
    forecast = model.predict(4)
    assert_allclose(forecast.point[:2], (LED - NOISE)[-4:-2], atol=2)
    rubbish = pd.DataFrame({"visits": "unknown"}, DAYS)
    assert_array_equal(model.predict(4, rubbish).paths(20), forecast.paths(20))


@each_with_past
def test_backtests_do_not_look_ahead_at_past_covariates(model):
    def third_origin(X):
        with warnings.catch_warnings(record=True, action="always") as caught:
            settings = {"cutoffs": DAYS[-7:-4], "refit": 2, "level": 80, "n_paths": 20}
            bt = pf.backtest(model, LED, 4, X=X, **settings)
        assert [each for each in caught if "visits" in str(each.message)] == []
        assert len(bt.to_frame()) == 3 * 4
        return bt.to_frame().iloc[-4:, -3:], bt.scores()["crps"]

    X = VISITS.to_frame("visits")
    limits, crps = third_origin(X)
    for replacement in (1000.0, np.nan):
        changed = X.copy()
        changed.iloc[-4:] = replacement
        other_limits, other_crps = third_origin(changed)
        assert_array_equal(other_limits, limits)
        assert_array_equal(other_crps, crps)


def test_each_step_is_a_regression_on_what_the_origin_knew():
    model = regression(covariate_lags={"visits": [1, 4]}, **PAST).fit(
        LED[:-5], VISITS.rename("visits")
    )
    point = model.predict(5).point
    for step, lags in enumerate([(1, 4), (2, 4), (3, 4), (4, 5), (5, 6)], start=1):
        columns = [NOISE * 0 + 1, LED.shift(step), *(VISITS.shift(lag) for lag in lags)]
        table = pd.concat(columns, axis=1).dropna()
        coef = np.linalg.lstsq(table[:-5], LED[table.index[:-5]], rcond=None)[0]
        assert_allclose(point.iloc[step - 1], table.iloc[step - 6] @ coef)


@pytest.mark.parametrize("name", ["regression", "no own lags", "function"])
def test_replay_agrees_with_one_forecast_at_a_time(name):
    model = clone(WITH_PAST[name]).fit(LED[:-8], BOTH)
    replayed = clone(model).fit(LED[:-8], BOTH).replay(LED[-8:], 4, BOTH).iloc[:, -1]
    for origin in range(4):
        expected = model.predict(4, WORDS).point
        assert_allclose(replayed[4 * origin : 4 * origin + 4], expected)
        model.update(LED.iloc[[origin - 8]], BOTH)


def test_a_subclass_sees_no_past_covariate_after_the_origin():
    seen = []

    class Spy(pf.Forecaster):
        past_covariates = ("visits",)
        _uses_covariates = True

        def _fit(self):
            pass

        def _predict(self, h, future):
            seen.extend([future[:, self._past_mask], self.history_.ahead[:, self._past_mask]])
            assert np.isfinite(future[:, ~self._past_mask]).all()
            return stats.norm(np.zeros(h), 1)

    with pytest.warns(RealisedCovariatesWarning, match=r"of \['promo'\],"):
        pf.backtest(Spy(), LED, 3, X=BOTH, n_windows=3, refit=2, n_paths=10)
    assert np.concatenate(seen).size > 100
    assert np.isnan(np.concatenate(seen)).all()


def test_a_model_that_reads_the_same_column_ahead_is_still_warned_of():
    models = {"honest": regression(**PAST), "oracle": regression()}
    with pytest.warns(RealisedCovariatesWarning, match="visits"):
        pf.backtest(models, LED, X=VISITS.to_frame("visits"), n_windows=2)


@pytest.mark.parametrize(
    ("settings", "X", "message"),
    [
        ({"past_covariates": ["visit"]}, BOTH, "past_covariates 'visit'; did you mean 'visits'"),
        (PAST, None, "given no covariates"),
        (PAST | {"covariate_lags": {"visits": [0, 1]}}, BOTH, "start at 1"),
    ],
)
def test_wrong_past_covariates_are_refused(settings, X, message):
    with pytest.raises(ValueError, match=message):
        regression(**settings).fit(LED, X)


@pytest.mark.filterwarnings("error")
def test_panels_read_past_covariates_and_categories():
    one = BOTH.assign(y=LED + SALES, ds=DAYS, promo=PROMO.map({"none": 7, "shelf": 3, "flyer": 5}))
    one.loc[DAYS[-2:], ["y", "visits"]] = np.nan
    table = pd.concat([one.assign(unique_id="a"), one.assign(unique_id="b")])
    table["promo"] = table["promo"].astype("category")
    model = regression(**PAST)
    result = pf.forecast_panel(model, table, 2, covariates=["promo"]).to_frame()
    alone = clone(model).fit((LED + SALES)[:-2], BOTH).predict(2, WORDS).point
    assert_allclose(result["Regression"], np.tile(alone, 2))

    table = table.assign(y=np.tile(LED, 2), visits=np.tile(VISITS, 2))
    assert pf.backtest_panel(model, table, 2, n_windows=5).scores()["mae"].item() < 2


def test_the_rules_hold_with_words_and_past_covariates():
    pf.testing.check_forecaster(regression(**PAST), LED + SALES, BOTH)


def day_of_weather():
    """Hourly values that follow the whole day's mean temperature, and that temperature."""
    rng = np.random.default_rng(0)
    hours = pd.date_range("2020-01-01", periods=24 * 100, freq="h")
    heat = pd.Series(np.repeat(rng.normal(size=100), 24) + rng.normal(size=len(hours)), hours)
    y = 10 + 3 * heat.groupby(hours.date).transform("mean") + rng.normal(0, 0.1, len(hours))
    return y, heat.to_frame("heat")


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: pf.SplitConformal(model, calibration=30),
        lambda model: pf.ConformalBootstrap(model, calibration=30),
        pf.BlockBootstrap,
        lambda model: pf.Combination([model]),
    ],
)
def test_a_wrapped_model_reads_the_covariates_beyond_the_horizon_that_it_reads_alone(wrap):
    y, X = day_of_weather()
    model = wrap(pf.CurveForecaster(random_state=0)).fit(y[:-24], X)
    early_hours = model.predict(3, X).point
    assert_allclose(early_hours, model.predict(24, X).point[:3], rtol=1e-6)
    assert_allclose(early_hours, y[-24:-21], atol=0.5)


def test_replay_and_calibration_read_the_covariates_that_predict_reads():
    y, X = day_of_weather()
    model = pf.CurveForecaster(random_state=0).fit(y[:-24], X)
    expected = model.predict(1, X).point.iloc[0]
    assert_allclose(model.replay(y[-24:], 1, X)["Curve"].iloc[0], expected)
    wrapped = pf.SplitConformal(pf.CurveForecaster(random_state=0), calibration=24, horizon=1)
    assert_allclose(wrapped.fit(y, X).errors_.iloc[0, 0], y.iloc[-24] - expected)
