"""The check takes every kind of answer, honours declared units, and finds silent faults."""

import numpy as np
import pandas as pd
import pytest
from saved_cases import CASES, simulate
from scipy import stats

import probfc as pf
from probfc.baselines import Naive
from probfc.testing import check_forecaster

ALL_RULES = range(1, 12)
GRID = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def paths(mean, sd, rng):
    return rng.normal(mean, sd, size=(2000, len(mean))).T


def quantile_table(mean, sd, rng):
    return pd.DataFrame({prob: stats.norm(mean, sd).ppf(prob) for prob in GRID})


ANSWERS = {
    "paths": paths,
    "table of paths": lambda mean, sd, rng: pd.DataFrame(paths(mean, sd, rng)),
    "quantiles": quantile_table,
    "limits": lambda mean, sd, rng: {"mean": mean, "lo-68": mean - sd, "hi-68": mean + sd},
    "scipy": lambda mean, sd, rng: stats.norm(mean, sd),
    "joint scipy": lambda mean, sd, rng: stats.multivariate_normal(mean, sd**2),
    "point": lambda mean, sd, rng: mean,
    "distribution": lambda mean, sd, rng: pf.Sampled(paths(mean, sd, rng)),
    "forecast": lambda mean, sd, rng: pf.Forecast.from_paths(paths(mean, sd, rng)),
}


class Mean(pf.Forecaster):
    """Says in any of the `ANSWERS` that the future is like the past."""

    def __init__(self, answer="scipy", bounds=None, random_state=None):
        self.answer = answer
        self.bounds = bounds
        self.random_state = random_state

    def _fit(self):
        self._require(5)
        self.mean_ = np.nanmean(self.history_.y)
        self.sd_ = np.nanstd(self.history_.y)
        if not self.sd_:
            raise ValueError("y is constant")

    def _predict(self, h, future):
        rng = np.random.default_rng(self._origin_seed())
        return ANSWERS[self.answer](np.full(h, self.mean_), self.sd_, rng)


@pytest.mark.parametrize("answer", ANSWERS)
def test_every_kind_of_answer_is_accepted(answer):
    check_forecaster(Mean(answer), rules=ALL_RULES)


class Peeking(Mean):
    def _rolling(self, y, X, h, probs=None):
        return super()._rolling(y, X, h, probs) + y[-1]


class Shrinking(Mean):
    def _predict(self, h, future):
        return np.full(h, self.mean_ / h)


class Offset(Mean):
    def _predict(self, h, future):
        return np.full(h, self.mean_ + 1)


@pytest.mark.parametrize(("broken", "rule"), [(Peeking, 1), (Shrinking, 3), (Offset, 4)])
def test_a_point_forecast_is_held_to_the_rules(broken, rule):
    with pytest.raises(AssertionError, match=f"breaks rule {rule} "):
        check_forecaster(broken("point"), rules=[rule])


class Proportional(Mean):
    _equivariance = "scale"

    def _predict(self, h, future):
        return stats.lognorm(self.sd_ / self.mean_, scale=self.mean_ * 1.1)


class Counts(Mean):
    @property
    def _equivariance(self):
        return "none"

    def _fit(self):
        super()._fit()
        self._update(len(self.history_))

    def _update(self, n_new):
        if np.nansum(self.history_.y % 1):
            raise ValueError("y must hold whole numbers")

    def _predict(self, h, future):
        return stats.poisson(self.mean_)


@pytest.mark.parametrize("model", [Proportional(), Counts(), pf.SplitConformal(Proportional())])
def test_declared_units_are_honoured(model):
    check_forecaster(model, rules=ALL_RULES)


@pytest.mark.parametrize(("kind", "claim"), [(Proportional, "affine"), (Offset, "scale")])
def test_a_false_declaration_is_caught(kind, claim, monkeypatch):
    monkeypatch.setattr(kind, "_equivariance", claim)
    with pytest.raises(AssertionError, match="breaks rule 4 "):
        check_forecaster(kind(), rules=[4])


def test_an_unknown_declaration_is_an_error(monkeypatch):
    monkeypatch.setattr(Mean, "_equivariance", "scaled")
    with pytest.raises(ValueError, match="did you mean 'scale'"):
        check_forecaster(Mean())


class Lagged(Naive):
    """Gives as its fitted values the series moved by `lag` steps, where one is right."""

    lag = 1

    def _fitted_values(self):
        return pd.Series(self.history_.y).shift(self.lag).to_numpy()


@pytest.mark.parametrize("lag", [0, 2])
def test_shifted_fitted_values_are_caught(lag, monkeypatch):
    check_forecaster(Lagged(), rules=[8])
    monkeypatch.setattr(Lagged, "lag", lag)
    with pytest.raises(AssertionError, match="(?s)rule 8 .*not the forecast of its step"):
        check_forecaster(Lagged(), rules=[8])


def test_fitted_values_that_ignore_updates_are_caught(monkeypatch):
    monkeypatch.setattr(Lagged, "_fitted_values", lambda model: np.zeros(712))
    with pytest.raises(AssertionError, match="rule 8 .*not as long as the history"):
        check_forecaster(Lagged(), rules=[8])


class Deaf(Mean):
    _uses_covariates = True


class DeafToThePast(Deaf):
    def _future_needed(self, h):
        return 0


class Forgetful(pf.RegressionForecaster):
    """Learns what a covariate does, and then forecasts without it."""

    def _predict(self, h, future):
        return super()._predict(h, np.zeros_like(future))


@pytest.mark.parametrize("broken", [Deaf, DeafToThePast, Forgetful])
def test_an_ignored_covariate_is_caught(broken):
    with pytest.raises(AssertionError, match="rule 11 .*no effect and no warning"):
        check_forecaster(broken(), rules=[11])


@pytest.mark.parametrize("lags", [0, [1], [24]])
def test_a_covariate_may_act_late(lags):
    check_forecaster(pf.RegressionForecaster(lags=1, covariate_lags=lags), rules=[11])


@pytest.mark.parametrize("name", CASES)
def test_our_forecasters_heed_covariates_and_line_up_their_fitted_values(name):
    y, _ = simulate()
    check_forecaster(CASES[name], y, h=3, rules=[8, 11])
