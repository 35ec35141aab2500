"""The combination and its members keep the rules, and do no work twice."""

import numpy as np
import pandas as pd
import pytest

import probfc as pf
from probfc.auto._choice import MEMBERS
from probfc.baselines import Naive, SeasonalNaive
from probfc.cli.main import main

RULES = range(1, 12)
DAYS = pd.date_range("2023-01-02", periods=220)
HEAT = pd.DataFrame({"heat": np.random.default_rng(0).normal(size=220)}, DAYS)
SALES = (
    30 + DAYS.day_of_week + 2 * HEAT["heat"] + np.random.default_rng(1).normal(size=220)
).rename("y")
FORECASTERS = [
    pf.SmoothingForecaster(),
    pf.ThetaForecaster(),
    pf.StructuralForecaster(),
    pf.DoubleSeasonalForecaster(),
    pf.DirectForecaster(),
    pf.SimilarDaysForecaster(),
    pf.DayAheadForecaster(),
    pf.NextDayForecaster(),
    pf.CalendarForecaster(),
    pf.CountForecaster(),
    pf.Combination([Naive(), pf.ThetaForecaster()]),
    pf.AutoForecaster(),
]
each_forecaster = pytest.mark.parametrize("model", FORECASTERS, ids=lambda model: model._name)


@each_forecaster
def test_keeps_the_rules(model):
    pf.testing.check_forecaster(model, rules=RULES)


@each_forecaster
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_forecasts_to_any_horizon(model):
    fc = model.fit(SALES[:42].round()).predict(500)
    limits = fc.interval(80)
    assert np.isfinite(limits).all(axis=None) and (limits["hi"] > limits["lo"]).all()
    assert fc.point.between(0, 100).all() and np.isfinite(fc.total().interval(80)).all(axis=None)


@each_forecaster
def test_a_level_beyond_the_data_gets_a_warning(model):
    fc = model.fit(SALES[:28].round()).predict(2)
    with pytest.warns(UserWarning, match="level 99.9 is beyond what 28 values"):
        fc.interval(99.9)


@pytest.mark.parametrize("name", MEMBERS)
def test_every_member_has_a_name(name):
    model = pf.AutoForecaster(members=[name], random_state=0).fit(SALES.round())
    assert list(model.summary().index) == [name]
    assert (model.predict(7).point - 33).abs().max() < 8


def test_a_named_member_that_cannot_work_is_left_out_and_a_wrong_name_refused():
    with pytest.warns(UserWarning, match="regression cannot be fitted.*left out"):
        model = pf.AutoForecaster(members=["regression"]).fit([1.0, 2, 4, 3])
    assert list(model.members_) == ["naive"]
    with pytest.raises(ValueError, match="did you mean 'theta'"):
        pf.AutoForecaster(members=["thetta"]).fit(SALES)


def test_settings_without_effect_are_reported():
    with pytest.warns(UserWarning, match="holidays are not used"):
        pf.AutoForecaster(members=["naive"], holidays="FR").fit(SALES)
    with pytest.warns(UserWarning, match="X is not used"):
        pf.AutoForecaster(members=["naive"]).fit(SALES, HEAT)
    with pytest.raises(ValueError, match="holidays need a series with time stamps"):
        pf.AutoForecaster(holidays="FR").fit(SALES.to_numpy())


def counting_member(calls):
    def last_value(y, h):
        calls.append(len(y))
        return np.full(h, y.iloc[-1])

    return pf.FunctionForecaster(last_value)


def test_no_work_is_repeated():
    calls = []
    model = pf.Combination([counting_member(calls), SeasonalNaive(7)]).fit(SALES[:200])
    first = model.predict(7).interval(90)
    assert calls and min(calls) == 100
    calls.clear()
    pd.testing.assert_frame_equal(model.predict(7).interval(90), first)
    pd.testing.assert_frame_equal(model.predict(3).interval(90), first[:3])
    model.update(SALES[200:204])
    assert calls == []
    model.predict(7)
    assert calls and min(calls) >= 200


def test_without_a_record_the_quantiles_are_averaged():
    members = [Naive(), SeasonalNaive(7)]
    mixed = pf.Combination(members, prior=[1, 3], calibrate=False).fit(SALES).predict(5)
    first, second = (member.fit(SALES).predict(5).interval(80) for member in members)
    np.testing.assert_allclose(mixed.interval(80), 0.25 * first + 0.75 * second)


def test_a_member_that_memorises_its_history_gains_nothing():
    from sklearn.tree import DecisionTreeRegressor

    noise = 50 + np.random.default_rng(0).normal(size=600)
    tree = pf.RegressionForecaster(DecisionTreeRegressor(), lags=3, n_paths=50)
    model = pf.Combination({"tree": tree, "level": pf.SmoothingForecaster(1)}, random_state=0)
    fc = model.fit(noise).predict(1)
    assert model.summary(1).loc["tree", "1"] < 0.3
    assert np.ptp(fc.interval(90).to_numpy()) == pytest.approx(2 * 1.645, rel=0.3)


