"""Every forecaster shows its one-step forecasts, and says truly whether they are in sample."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from saved_cases import CASES, simulate
from sklearn.base import clone

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FITTED_STEPS = 200
GAP = 150


def fit(name, y, X):
    model = clone(CASES[name]).set_params(random_state=0)
    X = X if model._uses_covariates else None
    return model.fit(y, X), X


@pytest.mark.parametrize("name", CASES)
def test_residuals_lie_on_the_stamps_of_y(name):
    y, X = simulate(n=FITTED_STEPS)
    model, X = fit(name, y.drop(y.index[GAP]), X)
    fitted, residuals = model.fitted(), model.residuals()
    assert fitted.index.equals(y.index) and np.isnan(residuals.iloc[GAP])
    assert residuals.count() >= 40
    np.testing.assert_allclose((fitted + residuals).dropna(), y[residuals.notna()])
    assert 0.5 < residuals.std() < 4.5  # the noise is 1, and the naive error's deviation is 3.3
    assert ("in sample" in residuals.name) == residuals.attrs["in_sample"]
    assert ("out of sample" in fitted.name) != fitted.attrs["in_sample"]


@pytest.mark.parametrize("name", CASES)
def test_a_new_value_is_fitted_by_its_forecast(name):
    """After an update, the fitted value is the forecast made just before, not a later refit's."""
    y, X = simulate(n=FITTED_STEPS + 1)
    model, X = fit(name, y[:-1], X)
    forecast = model.predict(1, X).point.iloc[0]
    fitted = model.update(y[-1:] + 50, X).fitted()
    assert fitted.iloc[-1] == pytest.approx(forecast, abs=0.5)


@pytest.mark.parametrize("name", CASES)
def test_out_of_sample_values_ignore_what_came_later(name):
    y, X = simulate(n=FITTED_STEPS)
    changed = y.copy()
    changed.iloc[-10:] += 5
    before, after = (fit(name, series, X)[0].fitted() for series in (y, changed))
    is_unchanged = np.allclose(before[:-9], after[:-9], equal_nan=True)
    assert is_unchanged or before.attrs["in_sample"]


def test_held_out_values_are_those_of_a_replay():
    y, X = simulate(n=FITTED_STEPS)
    fitted = fit("direct", y, X)[0].fitted(held_out=20)
    replay = fit("direct", y[:-20], X)[0].replay(y[-20:], X=X)
    np.testing.assert_allclose(fitted.dropna(), replay["Regression"])
    assert not fitted.attrs["in_sample"]
    with pytest.raises(ValueError, match="held_out must be less than the 200 steps"):
        fit("direct", y, X)[0].fitted(held_out=200)


@pytest.mark.parametrize("y", [[1.0, 2, 4], [5.0] * 30, [1.0, np.nan, 3, 4, np.nan, 6, 7, 9]])
def test_the_plot_copes_with_odd_series(y):
    axes = clone(CASES["Naive"]).fit(y).plot_residuals()
    axes["time"].figure.canvas.draw()
    assert list(axes) == ["time", "autocorrelation", "distribution"]
    plt.close("all")
