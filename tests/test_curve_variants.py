"""A user's regressor, selection or groups reach every forecast, and fits can be inspected."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.tree import ExtraTreeRegressor
from test_curve_regressor import curves
from test_curves import load

import probfc as pf
from probfc.baselines import GAM, SAR, SARX
from probfc.curves._stepwise import lasso, stepwise, stepwise_refit
from probfc.curves.calendar import edf_groups

PERIOD = 6
Y, _ = load(pd.date_range("2024-01-01", periods=PERIOD * 100, freq="4h"))
X = pd.DataFrame({"heat": np.random.default_rng(1).normal(size=len(Y))}, Y.index)
WHOLE_DAYS = PERIOD * 90
each_band = pytest.mark.parametrize("band", ["calibrated", "chi2", "ecdf", "ecdf-b", "exact"])


class Unchanged(pf.CurveRegressor):
    def predict(self, X):
        return super().predict(X)


class Raised(pf.CurveRegressor):
    def predict(self, X):
        return super().predict(X) + 30


class Capped(pf.CurveRegressor):
    def predict(self, X):
        return np.minimum(super().predict(X), 95)


class RaisedInFit(pf.CurveRegressor):
    def fit(self, X, y):
        super().fit(X, y)
        self.intercept_ += 30
        return self


class Yesterday(pf.CurveRegressor):
    """Repeats the first regressor curve, and has none of its parent's attributes."""

    def fit(self, X, y):
        self.width_ = y.shape[1]
        return self

    def predict(self, X):
        return X[:, : self.width_]


def least_squares(eta, xi):
    return np.linalg.lstsq(eta, xi)[0]


def weekends(days):
    return days.day_of_week > 4


def fit(regressor, stop=WHOLE_DAYS, **settings):
    model = pf.CurveForecaster(PERIOD, regressor=regressor, calibration=40, random_state=0)
    return model.set_params(**settings).fit(Y[:stop])


def figures(forecast):
    return np.column_stack([forecast.point, forecast.interval(80), forecast.band(80)])


@each_band
@pytest.mark.parametrize(("begun", "h"), [(0, PERIOD), (0, 15), (2, 3), (2, 15)])
def test_a_subclass_that_changes_nothing_gives_the_same_numbers(band, begun, h):
    own, built_in = (
        fit(kind(), WHOLE_DAYS + begun, band=band) for kind in (Unchanged, pf.CurveRegressor)
    )
    assert_array_equal(figures(own.predict(h)), figures(built_in.predict(h)))


@each_band
@pytest.mark.parametrize("kind", [Raised, RaisedInFit])
def test_a_biased_regressor_moves_the_point_and_widens_the_limits(band, kind):
    plain = fit(pf.CurveRegressor(), band=band).predict(PERIOD)
    biased = fit(kind(), band=band).predict(PERIOD)
    assert_allclose(biased.point, plain.point + 30)
    for limits in ("interval", "band"):
        assert np.diff(getattr(plain, limits)(90)).max() < 10
        assert np.diff(getattr(biased, limits)(90)).min() > 25


def test_a_regressor_sees_real_levels_although_types_are_pooled():
    plain = fit(pf.CurveRegressor()).predict(PERIOD).point
    capped = fit(Capped()).predict(PERIOD).point
    assert plain.min() < 95 < plain.max()
    assert_allclose(capped, np.minimum(plain, 95))


def test_errors_and_later_days_come_from_the_regressors_own_predict():
    days = Y[:WHOLE_DAYS].to_numpy().reshape(-1, PERIOD)
    model = fit(Yesterday())
    assert_allclose(model.errors_, np.diff(days, axis=0)[-40:])
    assert_allclose(model.predict(3 * PERIOD).point, np.tile(days[-1], 3))


def test_a_day_that_has_begun_corrects_the_regressors_own_forecast():
    yesterday = Y[WHOLE_DAYS - PERIOD : WHOLE_DAYS].to_numpy()
    model = fit(Yesterday()).update(yesterday[:2])  # so today has no error to carry over
    assert_allclose(model.predict(4 + PERIOD).point, np.tile(yesterday, 2)[2:])


def test_residuals_that_a_subclass_sets_are_kept():
    class Cautious(pf.CurveRegressor):
        def fit(self, X, y):
            super().fit(X, y).residuals_ *= 2
            return self

    plain, cautious = (fit(kind(), band="chi2") for kind in (pf.CurveRegressor, Cautious))
    widths = [np.diff(model.predict(PERIOD).interval(80)) for model in (plain, cautious)]
    assert_allclose(widths[1], 2 * widths[0])


