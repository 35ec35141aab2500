"""A user's tail model, selection rule or criterion runs wherever the model goes."""

import pickle
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from pandas.testing import assert_frame_equal
from saved_cases import SAVED
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import probfc as pf
from probfc.core.interpolation import interpolate_quantiles
from probfc.quantile.penalties import default_penalties
from probfc.quantile.tails import with_tails

Y = np.convolve(np.random.default_rng(0).normal(size=300), 0.7 ** np.arange(40))[:300]
X = pd.DataFrame({"heat": np.random.default_rng(1).normal(size=310)})


def quantile_model(lags=2, **settings):
    return pf.MultiQuantileForecaster(lags, **{"n_paths": 300, "random_state": 0} | settings)


def answers(model):
    forecast = model.predict(3)
    parts = [forecast.interval(99), forecast.band(90), forecast.paths(4)]
    return pd.concat([*parts, forecast.total().interval(90)], axis=1)


def long_tails(probs, quantiles, at, excess):
    return with_tails(probs, quantiles, at, 3 * excess.means)


def linear_tails(probs, quantiles, at, excess):
    return interpolate_quantiles(probs, quantiles, at, "linear")


def high_price(X, y, adaptive):
    return 50 * y.std(), 0.5


VARIANTS = {"tails": long_tails, "selection": high_price}


@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        ({"tails": with_tails}, {}),
        ({"tails": linear_tails}, {"tails": "linear"}),
        ({"selection": default_penalties}, {}),
        ({"selection": high_price}, {"lasso": 50 * Y[2:].std(), "smoothness": 0.5}),
        ({"selection": high_price, "lasso": 1}, {"lasso": 1, "smoothness": 0.5}),
    ],
)
def test_a_function_gives_the_numbers_of_its_built_in_twin(own, built_in):
    first, second = (quantile_model(**settings).fit(Y) for settings in (own, built_in))
    assert_frame_equal(answers(first), answers(second), check_exact=True)
    np.testing.assert_array_equal(first.fitted(), second.fitted())


def test_own_tails_shape_every_answer():
    """Normal noise about the median makes a Gaussian AR(1), whose laws are all known."""

    def wide_normal(probs, quantiles, at, excess):
        return quantiles[:, [9]] + 3 * stats.norm.ppf(at)

    model = quantile_model(1, tails=wide_normal, n_paths=40_000, clip_lags=False).fit(Y)
    intercept, slope = model.coef_by_quantile_[0.5]
    forecast = model.predict(2)
    centre = intercept + slope * Y[-1]
    z = stats.norm.ppf(0.95)
    np.testing.assert_allclose(forecast.interval(90).iloc[0], [centre - 3 * z, centre + 3 * z])
    np.testing.assert_allclose(
        forecast.paths(40_000).std(axis=1), 3 * np.hypot(1, [0, slope]), rtol=0.02
    )
    low, high = forecast.total().interval(90).iloc[0]
    assert high - low == pytest.approx(6 * z * np.hypot(1 + slope, 1), rel=0.02)
    assert np.diff(forecast.band(90).iloc[0]) > 6 * z


def test_tails_are_given_the_training_excesses():
    seen = []
    model = quantile_model(1, tails=lambda *given: seen.append(given) or with_tails(*given)).fit(Y)
    model.predict(3).interval(90)
    assert all(at.ndim == 2 and len(at) == len(quantiles) for _, quantiles, at, _ in seen)
    fitted = model.regressor_.predict_quantiles(Y[:-1, None])
    above = (Y[1:] - fitted[:, -1]) / (fitted[:, -1] - fitted[:, 0])
    *_, excess = seen[0]
    np.testing.assert_allclose(excess.above, above[above > 1e-4])
    np.testing.assert_array_equal(excess.means, model.mean_excess_)


