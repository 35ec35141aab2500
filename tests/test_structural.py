"""Short histories, closed times and shifts, which the default hands to the structural model."""

import numpy as np
import pandas as pd
import pytest
from test_auto_seasons import error, noisy, stamps, wave

import probfc as pf


def christmas(days):
    left = (pd.to_datetime(days.year.astype(str) + "-12-24") - days).days.to_numpy()
    return 100 + 150 * (left >= 0) * np.maximum(1 - left / 30, 0)


def forecasts(truth, index, n):
    "Of the rest of `truth`, from three noisy copies of its first `n` values."
    models = [pf.AutoForecaster().fit(noisy(truth, index, seed=seed)[:n]) for seed in range(3)]
    return [model.predict(len(truth) - n) for model in models]


def by_week(daily, weeks, first=0):
    return np.mean([daily(weeks + pd.Timedelta(days=first + k)) for k in range(7)], axis=0)


@pytest.mark.parametrize("first", [0, -6], ids=["stamped first", "stamped last"])
@pytest.mark.parametrize("n", [58, 75, 97])
@pytest.mark.parametrize("seed", range(2))
def test_weeks_that_end_on_the_christmas_peak_come_down(n, first, seed):
    index = stamps(n + 10, "W", "2025-03-02" if first else "2025-02-23")
    truth = by_week(christmas, index, first)
    assert (
        error(pf.AutoForecaster().fit(noisy(truth, index, seed=seed)[:n]).predict(10), truth) < 0.07
    )


@pytest.mark.parametrize(
    ("n", "end"), [(400, "2025-01-31"), (500, "2025-01-31"), (690, "2025-01-05")]
)
def test_days_with_one_christmas_behind_them_have_the_next(n, end):
    index = stamps(n + 42, "D", end)
    truth = christmas(index)
    assert error(pf.AutoForecaster().fit(noisy(truth, index)[:n]).predict(42), truth) < 0.06


@pytest.mark.parametrize("n", [13, 14, 18, 23])
def test_a_december_that_was_seen_once_or_twice(n):
    index = stamps(n + 12, "MS", "2024-12-01")
    truth = 100 + 100.0 * (index.month == 12)
    assert np.mean([error(fc, truth) for fc in forecasts(truth, index, n)]) < 0.06


@pytest.mark.parametrize(("month", "factor"), [(5, 2), (12, 10)])
def test_a_single_odd_month_does_not_come_back(month, factor):
    index = stamps(18, "MS", "2024-08-01")
    odd = index[index.month == month][0]
    model = pf.AutoForecaster().fit(noisy(np.where(index == odd, 100 * factor, 100.0), index))
    np.testing.assert_allclose(model.predict(12).point, 100, rtol=0.1)
    assert model.findings_["spikes"] == str(odd.date())


@pytest.mark.parametrize("closed", [(5, 6), (4, 5), (6,)])
@pytest.mark.parametrize("end", ["2024-12-29", "2024-12-31"])
@pytest.mark.parametrize("n", [8, 13, 30])
def test_a_few_days_with_a_closed_weekend(n, end, closed):
    index = pd.date_range(stamps(n, "D", end)[0], periods=n + 7)
    truth = 100.0 * ~index.day_of_week.isin(closed)
    found = forecasts(truth, index, n)
    np.testing.assert_allclose(np.mean([fc.point for fc in found], axis=0), truth[n:], rtol=0.08)
    widths = np.ptp([fc.interval(90).to_numpy() for fc in found], axis=2)
    assert (np.median(widths, axis=0) <= 0.5 * truth[n:]).all()


@pytest.mark.parametrize(("freq", "year"), [("QS", 4), ("MS", 12), ("W", 52)])
@pytest.mark.parametrize("growth", [0.88, 1.12])
def test_a_season_with_zeros_grows_and_shrinks(freq, year, growth):
    index = stamps(7 * year, freq)
    truth = 10 * np.maximum(wave(index) - 95, 0) * growth ** (np.arange(7 * year) / year)
    found = forecasts(truth, index, 6 * year)
    totals = [fc.point.sum() for fc in found]
    assert np.mean(totals) == pytest.approx(truth[-year:].sum(), rel=0.07)
    assert (found[0].interval(90)["hi"][wave(index[-year:]) < 85] == 0).all()


@pytest.mark.parametrize(("freq", "n"), [("MS", 30), ("MS", 60), ("QS", 24), ("W", 40)])
@pytest.mark.parametrize("factor", [0.6, 1.6])
def test_a_shift_is_reported_and_leaves_the_intervals_narrow(freq, n, factor):
    index = stamps(n + 8, freq)
    truth = (100 if freq == "W" else wave(index)) * factor ** (np.arange(n + 8) >= n - 7)
    model = pf.AutoForecaster().fit(noisy(truth, index, 0.04)[:n])
    fc = model.predict(8)
    assert model.findings_["shifts"] == str(index[n - 7].date())
    assert error(fc, truth) < 0.06
    assert (np.ptp(fc.interval(90).to_numpy(), axis=1) / truth[n:]).mean() < 0.3