@pytest.mark.parametrize("regressor", [Yesterday(), LinearRegression()], ids=["own", "sklearn"])
def test_only_the_papers_bands_need_predictive_sets(regressor):
    assert np.isfinite(figures(fit(regressor).predict(8))).all()
    with pytest.raises(ValueError, match="band='chi2' needs the predictive sets"):
        fit(regressor, band="chi2").predict(1)
    with pytest.raises(ValueError, match="quantile_curves needs the predictive sets"):
        fit(regressor).quantile_curves()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda curves: curves[:, 0], "a curve for each row"), (lambda c: c * np.nan, "missing")],
)
def test_a_bad_prediction_is_named(spoil, message):
    class Spoilt(pf.CurveRegressor):
        def predict(self, X):
            return spoil(super().predict(X))

    with pytest.raises(ValueError, match=f"Spoilt.predict .*{message}"):
        fit(Spoilt()).predict(1)


@pytest.mark.parametrize(
    ("name", "function"), [("aic", stepwise), ("aic-refit", stepwise_refit), ("lasso", lasso)]
)
def test_the_function_behind_a_selection_gives_its_numbers(name, function):
    inputs, outputs = curves(60)
    own, built_in = (
        pf.CurveRegressor(selection, random_state=0).fit(inputs, outputs)
        for selection in (function, name)
    )
    assert_array_equal(own.band(inputs), built_in.band(inputs))


def test_least_squares_as_the_selection_is_ordinary_regression():
    inputs, outputs = curves(60)
    own = pf.CurveRegressor(least_squares, n_candidates="all").fit(inputs, outputs)
    assert_allclose(own.predict(inputs), LinearRegression().fit(inputs, outputs).predict(inputs))


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        (lambda eta, xi: least_squares(eta, xi).T, r"shape \(candidates, scores\)"),
        (lambda eta, xi: least_squares(eta, xi) * np.nan, "missing or infinite"),
    ],
)
def test_a_bad_selection_is_named(selection, message):
    with pytest.raises(ValueError, match=message):
        pf.CurveRegressor(selection).fit(*curves(60))


@pytest.mark.parametrize("kind", [pf.CurveForecaster, SAR])
def test_the_papers_groups_as_a_function_give_its_numbers(kind):
    own, built_in = (kind(groups=rule, random_state=0).fit(Y) for rule in (edf_groups, "edf"))
    assert_array_equal(figures(own.predict(8)), figures(built_in.predict(8)))


def test_a_group_that_first_occurs_after_the_fit_moves_no_other():
    """March's groups have labels that lie between those of January and February."""
    y, _ = load(pd.date_range("2023-12-01", "2024-03-06", freq="4h", inclusive="left"))
    named, default = (
        SAR(groups=groups, random_state=0).fit(y[:"2024-02"]).update(y["2024-03":])
        for groups in ("edf", "auto")
    )
    assert_allclose(named.predict(7 * PERIOD).point, default.predict(7 * PERIOD).point)


@pytest.mark.parametrize(
    "model",
    [
        pf.CurveForecaster(regressor=Raised(least_squares), groups=weekends, calibration=20),
        pf.CurveForecaster(regressor=Capped(least_squares), band="chi2"),
        SAR(groups=weekends, n_paths=100),
    ],
    ids=["calibrated", "paper", "slots"],
)
def test_a_variant_survives_copies_files_workers_and_wrappers(model, tmp_path):
    model = clone(model).set_params(random_state=0).fit(Y[:WHOLE_DAYS])
    forecast = model.predict(PERIOD)
    pf.save(model, tmp_path / "model.probfc")
    loaded = pf.load(tmp_path / "model.probfc", trusted=[Raised, Capped, least_squares, weekends])
    for copy in (loaded, pickle.loads(pickle.dumps(model)), clone(model).fit(Y[:WHOLE_DAYS])):
        assert_allclose(figures(copy.predict(PERIOD)), figures(forecast))

    options = {"n_windows": 2, "stride": PERIOD, "n_paths": 20, "n_jobs": 2}
    table = pf.backtest(model, Y[: WHOLE_DAYS + 2 * PERIOD], PERIOD, **options).to_frame()
    assert_allclose(table[model._name][:PERIOD], forecast.point)

    wrapped = pf.SplitConformal(model, calibration=12).fit(Y[:WHOLE_DAYS])
    assert_allclose(wrapped.predict(1).point, forecast.point[:1], atol=1)