def test_functions_that_overwrite_their_arguments_do_no_harm():
    def tails(probs, quantiles, at, excess):
        answer = with_tails(probs, quantiles, at, excess)
        probs[:] = quantiles[:] = at[:] = 0
        return answer

    def selection(X, y, adaptive):
        answer = default_penalties(X, y, adaptive)
        X[:] = y[:] = 0
        return answer

    model = quantile_model(tails=tails, selection=selection).fit(Y)
    assert_frame_equal(answers(model), answers(quantile_model().fit(Y)))


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_survives_copying_and_saving(name, tmp_path):
    model = quantile_model(**{name: VARIANTS[name]}).fit(Y)
    assert not answers(model).equals(answers(quantile_model().fit(Y)))
    path = tmp_path / "model.probfc"
    pf.save(model, path)
    with pytest.raises(ValueError, match="trusted"):
        pf.load(path)
    loaded = pf.load(path, trusted=[VARIANTS[name]])
    for other in (clone(model).fit(Y), pickle.loads(pickle.dumps(model)), loaded):
        assert_frame_equal(answers(other), answers(model))
    assert_frame_equal(answers(loaded.refit()), answers(model.refit()))


def test_variants_run_in_workers_and_wrappers():
    models = {name: quantile_model(**{name: function}) for name, function in VARIANTS.items()}
    models["plain"] = quantile_model()
    models |= {f"{name} wrapped": pf.SplitConformal(m, 50) for name, m in models.items()}
    options = {"h": 2, "n_windows": 3, "n_paths": 0, "level": 90}
    serial, parallel = (pf.backtest(models, Y, n_jobs=n, **options).scores() for n in (1, 2))
    assert_frame_equal(serial, parallel)
    assert serial["width_90"].is_unique


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_keeps_the_rules(name):
    pf.testing.check_forecaster(quantile_model(**{name: VARIANTS[name]}, n_paths=4000))


def test_an_older_file_takes_own_tails_after_a_refit():
    kept = pf.load(SAVED / "quantile-1.probfc")
    model = kept["model"]
    assert model.fitted().count() > 100
    with pytest.raises(ValueError, match="call refit"):
        model.set_params(tails=long_tails).predict(1, kept["X"])
    assert np.isfinite(model.refit().predict(1, kept["X"]).interval(99)).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lags": 0}, "nothing to regress on"),
        ({"tails": "exponentail"}, "did you mean 'exponential'"),
        ({"tails": lambda probs, quantiles, at, excess: None}, "tails must .* not None"),
        ({"tails": lambda probs, quantiles, at, excess: quantiles}, r"not the shape \(1, 19\)"),
        ({"tails": lambda probs, quantiles, at, excess: at * np.nan}, "finite values, not nan"),
        ({"tails": lambda probs, quantiles, at, excess: -at}, "do not fall"),
        ({"selection": "sic"}, "selection must be a function"),
        ({"selection": lambda X, y, adaptive: 1.0}, "must return two numbers"),
        ({"selection": lambda X, y, adaptive: (np.nan, 1)}, "lasso that selection returns"),
        ({"selection": lambda X, y, adaptive: (1, -1)}, "smoothness that selection returns"),
        ({"solver": "cvxpy", "extra_penalty": lambda a, b: cp.abs(b)}, "one convex"),
        ({"solver": "cvxpy", "extra_penalty": lambda a, b: -cp.norm1(b)}, "one convex"),
        ({"solver": "cvxpy", "extra_penalty": lambda a, b: None}, "one convex"),
        ({"solver": "cvxpy", "extra_constraints": lambda a, b: cp.abs(b) >= 1}, "must return"),
        ({"solver": "cvxpy", "extra_constraints": lambda a, b: None}, "must return"),
    ],
)
def test_a_bad_setting_is_named_when_fitting(settings, message):
    with pytest.raises(ValueError, match=message):
        quantile_model(**settings).fit(Y[:60])


def test_an_idle_selection_warns():
    with pytest.warns(UserWarning, match="selection is not used"):
        quantile_model(lasso=1, smoothness=1, selection=high_price).fit(Y)


