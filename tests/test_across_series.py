"""The automatic forecaster learns from a whole table, and only what it may."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import probfc as pf
from probfc.cli.main import main

MONTHS = pd.date_range("2021-01", "2024-10", freq="MS")
PATTERN = np.where(MONTHS.month == 12, 2.0, 1.0)
MODEL = pf.AutoForecaster(random_state=0)


def rows(name, values, stamps=MONTHS, **columns):
    return pd.DataFrame({"unique_id": name, "ds": stamps[-len(values) :], "y": values, **columns})


def shops(count=12, seed=0):
    """Shops that sell twice as much in December, and one that has not yet seen a December."""
    rng = np.random.default_rng(seed)
    sales = [50 * (k + 1) * PATTERN * rng.lognormal(0, 0.05, len(MONTHS)) for k in range(count)]
    old = [rows(f"shop {k}", values) for k, values in enumerate(sales)]
    return pd.concat([*old, rows("new", [82.0, 77, 81])], ignore_index=True)


def forecast(table, h=3, model=MODEL, **settings):
    frame = pf.forecast_panel(model, table, h, level=80, **settings).to_frame()
    return frame.set_index(["unique_id", "ds"]).drop(columns="cutoff", errors="ignore").sort_index()


@pytest.fixture(scope="module")
def together():
    return forecast(shops())


def test_a_new_series_borrows_the_season(together):
    np.testing.assert_allclose(together.loc["new", "Auto"], [80, 160, 80], rtol=0.1)
    width = together.loc["new", "Auto-hi-80"] - together.loc["new", "Auto-lo-80"]
    assert (width / [80, 160, 80]).between(0.05, 0.4).all()  # the noise alone needs 0.13


def test_each_alone_on_request_and_in_a_small_table():
    table = shops()
    y = table[table["unique_id"] == "shop 3"].set_index("ds")["y"]
    alone = pf.AutoForecaster(random_state=0).fit(y).predict(3).point
    for found in (forecast(table, across_series=False), forecast(shops(8))):
        np.testing.assert_allclose(found.loc["shop 3", "Auto"], alone)


def test_the_model_itself_learns_nothing(together):
    assert vars(MODEL) == vars(pf.AutoForecaster(random_state=0))


def test_neither_the_order_of_rows_nor_the_workers_matter(together):
    assert_frame_equal(forecast(shops().sample(frac=1, random_state=0), n_jobs=2), together)


def test_a_cluster_gives_the_same(together):
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "n_workers": 1, "dashboard_address": None, "protocol": "inproc"}
    with distributed.Client(**local) as client:
        assert_frame_equal(forecast(shops(), client=client), together)


def test_a_resumed_run_gives_the_same_and_a_changed_table_does_not(together, tmp_path):
    forecast(shops(), checkpoint=tmp_path, across_series=False)
    assert_frame_equal(forecast(shops(), checkpoint=tmp_path), together)
    kept = sorted(tmp_path.glob("*/*.npz"))
    kept[0].unlink()
    written = kept[1].stat().st_mtime_ns
    assert_frame_equal(forecast(shops(), checkpoint=tmp_path), together)
    assert kept[1].stat().st_mtime_ns == written and kept[0].exists()

    other = forecast(shops(seed=1), checkpoint=tmp_path)
    assert not np.allclose(other.loc["new"], together.loc["new"])


def test_wild_and_broken_series_harm_no_other(together):
    wild = np.random.default_rng(1).standard_cauchy(len(MONTHS)) * 1e12
    broken = [rows("wild", wild), rows("flat", np.ones(46)), rows("blank", np.full(46, np.nan))]
    broken += [rows("twice", [1.0, 2]), rows("twice", [1.0, 2]), rows("huge", [1e300, 1, np.inf])]
    with pytest.warns(UserWarning, match="3 series failed"):
        found = forecast(pd.concat([shops(), *broken]))
    np.testing.assert_allclose(found.loc[together.index], together, rtol=0.1)
    np.testing.assert_allclose(found.loc["flat"], 1)


def test_young_series_of_equal_values():
    found = forecast(pd.concat([shops(), rows("two", [50.0] * 2), rows("flat", [50.0] * 16)]))
    np.testing.assert_allclose(found.loc["flat"], 50, atol=1)
    np.testing.assert_allclose(found.loc["two", "Auto"], [50, 100, 50], rtol=0.1)
    assert (found.loc["two", "Auto-hi-80"] > 1.02 * found.loc["two", "Auto"]).all()


def test_a_young_constant_borrows_no_season_that_its_interval_would_deny():
    found = forecast(pd.concat([shops(), rows("flat", [50.5] * 7)])).loc["flat"]
    assert (found["Auto-lo-80"] <= 50.5).all() and (found["Auto-hi-80"] >= 50.5).all()


def test_one_year_of_noise_is_no_season():
    noise = np.random.default_rng(0).normal(0, 10, (50, 14))
    found = forecast(pd.concat([rows(k, 100 + each) for k, each in enumerate(noise)]), h=6)
    assert np.corrcoef(found["Auto"], noise[:, 2:8].ravel())[0, 1] < 0.45


def test_a_series_with_a_calendar_of_its_own_is_told_so():
    weekly = rows("weekly", np.arange(20.0), pd.date_range("2024", periods=20, freq="W"))
    with pytest.warns(UserWarning, match="series 'weekly': too few series share its step"):
        forecast(pd.concat([shops(), weekly]))


def test_a_shared_season_is_no_shared_error():
    table = shops(20).query("unique_id != 'new'")
    result = pf.forecast_panel(MODEL, table, 1, keep=True, across_series=False)
    widths = [np.ptp(result[name].interval(80).to_numpy()) for name in result.ids]
    assert np.ptp(result.sum().interval(80).to_numpy()) < 1.5 * np.linalg.norm(widths)


def test_a_series_unlike_the_others_keeps_its_own_pattern():
    odd = np.where(MONTHS.month == 1, 300.0, 100) + np.random.default_rng(0).normal(size=46)
    found = forecast(pd.concat([shops(), rows("odd", odd)]))
    np.testing.assert_allclose(found.loc["odd", "Auto"], [100, 100, 300], atol=4)


def test_units_do_not_matter(together):
    table = shops()
    np.testing.assert_allclose(forecast(table.assign(y=1024 * table["y"])), 1024 * together, 0.02)


def test_named_members_get_no_pooled_one():
    found = forecast(shops(), model=pf.AutoForecaster(members=["theta"]))
    np.testing.assert_allclose(found.loc["new", "Auto"], 80, atol=3)


def test_a_new_series_borrows_the_effect_of_a_covariate():
    rng, days = np.random.default_rng(0), pd.date_range("2024", periods=62)
    parts = []
    for k in range(15):
        offer = rng.choice(["none", "half price"], 62, p=[0.75, 0.25])
        y = 100 * np.where(offer == "none", 1, 1.8) * rng.lognormal(0, 0.04, 62)
        parts.append(rows(f"item {k}", np.append(y[:-2], [np.nan] * 2), days, offer=offer))
    offer = ["none", "half price", "none", "none", "half price", "none"]
    parts.append(rows("new", [51, 89, 49, 50, np.nan, np.nan], days, offer=offer))
    found = forecast(pd.concat(parts), h=2, covariates=["offer"])
    np.testing.assert_allclose(found.loc["new", "Auto"], [90, 50], rtol=0.15)


def test_steps_beyond_all_that_the_table_can_teach():
    found = forecast(shops(), h=60).loc["shop 1", "Auto"]
    np.testing.assert_allclose(found, np.where(found.index.month == 12, 200, 100), rtol=0.15)


def backtest(table, **settings):
    settings = {"n_windows": 2, "stride": 4, "level": 80, "n_paths": 0} | settings
    frame = pf.backtest_panel(MODEL, table, 2, **settings).to_frame()
    return frame.drop(columns="y").set_index(["cutoff", "unique_id", "ds"]).sort_index()


@pytest.mark.parametrize(("refit", "cutoff"), [(1, "2024-02"), (0, "2024-06")])
def test_a_backtest_learns_nothing_from_any_series_after_the_cutoff(refit, cutoff):
    table = shops().query("unique_id != 'new'")
    ends_early = rows("closed", 70 * PATTERN[:-2] + np.arange(44) % 5, MONTHS[:-2])
    table = pd.concat([table, ends_early], ignore_index=True)
    before = backtest(table, refit=refit)
    cutoff = pd.Timestamp(cutoff)
    changed = table.assign(y=table["y"].where(table["ds"] <= cutoff, 3 * table["y"] + 7))
    after = backtest(changed, refit=refit)
    assert_frame_equal(after.loc[:cutoff], before.loc[:cutoff])
    assert not np.allclose(after, before)


def test_a_backtest_gives_the_forecasts_that_were_possible_then():
    table = shops().query("unique_id != 'new'")
    then = forecast(table[table["ds"] <= "2024-08"], h=2)
    replayed = backtest(table, n_windows=1)
    np.testing.assert_allclose(replayed[then.columns], then)
    assert not np.allclose(backtest(table, n_windows=1, across_series=False)[then.columns], then)


def test_the_command_line_can_keep_each_alone(tmp_path):
    shops().to_csv(tmp_path / "shops.csv", index=False)
    command = ["forecast", str(tmp_path / "shops.csv"), "--id", "unique_id", "--horizon", "2"]
    decembers = []
    for flags in ([], ["--each-alone"]):
        assert main([*command, *flags, "--output", str(tmp_path / "out.csv")]) == 0
        written = pd.read_csv(tmp_path / "out.csv", index_col=[0, 1])
        decembers.append(written.loc["new", "Auto"].iloc[-1])
    np.testing.assert_allclose(decembers, [160, 80], rtol=0.1)


def parts(count=60):
    """Parts that sell five times as often in December, which no one of them shows clearly."""
    sales = np.random.default_rng(0).poisson(0.3 * (4 * PATTERN - 3), (count, len(MONTHS)))
    return pd.concat([rows(f"part {k}", 1.0 * row) for k, row in enumerate(sales)])


def test_counts_learn_a_season_from_each_other_and_stay_whole():
    upper = forecast(parts())["Auto-hi-80"]
    assert (upper == upper.round()).all()
    means = {
        across: forecast(parts(), point="mean", across_series=across)["Auto"].groupby("ds").mean()
        for across in (True, False)
    }
    np.testing.assert_allclose(means[True], [0.3, 1.5, 0.3], rtol=0.25)
    assert means[False].iloc[1] < 1


def test_one_wild_order_leaves_the_other_counts_alone():
    table = parts()
    wild = pd.concat([table, rows("wild", np.resize([0, 0, 1e6, 0, 1, 0, 0.0], len(MONTHS)))])
    calm, beside = (forecast(t, point="mean")["Auto"] for t in (table, wild))
    assert (beside[calm.index] / calm - 1).abs().mean() < 0.1


def test_a_backtest_of_counts_learns_nothing_after_its_cutoff():
    table = parts(20)
    changed = table.assign(y=table["y"].where(table["ds"] <= MONTHS[-4], 7.0))
    before, after = (
        pf.backtest_panel(MODEL, t, h=3, n_windows=1, level=80).to_frame().drop(columns="y")
        for t in (table, changed)
    )
    assert_frame_equal(before, after)


@pytest.mark.parametrize("months_back", [[3, 1], [7, 5, 1], [5, 3, 1]])
def test_a_new_series_that_missed_a_month_keeps_the_tables_step(months_back):
    new = rows("gappy", 10.0 + np.arange(len(months_back)), MONTHS[-np.array(months_back)])
    found = forecast(pd.concat([shops(2), new]), model=pf.baselines.Naive())
    assert found.loc["gappy"].index.equals(found.loc["shop 0"].index)


def test_a_short_series_keeps_its_own_step_where_the_table_has_several():
    quarters = MONTHS[::3]
    table = pd.concat(
        [shops(2), rows("old", np.arange(9.0), quarters), rows("q", [1, 2.0], quarters)]
    )
    found = forecast(table, model=pf.baselines.Naive())
    assert found.loc["q"].index.equals(found.loc["old"].index)
