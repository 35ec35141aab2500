"""The interval wrappers against literal transcriptions, and the traps of multi-step calibration."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression

import probfc as pf
from probfc.baselines import Naive
from probfc.cli._methods import WRAPPERS
from probfc.cli.main import main
from probfc.conformal.scorecasting import acmcp
from probfc.conformal.tracking import PIDTracker

pytestmark = pytest.mark.filterwarnings("ignore:.*(unbounded|infinite limit)")
SIDES = np.array([0.1, 0.9])


def ar(n, *phi, seed=0):
    return lfilter([1], [1, *(-p for p in phi)], np.random.default_rng(seed).normal(size=n))


def order_statistic(scores, tau):
    k = int(np.ceil((len(scores) + 1) * tau - 1e-9))
    return np.inf if k > len(scores) else sorted(scores)[k - 1]


def upper_limits(wrapper, y, start, h):
    """The upper 80% limit of step `h`, less the naive forecast, from each origin."""
    wrapper.fit(y[:start])
    limits = {}
    for o in range(start, len(y)):
        limits[o] = wrapper.predict(h).interval(80)["hi"].iloc[-1] - y[o - 1]
        wrapper.update(y[o])
    return limits


@pytest.mark.parametrize("h", [1, 3])
def test_adaptive_equals_the_published_recursion(h):
    y, rate, expected = ar(300, 1), 0.1, {}
    errors = {t: y[t] - y[t - h] for t in range(50 + h - 1, 300)}
    for o in range(100, 300):
        if o - h in expected:
            rate += 0.02 * (0.1 - (errors[o - 1] > expected[o - h]))
        expected[o] = order_statistic(
            [errors[t] for t in range(o - 50, o) if t in errors], 1 - rate
        )
    wrapper = pf.AdaptiveConformal(Naive(), 50, learning_rate=0.02, level=80)
    assert upper_limits(wrapper, y, 100, h) == pytest.approx(expected)


@pytest.mark.parametrize("h", [1, 2])
def test_pid_equals_the_published_recursion(h):
    errors = ar(200, 0.3) + np.r_[np.zeros(100), np.ones(100)]
    issued, P, S, m = {}, 0.0, 0.0, 0
    for t, error in enumerate(errors):
        recent = errors[max(t - 49, 0) : t + 1]
        if t - h in issued:
            excess = (abs(error) > issued[t - h]) - 0.2
            P, S, m = P + 0.1 * np.ptp(abs(recent)) * excess, S + excess, m + 1
        issued[t] = max(0, P + 2 * np.tan(S * np.log(max(m, 1)) / (5 * max(m, 1))))
    tracker = PIDTracker(SIDES, h, 50, True, gain=2, saturation=5)
    ours = tracker.run(np.tile(errors, (h, 1, 1)), 200, 50)[:, -1, 1]
    np.testing.assert_allclose(ours, list(issued.values()), atol=1e-12)


def test_fifteen_scores_cover_at_least_the_level():
    wrapper = pf.SplitConformal(Naive(), calibration=15, symmetric=True)
    scores = pf.backtest(wrapper, ar(3100, 1), n_windows=3000, refit=False, n_paths=0).scores()
    assert 0.9 <= scores["coverage_90"].item() == pytest.approx(15 / 16, abs=0.015)


def test_every_bootstrap_path_has_its_own_history():
    model = pf.BlockBootstrap(pf.RegressionForecaster(lags=1), random_state=0).fit(ar(20_000, 0.8))
    expected = (1 - 0.8 ** (2 * np.arange(1, 9))) / (1 - 0.8**2)
    np.testing.assert_allclose(model.predict(8).paths(20_000).var(axis=1), expected, rtol=0.06)


def test_whole_rows_come_only_from_resolved_origins():
    y = np.arange(60.0) ** 2
    wrapper = pf.ConformalBootstrap(Naive(), 20, form="rows")
    fc = wrapper.fit(y[:40]).update(y[40:50]).predict(4)
    first_errors = fc.paths(200).iloc[0] - y[49]  # the error from origin s is 2s - 1
    assert sorted(set((first_errors + 1) / 2)) == list(range(30, 47))


def test_the_infinite_point_joins_the_negated_scores():
    y = np.r_[np.zeros(30), np.arange(-9, 10)].cumsum()
    assert pf.SplitConformal(Naive(), 19).fit(y).predict(1).interval(90).iloc[0].tolist() == [-9, 9]


def test_pid_gain_comes_from_the_burn_in_alone():
    tracker = PIDTracker(SIDES, 1, 50)
    tracker.run(np.r_[np.linspace(-2, 2, 50), 100, -100][None, None], 52, 50)
    assert tracker.K.tolist() == [[2, 2]]


@pytest.mark.parametrize("errors", [np.full(600, 3.0), 50 * ar(600, 0.95)])
def test_pid_neither_freezes_nor_crosses(errors):
    issued = PIDTracker(SIDES, 1, 50, gain=0).run(errors[None, None], 600, 50)[99:-1, 0]
    lo, hi = -issued[:, 0], issued[:, 1]
    assert (lo <= hi).all()
    assert ((lo <= errors[100:]) & (errors[100:] <= hi)).mean() == pytest.approx(0.8, abs=0.05)


def test_acmcp_regresses_on_this_origins_expected_errors():
    first = ar(50, 0.5) + 1
    errors = np.array([first, np.r_[np.nan, 3 * first[:-1] - 2]])
    expected = (np.nanmean(errors[1]) + 3 * first.mean() - 2) / 2
    np.testing.assert_allclose(acmcp(errors), [first.mean(), expected])


@pytest.mark.parametrize("strategy", ["recursive", "direct"])
@pytest.mark.parametrize("h", [1, 2, 7])
def test_recursion_with_a_stride_and_scattered_lags(strategy, h):
    t = np.arange(120)
    y = np.sin(t) + 5  # obeys a linear rule in any two of its lags
    model = pf.RegressionForecaster(lags=[2, 5], strategy=strategy)
    assert pf.backtest(model, y, h, n_windows=4, stride=3, refit=2).scores()["mae"].item() < 1e-8
    table = model.fit(y[:100]).replay(y[100:], h)
    np.testing.assert_allclose(table["Regression"], table["y"])


def test_clipping_damps_a_trend():
    y = np.arange(50.0)
    assert pf.RegressionForecaster(lags=1).fit(y).predict(5).point.iloc[-1] == pytest.approx(54)
    for clip in (True, ["lag1"]):
        point = pf.RegressionForecaster(lags=1, clip=clip).fit(y).predict(5).point
        np.testing.assert_allclose(point, 49)


def test_the_block_bootstrap_ignores_parameter_error():
    model = pf.RegressionForecaster(lags=20)
    wrappers = [
        pf.BlockBootstrap(model, window=60),
        pf.ConformalBootstrap(model, 100, window=60, refit_every=5),
    ]
    wrappers = [wrapper.set_params(random_state=0) for wrapper in wrappers]
    block, conformal = pf.backtest(
        wrappers, ar(600, 0.5), n_windows=300, refit=5, n_paths=0
    ).scores()["coverage_90"]
    assert block < 0.75 and conformal > 0.85


class Counting(LinearRegression):
    fits = 0

    def fit(self, X, y):
        Counting.fits += 1
        return super().fit(X, y)


def test_wrappers_share_their_fits_and_their_results_are_unchanged():
    model, y = pf.RegressionForecaster(Counting(), lags=2), ar(300, 0.5)
    kinds = (pf.SplitConformal, pf.AdaptiveConformal, pf.ConformalBootstrap, pf.BlockBootstrap)
    wrappers = [kind(model, random_state=k) for k, kind in enumerate(kinds)]
    Counting.fits = 0
    together = pf.backtest(wrappers, y, 2, n_windows=5).to_frame()
    assert Counting.fits == 1 + 5  # one before the calibration window, and one an origin
    for wrapper in wrappers:
        alone = pf.backtest(wrapper, y, 2, n_windows=5).to_frame()
        pd.testing.assert_frame_equal(together[alone.columns], alone)


@pytest.mark.parametrize(
    "inner", [pf.RegressionForecaster(lags=2), pf.MultiQuantileForecaster(2, n_paths=50)]
)
def test_covariates_that_arrive_late_give_the_same_errors(inner):
    X = pd.DataFrame({"heat": ar(200, 0.5, seed=1)})
    y = 2 * X["heat"] + ar(200, 0.5)
    wrapper = pf.AdaptiveConformal(inner, 60, level=80, random_state=0)
    expected = pf.backtest(
        wrapper, y, 3, X=X, cutoffs=[149, 170], refit=False, level=80, known_covariates=True
    )
    wrapper.fit(y[:150], X[:150]).predict(3, X)
    for t in range(150, 171):
        wrapper.update(y[t : t + 1], X[t : t + 1])
    np.testing.assert_allclose(
        wrapper.predict(3, X).interval(80), expected.to_frame().iloc[3:, -2:]
    )


def test_horizon_changes_when_it_calibrates_and_nothing_else():
    y = ar(400, 0.5)
    eager, lazy = (pf.ConformalPID(Naive(), 100, horizon).fit(y[:300]) for horizon in (4, None))
    lazy.predict(1)
    limits = [model.update(y[300:]).predict(4).interval(90) for model in (eager, lazy)]
    pd.testing.assert_frame_equal(*limits)


@pytest.mark.parametrize("method", ["split", "weighted", "adaptive", "pid"])
def test_a_table_uses_only_resolved_errors_of_its_own_series(method):
    y = pd.Series(ar(400, 1), pd.date_range("2024-01-01", periods=400))
    one = pf.backtest(Naive(), y, 4, n_windows=150, stride=2, n_paths=0).to_frame()
    cutoff = one["cutoff"].unique()[100]
    spoiled = one.assign(y=one["y"].where(one["ds"] <= cutoff, 1e6))
    mixed = pd.concat([spoiled, one.assign(unique_id="other", y=0)]).sample(frac=1, random_state=0)
    clean = pf.calibrate(one, method, 80).query("cutoff == @cutoff")
    found = pf.calibrate(mixed, method, 80).query("cutoff == @cutoff and unique_id == 'y'")
    assert np.isfinite(clean["Naive-hi-80"]).all()
    np.testing.assert_array_equal(found.sort_values("ds")["Naive-hi-80"], clean["Naive-hi-80"])


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (pf.SplitConformal(LinearRegression()), "RegressionForecaster"),
        (pf.SplitConformal(Naive(), 0), "calibration must be"),
        (pf.SplitConformal(pf.RegressionForecaster(lags=60)), "50 values held out.*at least 63"),
        (pf.WeightedConformal(Naive(), decay=2), "decay must be"),
        (pf.ConformalPID(Naive(), scorecaster="acmpc"), "did you mean 'acmcp'"),
        (pf.BlockBootstrap(Naive(), 200), "at least 201 residuals"),
        (pf.RegressionForecaster(lags=2, clip=["lag3"]), "unknown predictor"),
    ],
)
def test_bad_settings(wrapper, message):
    with pytest.raises(ValueError, match=message):
        wrapper.fit(ar(100, 0.5))


@pytest.mark.parametrize("kind", WRAPPERS)
def test_from_the_command_line(kind, capsys):
    command = "backtest --dataset demand --horizon 3 --windows 2 --method regression"
    assert main([*command.split(), "--intervals", kind, "--set", "lags=3"]) == 0
    assert WRAPPERS[kind] in capsys.readouterr().out


@pytest.mark.parametrize("wrapper", [pf.SplitConformal, pf.AdaptiveConformal, pf.ConformalPID])
@pytest.mark.parametrize("strategy", ["recursive", "direct"])
def test_values_taken_one_by_one_give_the_forecast_of_one_update(wrapper, strategy):
    y = ar(260, 0.7)
    y[[215, 230, 231]] = np.nan
    inner = pf.RegressionForecaster(lags=[1, 3], strategy=strategy, bounds=(-2, 9))
    live, at_once = (wrapper(inner, 100, horizon=3).fit(y[:200]) for _ in range(2))
    for value in y[200:]:
        live.update(value)
    at_once.update(y[200:])
    np.testing.assert_allclose(live.errors_, at_once.errors_, atol=1e-12)
    for level in (50, 70, 90):
        limits = [model.predict(3).interval(level) for model in (live, at_once)]
        np.testing.assert_allclose(*limits, atol=1e-12)


@pytest.mark.parametrize("refit_every", [0, 5])
def test_a_slow_calibration_shows_progress(capsys, monkeypatch, refit_every):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("probfc.core._progress._QUIET_SECONDS", 0)
    inner = pf.FunctionForecaster(lambda y, h, X: np.zeros((h, 5)))
    pf.SplitConformal(inner, 30, horizon=1, refit_every=refit_every).fit(ar(100, 0.5))
    assert "/30" in capsys.readouterr().err


def test_a_decay_too_fast_for_the_level_is_named_in_the_warning():
    walk = np.random.default_rng(0).normal(size=400).cumsum()
    fc = pf.WeightedConformal(Naive(), decay=0.8).fit(walk).predict(1)
    with pytest.warns(UserWarning, match="a decay nearer to 1"):
        assert np.isinf(fc.interval(90)).all(axis=None)
