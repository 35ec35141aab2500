"""Seasons that are quiet, sparse, sharp or barely seen, with their right forecasts known."""

import warnings

import numpy as np
import pandas as pd
import pytest

import probfc as pf


def stamps(n, freq, end="2024-12-30"):
    return pd.date_range(end=end, periods=n, freq=freq)


def noisy(truth, index, sd=0.05, seed=0):
    return pd.Series(truth * np.exp(np.random.default_rng(seed).normal(0, sd, len(truth))), index)


def summer(index):
    return np.exp(-0.5 * ((index.day_of_year.to_numpy() - 190) / 30) ** 2)


def wave(index):
    return 100 + 40 * np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 200) / 365.25)


def error(fc, truth):
    truth = truth[-len(fc.point) :]
    return np.abs(fc.point - truth).mean() / truth.mean()


QUIET = {
    "nights": ("h", 24 * 60, 168, lambda t: np.maximum(1 - ((t.hour - 12) / 6) ** 2, 0)),
    "nights, for two weeks": ("h", 24 * 14, 168, lambda t: 1.0 * (abs(t.hour - 12) < 6)),
    "winters of days": ("D", 1400, 240, lambda t: 1.0 * (abs(t.month - 7) < 3)),
    "winters of months": ("MS", 96, 24, lambda t: 1.0 * (abs(t.month - 7) < 3)),
}


@pytest.mark.parametrize("kind", QUIET)
def test_intervals_are_wide_at_busy_times_and_narrow_at_quiet_ones(kind):
    freq, n, h, shape = QUIET[kind]
    index = stamps(n + h, freq)
    truth = 500 * np.asarray(shape(index))
    is_busy, is_quiet = truth[n:] > 300, truth[n:] == 0
    covered = []
    for seed in range(3):
        y = noisy(truth, index, 0.15, seed)
        limits = pf.AutoForecaster().fit(y[:n]).predict(h).interval(90)
        covered.append(y[n:].between(limits["lo"], limits["hi"])[is_busy].mean())
        widths = limits["hi"] - limits["lo"]
        assert widths[is_quiet].median() < 0.15 * widths[is_busy].median()
    assert np.mean(covered) > 0.82


@pytest.mark.parametrize("end", ["2024-08-30", "2024-12-15"])
@pytest.mark.parametrize(("years", "least"), [(2, 0.2), (5, 0.2), (3, 0.0)])
def test_scattered_sales_follow_their_season(years, least, end):
    index = stamps(365 * years + 130, "D", end)
    truth = least + 3 * summer(index)
    y = pd.Series(np.random.default_rng(0).poisson(truth), index)
    model = pf.CountForecaster().fit(y[:-130])
    assert model.predict(130).mean.sum() == pytest.approx(truth[-130:].sum(), rel=0.35)


def test_the_season_of_scattered_sales_is_reported_and_saved(tmp_path):
    index = stamps(1200, "D")
    y = pd.Series(np.random.default_rng(0).poisson(0.2 + 2 * summer(index)), index)
    model = pf.AutoForecaster().fit(y)
    assert list(model.members_) == ["counts"]
    assert model.findings_["time of year"].startswith("highest in July")
    pf.save(model, tmp_path / "model.probfc")
    loaded = pf.load(tmp_path / "model.probfc")
    pd.testing.assert_series_equal(loaded.predict(200).mean, model.predict(200).mean)


@pytest.mark.parametrize("days", [8, 11, 13, 14, 17])
def test_a_weekend_is_forecast_from_a_few_days_of_hours(days):
    index = stamps(24 * (days + 3), "h", "2024-12-30 23:00")
    day = 100 + 50 * np.sin(index.hour.to_numpy() * np.pi / 12)
    truth = day * np.where(index.day_of_week >= 5, 0.5, 1)
    assert error(pf.AutoForecaster().fit(noisy(truth, index)[:-72]).predict(72), truth) < 0.06


@pytest.mark.parametrize("open_days", [5, 6])
@pytest.mark.parametrize(("days", "rate"), [(7, 30), (9, 30), (14, 30), (28, 2), (42, 2), (99, 1)])
def test_a_shop_whose_hours_end_on_a_closed_day(days, rate, open_days):
    index = stamps(24 * (days + 7), "h", "2024-12-29 23:00")
    truth = rate * ((abs(index.hour - 13) < 5) & (index.day_of_week < open_days))
    y = pd.Series(np.random.default_rng(0).poisson(truth), index)
    fc = pf.AutoForecaster(random_state=0).fit(y[:-168]).predict(168)
    assert fc.mean.sum() == pytest.approx(truth[-168:].sum(), rel=0.25)
    assert fc.mean[truth[-168:] == 0].sum() < 0.02 * fc.mean.sum()
    limits = fc.interval(90)
    assert y[-168:].between(limits["lo"], limits["hi"])[truth[-168:] > 0].mean() > 0.8


def test_a_growing_season_of_days_with_zeros_is_not_drawn_back_to_its_past():
    year = 365
    index = stamps(7 * year, "D")
    truth = 10 * np.maximum(wave(index) - 95, 0) * 1.12 ** (np.arange(7 * year) / year)
    fc = pf.AutoForecaster().fit(noisy(truth, index)[:-year]).predict(year)
    assert 0.9 * truth[-2 * year : -year].sum() < fc.point.sum() < 1.1 * truth[-year:].sum()


