"""The models for each time of day, in the hour that comes twice when the clocks go back."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma2ma

import probfc as pf
from probfc.baselines import GAM, SAR, SARX

STAMPS = pd.date_range("2023-08-01", "2023-10-31", freq="30min", tz="Europe/Paris")
NOISE = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=len(STAMPS)))
SHAPE = pd.Series(100.0 * (2 * STAMPS.hour + STAMPS.minute // 30), STAMPS)
Y = SHAPE + NOISE
FIRST_PASS = STAMPS.get_loc(pd.Timestamp("2023-10-29 02:00+02:00"))


def spreads(model, n_steps):
    """The standard deviations of the autoregression's errors, from one step ahead."""
    weights = arma2ma(np.append(1, -model.ar_), [1], n_steps)
    return model.sigma_ * np.sqrt(np.cumsum(weights**2))


@pytest.mark.parametrize("start", [0, "02:00", "02:30", "03:00"])
@pytest.mark.parametrize("seen, missing", [(1, 0), (2, 0), (3, 0), (4, 0), (1, 1), (2, 1)])
def test_the_spread_grows_with_the_lead_time_through_the_repeated_hour(start, seen, missing):
    y = Y[: FIRST_PASS + seen + missing].copy()
    y.iloc[FIRST_PASS + seen :] = np.nan
    model = SAR(48, start=start, folds=2, n_paths=10_000, random_state=0).fit(y)
    forecast = model.predict(6)
    expected = spreads(model, missing + 6)[missing:]
    assert_allclose(forecast.paths(10_000).std(axis=1), expected, rtol=0.04)
    assert_allclose(forecast.point, SHAPE[forecast.index], atol=10)  # a slot is worth 100
    for h in (1, 2):
        assert_allclose(model.predict(h).interval(90), forecast.interval(90)[:h])


@pytest.mark.parametrize("kind", [SARX, GAM])
def test_the_other_models_are_as_unsure_of_the_repeated_hour(kind):
    y = Y[: FIRST_PASS + 2 : 2]
    model = kind(24, folds=2, n_paths=10_000, random_state=0).fit(y)
    assert_allclose(model.predict(3).paths(10_000).std(axis=1), spreads(model, 3), rtol=0.04)


@pytest.mark.parametrize("kind", [pf.baselines.SAR, pf.baselines.GAM])
def test_a_refit_gives_what_a_new_fit_would(kind):
    stamps = pd.date_range("2022-01-01", periods=2 * 150, freq="12h")
    y = pd.Series(np.random.default_rng(0).normal(size=len(stamps)) + stamps.hour, stamps)
    refitted = kind(2, folds=2, random_state=0).fit(y[:-4]).update(y[-4:]).refit()
    fresh = kind(2, folds=2, random_state=0).fit(y)
    pd.testing.assert_frame_equal(refitted.errors_, fresh.errors_)
    pd.testing.assert_frame_equal(refitted.predict(4).interval(90), fresh.predict(4).interval(90))
