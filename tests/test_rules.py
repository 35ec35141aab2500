"""Every forecaster keeps the rules, and the check catches those that do not."""

import numpy as np
import pandas as pd
import pytest

import probfc as pf
from probfc.baselines import Naive, SeasonalNaive
from probfc.core.distributions import Sampled
from probfc.core.history import History

MODELS = {
    "naive": Naive(),
    "seasonal-naive": SeasonalNaive(),
    "multi-quantile": pf.MultiQuantileForecaster(),
    "regression": pf.RegressionForecaster(),
    "direct": pf.RegressionForecaster(lags=3, strategy="direct"),
    "block-bootstrap": pf.BlockBootstrap(pf.RegressionForecaster(), 3),
    "block-bootstrap-naive": pf.BlockBootstrap(SeasonalNaive()),
    "split": pf.SplitConformal(Naive()),
    "split-quantiles": pf.SplitConformal(pf.MultiQuantileForecaster(2, n_paths=200), 50),
    "weighted": pf.WeightedConformal(pf.RegressionForecaster(), symmetric=True),
    "adaptive": pf.AdaptiveConformal(pf.RegressionForecaster()),
    "pid": pf.ConformalPID(pf.RegressionForecaster(), scorecaster="acmcp"),
    "conformal-bootstrap": pf.ConformalBootstrap(pf.RegressionForecaster()),
    "conformal-rows": pf.ConformalBootstrap(Naive()),
    "holt-winters": pf.baselines.HoltWinters(),
    "ets": pf.baselines.ETS(),
    "armax": pf.baselines.ARMAX(),
    "nnar": pf.baselines.NNAR(),
    "mqr-b1": pf.MultiQuantileForecaster(lags=3, lasso=0, smoothness=0),
    "mqr-b2": pf.MultiQuantileForecaster(lags=3, smoothness=0),
    "multi-quantile-paper": pf.MultiQuantileForecaster(
        lags=3, lasso=1.0, smoothness=0.1, tails="linear", clip_lags=False, correct_overfit=False
    ),
}
WITH_COVARIATES = {
    "multi-quantile": pf.MultiQuantileForecaster(lags=2, covariate_lags=1),
    "adaptive": pf.AdaptiveConformal(pf.RegressionForecaster(lags=2, covariate_lags=1)),
}


@pytest.mark.parametrize("name", MODELS)
def test_keeps_the_rules(name):
    pf.testing.check_forecaster(MODELS[name])


@pytest.mark.parametrize("name", WITH_COVARIATES)
def test_keeps_the_rules_with_covariates(name):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"heat": rng.normal(size=500)}, pd.bdate_range("2022-01-03", periods=500))
    pf.testing.check_forecaster(WITH_COVARIATES[name], 3 * X["heat"] + rng.normal(size=500), X)


class Crossing(Naive):
    def _predict(self, h, future):
        law = super()._predict(h, future)
        law.sigma *= -1
        return law


class HorizonDependent(Naive):
    def _predict(self, h, future):
        law = super()._predict(h, future)
        law.sigma *= h
        return law


class Unseeded(Naive):
    def _origin_seed(self):
        return None


class Aliased(Naive):
    def _predict(self, h, future):
        self._state[:] = self.history_.y[-1]
        return Sampled(np.broadcast_to(self._state, (h, 1)))

    def _fit(self):
        self._state = np.zeros(1)


class Cryptic(Naive):
    def _fit(self):
        np.linalg.cholesky([[self.history_.y.var()]])
        super()._fit()


class Positional(Naive):
    def fit(self, y, X=None):
        return super().fit(y.dropna().to_numpy())


class Overconfident(Naive):
    def __init__(self, calibration=100, bounds=None, random_state=None):
        self.calibration, self.bounds, self.random_state = calibration, bounds, random_state


class Unbounded(Naive):
    def __init__(self, random_state=None):
        self.random_state = random_state


@pytest.mark.parametrize(
    ("broken", "rule"),
    [
        (Crossing, 2),
        (HorizonDependent, 3),
        (Unseeded, 5),
        (Aliased, 6),
        (Cryptic, 7),
        (Positional, 8),
        (Overconfident, 9),
        (Unbounded, 10),
    ],
)
def test_a_broken_rule_is_named(broken, rule):
    with pytest.raises(AssertionError, match=f"breaks rule {rule} "):
        pf.testing.check_forecaster(broken(), rules=[rule])


def test_a_leak_from_the_future_is_caught(monkeypatch):
    whole = History.slice
    monkeypatch.setattr(History, "slice", lambda h, a, b: whole(h, a, b + 1))
    with pytest.raises(AssertionError, match="breaks rule 1 "):
        pf.testing.check_forecaster(Naive(), rules=[1])
