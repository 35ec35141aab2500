"""The automatic forecaster on series of every size and kind."""

import numpy as np
import pandas as pd
import pytest

import probfc as pf


def daily(values):
    return pd.Series(values, pd.date_range("2022-01-03", periods=len(values)), float)


def test_the_rules():
    rng = np.random.default_rng(0)
    X = daily(rng.normal(size=220)).to_frame("heat")
    y = 20 + np.arange(220) % 7 + X["heat"] + rng.normal(size=220)
    pf.testing.check_forecaster(pf.AutoForecaster(), y, X)


@pytest.mark.parametrize("freq", ["h", "D", "MS", None])
@pytest.mark.parametrize("n", [2, 5, 12, 13, 25, 36, 61])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_length_gets_a_sensible_answer(freq, n):
    index = None if freq is None else pd.date_range("2020", periods=n, freq=freq)
    y = pd.Series(50 + np.random.default_rng(n).normal(size=n), index)
    fc = pf.AutoForecaster(random_state=0).fit(y).predict(30)
    width = np.ptp(fc.interval(90).to_numpy(), axis=1)
    assert (fc.point - 50).abs().max() < 5 and 0.3 < width.min() <= width.max() < 200
    assert np.isfinite(fc.total().interval(90)).all(axis=None)


@pytest.mark.parametrize("n", [15, 40])
def test_short_series_keep_the_level(n):
    rng, hits = np.random.default_rng(0), []
    for _ in range(60):
        y = rng.normal(size=n + 3) + 0.5 * rng.normal(size=n + 3).cumsum()
        lo, hi = pf.AutoForecaster().fit(y[:n]).predict(3).interval(90).to_numpy().T
        hits.append((lo <= y[n:]) & (y[n:] <= hi))
    assert np.mean(hits) == pytest.approx(0.9, abs=0.08)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_exact_patterns_are_continued():
    t = np.arange(130)
    for y in (3.0 * t, 1.0 * (t % 7), np.where(t % 10 == 3, 5.0, 0)):
        fc = pf.AutoForecaster().fit(y[:120]).predict(10)
        np.testing.assert_allclose(fc.point, y[120:], atol=0.01 * np.ptp(y))


def test_a_trend_with_a_yearly_season():
    t = np.arange(108)
    y = pd.Series(
        2.0 * t + 10 * np.sin(np.pi * t / 6), pd.date_range("2010", periods=108, freq="MS")
    )
    noisy = y + np.random.default_rng(0).normal(size=108)
    assert (pf.AutoForecaster().fit(noisy[:96]).predict(12).point - y).abs().max() < 4


def test_counts_stay_non_negative_until_a_negative_value_is_seen():
    model = pf.AutoForecaster(random_state=0).fit(daily(np.random.default_rng(0).poisson(0.3, 200)))
    assert model.predict(7).paths().min(axis=None) == 0
    assert model.update([-5, -5, 0]).predict(7).paths().min(axis=None) < 0


def test_covariates_are_used():
    rng = np.random.default_rng(0)
    X = daily(rng.normal(size=305)).to_frame("price")
    y = 10 * X["price"] + 0.5 * rng.normal(size=305)
    fc = pf.AutoForecaster().fit(y[:300], X).predict(5, X)
    np.testing.assert_allclose(fc.point, y[300:], atol=2)
    assert np.ptp(fc.interval(90).to_numpy(), axis=1).max() < 4


def test_gaps_at_either_end_keep_the_phase():
    y = daily(np.arange(210) % 7 * 10 + np.random.default_rng(0).normal(size=210))
    holed = y[:203].copy()
    holed.iloc[[0, 1, 50, 201, 202]] = np.nan
    model = pf.AutoForecaster().fit(holed)
    np.testing.assert_allclose(model.predict(7).point, y[203:], atol=4)
    np.testing.assert_allclose(model.summary().sum(), 1, atol=0.01)
