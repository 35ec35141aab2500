"""Sums of series: parts add up, and move together as their errors did, for every forecaster."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import probfc as pf
from probfc.baselines import Naive, SeasonalNaive
from probfc.cli.main import main
from probfc.panel._jobs import ForecastJob

NAIVE = Naive(random_state=0)


def long(wide):
    return wide.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")


def shocks(n_series, n, correlation, seed=0):
    rng = np.random.default_rng(seed)
    own = np.sqrt(1 - correlation) * rng.normal(size=(n, n_series))
    values = own + np.sqrt(correlation) * rng.normal(size=(n, 1))
    names = [f"s{k}" for k in range(n_series)]
    return pd.DataFrame(values, pd.date_range("2023-01-01", periods=n), names)


def walks(n_series=4, n=200, correlation=0.5, seed=0):
    return 100 + shocks(n_series, n, correlation, seed).cumsum()


def kept(wide, h=3, model=NAIVE, **settings):
    return pf.forecast_panel(model, long(wide).dropna(), h, keep=True, **settings)


def width(forecast):
    return forecast.interval(90).diff(axis=1)["hi"].to_numpy()


def correlation(result, first, second, step=0):
    ranks = [result[name].paths(4000).iloc[step].rank() for name in (first, second)]
    return 2 * np.sin(np.pi / 6 * ranks[0].corr(ranks[1]))  # of the normal numbers behind them


def scipy_law(y, h, X):
    return norm(y.iloc[-1], np.sqrt(np.arange(1, h + 1)))


MODELS = {
    "auto": pf.AutoForecaster(random_state=0),
    "combination": pf.Combination([Naive(), SeasonalNaive()], random_state=0),
    "quantile": pf.MultiQuantileForecaster(2, lasso=0, smoothness=0, n_paths=200, random_state=0),
    "regression": pf.RegressionForecaster(lags=2, random_state=0),
    "direct": pf.RegressionForecaster(lags=2, strategy="direct", random_state=0),
    "bootstrap": pf.BlockBootstrap(pf.RegressionForecaster(lags=2), random_state=0),
    "split": pf.SplitConformal(Naive(), 60, random_state=0),
    "adaptive": pf.AdaptiveConformal(Naive(), 60, random_state=0),
    "pid": pf.ConformalPID(Naive(), 60, random_state=0),
    "curves": pf.CurveForecaster(random_state=0),
    "horizon": pf.LongHorizonForecaster(random_state=0),
    "experts": pf.NeighborExpertsForecaster(random_state=0),
    "function": pf.FunctionForecaster(scipy_law, random_state=0),
    "sarima": pf.baselines.SARIMA(random_state=0),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", MODELS)
def test_every_forecaster_keeps_its_quantiles_and_adds_up(name):
    model, wide = MODELS[name], walks(2, 280, correlation=0.9)
    result = kept(wide, model=model, level=85)
    assert result.failures.empty
    plain = pf.forecast_panel(model, long(wide), 3, level=85)
    assert_frame_equal(result.to_frame(), plain.to_frame(), check_exact=True)
    assert_frame_equal(result["s0"].to_frame(85), plain.to_frame()[:3], check_dtype=False)
    total = result.sum()
    assert_allclose(total.paths(50), result["s0"].paths(50) + result["s1"].paths(50))
    assert correlation(result, "s0", "s1") > 0.5
    assert np.isfinite(total.band(80)).all(axis=None)
    assert np.isfinite(total.total().interval(80)).all(axis=None)


@pytest.mark.parametrize("n", [7, 2500])
def test_groups_add_up_to_the_whole_in_every_scenario(n):
    result = kept(walks(5))
    parts = result.sum(["s3", "s0"]).paths(n) + result.sum(("s1", "s4")).paths(n)
    assert_allclose(result.sum().paths(n), parts + result.sum("s2").paths(n))
    assert_allclose(result.sum().mean, sum(result[name].mean for name in result))
    assert "s2" in result and "s9" not in result


@pytest.mark.parametrize("true", [0, 0.3, 0.8])
@pytest.mark.parametrize("aggregate", [None, "total"])
def test_width_of_a_sum_of_random_walks_is_the_known_one(true, aggregate):
    variance = 10 * (1 + 9 * true) * (1 + 4 + 9 if aggregate else np.arange(1, 4))
    known = 2 * norm.ppf(0.95) * np.sqrt(variance)
    results = [kept(walks(10, 300, true, seed), aggregate=aggregate) for seed in range(8)]
    assert_allclose(np.mean([width(each.sum()) for each in results], axis=0), known, rtol=0.1)


def test_steps_move_together_as_those_of_the_series_alone():
    wide = walks(8, 600, correlation=0)
    result = kept(wide, h=6)
    alone = [width(Naive(random_state=0).fit(wide[name]).predict(6).total()) for name in wide]
    assert_allclose(np.mean([width(result[name].total()) for name in wide]), np.mean(alone), 0.05)


def test_twins_mirrors_and_groups_are_told_apart():
    wide = walks(2, 300, correlation=0)
    result = kept(wide.assign(twin=5 * wide["s0"], mirror=-wide["s0"]))
    assert correlation(result, "s0", "twin") > 0.95
    assert correlation(result, "s0", "mirror") < -0.95
    assert abs(correlation(result, "s0", "s1")) < 0.35


def test_young_and_gappy_series_move_with_the_rest():
    wide = walks(8, 300, correlation=0.7)
    wide.iloc[:-4, :2] = np.nan
    wide.iloc[100:-1:7, 2] = np.nan
    result = kept(wide)
    assert correlation(result, "s0", "s1") == pytest.approx(0.7, abs=0.1)
    for name in ("s0", "s2"):
        with_old = [
            correlation(result, name, old, step) for old in wide.columns[3:] for step in range(3)
        ]
        assert np.mean(with_old) == pytest.approx(0.7, abs=0.15)
    first, _, third = result["s0"].paths(4000).to_numpy()
    assert np.corrcoef(first, third)[0, 1] == pytest.approx(np.sqrt(1 / 3), abs=0.1)


def test_a_horizon_beyond_the_history_still_uses_the_errors_of_the_first_steps():
    result = kept(walks(12, 30, correlation=0.8), h=40)
    assert correlation(result, "s0", "s1", step=-1) > 0.5


def test_few_origins_give_no_spurious_correlation():
    result = kept(walks(12, 5, correlation=0), h=2)
    paths = np.array([result[name].paths(2000).iloc[0] for name in result])
    assert np.abs(np.corrcoef(paths) - np.eye(12)).max() < 0.35
    with pytest.warns(
        UserWarning, match="too few past errors to show how the series move together"
    ):
        assert (width(kept(walks(2, 3), h=1).sum()) > 0).all()


def test_constant_series_add_only_their_level():
    wide = walks(1).assign(flat=7.0)
    with pytest.warns(UserWarning, match="move together"):
        result = kept(wide)
        assert_allclose(result.sum().paths(20), result["s0"].paths(20) + 7)


def test_counts_stay_whole_and_bounds_add_up():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(0.4, (120, 3)), walks(n=120).index)
    total = kept(counts, model=pf.AutoForecaster(random_state=0)).sum()
    assert not (total.paths(100) % 1).any(axis=None)
    assert not (total.quantiles([0.123, 0.5, 0.987]) % 1).any(axis=None)
    capped = kept(walks().clip(99, 101), model=Naive(bounds=(99, 101), random_state=0)).sum()
    assert capped.bounds == (396, 404)
    assert capped.paths().stack().between(396, 404).all()


def test_infinite_limits_stay_infinite():
    result = kept(walks(2), model=pf.SplitConformal(Naive(), 30, random_state=0), level=80)
    for forecast in (result["s0"], result.sum(), result.sum().total()):
        assert np.isfinite(forecast.interval(80)).all(axis=None)
        assert np.isfinite(forecast.paths()).all(axis=None)
        with pytest.warns(UserWarning, match="limit is infinite"):
            assert np.isinf(forecast.interval(99)).all(axis=None)


@pytest.mark.parametrize("aggregate", [None, "average"])
def test_means_are_the_points_when_asked(aggregate):
    model = pf.RegressionForecaster(lags=1, random_state=0)
    result = kept(np.exp(shocks(3, 100, 0.5)), model=model, point="mean", aggregate=aggregate)
    table = result.to_frame()
    assert_allclose(result.sum().point, table.groupby("ds")["Regression"].sum())
    assert result.sum(name="all").to_frame()["cutoff"].iloc[0] == table["cutoff"].iloc[0]


def test_errors_are_those_left_by_the_covariates():
    wide, heat = shocks(2, 203, 0), shocks(1, 203, 0, seed=1)["s0"]
    wide = wide.add(10 * heat, axis=0)
    wide[-3:] = np.nan
    table = long(wide).assign(heat=np.tile(heat, 2))
    model = pf.RegressionForecaster(lags=1, random_state=0)
    result = pf.forecast_panel(model, table, 3, covariates=["heat"], keep=True)
    assert abs(correlation(result, "s0", "s1")) < 0.35


def test_scenarios_do_not_depend_on_how_the_panel_is_run(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    wide = walks().tz_localize("Europe/Paris")
    wide.iloc[:-9, 0] = np.nan
    table = long(wide).dropna()
    expected = pf.forecast_panel(NAIVE, table, 3, keep=True).sum().paths(20)

    def check(rows=table, **settings):
        result = pf.forecast_panel(NAIVE, rows, 3, keep=True, **settings)
        assert_frame_equal(result.sum().paths(20), expected, check_exact=True)

    check(table.sample(frac=1, random_state=0))
    check(n_jobs=2)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster, Client(cluster) as client:
        check(client=client)
    pf.forecast_panel(NAIVE, table, 3, checkpoint=tmp_path)  # keeps too little to resume from
    check(checkpoint=tmp_path)
    monkeypatch.setattr(ForecastJob, "_compute", lambda *_: 1 / 0)
    check(checkpoint=tmp_path)


def test_results_and_their_forecasts_are_saved(tmp_path):
    result = kept(walks())
    pf.save([result, result.sum(), result["s1"]], tmp_path / "saved")
    loaded, total, part = pf.load(tmp_path / "saved")
    for copy in (loaded.sum(), total, pickle.loads(pickle.dumps(result)).sum()):
        assert_frame_equal(copy.paths(9), result.sum().paths(9))
    assert_frame_equal(part.to_frame(), result["s1"].to_frame())
    total.plot(ax=Figure().subplots())


def test_numbered_series_are_found_by_any_kind_of_number():
    result = kept(walks(3).set_axis([1, 2, 10], axis=1))
    parts = result.sum(np.array([10, 1])).paths(5) + result[np.int64(2)].paths(5)
    assert_allclose(result.sum().paths(5), parts)


def test_mistakes_are_named():
    wide = walks()
    plain = pf.forecast_panel(NAIVE, long(wide), 3)
    for ask in (plain.sum, lambda: plain["s0"], lambda: plain.plot(level=50)):
        with pytest.raises(ValueError, match="keep=True"):
            ask()
    wide.iloc[-1, 1] = np.nan
    wide.iloc[:-3, 2] = np.nan
    with pytest.warns(UserWarning, match="1 series failed"):
        result = kept(wide, model=SeasonalNaive(7))
    for ids, message in [
        (None, r"lack series 's2', which failed.*result.sum\(result.ids\)"),
        (["s0", "s1"], "'s0' and 's1' cannot be added.*2023-07-19.*2023-07-18"),
        (["s0", "s2"], "'s2' has no result, since it failed with .*too short"),
        (["s0", "S3"], "no series 'S3'; the result has 's0', 's1', 's3'"),
        (["s0", "s0"], "named twice"),
        ([], "at least one series"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.sum(ids)
    with pytest.raises(KeyError, match="no series 'S3'"):
        result["S3"]
    with pytest.warns(UserWarning, match="a fallback answered for 1"):
        result = kept(wide.drop(columns="s1"), model=SeasonalNaive(7), fallback=NAIVE)
    assert result.sum().model == result["s2"].model == "SeasonalNaive"


@pytest.mark.parametrize("settings", [{}, {"keep": True}, {"aggregate": "total"}])
def test_plot_draws_the_largest_series(settings):
    wide = walks(14, 40) * np.arange(1, 15) ** 3
    result = pf.forecast_panel(NAIVE, long(wide), 3, **settings)
    axes = result.plot(figure=Figure())
    assert list(axes) == list(wide.columns[:1:-1])
    lines = {line.get_label(): line.get_ydata() for line in axes["s5"].lines}
    assert_array_equal(lines["forecast"], result.to_frame().query("unique_id == 's5'")["Naive"])
    if "aggregate" not in settings:
        assert_array_equal(lines["observed"], wide["s5"][-30:])
    assert list(result.plot("s0", level=80, figure=Figure())) == ["s0"]


def test_command_line_writes_the_sum(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = long(walks(3))
    command = "forecast in.csv --id unique_id --horizon 3 --method naive --output out.csv"

    def run(rows, *flags):
        rows.to_csv("in.csv", index=False)
        return main([*command.split(), *flags]), capsys.readouterr().err

    assert run(table, "--sum", "--plot", "sum.png")[0] == 0
    written = pd.read_csv("out.csv").set_index("unique_id")
    assert_allclose(written.loc["sum"].iloc[:, 2:], kept(walks(3)).sum().to_frame().iloc[:, 3:])
    assert run(table, "--plot", "grid.png")[0] == 0
    assert_frame_equal(pd.read_csv("out.csv").set_index("unique_id"), written.drop("sum"))
    assert (tmp_path / "sum.png").exists() and (tmp_path / "grid.png").exists()

    for rows, cause in [(table[:-1], "different times"), (table[:401], "would lack the series")]:
        status, said = run(rows, "--sum")
        assert status == 3 and "failed: the sum" in said and cause in said
        assert "sum" not in set(pd.read_csv("out.csv")["unique_id"])
    status, said = run(table.replace("s1", "sum"), "--sum")
    assert status == 2 and "rename it" in said
    status, said = run(table, "--horizon", str(HUGE))
    assert status == 2 and "over the limit" in said and len(said.splitlines()) == 1
    one_series = "forecast --dataset demand --target load_mw --horizon 2 --sum"
    assert main(one_series.split()) == 2
    assert "--sum adds up several series" in capsys.readouterr().err


@pytest.mark.parametrize(("season", "used"), [(None, 7), (1, 1)])
def test_scaled_scores_agree_with_utilsforecast(season, used):
    from utilsforecast import losses

    table = long(walks(3) * [1, 30, 1000])
    result = pf.backtest_panel(NAIVE, table, 3, n_windows=4, level=80, quantiles=[0.1, 0.9])
    forecasts = result.to_frame()
    before = table[table["ds"] <= forecasts["cutoff"].min()]
    forecasts = forecasts.drop(columns="cutoff")
    limits = {"Naive": ["Naive-lo-80", "Naive-hi-80"]}
    theirs = {
        "mase": losses.mase(forecasts, ["Naive"], used, before),
        "scaled_pinball": losses.scaled_mqloss(
            forecasts, limits, np.array([0.1, 0.9]), used, before
        ),
    }
    for score, expected in theirs.items():
        assert_allclose(result.scores("series", season=season)[score], expected["Naive"])
        assert_allclose(result.scores(season=season)[score], expected["Naive"].mean())
        assert_allclose(
            result.scores("step", season=season)[score].mean(), expected["Naive"].mean()
        )
    assert list(result.scores()) == [*result["s0"].scores(), *theirs]


def test_a_series_without_a_scale_is_left_out_of_the_scaled_scores():
    wide = walks(2)
    wide.iloc[:-2, 1] = 0
    result = pf.backtest_panel(NAIVE, long(wide), n_windows=4)
    by_series = result.scores("series")["mase"]
    assert by_series.isna().tolist() == [False, True]
    assert result.scores()["mase"].item() == pytest.approx(by_series.iloc[0])


HUGE = 10**9


@pytest.mark.parametrize(
    "ask",
    [
        lambda table, y: pf.forecast_panel(NAIVE, table, HUGE),
        lambda table, y: pf.forecast_panel(NAIVE, table, HUGE, aggregate="total", keep=True),
        lambda table, y: pf.backtest_panel(NAIVE, table, HUGE),
        lambda table, y: pf.backtest(NAIVE, y, HUGE, cutoffs=y.index[-3:-2], n_paths=0),
        lambda table, y: Naive().fit(y).predict(HUGE),
        lambda table, y: Naive().fit(y[:-5]).replay(y[-5:], HUGE),
        lambda table, y: Naive().fit(y).predict(3).paths(HUGE),
        lambda table, y: Naive().fit(y).history_.calendar(HUGE),
        lambda table, y: Naive().fit(y).history_.future(HUGE, None, 0),
        lambda table, y: pf.SplitConformal(Naive(), horizon=HUGE).fit(y),
        lambda table, y: pf.forecast_panel(NAIVE, table, 3, keep=True).sum().paths(HUGE),
    ],
)
def test_a_huge_request_is_refused_before_it_takes_memory(ask):
    wide = walks(2)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="over the limit|too short"):
            ask(long(wide), wide["s0"])
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def slow_movers(rates):
    """The forecast of Poisson sales with these `rates`, which are parts x steps."""
    sales = np.random.default_rng(0).poisson(rates)
    names, steps = np.indices(sales.shape)
    table = pd.DataFrame({"unique_id": names.ravel(), "ds": steps.ravel(), "y": sales.ravel()})
    return pf.forecast_panel(pf.CountForecaster(1, random_state=0), table, 6, keep=True)


def over_independent(result, ids):
    """The variance of the total of `ids`, over what it would be if they were unrelated."""
    parts = sum(result[name].total().paths(2000).to_numpy().var() for name in ids)
    return result.sum(ids).total().paths(2000).to_numpy().var() / parts


def test_chance_correlations_do_not_widen_the_sum_of_many_skewed_series():
    result = slow_movers(np.full((100, 48), 0.3))
    assert 0.7 < over_independent(result, result.ids) < 1.6


def test_real_groups_among_many_skewed_series_are_kept(monkeypatch):
    busy = np.random.default_rng(1).random(48) < 0.5
    rates = np.repeat([0.1 + 3 * busy, 0.1 + 3 * ~busy], 20, axis=0)
    group = list(range(20))
    shrunk = over_independent(slow_movers(rates), group)
    monkeypatch.setattr("probfc.panel._copula._ALLOWED_EXCESS", np.inf)
    as_sampled = over_independent(slow_movers(rates), group)
    assert as_sampled > 5 and shrunk > 0.75 * as_sampled