def test_short_histories_keep_the_level_for_steps_and_totals():
    index = stamps(24, "MS")
    truth = wave(index)
    steps, totals = [], []
    for seed in range(40):
        y = noisy(truth, index, 0.1, seed)
        fc = pf.StructuralForecaster(random_state=0).fit(y[:18]).predict(6)
        steps.append(y[18:].between(*fc.interval(80).to_numpy().T).mean())
        low, high = fc.total().interval(80).to_numpy()[0]
        totals.append(low <= y[18:].sum() <= high)
    assert 0.75 < np.mean(steps) < 0.95 and np.mean(totals) > 0.7


def test_an_update_sets_a_new_spike_aside_and_reopens_a_closed_day():
    index = stamps(42, "D", "2024-12-29")
    is_closed = (index.day_of_week == 6) & (np.arange(42) < 21)
    y = noisy(100.0 * ~is_closed, index)
    model = pf.StructuralForecaster().fit(y[:18])
    model.update(y[18:19] * 10)
    np.testing.assert_allclose(model.predict(3).point, [100, 0, 100], rtol=0.08)
    assert list(model.spikes_) == [index[18]]
    assert model.update(y[19:]).predict(7).interval(90)["hi"].min() > 50


@pytest.mark.parametrize(
    ("period", "message"), [(365, "at most 100"), (30, "too short"), (0, "period")]
)
def test_a_period_that_cannot_serve_is_refused(period, message):
    with pytest.raises(ValueError, match=message):
        pf.StructuralForecaster(period).fit(np.arange(20.0))


@pytest.mark.filterwarnings("ignore:y has had one run")
@pytest.mark.parametrize("start", ["2022-01-01", "2022-05-01", "2022-11-01"])
@pytest.mark.parametrize(("freq", "year"), [("MS", 12), ("W", 52), ("D", 365)])
def test_a_summer_business_in_its_second_year(start, freq, year):
    index = pd.date_range(start, periods=int(2.2 * year), freq=freq)
    truth = 100.0 * index.month.isin(range(5, 10))
    fc = pf.AutoForecaster(random_state=0).fit(noisy(truth, index)[:-year]).predict(year)
    assert error(fc, truth) < 0.15
    assert fc.mean.sum() == pytest.approx(truth[-year:].sum(), rel=0.15)
    assert fc.interval(90)["hi"].max() < 250


def test_one_run_of_sales_between_zeros_gets_a_warning_that_can_be_followed():
    y = pd.Series(np.repeat([0.0, 100, 0], [6, 6, 6]), stamps(18, "MS"))
    with pytest.warns(UserWarning, match="one run of sales between zeros"):
        assert pf.AutoForecaster().fit(y).predict(12).point.max() > 80
    assert pf.AutoForecaster().fit(y[6:]).predict(12).point.max() == 0


@pytest.mark.parametrize(
    ("freq", "peak"), [("W", [250] * 3), ("W", [300]), ("MS", [160, 250])], ids=str
)
def test_the_shape_of_one_christmas_is_kept(freq, peak):
    year = 52 if freq == "W" else 12
    index = stamps(2 * year, freq, "2023-12-24")
    truth = np.tile(np.append(np.full(year - len(peak), 100.0), peak), 2)
    for fc in forecasts(truth, index, year * 3 // 2):
        limits = fc.interval(90)[-len(peak) :]
        assert (limits["lo"] < peak).all() and (limits["hi"] > peak).all()
        assert error(fc, truth) < 0.07


@pytest.mark.parametrize(("freq", "n", "h"), [("MS", 48, 12), ("W", 160, 52), ("D", 24, 14)])
def test_a_covariate_acts_only_while_the_business_is_open(freq, n, h):
    index = stamps(n + h, freq)
    X = pd.DataFrame({"offer": 1.0 * (np.arange(n + h) % 5 < 2)}, index)
    is_open = index.day_of_week < 5 if freq == "D" else index.month.isin(range(4, 11))
    truth = 100 * is_open * (1 + X["offer"].to_numpy() / 2)
    fc = pf.AutoForecaster().fit(noisy(truth, index)[:n], X).predict(h, X)
    assert error(fc, truth) < 0.1
    assert np.median(fc.interval(90)["hi"][~is_open[n:]]) == 0


@pytest.mark.parametrize(("freq", "n", "last"), [("MS", 9, 250), ("MS", 7, 30), ("D", 6, 0)])
def test_an_odd_last_value_in_the_first_cycle_is_no_new_level(freq, n, last):
    truth = np.where(np.arange(n + 4) == n - 1, last, 100.0)
    assert np.mean([error(fc, truth) for fc in forecasts(truth, stamps(n + 4, freq), n)]) < 0.1


def test_a_first_year_that_ends_in_zeros_gets_a_warning():
    y = noisy(np.repeat([100.0, 0], [8, 4]), stamps(12, "MS"))
    with pytest.warns(UserWarning, match="if they are an off-season"):
        pf.AutoForecaster().fit(y).predict(12)