def test_the_attributes_are_those_of_the_day_being_forecast():
    model = pf.CurveForecaster(PERIOD, start="12:00", lags=[1, 7]).fit(Y[: WHOLE_DAYS + 3], X)
    for stop in (WHOLE_DAYS + 3, WHOLE_DAYS + 3 + PERIOD):
        model.update(Y[len(model.history_) : stop], X)
        regressors = {
            "lag 1": Y[stop - PERIOD :],
            "lag 7": Y[stop - 7 * PERIOD :],
            "heat": X["heat"][stop:],
        }
        effects = [model.coef_[name] @ x.to_numpy()[:PERIOD] for name, x in regressors.items()]
        point = model.predict(PERIOD, X).point
        assert_allclose(model.intercept_ + sum(effects), point)
        assert list(model.components_.index) == list(point.index.strftime("%H:%M"))
        assert model.components_.shape[1] == model.regressor_.n_components_
        assert model.training_days_[-1] == point.index[0].normalize() - pd.Timedelta(days=1)


def test_looking_inside_changes_no_later_forecast():
    watched, left_alone = fit(None), fit(None)
    assert len(watched.errors_) == 40 and watched.residuals(held_out=3).count() == 3
    both = [
        model.update(Y[WHOLE_DAYS:]).refit(window=40 * PERIOD).predict(8)
        for model in (watched, left_alone)
    ]
    assert_array_equal(*map(figures, both))


def test_components_of_a_regressor_follow_a_new_fit_and_come_from_older_files():
    model = pf.CurveRegressor(n_components=1).fit(*curves(60))
    assert model.components_.shape == (1, 12)
    components = model.set_params(n_components=2).fit(*curves(60)).components_
    assert components.shape == (2, 12)
    del vars(model)["components_"]
    assert_array_equal(model.components_, components)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (pf.CurveForecaster, "regressor_ coef_ intercept_ components_ errors_ training_days_"),
        (SARX, "coef_ errors_ slots_ predictors_"),
        (GAM, "regressors_ errors_ predictors_"),
        (pf.CurveRegressor, "components_"),
    ],
)
def test_attributes_need_a_fit(kind, names):
    for name in names.split():
        with pytest.raises(NotFittedError):
            getattr(kind(), name)


def test_curves_without_dates_are_labelled_by_number():
    model = pf.CurveForecaster(PERIOD, calibration=3).fit(Y.to_numpy())
    assert list(model.errors_.index) == [97, 98, 99]
    assert list(model.components_.index) == list(range(PERIOD))


@pytest.mark.parametrize("kind", [SAR, SARX])
@pytest.mark.parametrize("stop", [WHOLE_DAYS, WHOLE_DAYS + 2])
def test_fitted_values_of_the_slot_models_are_their_forecasts(kind, stop):
    covariates = X if kind is SARX else None
    new = Y[stop:].copy()
    new.iloc[[3, 10, 11, 12]] = np.nan
    model = kind(n_paths=1).fit(Y[:stop], covariates)
    forecasts = model.replay(new, X=covariates)[model._name]
    assert_allclose(model.fitted()[new.index], forecasts)
    assert model.fitted().attrs["in_sample"]


def test_the_seed_reaches_a_regressor_inside_a_pipeline():
    first, second = (fit(make_pipeline(ExtraTreeRegressor())).predict(PERIOD) for _ in range(2))
    assert_array_equal(first.point, second.point)


def test_groups_that_fail_keep_their_error_and_gain_the_usage():
    with pytest.raises(AttributeError, match="isoweekday") as caught:
        pf.CurveForecaster(groups=lambda day: day.isoweekday()).fit(Y)
    assert "called as groups(days)" in caught.value.__notes__[0]


@pytest.mark.parametrize("on_terminal", [True, False])
@pytest.mark.parametrize("is_slow", [True, False])
def test_only_slow_past_errors_on_a_terminal_show_progress(
    capsys, monkeypatch, on_terminal, is_slow
):
    monkeypatch.setattr("sys.stderr.isatty", lambda: on_terminal)
    monkeypatch.setattr("probfc.core._progress._QUIET_SECONDS", 0 if is_slow else 1e6)
    fit(None).predict(PERIOD)
    shown = capsys.readouterr().err
    assert "/40" in shown if on_terminal and is_slow else not shown