def test_a_member_cannot_read_the_future_of_a_past_covariate():
    with pytest.raises(ValueError, match="needs future values of the past covariates"):
        pf.AutoForecaster(members=[pf.MultiQuantileForecaster()], past_covariates=["heat"]).fit(
            SALES, HEAT
        )


def test_the_mean_and_holidays_on_the_command_line(tmp_path, capsys):
    y = 5.0 * (np.random.default_rng(0).random(220) < 0.2)
    table = pd.DataFrame({"shop": "a", "day": DAYS, "y": y})
    table.to_csv(file := tmp_path / "sales.csv", index=False)
    expected = pf.AutoForecaster().fit(pd.Series(y, DAYS)).predict(2).mean
    for more in (["--target", "y"], ["--id", "shop"]):
        output = str(tmp_path / "out.csv")
        assert (
            main(
                [
                    "forecast",
                    str(file),
                    "--horizon",
                    "2",
                    "--point",
                    "mean",
                    "--output",
                    output,
                    *more,
                ]
            )
            == 0
        )
        np.testing.assert_allclose(pd.read_csv(output)["Auto"], expected, rtol=1e-5)
    job = ["forecast", "--dataset", "demand", "--horizon", "48", "--holidays", "GB-ENG"]
    assert main([*job, "--output", output]) == 0
    assert pd.read_csv(output)["Auto"][24] < 31_000  # a working Monday's noon is above 36,000
    assert main([*job, "--method", "naive"]) == 2
    assert "takes no holidays" in capsys.readouterr().err


@pytest.mark.parametrize("kind", [pf.SmoothingForecaster, pf.ThetaForecaster])
def test_a_lower_limit_below_zero_is_not_blown_up(kind):
    y = np.array([3.0, 9, 20, 70, 150, 400, 250, 900, 500, 1500, 700, 1800, 600, 1200])
    fc = kind(1).fit(y).predict(6)
    limits = fc.interval(98)
    assert limits["lo"].min() < 0 and (fc.point - limits["lo"] <= limits["hi"] - fc.point).all()


def test_a_class_in_place_of_a_member_is_named():
    with pytest.raises(ValueError, match=r"forecasters, not .*ThetaForecaster"):
        pf.Combination([pf.ThetaForecaster]).fit(np.arange(9.0))


def test_bounds_in_other_units_are_warned_of():
    with pytest.warns(UserWarning, match="most values of y lie outside the bounds"):
        pf.AutoForecaster(bounds=(0, 1)).fit(np.arange(50.0, 70))


@pytest.mark.parametrize("gap", [3, 8, 20, 70])
def test_a_gap_at_the_end_widens_the_first_step(gap):
    widths = []
    for seed in range(8):
        walk = 100 + np.random.default_rng(seed).normal(size=200).cumsum()
        walk[-gap:] = np.nan
        model = pf.Combination([Naive(), pf.SmoothingForecaster(1)]).fit(walk)
        widths.append(np.ptp(model.predict(1).interval(90).to_numpy()))
    assert np.mean(widths) == pytest.approx(2 * 1.645 * np.sqrt(gap + 1), rel=0.2)


def test_members_without_a_spread_name_a_final_gap_that_their_record_cannot_span():
    walk = np.random.default_rng(0).normal(size=200).cumsum()
    walk[-150:] = np.nan
    member = pf.FunctionForecaster(lambda y, h: np.full(h, np.nanmean(y)), gaps="keep")
    with pytest.raises(ValueError, match="the last 150 values are missing"):
        pf.Combination([member]).fit(walk).predict(1)


def test_members_and_their_prior_may_be_given_by_name():
    members = {"naive": pf.ThetaForecaster(), "mine": Naive()}
    automatic = pf.AutoForecaster(members=members).fit(SALES)
    assert [type(member) for member in automatic.members_.values()] == [pf.ThetaForecaster, Naive]
    by_name = pf.Combination(members, prior={"mine": 3, "naive": 1}).fit(SALES)
    in_order = pf.Combination(members, prior=[1, 3]).fit(SALES)
    pd.testing.assert_series_equal(by_name.predict(3).point, in_order.predict(3).point)
    with pytest.raises(ValueError, match="prior must name the members"):
        pf.Combination(members, prior={"mine": 1}).fit(SALES)


@pytest.mark.parametrize("members", [np.mean, ["theta", np.mean], [Naive]])
def test_a_function_or_a_class_is_no_member(members):
    with pytest.raises(ValueError, match="FunctionForecaster"):
        pf.AutoForecaster(members=members).fit(SALES)
