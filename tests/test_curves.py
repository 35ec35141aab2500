"""The curve forecaster on awkward calendars, and the per-slot benchmarks."""

import numpy as np
import pandas as pd
import pytest

import probfc as pf
from probfc.baselines import GAM, SAR, SARX


def load(stamps, seed=0):
    """A daily cycle on the wall clock, lower at weekends, with persistent noise."""
    noise = np.convolve(np.random.default_rng(seed).normal(size=len(stamps)), 0.9 ** np.arange(60))
    clock = np.asarray(stamps.hour + stamps.minute / 60)
    mean = pd.Series(100 + 20 * np.sin(clock * np.pi / 12) - 15 * (stamps.day_of_week > 4), stamps)
    return mean + 0.2 * noise[: len(stamps)], mean


@pytest.mark.parametrize(("day", "steps"), [("2024-03-31", 46), ("2024-10-27", 50)])
@pytest.mark.parametrize("before", [0, 5])
def test_days_when_the_clocks_change(day, steps, before):
    end = pd.Timestamp(day) + pd.Timedelta("3D")
    y, mean = load(pd.date_range(end - pd.Timedelta("70D"), end, freq="30min", tz="Europe/Paris"))
    origin = y.index.get_loc(day).start + before
    model = pf.CurveForecaster(48, random_state=0).fit(y[:origin])
    fc = model.predict(steps + 48)
    assert len(y[day]) == steps and fc.index.equals(y.index[origin : origin + steps + 48])
    assert (fc.point - mean[fc.index]).abs().max() < 2.5
    assert np.ptp(fc.interval(90).to_numpy(), axis=1).min() > 0
    # A curve misplaced by the hour that the clocks moved would be out by 5.
    later = model.update(y[origin:-49]).predict(48)
    assert (later.point - mean[later.index]).abs().max() < 2.5


def test_the_known_part_of_a_day_sharpens_the_rest():
    y, _ = load(pd.date_range("2024-01-01", periods=24 * 60, freq="h"))
    early = pf.CurveForecaster().fit(y[:-24]).predict(24).interval(90).iloc[12]
    late = pf.CurveForecaster().fit(y[:-12]).predict(12).interval(90).iloc[0]
    assert late.name == early.name and np.ptp(late.to_numpy()) < 0.7 * np.ptp(early.to_numpy())


@pytest.mark.parametrize(
    "groups", ["auto", "edf", lambda days: days.day_of_week > 4], ids=["auto", "edf", "own"]
)
def test_intervals_and_bands_hold_beyond_a_day_with_gaps(groups):
    y, _ = load(pd.date_range("2023-01-01", periods=6 * 500, freq="4h"))
    y = y.mask(np.random.default_rng(1).random(len(y)) < 0.01)
    model = pf.CurveForecaster(start="12:00", groups=groups, calibration=80, random_state=0)
    scores = (
        pf.backtest(model, y, 10, n_windows=120, stride=13, refit=False, n_paths=20)
        .scores()
        .iloc[0]
    )
    assert scores["coverage_90"] == pytest.approx(0.9, abs=0.04)
    assert scores["path_coverage_90"] == pytest.approx(0.9, abs=0.08)


def test_holidays_are_left_out_yet_forecast():
    y, mean = load(pd.date_range("2021-01-01", "2024-07-04 23:00", freq="4h"))
    off = y.index.normalize().isin(
        pd.date_range("2021-01-07", "2024-12-31", freq="49D").union([pd.Timestamp("2024-07-04")])
    )
    y, mean = y - 30 * off, mean - 30 * off
    aware, blind = (pf.CurveForecaster(holidays=h, calibration=60) for h in (y.index[off], None))
    assert (aware.fit(y[:-6]).predict(6).point - mean[-6:]).abs().max() < 2
    widths = [
        np.ptp(m.fit(y[:-18]).predict(6).band(98).to_numpy(), axis=1).mean() for m in (aware, blind)
    ]
    assert widths[0] < widths[1] / 5


def test_a_plain_array_with_another_period():
    t = np.arange(600)
    y = 5 * np.sin(2 * np.pi * t / 10) + 0.1 * np.random.default_rng(0).normal(size=600)
    np.testing.assert_allclose(
        pf.CurveForecaster().fit(y[:583]).predict(17).point, y[583:], atol=0.5
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lags": [30]}, "at least 37 whole curves"),
        ({"period": 10, "start": "12:00"}, "needs a period of one day"),
        ({"holidays": "Atlantis"}, "no holidays are known"),
        ({"band": "chi"}, "did you mean 'chi2'"),
        ({"groups": lambda days: [1]}, "one label for each day"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        pf.CurveForecaster(**settings).fit(load(pd.date_range("2024", periods=480, freq="h"))[0])


@pytest.mark.parametrize(
    "model",
    [
        pf.CurveForecaster(start="12:00"),
        pf.CurveForecaster(regressor=pf.CurveRegressor(), groups="edf", band="chi2"),
        SARX(),
        GAM(folds=2),
    ],
    ids=["default", "paper", "sarx", "gam"],
)
def test_the_rules_with_covariates(model):
    y, _ = load(pd.date_range("2024-01-01", periods=4 * 40 + 1, freq="6h"))
    X = pd.DataFrame({"heat": np.random.default_rng(1).normal(size=len(y))}, y.index)
    parametric = getattr(model, "band", "") == "chi2"  # it has no calibration set to run short of
    rules = [rule for rule in range(1, 11) if rule != 9 or not parametric]
    pf.testing.check_forecaster(model, y + X["heat"], X, rules=rules)


def test_the_rules_on_hours():
    for model in (pf.CurveForecaster(), SAR()):
        pf.testing.check_forecaster(model)
