"""Many series: the same numbers as one at a time, wherever they run and however they stop."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import probfc as pf
from probfc.baselines import Naive, SeasonalNaive
from probfc.cli.main import main
from probfc.evaluation import _origins, _scheduling
from probfc.panel._jobs import ForecastJob

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
NAIVE = Naive(random_state=0)


def panel(n=6):
    rng, parts = np.random.default_rng(0), []
    for k in range(n):
        ds = pd.date_range("2024-01-01", periods=80 + 3 * k) + pd.Timedelta(days=k)
        price = rng.uniform(1, 2, len(ds))
        y = 50 - 20 * price + 0.1 * rng.normal(size=len(ds))
        parts.append(pd.DataFrame({"unique_id": f"s{k}", "ds": ds, "y": y, "price": price}))
    return pd.concat(parts, ignore_index=True)


def each(table):
    return [rows.set_index("ds")["y"].rename(name) for name, rows in table.groupby("unique_id")]


def assert_same(first, second):
    assert_frame_equal(first.to_frame(), second.to_frame(), check_exact=True)


class Fragile(Naive):
    def _fit(self):
        if self.history_.name == "s1":
            raise ZeroDivisionError("no luck")
        super()._fit()


class Fatal(Naive):
    """Kills the first process that meets the series s3."""

    def __init__(self, marker=None, bounds=None, random_state=None):
        super().__init__(bounds=bounds, random_state=random_state)
        self.marker = marker

    def _fit(self):
        if self.history_.name == "s3" and not Path(self.marker).exists():
            Path(self.marker).touch()
            os.kill(os.getpid(), KILL)
        super()._fit()


@pytest.mark.parametrize("aggregate", [None, "total"])
def test_forecasts_equal_those_of_single_series(aggregate):
    table = panel()
    table["ds"] = table["ds"].dt.tz_localize("Europe/Paris")
    shuffled = table.sample(frac=1, random_state=0)
    ours = pf.forecast_panel(NAIVE, shuffled, 3, aggregate=aggregate).to_frame()
    alone = [Naive(random_state=0).fit(y).predict(3) for y in each(table)]
    expected = pd.concat([(f.total() if aggregate else f).to_frame() for f in alone])
    ours = ours.sort_values(["unique_id", "ds"])
    assert_frame_equal(
        ours.iloc[:, 1:].reset_index(drop=True), expected.iloc[:, 1:].reset_index(drop=True)
    )
    assert not hasattr(NAIVE, "history_")


def test_backtests_equal_single_ones_and_utilsforecast_agrees():
    from utilsforecast import losses
    from utilsforecast.evaluation import evaluate

    models, table = [NAIVE, SeasonalNaive(7, random_state=0)], panel()
    result = pf.backtest_panel(models, table, 3, n_windows=4)
    alone = [pf.backtest(models, y, 3, n_windows=4).to_frame() for y in each(table)]
    assert_frame_equal(result.to_frame(), pd.concat(alone, ignore_index=True))
    theirs = evaluate(result.to_frame(), [losses.mae, losses.coverage], level=[90])
    for metric, score in {"mae": "mae", "coverage_level90": "coverage_90"}.items():
        rows = theirs[theirs["metric"] == metric]
        by_series = rows.groupby("unique_id")[result.models].mean()
        np.testing.assert_allclose(by_series, result.scores("series")[score].unstack())
        np.testing.assert_allclose(by_series.mean(), result.scores()[score])


def test_future_covariates_and_their_checkpoint(tmp_path):
    table = panel(3)
    future = table.groupby("unique_id").tail(2).index
    truth = table.loc[future, "y"].to_numpy()
    table.loc[future, "y"] = np.nan
    model = pf.RegressionForecaster(lags=1, random_state=0)
    settings = {"covariates": ["price"], "checkpoint": tmp_path}
    first = pf.forecast_panel(model, table, 2, **settings).to_frame()
    np.testing.assert_allclose(first["Regression"], truth, atol=0.5)
    table.loc[future[-1], "price"] += 1
    second = pf.forecast_panel(model, table, 2, **settings).to_frame()
    np.testing.assert_allclose(
        second["Regression"] - first["Regression"], [0] * 5 + [-20], atol=0.5
    )
    with pytest.warns(pf.RealisedCovariatesWarning) as caught:
        result = pf.backtest_panel(model, table, 2, n_windows=2, **settings)
    assert result.scores()["mae"].item() < 1
    assert result["s0"].realised_covariates == ["price"] and len(caught) == 1


@pytest.mark.parametrize("run", [pf.forecast_panel, pf.backtest_panel])
def test_failures_lose_nothing_else(run):
    table = pd.concat([panel(4), panel(4).tail(1)])
    with pytest.warns(UserWarning, match="2 series failed, .* for 0 of"):
        result = run(Fragile(random_state=0), table, 2)
    assert result.ids == ["s0", "s2"]
    assert result.failures["cause"][0] == "ZeroDivisionError: no luck"
    assert "duplicate time stamp" in result.failures["cause"][1]
    with pytest.warns(UserWarning, match="2 series failed, .* for 1 of"):
        result = run(Fragile(random_state=0), table, 2, fallback=NAIVE)
    assert result.failures["fallback"].tolist() == [True, False]
    np.testing.assert_array_equal(result.to_frame(), run(NAIVE, panel(3), 2).to_frame())
    with pytest.warns(UserWarning, match="1 series failed"):
        assert run(NAIVE, panel(1).assign(y=np.nan), 2).to_frame().empty


def test_models_are_compared_on_the_same_series():
    with pytest.warns(UserWarning, match="1 series failed"):
        result = pf.backtest_panel([Fragile(random_state=0), NAIVE], panel(3), n_windows=3)
    assert result["s1"].models == ["Naive"]
    assert result.to_frame()[["Fragile", "Naive"]].isna().sum().tolist() == [3, 0]
    np.testing.assert_array_equal(*result.scores().to_numpy())


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (panel(1).drop(columns="ds"), {}, "needs one column 'ds'"),
        (panel(1).astype({"ds": str}), {}, "to_datetime"),
        (panel(1).assign(unique_id=None), {}, "has no unique_id"),
        (panel(1)[:0], {}, "no rows"),
        (panel(1), {"level": 0.9}, "level"),
        (panel(1), {"fallback": "naive"}, "must be a Forecaster"),
        (panel(1), {"client": "cluster"}, "must be a distributed.Client"),
    ],
)
def test_mistakes_in_the_call_are_errors(table, settings, message):
    for run in (pf.forecast_panel, pf.backtest_panel):
        with pytest.raises(ValueError, match=message):
            run(NAIVE, table, 2, **settings)


def test_joblib_equals_serial():
    for run in (pf.forecast_panel, pf.backtest_panel):
        assert_same(run(NAIVE, panel(), 2, n_jobs=2), run(NAIVE, panel(), 2))


def test_dask_equals_serial_even_if_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    table, model = panel(8), Fatal(str(tmp_path / "killed"), random_state=0)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        remote = pf.backtest_panel(NAIVE, table, 2, client=client)
        assert_same(remote, pf.backtest_panel(NAIVE, table, 2))

        before = set(client.nthreads())
        remote = pf.forecast_panel(model, table, 2, client=client)
        assert len(before - set(client.nthreads())) == 1
        assert_same(remote, pf.forecast_panel(model, table, 2))
        assert len(remote.ids) == 8

        source, output = tmp_path / "in.csv", tmp_path / "out.csv"
        table.to_csv(source, index=False)
        fixed = "--id unique_id --target y --horizon 2 --method naive --scheduler"
        options = [*fixed.split(), cluster.scheduler_address, "--output", str(output)]
        assert main(["forecast", str(source), *options]) == 0
        np.testing.assert_allclose(pd.read_csv(output).iloc[:, 3:], remote.to_frame().iloc[:, 3:])


def long_call(kind, folder):
    if kind == "forecast_panel":
        return pf.forecast_panel(NAIVE, panel(12), 2, checkpoint=folder)
    if kind == "backtest_panel":
        return pf.backtest_panel(NAIVE, panel(4), 2, n_windows=3, checkpoint=folder)
    model = NAIVE if kind == "runs" else pf.AdaptiveConformal(NAIVE, calibration=30, random_state=0)
    return pf.backtest(model, each(panel(1))[0], 2, n_windows=12, refit=2, checkpoint=folder)


def count_forecasts(patch, fatal=None):
    """A list that grows by one with each forecast. The process is killed at number `fatal`."""
    calls = []

    def counted(function):
        def call(*args):
            calls.append(1)
            if len(calls) == fatal:
                os.kill(os.getpid(), KILL)
            return function(*args)

        return call

    patch(_origins, "summarise", counted(_origins.summarise))
    patch(ForecastJob, "_compute", counted(ForecastJob._compute))
    return calls


def die_at_the_ninth_forecast(kind, folder):
    _scheduling.BOOKMARK_SECONDS = 0
    _scheduling.BOOKMARK_SHARE = np.inf
    count_forecasts(setattr, fatal=9)
    long_call(kind, folder)


@pytest.mark.parametrize("kind", ["runs", "one_run", "forecast_panel", "backtest_panel"])
def test_resuming_after_a_kill(kind, tmp_path, monkeypatch):
    code = "import sys, test_panel; test_panel.die_at_the_ninth_forecast(*sys.argv[1:])"
    child = subprocess.run([sys.executable, "-c", code, kind, tmp_path], cwd=Path(__file__).parent)
    assert abs(child.returncode) == KILL
    calls = count_forecasts(monkeypatch.setattr)
    resumed = long_call(kind, tmp_path)
    assert len(calls) == 4
    assert_same(resumed, long_call(kind, None))
    assert not list(tmp_path.glob("*.part"))


def test_a_model_that_cannot_be_stored_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(_scheduling, "BOOKMARK_SECONDS", 0)
    y, model = each(panel(1))[0], Fragile(random_state=0)
    kept = pf.backtest(model, y, refit=False, checkpoint=tmp_path)
    assert_same(kept, pf.backtest(model, y, refit=False))


@pytest.mark.parametrize("run", [pf.forecast_panel, pf.backtest_panel])
def test_stale_work_is_never_reused(run, tmp_path):
    table = panel(1)[:30]
    call = {"model": NAIVE, "table": table, "h": 2}
    run(**call, checkpoint=tmp_path)
    changes = [
        {"table": table.assign(y=table["y"].where(table.index != 5, 99.0))},
        {"table": table.assign(ds=table["ds"] + pd.Timedelta(days=1))},
        {"model": Naive(bounds=(0, 20), random_state=0)},
        {"h": 3},
        {"level": 60},
        {"aggregate": "total"},
    ]
    for change in changes:
        assert_same(run(**call | change, checkpoint=tmp_path), run(**call | change))


def test_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = pd.concat([panel(2), panel(1)[:6].assign(unique_id="new")])
    table.set_axis(["shop", "day", "sales", "price"], axis=1).to_csv("in.csv", index=False)
    options = "in.csv --id shop --target sales --horizon 2 --method regression --set lags=7"
    assert main(f"forecast {options} --checkpoint kept".split()) == 3
    out, err = capsys.readouterr()
    assert pd.read_csv(io.StringIO(out))["unique_id"].tolist() == ["s0", "s0", "s1", "s1"]
    assert "failed: series 'new', Regression: ValueError" in err
    assert len(os.listdir("kept")) == 2

    assert main(f"forecast {options} --fallback naive".split()) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == 7 and "the fallback answered" in err

    assert main(f"backtest {options} --covariates price --windows 3 --output b.csv".split()) == 3
    assert "2 series, 2 steps ahead" in capsys.readouterr().out
    assert len(pd.read_csv("b.csv")) == 12

    for extra, message in {"--windows 999": "every series failed", "--plot a.png": "--id"}.items():
        assert main(f"backtest {options} {extra}".split()) == 2
        assert message in capsys.readouterr().err
    assert main(["forecast", "in.csv", "--horizon", "2", "--fallback", "naive"]) == 2
    assert "--fallback needs --id" in capsys.readouterr().err