@pytest.mark.parametrize("n", [19, 36])
def test_a_month_that_was_never_observed_stops_no_forecast(n):
    index = stamps(n, "MS")
    y = noisy(10 * np.maximum(wave(index) - 95, 0), index).where(index.month != 3)
    assert np.isfinite(pf.AutoForecaster().fit(y).predict(12).interval(90)).all(axis=None)


@pytest.mark.parametrize("days", [560, 640])
def test_a_year_that_has_begun_to_repeat_in_days(days):
    index = stamps(days + 90, "D")
    truth = wave(index)
    with warnings.catch_warnings(action="error"):
        fc = pf.AutoForecaster().fit(noisy(truth, index)[:days]).predict(90)
    assert error(fc, truth) < 0.05


@pytest.mark.parametrize(("freq", "n", "h"), [("D", 420, 40), ("D", 690, 40), ("W", 70, 8)])
def test_a_peak_that_was_seen_once_gets_a_warning(freq, n, h):
    index = stamps(n, freq, "2024-05-28")
    with pytest.warns(UserWarning, match="a year ago"):
        pf.AutoForecaster().fit(noisy(100 + 90.0 * (index.month == 6), index)).predict(h)
    with warnings.catch_warnings(action="error"):
        pf.AutoForecaster().fit(noisy(100 + np.arange(n) / 5, index)).predict(h)
        pf.AutoForecaster().fit(noisy(100 + 900.0 * (index == index[-1]), index)).predict(h)


@pytest.mark.parametrize("days", [22, 26, 40])
def test_a_closed_weekend_is_forecast_as_zero(days):
    index = stamps(48 * days, "30min", "2024-12-20 23:30")
    truth = 50 * ((abs(index.hour - 13) < 5) & (index.day_of_week < 5))
    y = pd.Series(np.random.default_rng(0).poisson(truth), index)
    assert pf.AutoForecaster().fit(y).predict(96).total().interval(90)["hi"].item() == 0


def test_gaps_do_not_pass_for_exact_forecasts():
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(100, 5, 400), stamps(400, "D"))
    y = y.where((rng.uniform(size=400) < 0.4) | (np.arange(400) % 399 == 0))
    limits = pf.DoubleSeasonalForecaster(1).fit(y).predict(5).interval(90)
    assert (limits["hi"] - limits["lo"]).mean() == pytest.approx(2 * 1.645 * 5, rel=0.25)


def test_a_weekend_is_forecast_from_ten_days():
    index = stamps(17, "D")
    truth = np.where(index.day_of_week >= 5, 40.0, 100)
    assert error(pf.AutoForecaster().fit(noisy(truth, index)[:10]).predict(7), truth) < 0.06


@pytest.mark.parametrize(("n", "factor"), [(104, 1), (130, 1), (156, 0.6), (260, 0.6)])
def test_a_smooth_year_of_weeks(n, factor):
    index = stamps(n + 26, "W", "2025-01-31")
    truth = wave(index) * factor ** (np.arange(n + 26) > n - 21)
    models = [pf.AutoForecaster().fit(noisy(truth, index, seed=seed)[:n]) for seed in range(5)]
    assert np.mean([error(model.predict(26), truth) for model in models]) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_a_dip_of_three_months_leaves_three_years_their_season(seed):
    index = stamps(48, "MS")
    truth = wave(index) * np.where((index.year == 2023) & (index.quarter == 2), 0.1, 1)
    fc = pf.AutoForecaster().fit(noisy(truth, index, seed=seed)[:36]).predict(12)
    assert error(fc, truth) < 0.06


@pytest.mark.parametrize("days", [18, 30])
def test_a_build_up_that_ends_at_christmas(days):
    index = stamps(365 * 3 + 60, "D", "2025-01-20")
    left = (pd.to_datetime(index.year.astype(str) + "-12-24") - index).days.to_numpy()
    truth = 100 + 200 * (left >= 0) * np.maximum(1 - left / days, 0)
    assert error(pf.AutoForecaster().fit(noisy(truth, index)[:-60]).predict(60), truth) < 0.04


@pytest.mark.parametrize(("freq", "n", "stride"), [("MS", 30, 1), ("W", 110, 4), ("D", 210, 7)])
def test_updates_follow_a_trend_that_starts_after_the_fit(freq, n, stride):
    steps = np.arange(n + n * 3 // 5)
    truth = 100 + 150 * np.maximum(steps - n, 0) / n
    y = noisy(truth, stamps(len(steps), freq))
    model = pf.AutoForecaster().fit(y[:n])
    for start in range(n, len(y), stride):
        fc = model.update(y[start : start + stride]).predict(4)
    assert fc.point.mean() == pytest.approx(truth[-1], rel=0.12)


@pytest.mark.parametrize("model", [pf.AutoForecaster(), pf.CountForecaster()])
def test_a_table_of_the_days_with_a_sale_gets_a_warning(model):
    index = stamps(400, "D")
    rng = np.random.default_rng(0)
    sales = pd.Series(rng.poisson(0.5, 400), index)
    with pytest.warns(UserWarning, match="steps without a sale, fill them with 0"):
        model.fit(sales[sales > 0])
    with warnings.catch_warnings(action="error"):
        model.fit(sales.where(rng.uniform(size=400) < 0.6))
        model.fit(noisy(np.full(400, 20.0), index).where(sales > 0))
