"""Opening hours, days of the month, fiscal periods, snapping and mistyped years."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import probfc as pf
from probfc.baselines import DayOfWeekAverage, Naive, SeasonalNaive
from probfc.core.history import History
from probfc.core.seasons import seasonal_periods

pytestmark = pytest.mark.filterwarnings("ignore::probfc.CalendarWarning")


def stamps(freq, keep, start="2024-01-03", end="2024-04-01", tz=None):
    """The stamps for which `keep(weekday, hour)` holds."""
    every = pd.date_range(start, end, freq=freq, tz=tz)
    return pd.DatetimeIndex(
        every[keep(every.day_of_week, every.hour + every.minute / 60)], freq=None
    )


def between(hours, start, stop):
    return (start <= hours) & (hours < stop)


def office(day, hour):
    return (day < 5) & between(hour, 9, 17)


def six_days(day, hour):
    return day < 6


def monthly(*days, roll=None):
    months = pd.date_range("2019-01-01", periods=72, freq="MS")
    dates = [m.replace(day=min(day, m.days_in_month)) for m in months for day in days]
    return pd.DatetimeIndex([getattr(pd.offsets.BDay(), roll)(d) if roll else d for d in dates])


def fiscal(weeks, variation=None):
    """Period ends, with years from pandas' own 52-53 week offset."""
    freq = "364D"
    if variation:
        freq = pd.offsets.FY5253(weekday=5, startingMonth=1, variation=variation)
    turns = pd.date_range("2011-01-29", periods=21, freq=freq)
    ends = [turn + pd.Timedelta(weeks=n) for turn in turns for n in np.cumsum([0, *weeks[:-1]])]
    return pd.DatetimeIndex(ends)


def counting(index):
    return pd.Series(np.arange(len(index), dtype=float), index)


