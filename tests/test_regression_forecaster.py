"""What `RegressionForecaster` shows of its fit, and subclasses that replace a hook."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.neighbors import KNeighborsRegressor

import probfc as pf

X = pd.DataFrame({"heat": np.random.default_rng(0).normal(size=200)})
Y = 5 + 2 * X["heat"] - X["heat"].shift(fill_value=0)


def test_coefficients_carry_the_names_of_their_predictors():
    model = pf.RegressionForecaster(lags=0, covariate_lags=1).fit(Y, X)
    assert model.coef_.to_dict() == pytest.approx({"intercept": 5, "heat": 2, "heat_lag1": -1})


def test_a_regressor_without_coefficients_says_so():
    model = pf.RegressionForecaster(KNeighborsRegressor(), 2).fit(Y)
    with pytest.raises(AttributeError, match="KNeighborsRegressor has no coefficient"):
        _ = model.coef_


@pytest.mark.parametrize("strategy", ["recursive", "direct"])
def test_fitted_values_after_an_update_are_its_forecasts(strategy):
    model = pf.RegressionForecaster(lags=2, strategy=strategy, clip=True).fit(Y[:50], X)
    replay = model.replay(Y[50:], X=X)
    assert_allclose(model.fitted()[50:], replay["Regression"])


def test_rows_that_were_filled_in_have_fitted_values():
    y = Y.mask(Y.index % 2 == 1)
    with pytest.warns(UserWarning, match="most rows have a missing predictor"):
        residuals = pf.RegressionForecaster(lags=1).fit(y).residuals().dropna()
    seen = y.dropna().to_numpy()
    line = LinearRegression().fit(seen[:-1, None], seen[1:])
    assert_allclose(residuals, seen[1:] - line.predict(seen[:-1, None]))


class Counted(pf.RegressionForecaster):
    def _fit(self):
        super()._fit()
        self.n_values_ = len(self.history_)


@pytest.mark.parametrize("warm_start", [False, True])
def test_a_refit_runs_a_subclasss_own_fit(warm_start):
    model = Counted(Lasso(0.01, warm_start=warm_start), 5).fit(Y[:100])
    assert model.update(Y[100:]).refit().n_values_ == 200
    assert (model.refit().regressor_.n_iter_ <= 1) == warm_start
