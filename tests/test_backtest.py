"""The backtest loop against a plain loop, and what it says about its covariates."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scoringrules as sr

import probfc as pf
from probfc.baselines import Naive
from probfc.evaluation.results import join_backtests, pooled_scores

Y = pd.Series(
    np.random.default_rng(0).normal(size=120).cumsum(), pd.date_range("2024-01-01", periods=120)
)


@pytest.mark.parametrize("window", [None, 40])
@pytest.mark.parametrize("refit", [1, 3, False])
def test_equals_a_plain_loop(window, refit):
    model = Naive()
    bt = pf.backtest(model, Y, 2, n_windows=5, stride=4, window=window, refit=refit)
    assert not hasattr(model, "history_")
    expected = []
    for k, origin in enumerate(range(102, 119, 4)):
        if k == 0 or (refit and k % refit == 0):
            model.fit(Y[origin - (window or origin) : origin])
        else:
            model.update(Y[origin - 4 : origin])
        expected.append(model.predict(2).to_frame(90))
    expected = pd.concat(expected, ignore_index=True)
    pd.testing.assert_frame_equal(bt.to_frame().drop(columns="y"), expected)


def test_a_warm_refit_reaches_the_same_minimum():
    model = pf.MultiQuantileForecaster(lags=2, lasso=0.1, smoothness=0.01, adaptive=False)
    cold = model.fit(Y[20:]).regressor_.objective_
    warm = model.fit(Y[16:-4]).update(Y[-4:]).refit(window=100).regressor_.objective_
    assert warm == pytest.approx(cold, rel=1e-7)


def test_scores_agree_with_scoringrules():
    bt = pf.backtest(Naive(random_state=0), Y, 3, n_windows=20, level=[80, 90], n_paths=2000)
    table, scores = bt.to_frame(), bt.scores().loc["Naive"]
    y, lo, hi = (table[name].to_numpy() for name in ("y", "Naive-lo-80", "Naive-hi-80"))
    assert scores["winkler_80"] == pytest.approx(sr.interval_score(y, lo, hi, 0.2).mean())
    normal = sr.crps_normal(y, table["Naive"].to_numpy(), (hi - lo) / 2 / 1.29).mean()
    assert scores["crps"] == pytest.approx(normal, rel=0.01)


def test_missing_outcomes_are_left_out():
    y = pd.Series(np.arange(30.0)).drop(28)
    scores = pf.backtest(Naive(), y, 2, cutoffs=[25, 26]).scores()
    assert scores["mae"].item() == pytest.approx((1 + 2 + 1) / 3)
    assert np.isfinite(scores).all(axis=None)


def test_realised_covariates_are_declared():
    model, X = pf.MultiQuantileForecaster(lags=1), pd.DataFrame({"heat": np.cos(Y)})
    with pytest.warns(pf.RealisedCovariatesWarning, match="heat"):
        bt = pf.backtest([model, Naive()], Y, X=X, n_windows=2)
    assert bt.realised_covariates == ["heat"] and "realised" in repr(bt)
    with warnings.catch_warnings(action="error"):
        assert not pf.backtest(
            model, Y, X=X, n_windows=2, known_covariates=True
        ).realised_covariates


def test_an_error_names_the_model_and_the_origin():
    with pytest.raises(ValueError, match="SeasonalNaive at the cutoff 2024-04-28.*at least 31"):
        pf.backtest(pf.baselines.SeasonalNaive(30), Y, n_windows=1, window=20)


def test_progress_bar(capsys):
    pf.backtest(Naive(), Y, n_windows=7, progress=True)
    assert "/7" in capsys.readouterr().err


@pytest.mark.parametrize("spacing", [{"stride": 0}, {"stride": 5}, {"n_windows": 3}])
def test_cutoffs_overrule_the_spacing_with_a_warning(spacing):
    cutoffs = Y.index[[99, 100]]
    with pytest.warns(UserWarning, match="n_windows and stride are ignored"):
        assert pf.backtest(Naive(), Y, cutoffs=cutoffs, **spacing).cutoffs.equals(cutoffs)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"h": 0}, "the horizon h must be"),
        ({"level": 0.9}, "did you mean 90"),
        ({"aggregate": "sum"}, "unknown aggregate"),
        ({"n_windows": 0}, "n_windows must be"),
        ({"stride": 1.5}, "stride must be"),
        ({"window": 0}, "window must be"),
        ({"refit": -1}, "refit must be"),
        ({"quantiles": [50]}, "did you mean 0.5"),
        ({"n_paths": -1}, "n_paths must be"),
    ],
)
def test_one_series_and_a_panel_refuse_the_same_settings(mistake, message):
    table = pd.DataFrame({"unique_id": "a", "ds": Y.index, "y": Y})
    for run, data in [(pf.backtest, Y), (pf.backtest_panel, table)]:
        with pytest.raises(ValueError, match=message):
            run(Naive(), data, **mistake)


def test_unlike_backtests_are_neither_joined_nor_pooled():
    first = pf.backtest({"a": Naive()}, Y, n_windows=3)
    for y, settings, message in [
        (Y + 1, {}, "origins or in their outcomes"),
        (Y, {"stride": 2}, "origins or in their outcomes"),
        (Y, {"level": 80}, "differ in h, level"),
        (Y, {"n_paths": 0}, "n_paths"),
    ]:
        with pytest.raises(ValueError, match=message):
            join_backtests([first, pf.backtest({"b": Naive()}, y, n_windows=3, **settings)])
    with pytest.raises(ValueError, match="differ in their models"):
        pooled_scores([first, pf.backtest({"b": Naive()}, Y, n_windows=3)])
    with pytest.raises(ValueError, match="at least one backtest"):
        pooled_scores([])


class Reporting(Naive):
    def _diagnostics(self):
        return {"m/s": 1.0, "m/h": 3600.0}


def test_a_checkpoint_keeps_every_diagnostic(tmp_path):
    for _ in ("computed", "read"):
        bt = pf.backtest(Reporting(), Y, n_windows=1, checkpoint=tmp_path)
        assert bt.diagnostics().iloc[0].to_dict() == {"m/s": 1, "m/h": 3600}
