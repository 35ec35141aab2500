"""Time grids, gaps and covariates, through the public interface."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import probfc as pf
from probfc.baselines import Naive, SeasonalNaive

FREQS = ["s", "15min", "h", "D", "2D", "B", "W-WED", "MS", "ME", "BMS", "BME", "QS", "QE", "YS"]


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(
    freq=st.sampled_from(FREQS),
    tz=st.sampled_from([None, "UTC", "Europe/Paris", "Australia/Lord_Howe"]),
    start=st.sampled_from(["2023-03-25", "2023-10-28 06:00", "1950-01-31"]),
    holes=st.sets(st.integers(1, 38), max_size=8),
    unit=st.sampled_from(["s", "us", "ns"]),
)
def test_the_grid_continues_whatever_is_missing(freq, tz, start, holes, unit):
    if freq in ("s", "15min", "h"):
        stamps = pd.date_range(start, periods=45, freq=freq, tz=tz, unit=unit)
    else:
        stamps = pd.date_range(start, periods=45, freq=freq, unit=unit).tz_localize(tz)
    y = pd.Series(np.arange(45.0), pd.DatetimeIndex(stamps, freq=None))
    model = Naive().fit(y[:40].drop(stamps[list(holes)]))
    assert np.flatnonzero(np.isnan(model.history_.y)).tolist() == sorted(holes)
    assert model.predict(5).index.tolist() == stamps[40:].tolist()
    assert model.update(y[41:43]).predict(2).index.tolist() == stamps[43:].tolist()


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (pd.period_range("2020-01", periods=4, freq="M"), pd.Timestamp("2020-05-01")),
        (pd.date_range("2020-01-01", periods=4).date, pd.Timestamp("2020-01-05")),
        (pd.Index([1990, 1995, 2000, 2010]), 2015),
        (pd.to_datetime([f"2020-0{m}-15" for m in (1, 2, 3, 5)]), pd.Timestamp("2020-06-15")),
        (pd.date_range("2024-01-05 13:00", periods=4, freq="bh"), pd.Timestamp("2024-01-08 09:00")),
    ],
)
def test_other_indexes(index, following):
    assert Naive().fit(pd.Series([1, 3, 2, 4], index)).predict(1).index[0] == following


def test_a_midnight_that_the_clocks_skip():
    days = pd.date_range("2011-10-10", periods=12).tz_localize(
        "America/Sao_Paulo", nonexistent="shift_forward"
    )
    model = Naive().fit(pd.Series(np.arange(10), days[:10]))
    assert model.history_.index.equals(days[:10]) and model.predict(2).index.equals(days[10:])


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([], "y is empty"),
        (np.ones((5, 2)), r"shape \(5, 2\)"),
        (pd.DataFrame({"a": [1], "b": [2]}), "choose a column"),
        (pd.Series([1, 2], ["2020-01-01", "2020-01-02"]), "pandas.to_datetime"),
        (pd.Series([1, 2], pd.to_datetime(["2020-01-01", None])), "row 1 of y has no time stamp"),
        ([1, "x", 3], "the text .*'x'.* at 1"),
        ([1, -np.inf], "infinite value at 1"),
        ([np.nan] * 4, "every value of y is missing"),
    ],
)
def test_bad_series(y, message):
    with pytest.raises(ValueError, match=message):
        Naive().fit(y)


def test_nullable_and_masked_values_are_gaps():
    for y in (pd.Series([1, None, 3], dtype="Int64"), np.ma.array([1, 99, 3], mask=[0, 1, 0])):
        np.testing.assert_array_equal(Naive().fit(y).history_.y, [1, np.nan, 3])


def test_a_failed_fit_or_update_loses_nothing():
    model = SeasonalNaive(2)
    with pytest.raises(ValueError, match="at least 3"):
        model.fit([1])
    with pytest.raises(NotFittedError):
        model.predict(1)
    model.fit([1, 2, 3, 5])
    for spoil in (lambda: model.fit([1]), lambda: model.update([7, np.inf])):
        with pytest.raises(ValueError):
            spoil()
        assert model.predict(2).point.tolist() == [3, 5]


@pytest.fixture
def driven():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        rng.normal(size=(203, 2)), pd.date_range("2024-01-01", periods=203), ["a", "b"]
    )
    y = (5 * X["a"] - X["b"] + 0.01 * rng.normal(size=203)).rename("y")
    return pf.MultiQuantileForecaster(lags=1, random_state=0).fit(y[:200], X), y, X


def test_covariates_go_by_name_and_stamp(driven):
    model, y, X = driven
    jumbled = X.assign(note="unused").iloc[::-1, ::-1]
    np.testing.assert_allclose(model.predict(3, jumbled).point, y[200:], atol=0.05)


def test_future_covariates_are_required(driven):
    model, _, X = driven
    for future, message in [
        (None, "needs future values"),
        (X[["a"]], r"lacks the covariates \['b'\]"),
        (X[:-1], "'a' has no value at 2024-07-21"),
        (X.to_numpy(), "must be a DataFrame"),
        (X.tz_localize("UTC"), "with a time zone"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict(3, future)


def test_lagged_covariates_need_no_future(driven):
    _, y, X = driven
    model = pf.MultiQuantileForecaster(lags=1, covariate_lags=[2]).fit(y.shift(2)[:200], X[:200])
    np.testing.assert_allclose(model.predict(2).point, y[198:200], atol=0.05)


def test_scattered_gaps_are_filled_only_with_a_word():
    y = np.random.default_rng(0).normal(size=400)
    y[5::10] = np.nan
    with pytest.warns(UserWarning, match="takes the value before it"):
        model = pf.MultiQuantileForecaster(lags=12).fit(y)
    with pytest.warns(UserWarning, match="interpolated"):
        assert np.isfinite(model.predict(2).point).all()


NEXT_DAY = pd.date_range("2024-01-11", periods=1)


@pytest.mark.parametrize(
    ("y_new", "message"),
    [
        (np.inf, "an infinite value"),
        (np.array([1, -np.inf]), "an infinite value"),
        (pd.Series([np.inf], NEXT_DAY), "an infinite value at 2024-01-11"),
        (pd.Series(["many"], NEXT_DAY), "the text 'many'"),
        (pd.Series([1j], NEXT_DAY), "real numbers"),
        (np.timedelta64(1, "D"), "real numbers"),
        (np.ones((1, 1)), "1-d array"),
        (pd.Series([1.0], NEXT_DAY.tz_localize("UTC")), "with a time zone"),
        (pd.Series([1.0], NEXT_DAY.shift(-1)), "does not continue"),
        (pd.Series([1.0, 2], NEXT_DAY.repeat(2)), "duplicate"),
    ],
)
def test_a_small_update_is_checked_like_a_large_one(y_new, message):
    model = Naive().fit(pd.Series(np.arange(10.0), pd.date_range("2024-01-01", periods=10)))
    with pytest.raises(ValueError, match=message):
        model.update(y_new)
    assert len(model.history_) == 10


def test_editing_one_interval_leaves_the_next_alone():
    fc = Naive().fit(np.arange(50.0) % 7).predict(2)
    first = fc.interval(90)
    expected = first.copy(deep=True).set_axis(["lo", "hi"], axis=1)
    first.columns.name = "side"
    with suppress(ValueError):  # recent versions of pandas refuse this
        first.columns.array[0] = "low"
    first.iloc[:] = 0
    pd.testing.assert_frame_equal(fc.interval(90), expected)