def test_a_refit_follows_changed_settings():
    settings = {"quantiles": [0.2, 0.51, 0.8], "adaptive": False}
    refitted = quantile_model().fit(Y).set_params(**settings).refit()
    assert_frame_equal(refitted.coef_, quantile_model(**settings).fit(Y).coef_, atol=1e-5)


@pytest.mark.filterwarnings("error")
def test_the_default_grid_surrounds_the_models_own_selection():
    search = pf.tune_penalties(quantile_model(selection=high_price), Y, None, [1], n_windows=2)
    np.testing.assert_allclose(search.grid().index / Y[2:].std(), [0, 5, 15, 50, 150, 500])


@pytest.fixture
def search():
    index = pd.MultiIndex.from_product(
        [[0, 1], [0, 2], [1, 2]], names=["lasso", "smoothness", "step"]
    )
    return pf.PenaltySearch(pd.DataFrame({"pinball": [1.0, 9, 2, 2, 3, 3, 4, 8]}, index))


def test_a_criterion_is_matched_by_label_and_step(search):
    def highest_loss(scores):
        return -scores["pinball"].sort_values()

    assert search.best(highest_loss) == {"lasso": 1, "smoothness": 2}
    assert search.best(highest_loss, step=2) == {"lasso": 0, "smoothness": 0}


def test_the_star_marks_the_best_pair_of_an_incomplete_grid(search):
    ax = pf.PenaltySearch(search.table[:6]).plot()
    assert ax.lines[0].get_xydata().tolist() == [[1, 0]]
    ax = search.plot(lambda scores: [np.inf, np.inf, 5, 6])
    assert ax.lines[0].get_xydata().tolist() == [[0, 1]]
    plt.close("all")


@pytest.mark.parametrize("answer", [1.0, [1, 2], [1, 2, 3, np.nan], [np.inf] * 4])
def test_a_bad_criterion_is_named(search, answer):
    with pytest.raises(ValueError, match="criterion must"):
        search.best(lambda scores: answer)


def test_coefficients_are_labelled_and_in_the_datas_units():
    y = 1000 + 40 * X["heat"][:300] + 5 * np.random.default_rng(2).normal(size=300)
    model = quantile_model(1, quantiles=[0.1, 0.5, 0.9]).fit(y, X / 10)
    table = model.coef_by_quantile_
    assert table.index.tolist() == ["intercept", "lag1", "heat"]
    np.testing.assert_allclose(table.loc["heat"], 400, rtol=0.03)
    by_hand = np.array([1, y.iloc[-1], X["heat"][300] / 10]) @ table
    np.testing.assert_allclose(
        model.predict(1, X / 10).quantiles(model.effective_probs_), [by_hand]
    )


@pytest.mark.parametrize("name", ["coef_", "coef_by_quantile_", "effective_probs_", "mean_excess_"])
def test_nothing_is_shown_before_a_fit(name):
    with pytest.raises(NotFittedError):
        getattr(quantile_model(), name)


@pytest.mark.parametrize("settings", [{}, {"quantiles": [0.1, 0.3, 0.8]}, {"bounds": (-1, 1)}])
def test_fitted_values_are_the_forecasts_made_on_the_way(settings):
    model = quantile_model(covariate_lags=1, **settings).fit(Y[:280], X)
    replay = model.replay(Y[280:], X=X)
    np.testing.assert_allclose(model.fitted()[280:], replay["MultiQuantile"])


def test_fitted_values_with_gaps():
    y = Y.copy()
    y[100] = np.nan
    assert np.flatnonzero(quantile_model().fit(y).fitted().isna()).tolist() == [0, 1, 101, 102]
    y[::2] = np.nan
    with pytest.warns(UserWarning, match="most rows have a missing predictor"):
        model = quantile_model().fit(y)
    with warnings.catch_warnings(action="error"):  # the fit has said it once
        assert model.residuals().count() == 149
        assert model.fitted().count() >= 149
