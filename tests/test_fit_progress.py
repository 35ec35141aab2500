"""A slow fit shows progress on a terminal, and nowhere else."""

import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import probfc as pf
from probfc.horizon.regressors import TimeSeriesLasso

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(120, 3)), columns=list("abc"))
Y = np.tanh(X["a"] + X["b"]) + 0.1 * rng.normal(size=120)
FITS = {
    "SMI search": (lambda: pf.SMIRegressor(start="linear").fit(X, Y), "fit/s"),
    "SMI": (lambda: pf.SMIRegressor(1, 0, start="linear").fit(X, Y), "start/s"),
    "GAIM": (lambda: pf.GAIMRegressor().fit(X, Y), "step/s"),
    "pursuit": (lambda: pf.ProjectionPursuitRegressor(2).fit(X, Y), "term/s"),
    "additive": (lambda: pf.AdditiveRegressor().fit(X, Y), "step/s"),
    "backward": (lambda: pf.BackwardAdditiveRegressor().fit(X, Y), "term/s"),
    "direct": (lambda: pf.RegressionForecaster(lags=2, strategy="direct").fit(Y).predict(7), "/7"),
    "SARIMA": (lambda: pf.baselines.SARIMA(period=1).fit(Y), "order/s"),
    "HoltWinters": (lambda: pf.baselines.HoltWinters(period=4).fit(Y), "step/s"),
    "GAS": (lambda: pf.baselines.GAS(lags=1, bounds=(-2, 2)).fit(Y), "step/s"),
    "GAM": (lambda: pf.baselines.GAM(period=2, folds=2).fit(Y), "group/s"),
    "LASSO": (lambda: TimeSeriesLasso().fit(X, Y), "fold/s"),
    "jackknife": (lambda: pf.LongHorizonForecaster(regressor="lq").fit(Y, X), "refit/s"),
}


@pytest.fixture
def shown(capsys, monkeypatch):
    """Gives what a task writes to stderr."""

    def run(task, on_terminal=True, is_slow=True):
        monkeypatch.setattr("sys.stderr.isatty", lambda: on_terminal)
        monkeypatch.setattr("probfc.core._progress._QUIET_SECONDS", 0 if is_slow else 1e6)
        task()
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize("name", FITS)
def test_only_a_slow_fit_on_a_terminal_shows_one_bar(name, shown):
    fit, sign = FITS[name]
    assert not shown(fit, on_terminal=False)
    assert not shown(fit, is_slow=False)
    text = shown(fit)
    assert sign in text
    assert "\n" not in text  # a second bar would stand on a line of its own


def test_no_bar_inside_a_backtest(shown):
    model = pf.RegressionForecaster(pf.GAIMRegressor(), lags=2)
    assert not shown(lambda: pf.backtest(model, Y, h=1, n_windows=2, progress=False))


def test_a_bar_ends_with_a_fit_that_fails(shown):
    def fail():
        with pytest.raises(ValueError, match="solver"):
            pf.SMIRegressor(1, 0, start="linear", solver=lambda *_: None).fit(X, Y)

    shown(fail)
    assert "fold/s" in shown(FITS["LASSO"][0])


def test_a_fit_without_a_loop_shows_a_clock_and_leaves_no_thread(shown):
    class Waits(pf.Forecaster):
        def _fit(self):
            for _ in range(6000):
                if b"fitting" in sys.stderr.buffer.getvalue():
                    return
                time.sleep(0.01)

    threads = set(threading.enumerate())
    assert "fitting: " in shown(lambda: Waits().fit(Y))
    assert set(threading.enumerate()) <= threads
