"""The automatic forecaster finds the everyday patterns, whose right forecasts are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import probfc as pf


def check(right, h, within, noise=2.0, X=None, **settings):
    """Forecast the last `h` of the values `right` from the others, seen through noise."""
    y = right + noise * np.random.default_rng(len(right)).normal(size=len(right))
    model = pf.AutoForecaster(random_state=0, **settings).fit(y[:-h], X)
    fc = model.predict(h, X)
    np.testing.assert_allclose(fc.point, right[-h:], atol=within)
    limits = fc.interval(95)
    assert right[-h:].between(limits["lo"], limits["hi"]).mean() >= 0.8
    assert (limits["hi"] - limits["lo"]).mean() < 8 * within
    return model


def stamps(start, n, freq, tz=None):
    return pd.date_range(start, periods=n, freq=freq, tz=tz)


@pytest.mark.parametrize("seasons", [2, 3, 6])
@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("QS", 4)])
def test_a_peak_in_each_year(freq, period, seasons):
    index = stamps("2015", (seasons + 1) * period, freq)
    check(pd.Series(np.where(index.month == 7, 260.0, 120.0), index), period, 25)


@pytest.mark.parametrize("slope", [12, -6])
@pytest.mark.parametrize(
    ("freq", "n", "h"), [("YS", 10, 5), ("MS", 30, 24), ("W", 60, 26), ("D", 200, 30)]
)
def test_a_steady_trend(freq, n, h, slope):
    check(pd.Series(2000.0 + slope * np.arange(n + h), stamps("2001", n + h, freq)), h, 3 * h)


def test_growth_by_a_percentage():
    right = pd.Series(100 * 1.05 ** np.arange(60), stamps("2018", 60, "MS"))
    check(right, 12, 0.08 * right.iloc[-1], noise=1)


def test_a_busy_month_in_daily_data():
    index = pd.date_range("2020-03-01", "2024-08-20")
    check(pd.Series(100 + 60.0 * (index.month == 8) - 20 * (index.day_of_week == 6), index), 25, 15)


@pytest.mark.parametrize(
    "is_special", [lambda d: d.day == 15, lambda d: d.is_month_end], ids=["15th", "last"]
)
def test_a_day_of_the_month(is_special):
    index = pd.date_range("2023-01-01", "2024-03-20")
    right = 100 - 30.0 * (index.day_of_week >= 5) + 300 * is_special(index)
    check(pd.Series(right, index), 35, 15)


def test_a_moving_holiday_is_learned_without_being_named():
    index = pd.date_range("2019-01-01", "2024-04-07")
    mondays = pd.DatetimeIndex(
        [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in range(2019, 2025)]
    )
    model = check(pd.Series(100 - 60.0 * index.isin(mondays + pd.Timedelta("1D")), index), 14, 10)
    assert model.findings_["special days"] == "Easter +1 days"


def test_a_holiday_never_seen_is_a_rest_day_with_a_wider_interval():
    index = pd.date_range("2024-01-08", "2024-05-03")
    y = 100 - 50.0 * (index.day_of_week == 6) + np.random.default_rng(0).normal(size=len(index))
    fc = pf.AutoForecaster(holidays=["2024-05-01"]).fit(pd.Series(y, index)[:-5]).predict(5)
    np.testing.assert_allclose(fc.point, [100, 100, 50, 100, 100], atol=4)
    widths = np.ptp(fc.interval(90).to_numpy(), axis=1)
    assert widths[2] > 3 * widths[1]


def test_the_week_that_holds_a_date():
    index = pd.date_range("2014-01-06", "2024-12-02", freq="W-MON")
    holds = [(pd.date_range(day, periods=7).strftime("%m-%d") == "11-11").any() for day in index]
    check(pd.Series(100 + 120.0 * np.array(holds), index), 10, 20)


@pytest.mark.parametrize("end", ["2024-03-12", "2024-11-03", "2024-11-05"])
def test_a_peak_keeps_to_the_local_clock(end):
    index = pd.date_range(end=f"{end} 23:00", periods=1000, freq="h", tz="America/New_York")
    check(pd.Series(20 + 30.0 * (index.hour == 17), index), 48, 4, noise=0.5)


@pytest.mark.parametrize(("freq", "n"), [("MS", 24), ("QS", 20), ("W", 40), ("h", 200)])
def test_a_covariate_on_a_short_history(freq, n):
    index = stamps("2020", n + 6, freq)
    X = pd.DataFrame({"offer": np.random.default_rng(1).random(n + 6) < 0.3}, index, dtype=float)
    check(100 + 40 * X["offer"], 6, 8, X=X)


def test_a_response_that_bends():
    heat = pd.Series(np.random.default_rng(2).uniform(-5, 35, 800), stamps("2021", 800, "D"))
    check(200 + 5 * (heat - 15).abs(), 14, 15, X=heat.to_frame("heat"))


def test_one_covariate_among_two_thousand():
    X = pd.DataFrame(np.random.default_rng(3).normal(size=(400, 2000)), stamps("2022", 400, "D"))
    with pytest.warns(UserWarning, match="of 2000 columns"):
        model = check(100 + 10 * X[1234], 7, 5, X=X)
    assert "1234" in model.findings_["covariates"]


@pytest.mark.parametrize(("freq", "n"), [("MS", 60), ("W", 80), ("D", 300), ("h", 600)])
@pytest.mark.parametrize("place", [-1, -3])
@pytest.mark.parametrize("factor", [10, 0])
def test_a_spike_near_the_end(freq, n, place, factor):
    y = pd.Series(100 + 2 * np.random.default_rng(n).normal(size=n), stamps("2018", n, freq))
    y.iloc[place] *= factor
    np.testing.assert_allclose(pf.AutoForecaster().fit(y).predict(14).point, 100, atol=6)


@pytest.mark.parametrize(("freq", "n"), [("MS", 72), ("D", 300), ("h", 900)])
@pytest.mark.parametrize("seasons_ago", [0.7, 3])
def test_a_shift_in_level(freq, n, seasons_ago):
    ago = round(seasons_ago * {"MS": 12, "D": 7, "h": 72}[freq])
    right = pd.Series(100.0 + 80 * (np.arange(n) >= n - 12 - ago), stamps("2018", n, freq))
    check(right, 12, 15)


def test_zeros_before_a_launch():
    right = pd.Series(np.where(np.arange(60) < 40, 0, 50.0), stamps("2019", 60, "MS"))
    y = right * (1 + 0.05 * np.random.default_rng(0).normal(size=60))
    fc = pf.AutoForecaster().fit(y).predict(12)
    assert (fc.point - 50).abs().max() < 5 and fc.interval(90)["lo"].min() > 35


def test_intermittent_demand_has_a_median_of_zero_and_a_mean():
    y = 4.0 * (np.random.default_rng(0).random(600) < 0.2)
    fc = pf.AutoForecaster(random_state=0).fit(pd.Series(y, stamps("2023", 600, "D"))).predict(7)
    assert (fc.point == 0).all() and (fc.paths(50) % 1 == 0).all(axis=None)
    np.testing.assert_allclose(fc.mean, 0.8, atol=0.4)


def test_a_third_of_the_values_missing():
    index = stamps("2023", 400, "D")
    right = pd.Series(100 + 30.0 * (index.day_of_week == 5), index)
    y = (right + np.random.default_rng(0).normal(size=400))[:-7]
    fc = pf.AutoForecaster().fit(y.mask(np.random.default_rng(1).random(393) < 0.33)).predict(7)
    np.testing.assert_allclose(fc.point, right[-7:], atol=3)


@pytest.mark.parametrize("smallest", [0, 1e-9, 1e-3])
def test_values_near_zero_are_never_divided_by(smallest):
    rng = np.random.default_rng(0)
    for _ in range(25):
        y = np.maximum(rng.poisson(np.linspace(1, 6, 24)), smallest)
        fc = pf.AutoForecaster().fit(pd.Series(y, stamps("2020", 24, "MS"))).predict(12)
        assert fc.interval(80)["hi"].max() < 5 * y.max()


def forecast(values, freq, h):
    y = pd.Series(values, stamps("2021-01-04", len(values), freq), float)
    return pf.AutoForecaster(random_state=0).fit(y).predict(h)


def noise(n):
    return np.random.default_rng(0).normal(size=n)


@pytest.mark.parametrize(
    ("freq", "n", "h"), [("W", 156, 52), ("D", 135, 365), ("D", 730, 365), ("h", 192, 168)]
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_horizon_as_long_as_the_history(freq, n, h):
    fc = forecast(100 + noise(n), freq, h)
    assert (fc.point - 100).abs().max() < 3 and np.isfinite(fc.total().interval(90)).all(axis=None)


@pytest.mark.parametrize(
    ("freq", "n"), [("MS", 24), ("MS", 30), ("MS", 42), ("QS", 16), ("YS", 10)]
)
def test_a_last_spike_in_a_short_series(freq, n):
    fc = forecast(np.append(100 + 3 * noise(n - 1), 1000), freq, 12)
    assert (fc.point - 100).abs().max() < 15 and fc.interval(90)["hi"].max() < 1000


def test_wild_errors_on_logarithms_give_no_wild_limits():
    index = stamps("2021-01-04", 360, "h")
    is_open = (index.hour >= 9) & (index.hour < 17) & (index.day_of_week < 5)
    fc = forecast(20 + 50 * is_open + 2 * noise(360), "h", 168)
    assert fc.mean.max() < 100 and fc.interval(90)["hi"].max() < 200


@pytest.mark.parametrize(
    "is_due", [lambda d: d.day == 25, lambda d: d.is_month_end], ids=["25", "end"]
)
def test_a_monthly_payment_among_zeros(is_due):
    fc = forecast(5000 * is_due(stamps("2021-01-04", 740, "D")), "D", 30)
    np.testing.assert_allclose(fc.point, 5000 * is_due(fc.index), atol=250)


def test_a_fortnightly_peak():
    check(pd.Series(100 + 80.0 * (np.arange(214) % 14 == 4), stamps("2021", 214, "D")), 14, 8)


def test_a_discontinued_item_stays_at_zero_until_it_sells_again():
    sales = np.resize([100, 100, 100, 110, 130, 160, 60], 240) * (1 + 0.05 * noise(240))
    y = pd.Series(sales, stamps("2021", 240, "D")).mask((np.arange(240) // 14) == 13, 0)
    model = pf.AutoForecaster().fit(y[:196])
    with pytest.warns(UserWarning, match="ends in 14 zeros"):
        assert model.predict(28).point.max() < 1
    assert model.update(y[196:]).predict(7).point.mean() > 80


def test_growth_that_has_ended():
    fc = forecast(np.minimum(30 * np.arange(74) + 10, 1000) + 8 * noise(74), "W", 13)
    assert (fc.point - 1000).abs().max() < 50


def test_black_friday_is_not_the_fourth_friday():
    index = pd.date_range("2020-01-01", "2024-12-05")
    is_black = (index.month == 11) & (index.day_of_week == 4) & (index.day >= 23) & (index.day < 30)
    check(pd.Series(100 + 200.0 * is_black, index), 25, 20)


def test_a_constant_lies_within_its_interval():
    limits = forecast([7] * 28, "MS", 12).interval(90)
    assert (limits["lo"] <= 7).all() and (limits["hi"] >= 7).all()


def test_a_model_fitted_on_a_few_values_learns_from_its_updates():
    y = pd.Series(np.resize([5.0, 5, 5, 5, 5, 9, 1], 203), stamps("2021", 203, "D"))
    fc = pf.AutoForecaster().fit(y[:5]).update(y[5:196]).predict(7)
    np.testing.assert_allclose(fc.point, y[196:], atol=0.1)


def test_the_year_of_a_twice_monthly_series():
    index = stamps("2020", 120, "SMS")
    check(pd.Series(100 + 30.0 * (index.day == 1) + 80 * (index.month == 12), index), 24, 15)


def test_the_week_of_a_series_with_four_steps_a_day():
    index = stamps("2024", 308, "6h")
    check(pd.Series(100 + 30.0 * (index.hour == 12) - 40 * (index.day_of_week == 6), index), 28, 8)


@pytest.mark.parametrize(
    ("freq", "period", "n", "ago"),
    [("D", 7, 200, 10), ("D", 7, 70, 15), ("D", 7, 70, 5), ("MS", 12, 96, 14), ("h", 24, 600, 30)],
)
@pytest.mark.parametrize(("added", "factor"), [(100, 1), (-60, 1), (0, 2), (0, 0.4)])
def test_the_season_after_a_shift(freq, period, n, ago, added, factor):
    steps = np.arange(n + period)
    before = 100 + 10 * np.sin(2 * np.pi * steps / period)
    right = np.where(steps < n - ago, before, factor * before + added)
    fc = forecast(right[:n] + 0.5 * noise(n), freq, period)
    np.testing.assert_allclose(fc.point, right[n:], atol=2)
    assert np.diff(fc.interval(90)).mean() < 8  # the noise alone needs 1.6


def stepped(freq, period, n, changes):
    """A season around 100 whose level moves by `changes`, from steps before the end to sizes."""
    steps = np.arange(n + period)
    right = 100 + 10 * np.sin(2 * np.pi * steps / period)
    for ago, size in changes.items():
        right += size * (steps >= n - ago)
    return pd.Series(right[:n] + 0.5 * noise(n), stamps("2018", n, freq)), right[n:]


@pytest.mark.parametrize(("freq", "period", "n", "ago"), [("D", 7, 200, 10), ("h", 24, 600, 40)])
def test_a_shift_that_arrives_by_update(freq, period, n, ago):
    y, right = stepped(freq, period, n, {ago: 100})
    model = pf.AutoForecaster().fit(y[: -2 * ago]).update(y[-2 * ago :])
    np.testing.assert_allclose(model.predict(period).point, right, atol=2)
    assert model.findings_["shifts"] == y.index[-ago:].astype(str)[0]


@pytest.mark.parametrize("changes", [{20: -90, 4: 90}, {9: 90, 1: -90}, {5: 90}])
def test_odd_hours_are_no_new_level(changes):
    y, _ = stepped("h", 24, 600, changes)
    _, usual = stepped("h", 24, 600, {})
    np.testing.assert_allclose(pf.AutoForecaster().fit(y).predict(24).point, usual, atol=5)


@pytest.mark.parametrize("n", [8, 11, 15])
def test_a_clean_short_trend_has_narrow_intervals_that_cover(n):
    rng = np.random.default_rng(n)
    widths = []
    covered = []
    for _ in range(40):
        y = 100 + 10 * np.arange(n + 4) + 0.5 * rng.normal(size=n + 4)
        limits = forecast(y[:n], "YS", 4).interval(90)
        widths.append(np.ptp(limits.iloc[-1]))
        covered.append((limits["lo"] <= y[n:]) & (y[n:] <= limits["hi"]))
    assert np.median(widths) < 10  # less than one step of the trend
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("values", [[10, 20, 30], [90, 79, 70], [10, 20, 31, 40], [-1, -2, -3]])
def test_a_few_values_on_a_line_go_on_with_room_for_doubt(values):
    slope = (values[-1] - values[0]) / (len(values) - 1)
    fc = forecast(values, "YS", 3)
    np.testing.assert_allclose(fc.point, values[-1] + slope * np.arange(1, 4), atol=abs(slope) / 5)
    assert np.ptp(fc.interval(90).iloc[0]) > abs(slope)


@pytest.mark.parametrize("values", [[10, 20], [10, 28, 30], [20, 10, 30], [10, np.nan, 30]])
def test_a_few_values_that_show_no_line_stay_level(values):
    assert np.ptp(forecast(values, "YS", 3).point) < 1e-6


@pytest.mark.parametrize("n", [100, 365, 372])
def test_a_long_clean_line(n):
    right = pd.Series(1000 + 10.0 * np.arange(n + 28), stamps("2021", n + 28, "D"))
    check(right, 28, within=10, noise=3.0)


@pytest.mark.parametrize("freq", ["MS", "W", "D"])
@pytest.mark.parametrize("back", [1, 2])
def test_an_outage_that_has_ended(freq, back):
    y = 100 + 5 * noise(60)
    y[-4 - back : -back] = 0
    np.testing.assert_allclose(forecast(y, freq, 3).point, 100, atol=12)


@pytest.mark.parametrize("holidays", [None, "DE"])
def test_a_day_that_is_always_closed(holidays):
    days = stamps("2021", 1097, "D")  # the earlier Christmases fall on weekends
    is_closed = (days.month == 12) & days.day.isin([25, 26])
    week = np.array([100, 100, 100, 100, 110, 140, 60.0])[days.day_of_week]
    y = pd.Series((week + 5 * noise(1097)) * ~is_closed, days)
    model = pf.AutoForecaster(holidays=holidays).fit(y[:-17])
    fc = model.predict(17)
    np.testing.assert_allclose(fc.point, (week * ~is_closed)[-17:], atol=10)
    assert (fc.interval(90)[is_closed[-17:]] == 0).all(axis=None)
    assert "-12-25" not in model.findings_.get("spikes", "")
    np.testing.assert_allclose(model._weights(17), model._latest.weights)


@pytest.mark.parametrize("weeks", [3, 10, 26])
@pytest.mark.parametrize("opens", [False, True])
def test_a_change_of_opening_days(weeks, opens):
    days = stamps("2021", 744, "D")
    is_recent = np.arange(744) >= 730 - 7 * weeks
    is_open = (days.day_of_week != 6) | (is_recent == opens)
    y = pd.Series((100 + 5 * noise(744)) * is_open, days)
    fc = pf.AutoForecaster().fit(y[:-14]).predict(14)
    np.testing.assert_allclose(fc.point, 100 * is_open[-14:], atol=10)


def test_a_slow_seller_that_takes_off():
    y = np.random.default_rng(0).poisson(np.repeat([0.2, 20], [755, 17]))
    limits = forecast(y, "D", 14).interval(90)
    assert limits["lo"].between(6, 16).all() and limits["hi"].between(24, 36).all()


def test_demand_that_has_faded():
    y = np.random.default_rng(0).poisson(np.repeat([3, 0.2], [700, 72]))
    assert forecast(y, "D", 28).mean.between(0.1, 0.45).all()


def test_a_shift_is_dated_rightly_in_a_history_longer_than_the_members_read():
    y, _ = stepped("D", 7, 4200, {20: 100})
    assert pf.AutoForecaster().fit(y).findings_["shifts"] == y.index[-20:].astype(str)[0]


def test_a_few_holidays_on_the_first_make_no_monthly_rule():
    days = stamps("2021", 424, "D")
    y = pd.Series(100 + 3 * noise(424), days)
    y[["2021-04-01", "2021-07-01", "2021-11-01", "2022-02-01"]] = 40
    np.testing.assert_allclose(pf.AutoForecaster().fit(y).predict(3).point, 100, atol=4)


def falls_through_zero():
    """Hourly temperatures that stay just above zero for months, and then dip below it."""
    hours = np.arange(6000)
    level = np.interp(hours, [0, 2000, 3300, 3900, 4600, 6000], [25, 1.5, 1.5, -4, 20, 25])
    daily = np.abs(level) * (0.2 * np.sin(hours * np.pi / 12) + 0.03 * noise(6000))
    return pd.Series(level + daily, stamps("2021", 6000, "h"))


@pytest.mark.parametrize("seen", [4300, 4700, 6000])
@pytest.mark.parametrize("model", [pf.AutoForecaster(), pf.DoubleSeasonalForecaster()], ids=str)
def test_logarithms_do_not_run_away_after_a_fall_below_zero(model, seen):
    y = falls_through_zero()[:seen]
    assert model.fit(y[:3200]).update(y[3200:]).predict(168).point.abs().max() < 50


def test_a_member_that_once_ran_away_does_not_widen_the_interval():
    def erratic(y, h):
        return np.full(h, 1e12 if 230 < len(y) < 240 else y.mean())

    members = [pf.FunctionForecaster(erratic), pf.ThetaForecaster()]
    limits = pf.Combination(members).fit(50 + noise(300)).predict(30).interval(90)
    assert np.diff(limits).max() < 8


def test_sawteeth_after_a_calm_fit_do_not_run_away():
    tooth = np.concatenate([np.full(20, 1.0), np.linspace(1, 0, 400)])
    logs = np.concatenate([np.zeros(1000), np.tile(tooth, 4)]) + 0.02 * noise(2680)
    y = pd.Series(100 * np.exp(logs), stamps("2021", 2680, "h"))
    model = pf.DoubleSeasonalForecaster().fit(y[:1000]).update(y[1000:])
    assert model.predict(168).point.max() < 1.01 * y.max()


@pytest.mark.parametrize("easing", [100, 400])
def test_shifts_that_have_faded_are_not_carried_into_the_forecast(easing):
    tooth = np.concatenate([np.full(20, 1.0), np.linspace(1, 0, easing)])
    teeth = np.concatenate([np.zeros(1000), np.tile(tooth, 4)])
    y = pd.Series(100 * teeth + 2 * noise(len(teeth)), stamps("2021", len(teeth), "h"))
    np.testing.assert_allclose(pf.DirectForecaster().fit(y).predict(168).point, 0, atol=20)


def test_a_sudden_recovery_from_a_slow_slump():
    y, usual = stepped("h", 24, 1000, {})
    y.iloc[-48:-8] -= np.minimum(1.5 * np.arange(40), 45)
    np.testing.assert_allclose(pf.AutoForecaster().fit(y).predict(24).point, usual, atol=15)


@pytest.mark.parametrize("freq", ["h", "30min", "15min"])
def test_the_time_of_year_is_learned_from_steps_within_a_day(freq):
    index = pd.date_range("2021-01-01", "2023-04-15", freq=freq)
    truth = pd.Series(100 + 30 * np.cos(2 * np.pi * index.day_of_year / 365.25), index)
    past = (truth + noise(len(index)))[:"2023-03-15"]
    fc = pf.CalendarForecaster().fit(past).predict(len(index) - len(past))
    np.testing.assert_allclose(fc.point, truth[fc.index], atol=4)


def test_the_day_ahead_member_learns_a_product_of_covariates():
    index = stamps("2021", 24 * 300, "h")
    daily = np.repeat(noise(600).reshape(300, 2).clip(-2, 2), 24, axis=0)
    X = pd.DataFrame(daily, index, ["load", "wind"])
    truth = 5 * (X["load"] - X["wind"] - X["load"] * X["wind"])
    y = truth + noise(len(index))
    fc = pf.DayAheadForecaster(half_life=300).fit(y[:-168], X).predict(168, X)
    assert (fc.point - truth).abs().mean() < 1


@pytest.mark.parametrize("half_life", [0, -3, np.nan, "long"])
def test_the_day_ahead_member_refuses_a_bad_half_life(half_life):
    with pytest.raises(ValueError, match="half_life"):
        pf.DayAheadForecaster(24, half_life=half_life).fit(noise(500))


def test_slow_swings_widen_a_distant_total_and_no_single_step(monkeypatch):
    model = pf.AutoForecaster(periods=1, random_state=0).fit(lfilter([1], [1, -0.9], noise(400)))
    fc = model.predict(100)
    steps, total = fc.interval(90), np.diff(fc.total().interval(90))
    monkeypatch.setattr("probfc.auto._answer._SLOW_SWINGS", 0.0)
    without = model.predict(100)
    pd.testing.assert_frame_equal(steps, without.interval(90))
    assert 1.05 < total / np.diff(without.total().interval(90)) < 1.5


@pytest.mark.parametrize("freq", ["D", "6h"])
@pytest.mark.parametrize("origin", ["2023-08-01", "2023-08-14"])
@pytest.mark.parametrize("left", [0, 60])
def test_a_yearly_shutdown_or_lull_and_the_return_from_it(freq, origin, left):
    index = pd.date_range("2020-01-01", "2023-09-10", freq=freq)
    index = index[index >= "2021-06"] if freq != "D" else index
    is_shut = (index.month == 8) & (index.day >= 6) & (index.day <= 17)
    right = pd.Series(np.where(is_shut, left, 200.0), index)
    y = right * (1 + 0.03 * noise(len(index)))
    past = y[:origin]
    fc = pf.AutoForecaster(random_state=0).fit(past).predict(len(y) - len(past))
    np.testing.assert_allclose(fc.point, right[fc.index], atol=20)


def test_a_business_that_opens_for_the_summer():
    index = pd.date_range("2019-01-01", "2021-10-31")
    right = pd.Series(300.0 + 180 * (index.day_of_week > 4), index) * index.month.isin(range(5, 10))
    y = right * (1 + 0.05 * noise(len(index)))
    model = pf.AutoForecaster(random_state=0).fit(y[:"2021-04-10"])
    fc = model.predict(200)
    np.testing.assert_allclose(fc.point, right[fc.index], rtol=0.1)
    assert model.findings_["special days"] == "shut from 1 October to 30 April"
    assert fc.interval(90)[:"2021-04-30"].max(axis=None) == 0


@pytest.mark.parametrize("n", [380, 745])
def test_a_curve_is_no_run_of_special_days(n):
    y = pd.Series(1000 + 10.0 * np.arange(n) + 3 * noise(n), stamps("2021", n, "D"))
    assert pf.CalendarForecaster().fit(y).special_days_ == []


@pytest.mark.parametrize("freq", ["D", "W"])
@pytest.mark.parametrize("age", [5, 10])
@pytest.mark.parametrize("size", [1500, -80])
def test_a_shift_that_is_fading_goes_on_fading(freq, age, size):
    since = np.arange(90 + age + 30) - 90
    right = 100 + np.where(since >= 0, size * 0.85 ** np.abs(since), 0)
    y = pd.Series(right + noise(len(right)), stamps("2021", len(right), freq))
    fc = pf.AutoForecaster(random_state=0).fit(y[:-30]).predict(30)
    naive = np.abs(y.iloc[-31] - right[-30:]).mean()
    assert np.abs(fc.point - right[-30:]).mean() < naive / 2
    limits = fc.interval(90)
    assert y[-30:].between(limits["lo"], limits["hi"]).mean() > 0.8


@pytest.mark.parametrize(("freq", "n"), [("MS", 48), ("D", 300)])
def test_a_price_that_is_held_is_not_forecast_to_move(freq, n):
    steps = np.searchsorted([0.2, 0.4, 0.7], np.arange(n) / n)
    model = pf.AutoForecaster().fit(pd.Series(2 + 0.5 * steps, stamps("2019", n, freq)))
    np.testing.assert_allclose(model.predict(12).point, 3.5, atol=0.01)
    assert model.predict(12).interval(95)["hi"].iloc[-1] > 3.7
    model.update(3.5 + 0.1 * np.arange(n))
    assert "last-value" not in model.members_


@pytest.mark.parametrize("zeros", [3, 8])
def test_new_zeros_after_steady_sales_get_a_warning(zeros):
    y = pd.Series(200 + 10 * noise(300), stamps("2021", 300, "D"))
    y.iloc[-zeros:] = 0
    with pytest.warns(UserWarning, match=f"ends in {zeros} zeros .* missing values"):
        assert pf.AutoForecaster().fit(y).predict(7).point.max() < 20
    as_missing = pf.AutoForecaster().fit(y.replace(0, np.nan)).predict(7)
    np.testing.assert_allclose(as_missing.point, 200, atol=15)


@pytest.mark.parametrize("back", [1, 5, 40])
def test_one_freak_order_among_scattered_sales(back):
    y = np.random.default_rng(0).poisson(0.7, 60).astype(float)
    y[-back] = 1e6
    np.testing.assert_allclose(pf.AutoForecaster().fit(y).predict(3).mean, 0.7, atol=0.4)


@pytest.mark.parametrize("freq", ["MS", "QS", "YS"])
def test_a_long_cycle_of_no_fixed_length_is_followed(freq):
    recursion = [1, -1.6, 0.9]  # swings of about eleven steps
    values = 50 + lfilter([1], recursion, noise(400))[100:]
    y = pd.Series(values, stamps("1750", 300, freq))
    model = pf.AutoForecaster().fit(y[:200])
    table = model.replay(y[200:], 3).dropna()
    best_possible = np.sqrt(np.cumsum(np.square([1, 1.6, 1.6**2 - 0.9])).mean())
    assert np.sqrt(np.mean((table["y"] - table["Auto"]) ** 2)) < 1.25 * best_possible


def noisy(truth, index, seed=0):
    return pd.Series(truth * np.random.default_rng(seed).lognormal(0, 0.04, len(index)), index)


@pytest.mark.parametrize(
    ("freq", "period", "first", "last"), [("MS", 12, 20, 30), ("D", 7, 10, 18)]
)
def test_a_season_is_taken_up_once_updates_have_shown_it_twice(freq, period, first, last):
    truth = np.where(np.arange(last + period) % period == 5, 200, 100)
    y = noisy(truth[:last], pd.date_range("2020", periods=last, freq=freq))
    model = pf.AutoForecaster().fit(y[:first])
    for step in range(first, last):
        model.update(y[step : step + 1])
    np.testing.assert_allclose(model.predict(period).point, truth[last:], rtol=0.15)


@pytest.mark.parametrize(("freq", "period", "n"), [("MS", 12, 20), ("W", 52, 80), ("h", 24, 40)])
def test_a_season_that_has_begun_to_repeat_is_forecast(freq, period, n):
    truth = 100 + 40 * np.sin(2 * np.pi * np.arange(n + period) / period)
    y = noisy(truth[:n], pd.date_range("2020", periods=n, freq=freq))
    assert np.abs(pf.AutoForecaster().fit(y).predict(period).point - truth[n:]).mean() < 6
    assert not {"last-season", "structural"} & set(pf.AutoForecaster(periods=1).fit(y).members_)


def test_a_weekday_that_is_always_closed_sells_nothing_on_a_pay_day():
    days = pd.date_range("2023", periods=300)
    truth = 100 * (days.day_of_week < 6) * (1 + 0.8 * days.day.isin([1, 15]))
    fc = pf.AutoForecaster().fit(noisy(truth, days)[:272]).predict(28)
    np.testing.assert_allclose(fc.point, truth[272:], atol=8)


@pytest.mark.parametrize("n", [110, 130])
def test_a_sharp_yearly_peak_in_weeks_is_forecast_at_its_height(n):
    weeks = pd.date_range(end="2024-01-14", periods=n + 13, freq="W")
    truth = 1000 + 1200 * np.exp(-(((weeks.day_of_year.to_numpy() - 352) / 14) ** 2))
    fc = pf.AutoForecaster().fit(noisy(truth, weeks)[:n]).predict(13)
    assert fc.point.max() == pytest.approx(truth[n:].max(), rel=0.07)


def december_peak(index):
    return 1000 + 1200 * np.exp(-(((index.day_of_year.to_numpy() - 340) / 18) ** 2))


@pytest.mark.parametrize(("freq", "n"), [("D", 740), ("D", 1500), ("B", 650)])
def test_a_yearly_peak_in_days_is_forecast_at_its_height(freq, n):
    days = pd.date_range(end="2024-01-12", periods=n + 70, freq=freq)
    truth = december_peak(days)
    fc = pf.AutoForecaster().fit(noisy(truth, days)[:n]).predict(70)
    assert np.abs(fc.point - truth[n:]).mean() < 50


@pytest.mark.parametrize(
    ("first", "last", "factor"), [(200, 999, 0.6), (550, 999, 1.4), (300, 350, 0.5)]
)
def test_a_shift_or_a_slump_does_not_hide_the_year(first, last, factor):
    days = pd.date_range(end="2024-01-12", periods=890)
    is_shifted = (np.arange(890) > first) & (np.arange(890) < last)
    truth = december_peak(days) * factor**is_shifted
    fc = pf.AutoForecaster().fit(noisy(truth, days)[:800]).predict(90)
    assert np.abs(fc.point / truth[800:] - 1).mean() < 0.035


def test_a_yearly_peak_in_hours_is_forecast_weeks_ahead():
    hours = pd.date_range(end="2023-12-15", periods=24 * 830, freq="h")
    truth = december_peak(hours) * (1 + 0.3 * np.sin(hours.hour.to_numpy() * np.pi / 12))
    h = 24 * 30
    fc = pf.AutoForecaster().fit(noisy(truth, hours)[:-h]).predict(h)
    assert np.abs(fc.point / truth[-h:] - 1).mean() < 0.035


def test_days_that_are_fed_back_do_not_run_away_after_a_steep_rise():
    hours = np.arange(24 * 84)
    rising = (100 + 100 * np.exp((hours - hours[-1]) / 100)) * (
        1 + 0.3 * np.sin(hours * np.pi / 12)
    )
    y = noisy(rising, pd.date_range("2023", periods=len(hours), freq="h"))
    assert pf.NextDayForecaster().fit(y).predict(24 * 60).point.max() < 5 * y.max()
