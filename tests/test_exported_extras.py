"""Parts of the package that only their own notebooks would otherwise run."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import probfc as pf
from probfc.baselines import Naive

DAYS = pd.date_range("2021-01-01", periods=800)
NOISE = pd.Series(np.random.default_rng(0).normal(size=800), DAYS)


def axes():
    return Figure().subplots()


def test_features_reproduce_a_calendar_pattern():
    X = pf.fourier_terms(DAYS, "365.25D", 1).join(pf.calendar_features(DAYS))
    y = 3 * X["cos1_365.25D"] + 2 * (DAYS.day_of_week == 5)
    point = pf.RegressionForecaster(lags=0).fit(y[:-30], X).predict(30, X).point
    np.testing.assert_allclose(point, y[-30:], atol=1e-9)


@pytest.mark.parametrize("how", ["yearly", "var"])
def test_unknown_covariates_are_filled_only_on_request(how):
    X = pd.DataFrame({"heat": 10 * np.cos(2 * np.pi * np.arange(800) / 365)}, DAYS)
    y = 2 * X["heat"] + 0.1 * NOISE
    with pytest.raises(ValueError, match="future values"):
        pf.LongHorizonForecaster().fit(y[:-5], X[:-5]).predict(5)
    fc = (
        pf.LongHorizonForecaster(fill_covariates=how, random_state=0).fit(y[:-5], X[:-5]).predict(5)
    )
    assert fc.average().point.item() == pytest.approx(y[-5:].mean(), abs=1)


def test_the_theta_scorecaster_gives_finite_limits():
    model = pf.ConformalPID(Naive(), 30, scorecaster="theta").fit(NOISE[:60].cumsum())
    assert np.isfinite(model.update(NOISE[:63].cumsum()[60:]).predict(2).interval(80)).all(
        axis=None
    )


def test_plots_draw_the_numbers_that_the_tables_give():
    bt = pf.backtest(Naive(random_state=0), NOISE.cumsum(), 3, n_windows=20, level=[80, 90])
    coverage = 100 * bt.scores("step")["coverage_80"]
    np.testing.assert_allclose(bt.plot_coverage(80, axes()).lines[1].get_ydata(), coverage)
    np.testing.assert_allclose(
        bt.plot_reliability(ax=axes()).lines[1].get_ydata(), bt.reliability()["Naive"]
    )
    assert len(bt.plot(step=2, level=80, ax=axes()).collections) == 1
    ax = Naive().fit([1, 2, 4]).predict(3).plot(actual=np.array([7, 8]), history=0, ax=axes())
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [7, 8, np.nan])