ZONED = {"start": "2024-02-01", "end": "2024-11-20", "tz": "Europe/Berlin"}
CALENDARS = {
    "office": (stamps("h", office), [8, 40]),
    "office in a zone": (stamps("30min", office, **ZONED), [16, 80]),
    "split shift": (stamps("h", lambda d, h: between(h, 8, 12) | between(h, 14, 18)), [8, 56]),
    "shifts out of phase": (stamps("30min", lambda d, h: h.isin([9, 10, 11, 13.5, 14.5])), [5, 35]),
    "short Saturday": (stamps("h", lambda d, h: office(d, h) | (d == 5) & between(h, 9, 13)), [44]),
    "six days": (stamps("D", six_days), [6]),
    "six days in a zone": (stamps("D", six_days, **ZONED), [6]),
    "Sunday to Thursday": (stamps("D", lambda d, h: ~d.isin([4, 5])), [5]),
    "Monday to Thursday": (stamps("D", lambda d, h: d < 4), [4]),
    "three days": (stamps("D", lambda d, h: d.isin([0, 2, 4]), end="2024-07-01"), [3]),
    "bar": (stamps("h", lambda d, h: ~between(h, 4, 18), **ZONED), [10, 70]),
    "all day, Sunday to Thursday": (stamps("h", lambda d, h: ~d.isin([4, 5]), **ZONED), [24, 120]),
    "1st and 15th": (monthly(1, 15), [2, 24]),
    "15th and last": (monthly(15, 31), [2, 24]),
    "pay days": (monthly(15, 31, roll="rollback"), [2, 24]),
    "1st and 16th, early": (monthly(1, 16, roll="rollback"), [2, 24]),
    "5th and 20th, late": (monthly(5, 20, roll="rollforward"), [2, 24]),
    "thirds": (monthly(10, 20, 31), [3, 36]),
    "30th": (monthly(30), [12]),
    "third Friday": (pd.date_range("2019", periods=60, freq="WOM-3FRI").tolist(), [12]),
    "last Monday": (pd.date_range("2019", periods=60, freq="LWOM-MON").tolist(), [12]),
    "4-4-5": (fiscal([4, 4, 5] * 4)[1:60], [3, 12]),
    "5-4-4 starts": (fiscal([5, 4, 4] * 4)[:60] + pd.Timedelta(days=1), [3, 12]),
    "4-5-4, nearest": (fiscal([4, 5, 4] * 4, "nearest")[5:], [3, 12]),
    "4-4-5, last, starts": (fiscal([4, 4, 5] * 4, "last") + pd.Timedelta(days=1), [3, 12]),
    "13 periods": (fiscal([4] * 13, "nearest"), [13]),
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("holes", [[], [7, 20, 21]])
def test_a_calendar_continues_its_own_pattern(name, holes, tmp_path):
    index, periods = CALENDARS[name]
    y = counting(pd.DatetimeIndex(index))
    n = 2 * len(y) // 3
    model = Naive().fit(y[:n].drop(y.index[holes]))
    assert np.flatnonzero(np.isnan(model.history_.y)).tolist() == holes
    assert seasonal_periods(model.history_, cycles=1) == periods
    pf.save(model, tmp_path / "model")
    model = pf.load(tmp_path / "model")
    assert model.predict(len(y) - n).index.tolist() == y.index[n:].tolist()
    assert model.update(y[n + 1 : -3]).refit(9).predict(3).index.tolist() == y.index[-3:].tolist()


@pytest.mark.parametrize("name", ["office in a zone", "six days", "pay days", "4-4-5", "bar"])
def test_late_stamps_snap_on_any_calendar(name):
    index = CALENDARS[name][0][:300]
    delays = pd.to_timedelta(np.random.default_rng(0).integers(-3, 5, len(index)), unit="s")
    y = counting(index + delays)
    with pytest.warns(pf.CalendarWarning) as notes:
        model = Naive().fit(y[:-6])
    assert sum("moved" in str(note.message) for note in notes) == 1
    assert model.update(y[-6:-3]).predict(3).index.tolist() == index[-3:].tolist()
    assert History.from_series(y, y.to_frame("x")).X[:, 0].tolist() == y.tolist()
    table = pf.backtest(Naive(), y, cutoffs=y.index[-5:-1]).to_frame()
    assert table["cutoff"].tolist() == index[-5:-1].tolist()


@pytest.mark.parametrize("freq", ["10s", "min", "7min", "h", "6h", "D", "W", "MS"])
@pytest.mark.parametrize("start", ["2024-01-01", "2024-01-01 09:37"])
def test_late_stamps_snap_at_any_step_and_phase(freq, start):
    index = pd.date_range(start, periods=60, freq=freq)
    most = 900 if freq == "10s" else 4000
    late = index + pd.to_timedelta(np.random.default_rng(0).integers(0, most, 60), unit="ms")
    assert Naive().fit(counting(late)).history_.index.tolist() == index.tolist()


def test_stamps_that_fit_no_calendar_are_named():
    rng = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=99, freq="h")
    late = hours + pd.to_timedelta(rng.integers(0, 4, 99), unit="s")
    log = hours[0] + pd.to_timedelta(np.sort(rng.choice(10**6, 99, replace=False)), unit="s")
    for index, extra, message in [
        (late, "2024-01-02 03:17:22", "03:17:22 is off the grid"),
        (late, "2024-01-02 03:00:09", "fall on the same step"),
        (stamps("h", office), "2024-01-10 10:30", "10:30:00 is off the grid"),
        (monthly(1, 15), "2020-03-09", "2020-03-09 00:00:00 is off the grid"),
        (fiscal([4, 4, 5] * 4)[:40], "2012-03-09", "2012-03-09 00:00:00 is off the grid"),
        (pd.date_range("2024", periods=60, freq="W"), "2024-03-12", "03-12 00:00:00 is off"),
        (log, "2024-01-02", "irregular.*every=.*combine="),
        (hours, "2024-01-02", "duplicate.*every=.*combine="),
    ]:
        with pytest.raises(ValueError, match=message):
            Naive().fit(counting(index.append(pd.to_datetime([extra]))))


