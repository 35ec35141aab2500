"""The expert mixture against a literal transcription of the paper, and its online promise."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import probfc as pf
from probfc import baselines
from probfc.experts import neighbors
from probfc.experts.aggregation import MLPoly
from probfc.experts.neighbors import expert


def transcription(y, lengths, sizes, tau, prior, delta):
    """Equation 3.2 for the value after `y`; `n` counts from 1, as in the paper."""
    total = np.zeros(len(lengths) * len(sizes))
    for n in range(1, len(y) + 2):
        advice = []
        for k in lengths:
            for place, size in enumerate(sizes, 1):
                count = max(int(size * n), 1) if size < 1 else size
                value = expert(y[: n - 1], k, count, np.array([tau]))[0]
                limit = np.inf if delta is None else min(n**delta, place)
                advice.append(np.clip(value, -limit, limit))
        weights = prior * np.exp(-total / np.sqrt(n))
        if n > len(y):
            return np.average(advice, weights=weights)
        total += (y[n - 1] - np.array(advice)) * (tau - (y[n - 1] <= np.array(advice)))


@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(
    y=st.lists(st.integers(-2, 3), min_size=1, max_size=30),
    sizes=st.sampled_from([[1, 2, 5], [0.1, 0.3, 0.5], [0.25, 2, 10]]),
    tau=st.sampled_from([0.1, 0.3, 0.5, 0.7]),
    delta=st.sampled_from([None, 0.2]),
)
def test_equals_the_paper_with_ties(y, sizes, tau, delta):
    y, prior = np.array(y, float), np.arange(1.0, 7)
    model = pf.NeighborExpertsForecaster(
        [1, 3], sizes, [tau], published=True, prior=prior, truncation=delta
    )
    ours = model.fit(y).predict(1).point.item()
    assert ours == pytest.approx(transcription(y, [1, 3], sizes, tau, prior, delta))


@pytest.mark.parametrize(
    "settings", [{}, {"published": True}, {"memory": 30, "neighbors": [0.2], "rule": "exponential"}]
)
def test_updates_equal_one_fit(settings):
    y = pd.Series(np.random.default_rng(0).poisson(9, 90), pd.date_range("2024", periods=90), float)
    y.iloc[[20, 70]] = np.nan
    stepwise = pf.NeighborExpertsForecaster(horizon=3, random_state=0, **settings).fit(y[:2])
    for value in y[2:]:
        stepwise.update(value)
    whole = pf.NeighborExpertsForecaster(random_state=0, **settings).fit(y)
    pd.testing.assert_frame_equal(
        stepwise.predict(3).paths(9), whole.predict(3).paths(9), check_exact=True
    )


def test_the_default_keeps_its_level_at_later_steps():
    rng, t = np.random.default_rng(0), np.arange(800)
    y = pd.Series(
        5.0 * (t % 7 > 4) + 0.2 * rng.normal(size=800).cumsum() + rng.normal(size=800),
        pd.date_range("2020", periods=800),
    )
    scores = pf.backtest(pf.NeighborExpertsForecaster(), y, 3, n_windows=500, n_paths=0).scores(
        "step"
    )
    np.testing.assert_allclose(scores["coverage_90"], 0.9, atol=0.04)


def test_weights_sum_to_one_and_find_the_useful_length():
    y = np.tile([0, 0, 1, 0, 2.0], 60) + 0.01 * np.random.default_rng(0).normal(size=300)
    weights = pf.NeighborExpertsForecaster([1, 3], [5], matching="plain").fit(y).weights()
    np.testing.assert_allclose(weights[5:].sum(axis=1), 1)
    assert weights.iloc[-1]["plain", 3, 5] > 0.9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prior": [1, 2]}, "prior must hold"),
        ({"rule": "mlpoly"}, "did you mean"),
        ({"neighbors": [0]}, "above 0"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        pf.NeighborExpertsForecaster(**settings).fit(np.arange(30))


@pytest.mark.parametrize(
    "model",
    [
        pf.NeighborExpertsForecaster(),
        baselines.MeanExperts(3, 5),
        baselines.AR(),
        baselines.QAR(2),
        baselines.MovingAverage(),
        baselines.DayOfWeekAverage(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_rules(model):
    pf.testing.check_forecaster(model, daily(150))


def daily(n=70, gaps=()):
    noise = np.random.default_rng(0).normal(size=n)
    y = pd.Series(noise + np.arange(n) % 7, pd.date_range("2024", periods=n))
    y.iloc[list(gaps)] = np.nan
    return y


def small(**settings):
    grid = {"lengths": [1, 3], "neighbors": [2, 6], "quantiles": [0.1, 0.5, 0.9], "random_state": 0}
    return pf.NeighborExpertsForecaster(**grid | settings)


def largest_gap(stretches, latest):
    return np.abs(stretches - latest).max(axis=1)


def inverse_loss(losses, prior):
    return prior / (losses[-10:].mean(axis=0) + 0.01)


def paths(model):
    return model.predict(3).paths(9)


@pytest.mark.parametrize("gaps", [(), (0, 5, 6, 7, 8, 20, 27, 33, 41, 50, 55, 68)], ids=len)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"published": True, "truncation": 0.4},
        {"published": True, "matching": ["seasonal", "centred", "seasonal-centred"]},
        {"memory": 25, "horizon": 4},
        {"neighbors": [0.3, 4], "lengths": [2, 9], "period": 3},
    ],
    ids=str,
)
def test_the_compiled_search_equals_the_readable_functions(settings, gaps):
    y = daily(gaps=gaps)
    compiled = small(**settings).fit(y[:60]).update(y[60:])
    readable = small(metric=neighbors.squared_distance, **settings).fit(y[:60]).update(y[60:])
    pd.testing.assert_series_equal(compiled.fitted(), readable.fitted(), check_exact=True)
    pd.testing.assert_frame_equal(paths(compiled), paths(readable), check_exact=True)


def with_many_gaps(pattern):
    rng = np.random.default_rng(0)
    is_missing = {
        "scattered": rng.random(240) < 0.5,
        "runs": np.arange(240) % 9 >= 5,
        "alternate": (np.arange(240) % 2 == 1) & (np.arange(240) > 30),
    }
    y = np.where(is_missing[pattern], np.nan, rng.normal(size=240))
    return np.append(y, rng.normal(size=3))


@pytest.mark.parametrize("pattern", ["scattered", "runs", "alternate"])
@pytest.mark.parametrize("matching", ["plain", "seasonal", "centred"])
@pytest.mark.parametrize("step", [1, 3])
def test_many_gaps_cost_an_expert_none_of_its_neighbours(pattern, matching, step):
    y, probs = with_many_gaps(pattern), np.array([0.1, 0.5, 0.9])
    length = 3 if matching == "centred" else 1
    options = {"period": 2 if matching == "seasonal" else 1, "centred": matching == "centred"}
    expected = expert(y, length, 15, probs, step, published=False, **options)
    for metric in (None, neighbors.squared_distance):
        model = small(lengths=[length], neighbors=[15], matching=matching, period=2, metric=metric)
        np.testing.assert_allclose(model.fit(y).predict(step).quantiles(probs).iloc[-1], expected)


def test_with_many_gaps_the_first_step_does_not_depend_on_the_horizon():
    y = with_many_gaps("scattered")
    near, far = (small(neighbors=[15], horizon=h).fit(y).fitted() for h in (1, 12))
    pd.testing.assert_series_equal(near, far)


def test_the_compiled_means_equal_the_readable_ones():
    class Means(pf.NeighborExpertsForecaster):
        uses_means = True

    y = daily(gaps=[20, 50])
    readable = Means(3, 5, matching="plain", metric=neighbors.squared_distance).fit(y)
    np.testing.assert_allclose(readable.fitted(), baselines.MeanExperts(3, 5).fit(y).fitted())
    with pytest.raises(ValueError, match="take no quantiles"):
        Means(quantiles=[0.5]).fit(y)


def test_a_metric_runs_the_functions_of_the_page(monkeypatch):
    def oldest_first(y, length, **options):
        return np.arange(length, len(y))

    monkeypatch.setattr(neighbors, "nearest_stretches", oldest_first)
    model = pf.NeighborExpertsForecaster([1], [1], matching="plain", metric=largest_gap)
    assert model.fit([5.0, 7, 1, 9, 1]).predict(1).point.item() == 7


@pytest.mark.parametrize("matching", ["plain", "centred", "seasonal", "seasonal-centred"])
def test_a_metric_decides_the_neighbour_under_each_matching(matching):
    y, period = daily().to_numpy(), 7 if "seasonal" in matching else 1
    level = np.mean if "centred" in matching else lambda stretch: 0
    latest = y[-3:] - level(y[-3:])

    def gap(end):
        return np.abs(y[end - 3 : end] - level(y[end - 3 : end]) - latest).max()

    end = max(range(len(y) - period, 2, -period), key=gap)
    model = small(lengths=[3], neighbors=[1], matching=matching, period=7)
    model.set_params(metric=lambda stretches, latest: -largest_gap(stretches, latest))
    expected = y[end] + level(y[-3:]) - level(y[end - 3 : end])
    assert model.fit(y).predict(1).point.item() == pytest.approx(expected)


def test_a_metric_sees_no_gap_and_cannot_harm_the_history():
    def careless(stretches, latest):
        assert np.isfinite(stretches).all() and np.isfinite(latest).all() and stretches.size
        stretches -= latest
        latest[:] = 0
        return np.abs(stretches).max(axis=1)

    y = daily(gaps=[10, 30, 31, 32, 68])
    expected = paths(small(metric=largest_gap).fit(y))
    pd.testing.assert_frame_equal(paths(small(metric=careless).fit(y)), expected)


def test_an_infinite_distance_rules_a_stretch_out():
    def same(stretches, latest):
        return np.where((stretches == latest).all(axis=1), 0, np.inf)

    model = small(lengths=[1], neighbors=[9], matching="plain", metric=same)
    assert model.fit([1.0, 8, 2, 3, 4, 1]).predict(1).point.item() == 8
    with pytest.raises(ValueError, match="a finite distance from the metric"):
        model.update([77.0]).predict(1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"metric": "manhattan"}, "metric must be a function"),
        ({"metric": lambda s, z: s - z}, "one distance for each row"),
        ({"metric": lambda s, z: np.linalg.norm(s - z)}, r"returned the shape \(\)"),
        ({"metric": lambda s, z: None}, "real numbers, not None"),
        ({"metric": lambda s, z: np.full(len(s), np.nan)}, "metric returned NaN"),
        ({"rule": lambda losses, prior: losses}, "rule must return 16 weights"),
        ({"rule": lambda losses, prior: prior * np.nan}, "rule must return finite"),
        ({"rule": lambda losses, prior: -prior}, "none negative"),
        ({"rule": lambda losses, prior: 0 * prior}, "not all zero"),
        ({"rule": lambda losses, prior: "equal"}, "rule must return numbers"),
        ({"rule": lambda losses, prior: losses.fill(0)}, "read-only"),
        ({"rule": lambda losses: losses.sum(axis=0)}, r"\(losses, prior\)"),
        ({"rule": lambda losses, prior: losses.best}, r"called as rule\(losses, prior\)"),
        ({"rule": 3}, "rule must be a name"),
    ],
)
def test_a_bad_function_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        small(**settings).fit(daily())


def test_a_rule_that_cannot_be_built_keeps_its_error_and_gains_the_usage():
    class Refusal(TypeError):
        pass

    def build(prior):
        raise Refusal("no")

    with pytest.raises(Refusal) as caught:
        small(rule=build).fit(daily())
    assert "called as rule(prior)" in caught.value.__notes__[0]


def test_a_metric_that_fails_in_an_update_leaves_no_stale_forecast():
    def fragile(stretches, latest):
        return largest_gap(stretches, latest) * (np.nan if is_broken else 1)

    y, is_broken = daily(), False
    model = small(metric=fragile).fit(y[:60])
    is_broken = True
    for call in (lambda: model.update(y[60:65]), lambda: model.predict(1)):
        with pytest.raises(ValueError, match="metric returned NaN"):
            call()
    is_broken = False
    expected = small(metric=largest_gap).fit(y)
    pd.testing.assert_series_equal(model.update(y[65:]).fitted(), expected.fitted())
    pd.testing.assert_frame_equal(paths(model), paths(expected))


def test_the_published_rule_as_a_function_gives_the_built_in_numbers():
    def published(losses, prior):
        return prior * np.exp(-losses.sum(axis=0) / np.sqrt(len(losses) + 1))

    y, settings = daily(gaps=[30]), {"published": True, "prior": [1, 2, 3, 4]}
    own = small(rule=published, **settings).fit(y)
    pd.testing.assert_frame_equal(paths(own), paths(small(**settings).fit(y)), rtol=1e-10)


@pytest.mark.parametrize("variant", [{"metric": largest_gap}, {"rule": inverse_loss}], ids=min)
def test_a_function_travels_with_its_model(variant, tmp_path):
    y = daily()
    model = small(matching="plain", **variant).fit(y[:60])
    pf.save(model, tmp_path / "model.probfc")
    loaded = pf.load(tmp_path / "model.probfc", trusted=list(variant.values()))
    copies = [clone(model).fit(y[:60]), pickle.loads(pickle.dumps(model)), loaded]
    expected = paths(model.update(y[60:]))
    assert not np.allclose(expected, paths(small(matching="plain").fit(y)))
    for copy in copies:
        pd.testing.assert_frame_equal(paths(copy.update(y[60:])), expected)


def test_lambdas_work_in_wrappers_and_in_parallel():
    variant = small(
        matching="plain",
        metric=lambda stretches, latest: np.abs(stretches - latest).sum(axis=1),
        rule=lambda losses, prior: prior / (1 + losses.sum(axis=0)),
    )
    models = {
        "own": pf.SplitConformal(variant, 30),
        "default": pf.SplitConformal(small(matching="plain"), 30),
    }
    serial, parallel = (
        pf.backtest(models, daily(), n_windows=4, level=[80], n_paths=0, n_jobs=n).to_frame()
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(serial, parallel)
    assert not np.allclose(serial["own"], serial["default"])


@pytest.mark.parametrize(
    "model",
    [
        small(),
        small(quantiles=[0.2, 0.7]),
        small(quantiles=[0.9]),
        baselines.MeanExperts(2, 3),
        baselines.DayOfWeekAverage(3),
        baselines.MovingAverage(4),
    ],
    ids=repr,
)
def test_fitted_values_are_the_forecasts_that_were_made(model):
    y = daily(gaps=[30, 45, 46])
    made = clone(model).fit(y[:20]).replay(y[20:]).iloc[:, -1]
    model = clone(model).fit(y[:40])
    model.predict(3)
    fitted = model.update(y[40:]).fitted()
    np.testing.assert_allclose(fitted[20:], made)
    assert not fitted.attrs["in_sample"]


def test_fitted_values_follow_a_shortened_history():
    model = small().fit(daily())
    before = model.fitted()
    pd.testing.assert_series_equal(model.refit(window=25).fitted(), before[-25:])


def test_the_present_weights_are_labelled_and_are_the_next_to_be_used():
    y, model = daily(), small(horizon=2)
    with pytest.raises(NotFittedError):
        _ = model.weights_
    weights = model.fit(y[:-1]).weights_
    assert weights.index.tolist() == [(step, p) for step in (1, 2) for p in (0.1, 0.5, 0.9)]
    used = model.update(y[-1:]).weights(0.9).iloc[-1]
    pd.testing.assert_series_equal(weights.loc[1, 0.9], used, check_names=False)


def test_mean_experts_follow_a_changed_setting():
    changed = baselines.MeanExperts(2, 3).set_params(published=True).fit(daily())
    built = baselines.MeanExperts(2, 3, published=True).fit(daily())
    pd.testing.assert_series_equal(changed.fitted(), built.fitted())


@pytest.mark.parametrize("kind", ["walk", "gaps", "counts"])
def test_the_compiled_default_equals_the_readable_search_and_mixture(kind):
    rng = np.random.default_rng(0)
    y = rng.poisson(1, 150).astype(float) if kind == "counts" else rng.normal(size=150).cumsum()
    if kind == "gaps":
        y[rng.random(150) < 0.2] = np.nan
    # Among exact ties, centred matching may round its way to other neighbours.
    matching = ["plain", "seasonal"] if kind == "counts" else None
    fast = pf.NeighborExpertsForecaster([1, 3, 7], [2, 9], matching=matching, period=3, horizon=6)
    readable = clone(fast).set_params(metric=neighbors.squared_distance, rule=MLPoly)
    forecasts = [model.fit(y).predict(6).quantiles([0.05, 0.5, 0.9]) for model in (fast, readable)]
    np.testing.assert_array_equal(*forecasts)
    np.testing.assert_array_equal(fast.weights_, readable.weights_)
    np.testing.assert_array_equal(fast.fitted(), readable.fitted())


@pytest.mark.parametrize("on_terminal", [True, False])
@pytest.mark.parametrize("is_slow", [True, False])
def test_only_a_slow_fit_on_a_terminal_shows_progress(capsys, monkeypatch, on_terminal, is_slow):
    monkeypatch.setattr("sys.stderr.isatty", lambda: on_terminal)
    monkeypatch.setattr("probfc.core._progress._QUIET_SECONDS", 0 if is_slow else 1e6)
    pf.NeighborExpertsForecaster().fit(np.arange(40.0) % 7)
    shown = capsys.readouterr().err
    assert "/40" in shown if on_terminal and is_slow else not shown


def test_a_fit_shows_no_bar_inside_a_backtest_or_a_panel(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("probfc.core._progress._QUIET_SECONDS", 0)
    y = np.arange(40.0) % 7
    pf.backtest(pf.NeighborExpertsForecaster(), y, h=1, n_windows=3, progress=False)
    table = pd.DataFrame({"unique_id": "a", "ds": np.arange(40), "y": y})
    pf.forecast_panel(pf.NeighborExpertsForecaster(), table, 1, progress=False)
    assert not capsys.readouterr().err
