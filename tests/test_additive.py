"""The spline smoother and backward elimination.

The reference values come from mgcv 1.8-41, for each formula `f` given beside them:

    i <- 1:400
    d <- data.frame(a=(i*sqrt(2))%%1, b=((i*sqrt(3))%%1)^2, c=(i*sqrt(5))%%1, g=factor(i%%3))
    d$y <- with(d, sin(6*a) + 2*b*c + cos(4*b) + (i%%3)*sin(4*c) + (i^2*sqrt(7))%%1)
    m <- mgcv::gam(f, data=d, method="REML")
    summary(m)$edf; fitted(m)[seq(1, 400, 57)]
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import parametrize_with_checks

from probfc.additive.additive import AdditiveRegressor
from probfc.additive.backward import BackwardAdditiveRegressor

i = np.arange(1, 401)
X = pd.DataFrame({"a": i * 2**0.5 % 1, "b": (i * 3**0.5 % 1) ** 2, "c": i * 5**0.5 % 1, "g": i % 3})
noise = i**2 * 7**0.5 % 1
y = np.sin(6 * X.a) + 2 * X.b * X.c + np.cos(4 * X.b) + X.g * np.sin(4 * X.c) + noise

MGCV = {
    'y ~ s(a,bs="cr") + s(b,bs="cr",k=6) + c + g': (
        {"linear": ["c"], "factors": ["g"], "n_basis": {"b": 6}},
        {"a": 6.2706, "b": 3.5607},
        [1.54828, 1.6958, 1.52299, 1.80678, 0.58946, 2.1662, 2.11799, 0.01856],
    ),
    'y ~ s(a,bs="cr") + te(b,c)': (
        {"smooth": ["a"], "interactions": [("b", "c")]},
        {"a": 6.2614, "b:c": 14.3264},
        [1.60145, 1.80245, 1.46364, 2.20524, -0.01048, 2.67368, 1.4132, 0.45794],
    ),
    'y ~ s(a,bs="cr") + s(b,bs="cr") + g + s(c,by=g,bs="cr")': (
        {"by": [("c", "g")]},
        {"a": 7.3542, "b": 5.3561, "c:g=0": 1.0002, "c:g=1": 4.51, "c:g=2": 6.5484},
        [1.69928, 1.92075, 1.29829, 2.0998, 0.0395, 2.68229, 1.55905, 0.41618],
    ),
}


@parametrize_with_checks([AdditiveRegressor(), BackwardAdditiveRegressor()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("formula", MGCV)
def test_agrees_with_mgcv(formula):
    settings, edf, fitted = MGCV[formula]
    model = AdditiveRegressor(**settings).fit(X, y)
    assert_allclose(model.edf_[list(edf)], list(edf.values()), atol=0.01)
    assert_allclose(model.predict(X)[::57], fitted, atol=1e-3)


@pytest.mark.parametrize("formula", MGCV)
def test_units_do_not_matter(formula):
    model, other = AdditiveRegressor(**MGCV[formula][0]), X * [1e9, -1e-9, 1, 1] + [0, 0, 1e4, 0]
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(other, 1e-8 * y).predict(other) * 1e8, expected, atol=1e-4)


@pytest.mark.parametrize("formula", MGCV)
def test_derivatives_inside_and_beyond_the_data(formula):
    model, wide = AdditiveRegressor(**MGCV[formula][0]).fit(X, y), X * [3, 3, 3, 1] - [1, 1, 1, 0]
    for j, step in enumerate(1e-6 * np.eye(4)[:3]):
        slope = (model.predict(wide + step) - model.predict(wide - step)) / 2e-6
        assert_allclose(model.derivatives(wide)[:, j], slope, atol=1e-5)


def test_constant_repeated_and_coarse_columns():
    table = X.assign(flag=i % 2, twin=3 * (i % 2), fixed=0.1)
    model = AdditiveRegressor().fit(table, y)
    assert model.summary().n_coef.tolist() == [9, 9, 9, 2, 1, 1, 0]
    assert model.edf_[["flag", "twin", "fixed"]].tolist() == [1, 0, 0]
    lean = table.iloc[:, :5]
    assert_allclose(model.predict(table), AdditiveRegressor().fit(lean, y).predict(lean), atol=1e-6)


@pytest.mark.parametrize("shape", [(30, 8), (10, 30), (2, 3)])
def test_more_coefficients_than_rows(shape):
    table = np.random.default_rng(0).normal(size=shape)
    model = AdditiveRegressor().fit(table, 2 * table[:, 0])
    assert_allclose(model.predict(table), 2 * table[:, 0], atol=1e-4)


def test_lines_are_least_squares():
    slopes = np.linalg.lstsq(X.assign(one=1), y)[0][:4]
    assert_allclose(AdditiveRegressor(linear=range(4)).fit(X, y).summary().slope, slopes)


def test_a_warm_line_can_bend_again():
    warm = AdditiveRegressor(warm_start=True).fit(X, X.a + X.b).fit(X, y)
    assert_allclose(warm.predict(X), AdditiveRegressor().fit(X, y).predict(X), atol=2e-3)


def test_factors_in_arrays_and_unseen_levels():
    named = AdditiveRegressor(by=[("c", "g")]).fit(X, y)
    bare = AdditiveRegressor(by=[(2, 3)]).fit(X.to_numpy(), y)
    assert_allclose(bare.predict(X.to_numpy()), named.predict(X))
    with pytest.raises(ValueError, match="factor g has the value 7"):
        named.predict(X.assign(g=7))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (AdditiveRegressor(smooth=["z"]), "column in smooth"),
        (AdditiveRegressor(linear=[9]), "has column 9"),
        (AdditiveRegressor(smooth=["a"], linear=["a"]), "only one of"),
        (AdditiveRegressor(interactions=[("a", "a")]), "different columns"),
        (AdditiveRegressor(n_basis=1), "at least 2"),
        (BackwardAdditiveRegressor(validation=400), "no rows"),
        (BackwardAdditiveRegressor(validation=1.5), "share below 1"),
    ],
)
def test_bad_settings(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


@pytest.mark.parametrize("linear", [["a"], ["leak"], ["leak", "c"], []])
def test_backward_removes_the_right_term_among_lines_and_curves(linear):
    # `leak` explains the training noise and misleads on the validation rows.
    table = X[["a", "b", "c"]].assign(leak=np.where(i <= 320, noise, 1 - noise) + X.g / 10)
    target = 3 * X.a + np.sin(6 * X.b) + 2 * X.c + noise
    model = BackwardAdditiveRegressor(linear=linear).fit(table[["a", "leak", "b", "c"]], target)
    assert model.selected_ == ["a", "b", "c"]
    assert model.elimination_.query("after < before").index.tolist() == ["leak"]
    assert set(model.summary().query("kind == 'linear'").index) == set(linear) - {"leak"}


def test_backward_keeps_its_selection_only_when_warm():
    table, first, second = X[["a", "b"]], np.where(i <= 320, X.a, -X.a) + 3 * X.b + noise, X.a + X.b
    model = BackwardAdditiveRegressor(validation=80, warm_start=True).fit(table, first)
    assert model.selected_ == model.fit(table, second).selected_ == ["b"]
    assert model.set_params(warm_start=False).fit(table, second).selected_ == ["a", "b"]