@pytest.mark.parametrize(("freq", "n"), [("D", 50), ("D", 200), ("h", 100), ("15min", 1500)])
@pytest.mark.parametrize("share", [0.05, 0.4])
def test_random_gaps_and_outages_are_not_closures(freq, n, share):
    rng = np.random.default_rng(0)
    every = pd.date_range("2024-01-01", periods=n, freq=freq)
    closures = 0
    for _ in range(50):
        kept = rng.random(n) > share
        start = rng.integers(n)
        kept[start : start + n // 10] = False
        history = History.from_series(counting(every)[kept])
        closures += len(history) != np.ptp(np.flatnonzero(kept)) + 1
    assert closures <= 2


def test_two_absent_sundays_are_enough_and_one_is_not():
    for end, following in [("2024-01-20", "Monday"), ("2024-01-13", "Sunday")]:
        y = counting(stamps("D", six_days, "2024-01-01", end))
        assert Naive().fit(y).predict(1).index[0].day_name() == following


def test_a_stated_frequency_is_believed():
    days = pd.date_range("2024-01-01", "2024-03-02")
    with warnings.catch_warnings(action="error"):
        blank = Naive().fit(counting(days).where(days.day_of_week < 6))
        assert blank.predict(1).index[0].day_name() == "Sunday"
        index = pd.bdate_range(days[0], days[-1], freq="C", weekmask="1111110")
        assert seasonal_periods(History.from_series(counting(index))) == [6]


def test_the_user_overrules_what_is_inferred():
    y = counting(stamps("h", office, end="2024-02-03"))
    with pytest.warns(pf.CalendarWarning, match="'Sat', 'Sun', '17:00-09:00'.*closed=False"):
        Naive().fit(y)
    with warnings.catch_warnings(action="error"):
        assert str(Naive().fit(y, closed=False).predict(1).index[0]) == "2024-02-02 17:00:00"
        longer = Naive().fit(y, closed=["Sunday", "17:00-09:00"])
        assert str(longer.predict(1).index[0]) == "2024-02-03 09:00:00"
        weekdays = counting(pd.bdate_range("2024-01-01", "2024-02-02"))
        assert Naive().fit(weekdays).predict(1).index[0].day_name() == "Monday"
        assert Naive().fit(weekdays, closed=False).predict(1).index[0].day_name() == "Saturday"


def test_rows_in_closed_times_are_counted_and_left_out():
    y = counting(pd.date_range("2024-01-07", "2024-02-05"))
    with pytest.warns(pf.CalendarWarning, match="left out 4 rows"):
        model = Naive().fit(y[:-2], closed="Sun")
    with pytest.warns(pf.CalendarWarning, match="left out 1 row "):
        model.update(y[-2:-1])
    assert model.update(y[-1:]).history_.y.tolist() == y[y.index.day_of_week < 6].tolist()


@pytest.mark.parametrize(
    ("freq", "closed", "message"),
    [
        ("D", True, "closed must be"),
        ("D", "Sun 25:00-26:00", "closed must be"),
        ("D", [6], "closed must be"),
        ("D", "18:00-09:00", "leaves no stamp"),
        ("MS", "Sun", "divides one"),
    ],
)
def test_a_wrong_closed_is_explained(freq, closed, message):
    with pytest.raises(ValueError, match=message):
        Naive().fit(counting(pd.date_range("2024", periods=30, freq=freq)), closed=closed)


def test_backtests_and_panels_say_it_once_and_take_closed():
    y = counting(stamps("D", six_days, end="2024-03-02"))
    table = pd.concat(pd.DataFrame({"unique_id": k, "ds": y.index, "y": y}) for k in "abc")
    for run in (
        lambda **options: pf.backtest(Naive(), y, 7, n_windows=3, **options),
        lambda **options: pf.forecast_panel(Naive(), table, 7, **options),
        lambda **options: pf.backtest_panel(Naive(), table, 7, n_windows=3, **options),
    ):
        with pytest.warns(pf.CalendarWarning) as notes:
            assert 6 not in run().to_frame()["ds"].dt.day_of_week.tolist()
        assert len(notes) == 1
    assert (
        6
        in pf.forecast_panel(Naive(), table, 7, closed=False).to_frame()["ds"].dt.day_of_week.values
    )
    for result in (
        pf.backtest(Naive(), y, 7, n_windows=3, closed="Sat-Sun"),
        pf.backtest_panel(Naive(), table, 7, n_windows=3, closed="Sat-Sun"),
    ):
        assert result.to_frame()["ds"].dt.day_of_week.max() == 4


@pytest.mark.parametrize(
    ("n", "typos"),
    [
        (700, {699: 2204}),
        (700, {300: 2032}),
        (700, {699: 2025}),
        (700, {0: 1923}),
        (60, {30: 2024}),
        (60, {30: 2013}),
        (400, {9: 2203, 10: 2203, 11: 2203}),
        (400, {9: 2203, 50: 2032, 70: 1923}),
    ],
)
def test_a_mistyped_year_is_named(n, typos):
    days = pd.date_range("2023-01-01", periods=n)
    typed = [day.replace(year=typos.get(row, day.year)) for row, day in enumerate(days)]
    with pytest.raises(ValueError, match=f"the stamp ({'|'.join(map(str, typos.values()))})-"):
        Naive().fit(counting(pd.DatetimeIndex(typed)))


def test_a_mistyped_year_in_whole_numbers_and_in_an_update():
    with pytest.raises(ValueError, match="the stamp 2204"):
        Naive().fit(counting([*range(1990, 2024), 2204]))
    model = Naive().fit(counting(pd.date_range("2024-01-01", periods=60)))
    late = counting(pd.to_datetime(["2042-03-01"]))
    with pytest.raises(ValueError, match=r"the stamp 2042-03-01.*blank"):
        model.update(late)
    model.update(late.reindex(pd.date_range("2024-03-01", "2042-03-01")))
    assert model.predict(1).index[0] == pd.Timestamp("2042-03-02")


@pytest.mark.parametrize(
    ("before", "outage", "after"), [(90, 1100, 30), (400, 200, 1), (9, 900, 9)]
)
def test_a_real_outage_loads(before, outage, after):
    days = pd.date_range("2020-01-01", periods=before + outage + after)
    history = History.from_series(counting(days[:before].append(days[-after:])))
    assert np.isnan(history.y).sum() == outage


def test_nothing_is_drawn_across_closed_hours():
    y = counting(stamps("h", office, end="2024-02-03"))
    ax = Naive().fit(y).predict(16).plot(level=90)
    for line in ax.lines:
        drawn = pd.Series(line.get_ydata(), pd.DatetimeIndex(line.get_xdata()))
        joined = drawn.notna() & drawn.shift().notna()
        assert (drawn.index.diff()[joined] == pd.Timedelta(hours=1)).all()
    assert len(ax.collections[0].get_paths()) == 2


SEASONAL = {
    "seasonal naive": SeasonalNaive(),
    "day of week": DayOfWeekAverage(),
    "curves": pf.CurveForecaster(random_state=0),
    "auto": pf.AutoForecaster(random_state=0),
}


@pytest.mark.parametrize("name", SEASONAL)
@pytest.mark.parametrize(("freq", "keep"), [("h", office), ("D", six_days)])
def test_seasons_count_open_steps(name, freq, keep):
    index = stamps(freq, keep, end="2024-06-01")[3:]
    right = pd.Series(100.0 + 30 * (index.hour == 12) + 50 * (index.day_of_week == 4), index)
    y = right + np.random.default_rng(0).normal(size=len(index))
    h = 43 if freq == "h" else 8
    point = SEASONAL[name].fit(y[:-h]).predict(h).point
    assert (point - right[-h:]).abs().max(skipna=False) < 6


FORECASTERS = [
    *(getattr(pf.baselines, name)() for name in pf.baselines.__all__),
    pf.MultiQuantileForecaster(lags=2, n_paths=200),
    pf.RegressionForecaster(),
    pf.FunctionForecaster(lambda y, h: np.tile(y[-50:], (h, 1))),
    pf.BlockBootstrap(Naive()),
    pf.SplitConformal(Naive()),
    pf.WeightedConformal(Naive()),
    pf.AdaptiveConformal(Naive()),
    pf.ConformalPID(Naive()),
    pf.ConformalBootstrap(Naive()),
    pf.CurveForecaster(),
    pf.LongHorizonForecaster(),
    pf.NeighborExpertsForecaster(),
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", FORECASTERS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(
    "index",
    [
        stamps("2h", lambda d, h: (d < 5) & between(h, 10, 17), end="2024-05-04")[1:],
        stamps("D", six_days, end="2025-03-01"),
    ],
    ids=["office", "six days"],
)
def test_every_forecaster_follows_the_calendar(model, index):
    noise = np.random.default_rng(0).normal(size=len(index))
    y = pd.Series(50 + index.hour + index.day_of_week + noise, index)
    fitted = clone(model).fit(y[:-10]).update(y[-10:-7])
    point = fitted.predict(7).point
    assert point.index.tolist() == index[-7:].tolist()
    assert (point - y[-7:]).abs().max(skipna=False) < 15
    table = pf.backtest(model, y, h=2, n_windows=3, stride=2, refit=False, n_paths=0).to_frame()
    assert table["ds"].tolist() == index[-6:].tolist()


@pytest.mark.parametrize(("freq", "keep"), [("D", six_days), ("h", office)])
def test_times_that_are_always_blank_are_closed_and_other_blanks_are_gaps(freq, keep):
    every = stamps(freq, lambda day, hour: day >= 0, end="2024-03-31 23:00")
    is_open = keep(every.day_of_week, every.hour)
    y = counting(pd.DatetimeIndex(every, freq=None))
    y[y.index[is_open][[9, 31]]] = np.nan
    assert len(History.from_series(y)) == len(y)
    with pytest.warns(pf.CalendarWarning, match="never a value") as notes:
        history = History.from_series(y.where(is_open))
    assert len(notes) == 1
    np.testing.assert_array_equal(history.y, y[is_open])
    assert len(History.from_series(y.where(is_open), closed=False)) == len(y)


@pytest.mark.parametrize(
    ("freq", "keep", "end", "extra"),
    [
        ("D", six_days, "2025-05-24", ["2024-06-09"]),
        ("D", six_days, "2025-05-24", ["2023-12-31", "2024-06-09", "2025-05-25"]),
        ("h", office, "2025-01-01", ["2024-06-08 10:00"]),
        ("h", office, "2024-02-10", ["2024-01-17 20:00"]),
    ],
)
def test_exceptional_rows_open_nothing(freq, keep, end, extra):
    usual = stamps(freq, keep, end=end)
    y = counting(usual.union(pd.to_datetime(extra)))
    with pytest.warns(pf.CalendarWarning, match=f"left out {len(extra)} row.*closed=False"):
        history = History.from_series(y)
    assert history.index.tolist() == usual.tolist()
    assert history.y.tolist() == y[usual].tolist()
    assert np.isfinite(History.from_series(y, closed=False).y).sum() == len(y)


def test_a_monthly_or_a_new_opening_is_no_exception():
    days = pd.date_range("2023-01-02", "2024-06-01")
    for is_extra in (days.day <= 7, days > "2024-05-10"):
        y = counting(days)[(days.day_of_week < 6) | is_extra]
        assert len(History.from_series(y)) == len(days)


def test_the_means_of_a_week_count_open_steps():
    index = stamps("D", six_days)
    model = DayOfWeekAverage().fit(pd.Series(1.0 + index.day_of_week, index))
    assert model.means_.tolist() == model.predict(6).point.tolist() == [2, 3, 4, 5, 6, 1]


def test_a_total_leaves_out_closed_days():
    index = stamps("D", six_days)
    assert Naive().fit(pd.Series(10.0, index)).predict(6).total().point.item() == 60
