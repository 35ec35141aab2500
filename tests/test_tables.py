"""Tables from polars and Arrow give what the same table gives in pandas."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import probfc as pf
from probfc.core._tables import as_pandas

KINDS = {
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "batch": lambda frame: KINDS["arrow"](frame).combine_chunks().to_batches()[0],
}
RNG = np.random.default_rng(0)
HOURS = pd.date_range("2024-03-28", periods=100, freq="h", tz="Europe/Paris", unit="us", name="at")
X = pd.DataFrame({"heat": RNG.normal(size=100), "mode": pd.Categorical(["a", "b"] * 50)}, HOURS)
Y = (3 * X["heat"] + 5 * (X["mode"] == "b") + RNG.normal(size=100)).rename("load")


@pytest.fixture(params=list(KINDS))
def foreign(request):
    return KINDS[request.param]


def model():
    return pf.RegressionForecaster(lags=1, n_paths=50, random_state=0)


def test_fit_update_predict_and_backtest(foreign):
    def stamped(part):
        return foreign(part.reset_index())

    theirs = model().fit(stamped(Y[:90]), stamped(X)).update(stamped(Y[91:95]), stamped(X))
    ours = model().fit(Y[:90], X).update(Y[91:95], X)
    assert_frame_equal(theirs.predict(5, stamped(X)).to_frame(), ours.predict(5, X).to_frame())

    settings = {"n_windows": 2, "known_covariates": True}
    theirs = pf.backtest(model(), stamped(Y), X=stamped(X), **settings)
    assert_frame_equal(theirs.to_frame(), pf.backtest(model(), Y, X=X, **settings).to_frame())


@pytest.mark.parametrize("column", [pl.Series, pa.array, lambda v: pa.chunked_array([v])])
def test_columns_and_tables_without_stamps(column):
    y = Y.to_numpy()
    table = pl.from_pandas(X)
    expected = model().fit(Y[:95].reset_index(drop=True), X.reset_index(drop=True))
    expected = expected.predict(5, X.reset_index(drop=True)).point
    fitted = model().fit(column(y[:95]), table)
    assert_allclose(fitted.predict(5, table).point, expected)
    assert_allclose(fitted.predict(5, table[95:]).point, expected)
    assert_array_equal(fitted.update(column(y[95:]), table[95:]).history_.y, y)
    assert_array_equal(model().fit(Y[:95]).update(column(y[95:])).history_.y, y)


def test_ambiguous_stamps_are_refused(foreign):
    frame = Y.reset_index()
    with pytest.raises(ValueError, match=r"several columns of dates, \['at', 'sent'\]"):
        model().fit(foreign(frame.assign(sent=frame["at"])))
    with pytest.raises(ValueError, match="'at' of y is text"):
        model().fit(foreign(frame.astype({"at": str})))
    with pytest.raises(ValueError, match="X needs time stamps"):
        model().fit(Y, foreign(X))
    with pytest.raises(ValueError, match="X needs time stamps"):
        model().fit(Y.set_axis(range(1, 101)), foreign(X))


def test_panels_and_calibration(foreign):
    one = X.assign(y=Y).rename_axis("ds").reset_index()
    table = pd.concat([one.assign(unique_id="007"), one.assign(unique_id="7")], ignore_index=True)
    results = [pf.forecast_panel(model(), each, 2) for each in (table, foreign(table))]
    assert_frame_equal(*(each.to_frame() for each in results))
    settings = {"covariates": ["mode"], "n_windows": 2, "known_covariates": True}
    results = [pf.backtest_panel(model(), each, **settings) for each in (table, foreign(table))]
    assert_frame_equal(*(each.scores() for each in results))

    past = model().fit(Y[:50]).replay(Y[50:])
    with pytest.warns(UserWarning, match="infinite"):
        assert_frame_equal(pf.calibrate(foreign(past), level=60), pf.calibrate(past, level=60))


def test_forecasts_made_elsewhere(foreign):
    table = pd.DataFrame({"lo-80": [1.0, 2], "hi-80": [5.0, 8]}, HOURS[:2])
    given = foreign(table.reset_index())
    assert_allclose(pf.Forecast.from_quantiles(given).interval(80), table)
    assert pf.Forecast.from_quantiles(given).index.equals(HOURS[:2])
    assert pf.Forecast.from_paths(given).point.to_dict() == {HOURS[0]: 3, HOURS[1]: 5}
    returned = pf.FunctionForecaster(lambda y, h: foreign(table)).fit(Y).predict(2)
    assert_allclose(returned.interval(80), table)


@pytest.mark.parametrize("name", [name for name in pf.__all__ if name.endswith("Regressor")])
@pytest.mark.filterwarnings("ignore")
def test_regressors(name):
    table = pd.DataFrame({"heat": X["heat"].to_numpy(), "hour": np.arange(100.0)})
    lazy = pl.from_pandas(table).lazy()
    expected = getattr(pf, name)().fit(table, Y).predict(table)
    fitted = getattr(pf, name)().fit(lazy, pa.array(Y))
    assert fitted.feature_names_in_.tolist() == ["heat", "hour"]
    assert_allclose(fitted.predict(pa.table(table)), expected, atol=1e-6)


def test_a_factor_of_an_additive_model(foreign):
    fitted = pf.AdditiveRegressor(factors=["mode"]).fit(foreign(X), Y)
    expected = pf.AdditiveRegressor(factors=["mode"]).fit(X, Y).predict(X)
    assert_allclose(fitted.predict(foreign(X)), expected)


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_missing_values_of_every_type(make):
    values = {"day": date(2024, 1, 5), "price": Decimal("1.50"), "on": True, "word": "a", "n": 2}
    frame = as_pandas(make({name: [value, None] for name, value in values.items()}))
    assert frame.iloc[0].tolist() == [pd.Timestamp("2024-01-05"), 1.5, True, "a", 2]
    assert frame.iloc[1].isna().all()


def test_polars_needs_no_pyarrow():
    script = """
import sys
sys.modules["pyarrow"] = None
import pandas as pd
from probfc.core._tables import with_stamps
with_stamps(pd.DataFrame({"y": [1]}), "y")
assert not {"polars", "narwhals"} & set(sys.modules)
import polars as pl
table = pl.DataFrame({"at": [0], "word": ["a"], "kind": pl.Series(["b"], dtype=pl.Categorical)})
table = table.with_columns(pl.col("at").cast(pl.Datetime("us", "Asia/Tokyo")))
frame = with_stamps(table.lazy(), "X")
assert (frame.index[0].hour, *frame.iloc[0]) == (9, "a", "b")
"""
    subprocess.run([sys.executable, "-c", script], check=True)
