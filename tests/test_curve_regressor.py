"""Curve regression on matrices: the fit, its sets and bands, and extremal depth."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from probfc import datasets
from probfc.curves.depth import extremal_depth
from probfc.curves.regressor import CurveRegressor

SELECTIONS = ["aic", "lasso", "ridge"]
METHODS = ["chi2", "ecdf", "ecdf-b", "exact"]


def curves(n, seed=0):
    """Curves of three components, driven by regressors of eight."""
    rng = np.random.default_rng(seed)
    drivers = rng.normal(size=(n, 8))
    scores = drivers @ rng.normal(size=(8, 3)) + rng.normal(size=(n, 3))
    return 5 + drivers @ rng.normal(size=(8, 20)), 100 + scores @ rng.normal(size=(3, 12))


@pytest.fixture(scope="module")
def model():
    return CurveRegressor(random_state=0).fit(*curves(120))


@parametrize_with_checks([CurveRegressor(selection) for selection in SELECTIONS])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_sweeps_equal_refitting_on_real_curves():
    days = datasets.load("demand")["load_mw"].to_numpy().reshape(-1, 48)
    X, Y = np.hstack([days[6:-1], days[:-7]]), days[7:]
    fast, slow = (CurveRegressor(s, n_candidates=20).fit(X, Y) for s in ("aic", "aic-refit"))
    assert_allclose(fast.coef_, slow.coef_, atol=1e-8)
    assert_allclose(fast.error_band(90, "exact"), slow.error_band(90, "exact"))


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("n_candidates", [None, 5, "all"])
def test_units_do_not_matter(selection, n_candidates):
    X, Y = curves(60)
    a, b = np.logspace(-6, 6, 20), np.logspace(5, -5, 12)
    plain, scaled = (
        CurveRegressor(selection, n_candidates=n_candidates, random_state=0).fit(*data)
        for data in [(X, Y), (X * a, Y * b)]
    )
    assert plain.n_components_ == scaled.n_components_ == 3
    assert_allclose(scaled.band(X * a) / b[:, None], plain.band(X), rtol=1e-7)
    assert_allclose(plain.residuals_, Y - X @ plain.coef_.T - plain.intercept_, atol=1e-9)


@pytest.mark.parametrize("method", ["chi2", "ecdf"])
def test_sets_hold_their_level_and_the_exact_band_more(method):
    X, Y = curves(8000)
    model = CurveRegressor().fit(X[:4000], Y[:4000])
    X, Y = X[4000:], Y[4000:]
    assert model.contains(X, Y, 80, method).mean() == pytest.approx(0.8, abs=0.025)
    band = model.band(X, 80, "exact")
    assert ((band[..., 0] <= Y) & (band[..., 1] >= Y))[model.contains(X, Y, 80)].all()


@pytest.mark.parametrize("method", METHODS)
def test_bands_nest(model, method):
    bands = np.array([model.error_band(level, method) for level in (2, 30, 50, 80, 90, 95, 99)])
    assert np.all(np.diff(bands * [-1, 1], axis=0) >= -1e-12)


@pytest.mark.parametrize("method", METHODS[:3])
def test_members_belong_to_their_set_and_quantile_curves_are_outermost(model, method):
    x = curves(120)[0][0]
    members = model.predictive_set(x, 90, method)
    X = np.tile(x, (len(members), 1))
    assert model.contains(X, members, 90, method).all()
    assert not model.contains(X, members, 50, method).all()
    outermost = model.quantile_curves(x, 90, method, n=2)
    assert_array_equal(outermost[0], members[extremal_depth(members).argmin()])


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("n_candidates", [None, "all"])
@pytest.mark.parametrize(
    "case", ["two", "three", "wide", "flat X", "flat Y", "flat point", "exact"]
)
def test_degenerate_data_give_finite_bands(selection, n_candidates, case):
    X, Y = np.random.default_rng(0).normal(size=(2, 12, 30))
    X, Y = {
        "two": (X[:2], Y[:2]),
        "three": (X[:3], Y[:3]),
        "wide": (X, Y),
        "flat X": (0 * X + 0.1, Y),
        "flat Y": (X, 0 * Y + 0.1),
        "flat point": (X, Y * (np.arange(30) > 0)),
        "exact": (X[:, :3], 2 * X[:, :3]),
    }[case]
    model = CurveRegressor(selection, n_candidates=n_candidates, random_state=0).fit(X, Y)
    for method in METHODS:
        band = model.band(X, 90, method)
        assert np.isfinite(band).all()
        assert_allclose(band[:, np.ptp(Y, axis=0) == 0, 1], Y[:, np.ptp(Y, axis=0) == 0])
    if case == "exact":
        assert_allclose(model.predict(X), Y, atol=1e-5)


def test_tables_with_named_columns():
    X, Y = curves(50)
    table = pd.DataFrame(X).add_prefix("x")
    model = CurveRegressor().fit(table, pd.DataFrame(Y))
    assert model.quantile_curves(table.iloc[:1]).shape == (3, 12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, X, Y: CurveRegressor("rigde").fit(X, Y), "did you mean 'ridge'"),
        (lambda m, X, Y: CurveRegressor(n_components=0).fit(X, Y), "n_components"),
        (lambda m, X, Y: CurveRegressor(n_candidates="any").fit(X, Y), "n_candidates"),
        (lambda m, X, Y: m.error_band(0.9), "did you mean 90"),
        (lambda m, X, Y: m.error_curves(90, "exact"), "unknown method"),
        (lambda m, X, Y: m.error_curves(90, n_curves=0), "n_curves"),
        (lambda m, X, Y: m.error_curves(90, n_curves=10**9), "over the limit"),
        (lambda m, X, Y: m.predictive_set(X), "one regressor curve"),
        (lambda m, X, Y: m.contains(X, Y[:, :5]), "shape"),
        (lambda m, X, Y: m.quantile_curves(X[0], n_curves=2), "fewer than n=3"),
    ],
)
def test_bad_input_is_named(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model, *curves(10))


def test_sets_need_a_fit():
    with pytest.raises(NotFittedError):
        CurveRegressor().error_band()


VALUES = st.sampled_from([0.0, -0.0, 5e-324, 1.0, 1 + 2e-16, -1.0, -1 - 2e-16]) | st.floats(-9, 9)


@settings(derandomize=True, database=None, deadline=None)
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=30), elements=VALUES))
def test_depth_equals_its_definition(bundle):
    k = len(bundle)
    depths = k - np.abs(np.sign(bundle[:, None] - bundle).sum(axis=1))
    laws = [tuple(np.sum(row[:, None] <= np.arange(k + 1), axis=0)) for row in depths]
    assert_array_equal(extremal_depth(bundle), [np.mean([f >= g for f in laws]) for g in laws])


def test_depth_needs_memory_in_proportion_to_the_curves():
    bundle = np.random.default_rng(0).normal(size=(20_000, 48))
    extremal_depth(bundle[:5])
    tracemalloc.start()
    try:
        extremal_depth(bundle)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * bundle.nbytes


@pytest.mark.parametrize("method", ["chi2", "ecdf-b"])
def test_the_number_of_draws_can_be_chosen_on_the_residuals(model, method):
    chosen = model.error_band(80, method, model.bootstrap_size(80, method))
    assert_allclose(model.error_band(80, method, "auto"), chosen)
    with pytest.raises(ValueError, match="n_curves"):
        model.error_band(80, method, "many")
