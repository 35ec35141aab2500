"""The long-horizon forecaster: its contract, its edge cases and its coverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from probfc.baselines import RobustBayes
from probfc.horizon.forecaster import LongHorizonForecaster
from probfc.testing import check_forecaster


def regression(n=240, p=3, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p)))
    return 10 + 2 * X[0] + rng.normal(size=n), X


def limits(model, y, h, X=None):
    return model.fit(y, X).predict(h, X).average().interval(90).to_numpy()[0]


@pytest.mark.parametrize("method", ["low-frequency", "clt", "qtl", "adj"])
def test_contract_with_covariates(method):
    check_forecaster(LongHorizonForecaster(method), *regression())


@pytest.mark.parametrize("regressor", ["ols", "lad", "lq", "lasso"])
def test_every_regressor_follows_the_covariates(regressor):
    y, X = regression()
    X.loc[200:, 0] = 1.0
    lo, hi = limits(LongHorizonForecaster(regressor=regressor), y[:200], 40, X)
    assert lo < 12 < hi and 0.3 < hi - lo < 4


def test_a_random_regressor_follows_the_covariates_and_the_seed():
    """Only the lower limit is judged at its median, since this sample misleads a tree.

    A tree forecasts from single rows, and one of those nearest to the future covariate lies 2.5
    above the line. That lifts the forecast by 0.65, and how the tree breaks its ties then puts
    the lower limit on either side of 12. The next test judges coverage, over many samples.
    """
    y, X = regression()
    X.loc[200:, 0] = 1.0
    model = LongHorizonForecaster(regressor=DecisionTreeRegressor())
    found = [limits(model.set_params(random_state=seed), y[:200], 40, X) for seed in range(25)]
    for lo, hi in found:
        assert y[:200].mean() < lo and hi > 12 and 0.3 < hi - lo < 4
    assert np.median([lo for lo, _ in found]) < 12
    assert_allclose(limits(model, y[:200], 40, X), found[-1])
    assert not np.allclose(found[0], found[1])


def test_a_tree_keeps_its_level_over_many_samples():
    found = []
    outcomes = []
    for seed in range(200):
        y, X = regression(seed=seed)
        y += 2 * (1 - X[0]) * (X.index >= 200)
        X.loc[200:, 0] = 1.0
        model = LongHorizonForecaster(regressor=DecisionTreeRegressor(), random_state=seed)
        found.append(limits(model, y[:200], 40, X))
        outcomes.append(y[200:].mean())
    lo, hi = np.transpose(found)
    assert np.mean((lo < outcomes) & (outcomes < hi)) >= 0.9
    assert 0.3 < np.median(hi - lo) < 4
    centres = (lo + hi) / 2
    assert abs(centres.mean() - 12) < 3 * centres.std() / np.sqrt(len(centres))


@pytest.mark.parametrize("regressor", ["ols", "lad", "lasso"])
def test_extrapolation_widens_the_interval(regressor):
    y, X = regression()
    model = LongHorizonForecaster(regressor=regressor)
    near = np.ptp(limits(model, y[:200], 40, X))
    X.loc[200:, 0] += 50
    assert np.ptp(limits(model, y[:200], 40, X)) > 3 * near


def test_coverage_with_covariates_that_wander():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        X, y = pd.DataFrame(rng.normal(size=(200, 15)).cumsum(axis=0)), rng.normal(size=200)
        both = [limits(LongHorizonForecaster(m), y[:150], 50, X) for m in ("low-frequency", "qtl")]
        covered.append([lo < y[150:].mean() < hi for lo, hi in both])
    default, rolling = np.mean(covered, axis=0)
    assert 0.84 < default < 0.99 and rolling < 0.5


def test_redundant_columns_change_nothing():
    y, X = regression()
    padded = pd.DataFrame(np.column_stack([X, X[0], np.full(len(X), 0.1)]))
    model = LongHorizonForecaster()
    assert_allclose(limits(model, y[:200], 40, padded), limits(model, y[:200], 40, X), 1e-6)


def test_more_columns_than_rows():
    y, X = regression(80, 100)
    lo, hi = limits(LongHorizonForecaster(), y[:60], 20, X)
    assert lo < 10 + 2 * X[0][60:].mean() < hi
    with pytest.raises(ValueError, match="at least 110 complete rows"):
        LongHorizonForecaster(regressor="ols").fit(y[:60], X)


@pytest.mark.parametrize("model", [LongHorizonForecaster(), RobustBayes()])
def test_horizon_beyond_the_sample(model):
    lo, hi = limits(model, regression()[0][:50], 500)
    assert 0 < lo < 10 < hi < 20


def test_single_steps_have_the_spread_of_the_noise():
    y = np.random.default_rng(0).normal(size=2000)
    interval = LongHorizonForecaster(random_state=0).fit(y).predict(24).interval(90)
    assert_allclose(interval["hi"] - interval["lo"], 2 * 1.645, rtol=0.2)


def test_future_covariates_are_filled_only_on_request():
    y, X = regression()
    with pytest.raises(ValueError, match="future values"):
        LongHorizonForecaster().fit(y[:200], X).predict(10)
    filling = LongHorizonForecaster(fill_covariates="var", random_state=0).fit(y[:200], X)
    assert_allclose(filling.predict(10).average().point, 10, atol=1)
    plain = LongHorizonForecaster(random_state=0).fit(y[:200], X)
    assert_allclose(filling.predict(10, X).point, plain.predict(10, X).point)


@pytest.mark.parametrize("method", ["low-frequency", "clt"])
def test_half_life_follows_a_changed_slope(method):
    y, X = regression()
    y[120:] -= 4 * X[0][120:]
    model = LongHorizonForecaster(method, half_life=10).fit(y[:200], X)
    assert_allclose(model.regressor_.coef_[0], -2, atol=0.5)
    assert np.isfinite(model.predict(40, X).total().interval(90)).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "bayes"}, "method"),
        ({"regressor": "ridge"}, "regressor"),
        ({"regressor": 3}, "regressor"),
        ({"half_life": 0}, "half_life"),
        ({"fill_covariates": "mean"}, "fill_covariates"),
        ({"regressor": KNeighborsRegressor(), "half_life": 5}, "sample_weight"),
    ],
)
def test_bad_settings(settings, words):
    with pytest.raises(ValueError, match=words):
        LongHorizonForecaster(**settings).fit(*regression())


@pytest.mark.parametrize("method", ["low-frequency", "clt", "clt-original", "qtl", "adj"])
@pytest.mark.parametrize("has_covariate", [False, True])
def test_half_life_follows_a_changed_level(method, has_covariate):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=630)}) if has_covariate else None
    y = np.where(np.arange(600) < 540, 0, 4) + rng.normal(size=600)
    model = LongHorizonForecaster(method, half_life=10, random_state=0).fit(y, X)
    assert model.predict(30, X).average().point.item() == pytest.approx(4, abs=0.7)


def test_the_default_keeps_its_level_under_a_needless_half_life():
    series = np.random.default_rng(0).normal(size=(150, 330))
    covered = []
    for y in series:
        fc = LongHorizonForecaster(half_life=5).fit(y[:300]).predict(30).average()
        lo, hi = fc.interval(90).iloc[0]
        covered.append(lo < y[300:].mean() < hi)
    assert np.mean(covered) > 0.85
