"""SARIMA, the score-driven models, and what the classical baselines show of their fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from saved_cases import SAVED
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import probfc as pf
from probfc.baselines import ARMAX, ETS, GAS, SARIMA, HoltWinters, Naive, RobustBayes, SeasonalNaive
from probfc.testing import check_forecaster

# Monthly accidental deaths in the USA, 1973 to 1978: R's USAccDeaths.
DEATHS = """
9007 8106 8928 9137 10017 10826 11317 10744 9713 9938 9161 8927
7750 6981 8038 8422 8714 9512 10120 9823 8743 9129 8710 8680
8162 7306 8124 7870 9387 9556 10093 9620 8285 8466 8160 8034
7717 7461 7767 7925 8623 8945 10078 9179 8037 8488 7874 8647
7792 6957 7726 8106 8890 9299 10625 9302 8314 8850 8265 8796
7836 6892 7791 8192 9115 9434 10484 9827 9110 9070 8633 9240
"""


def noise(n, seed=0):
    return lfilter([1], [1, -0.6], np.random.default_rng(seed).normal(size=n))


@pytest.mark.parametrize("distribution", ["beta", "weibull"])
def test_gas_keeps_the_rules(distribution):
    check_forecaster(GAS(distribution))


def test_automatic_sarima_keeps_the_rules():
    y = pd.Series(noise(80) + np.tile([0, 4, 1, -3], 20))
    check_forecaster(SARIMA(period=4), y)


def test_sarima_agrees_with_r():
    # forecast 8.20: y <- USAccDeaths; y[c(30, 70)] <- NA
    # m <- Arima(y, c(0, 1, 1), c(0, 1, 1)); forecast(m, 13, level = 90)
    y = np.array(DEATHS.split(), dtype=float)
    y[[29, 69]] = np.nan
    model = SARIMA((0, 1, 1), (0, 1, 1), 12).fit(y)
    assert_allclose(model.arma_coef_, [-0.4301118, -0.5561168], atol=0.002)
    fc, steps = model.predict(13), [0, 5, 12]
    point, upper = np.array([[8359.572, 9875.827, 8553.836], [8895.089, 10741.437, 9817.788]])
    assert_allclose(fc.point.iloc[steps], point, atol=1)
    # R divides the squared errors by 57 - 2 degrees of freedom; maximum likelihood by 57.
    half_width = (fc.interval(90)["hi"] - fc.point).iloc[steps]
    assert_allclose(half_width * np.sqrt(57 / 55), upper - point, rtol=0.003)


def test_sarima_learns_a_covariate_despite_gaps():
    X = pd.DataFrame({"x": 50 + 10 * np.random.default_rng(1).normal(size=403)})
    y = (0.3 * X["x"] + noise(403))[:400]
    X.iloc[100] = np.nan
    model = SARIMA((1, 0, 0), period=1).fit(y[:390], X).update(y[390:], X)
    assert_allclose(model.coef_, [0.3], atol=0.015)
    assert_allclose(model.predict(3, X + 10).point - model.predict(3, X).point, 10 * model.coef_[0])
    assert np.flatnonzero(np.isnan(model.innovations_)).tolist() == [100]
    before = model.predict(3, X).point.iloc[1:]
    surprised = model.update(model.predict(1, X).point + 1, X).predict(2, X).point
    assert_allclose(surprised - before, model.arma_coef_ ** np.arange(1, 3))


@pytest.mark.parametrize("model", [SARIMA((1, 1, 1), (0, 1, 1), 4), GAS(), GAS("weibull")])
def test_paths_agree_with_quantiles_after_a_gap(model):
    fc = model.set_params(random_state=0).fit(np.append(noise(300), np.nan)).predict(6)
    probs = np.array([0.1, 0.5, 0.9])
    paths, quantiles = fc.distribution.sample(40_000), fc.distribution.quantiles(probs)
    assert_allclose((paths[:, :, None] < quantiles[:, None]).mean(axis=1) - probs, 0, atol=0.025)


@pytest.mark.parametrize("distribution", ["beta", "weibull"])
def test_gas_takes_zeros_and_full_capacity(distribution):
    y = (1 + noise(500)).clip(0, 2)
    fc = GAS(distribution, (1, 24), (0, 2), 0, n_paths=200).fit(y).predict(500)
    assert abs(fc.paths(200).to_numpy().mean() - y.mean()) < 0.25


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (SARIMA(period=336), "too long"),
        (SARIMA(order=(1, 1)), "three whole numbers"),
        (SARIMA(seasonal_order=(1, 0, 0), period=1), "needs a season"),
        (GAS("weibul"), "did you mean 'weibull'"),
        (GAS(lags=(0, 1)), "each of lags"),
        (GAS(lags=0), "at least one lag"),
        (GAS(lags=()), "at least one lag"),
        (GAS(lags=(1, 200)), "too short"),
    ],
)
def test_bad_settings_are_named(model, words):
    with pytest.raises(ValueError, match=words):
        model.fit(noise(100))


def seasonal_noise(n):
    return 20 + noise(n) + np.resize([0, 4, 1, -3], n)


@pytest.mark.parametrize(
    "model",
    [
        Naive(),
        SeasonalNaive(4),
        HoltWinters(4, "damped"),
        SARIMA((1, 0, 1), period=1),
        SARIMA((0, 1, 1), (0, 1, 1), 4),
        ETS(4),
        ARMAX(4),
        GAS(lags=(1, 4)),
        GAS("weibull", bounds=(10, 24)),
    ],
    ids=str,
)
def test_fitted_values_after_an_update_are_the_forecasts_made_on_the_way(model):
    y = seasonal_noise(140)
    y[[125, 126, 133]] = np.nan
    model = clone(model).fit(y[:120])
    before = model.fitted()
    forecasts = model.replay(y[120:]).iloc[:, -1]
    assert before.count() >= 110
    assert_allclose(model.fitted(), np.r_[before, forecasts])


def test_sarima_has_no_fitted_value_at_its_start_or_without_a_covariate():
    X = pd.DataFrame({"x": noise(100, seed=1)})
    X.iloc[40] = np.nan
    fitted = SARIMA((0, 1, 0), (0, 1, 0), 4).fit(seasonal_noise(100), X).fitted()
    assert np.flatnonzero(fitted.isna()).tolist() == [0, 1, 2, 3, 4, 40]


@pytest.mark.parametrize("model", [HoltWinters(4), ETS(4)], ids=str)
def test_no_fitted_value_has_seen_its_outcome_through_an_interpolated_gap(model):
    y = seasonal_noise(100)
    y[[40, 41]] = np.nan
    with pytest.warns(UserWarning, match="interpolated"):
        fitted = model.fit(y).fitted()
    assert np.flatnonzero(fitted.isna()).tolist() == [41, 42]


@pytest.mark.parametrize("name", ["HoltWinters", "ETS", "SARIMA", "GAS"])
def test_released_files_give_fitted_values(name):
    kept = pf.load(SAVED / f"{name}-1.probfc")
    assert kept["model"].update(kept["y_new"], kept["X"]).residuals().count() >= 100


def test_only_a_chosen_period_puts_the_naive_forecast_in_sample():
    models = [Naive(), SeasonalNaive(4), SeasonalNaive()]
    in_sample = [model.fit(seasonal_noise(60)).fitted().attrs["in_sample"] for model in models]
    assert in_sample == [False, False, True]


def test_sarima_labels_its_coefficients_as_r_does():
    y = np.array(DEATHS.split(), dtype=float)
    assert list(SARIMA((0, 1, 1), (0, 1, 1), 12).fit(y).coefficients_.index) == ["ma1", "sma1"]
    labels = SARIMA((2, 0, 0), (1, 0, 0), 12).fit(y).coefficients_.index
    assert list(labels) == ["ar1", "ar2", "sar1", "intercept"]
    assert SARIMA((0, 1, 0), period=1).fit(y).coefficients_.empty


def test_seasons_lie_on_the_next_stamps():
    three = np.resize([2, -1, -1], 260)
    four = np.resize([0, 4, -1, -3], 260)
    y = three + four + 0.1 * noise(260)
    seasons = ETS([4, 3]).fit(y[:240]).update(y[240:245]).seasons_
    expected = pd.DataFrame({3: three, 4: four})[245:249]
    assert seasons.index.equals(expected.index) and seasons.columns.equals(expected.columns)
    assert_allclose(seasons, expected, atol=0.2)
    assert ETS([]).fit(y).seasons_.empty


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (SARIMA(), "coefficients_"),
        (SARIMA(), "innovations_"),
        (GAS(), "coef_"),
        (HoltWinters(), "state_"),
        (ETS(), "seasons_"),
        (RobustBayes(), "cosine_averages_"),
    ],
)
def test_learned_attributes_need_a_fit(model, name):
    with pytest.raises(NotFittedError):
        getattr(model, name)
