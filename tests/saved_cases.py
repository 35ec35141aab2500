"""The models that the storage tests use. `python tests/saved_cases.py` records a release."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

import probfc as pf
from probfc import baselines
from probfc.storage import _archive

SAVED = Path(__file__).with_name("saved")
HORIZON, NEW = 3, 8  # the steps forecast, and the steps taken in after loading


def regression(regressor=None):
    return pf.RegressionForecaster(regressor, lags=2, n_paths=100)


def latest_cycles(y, h):
    """Paths that repeat each of the last ten cycles of four steps."""
    return np.resize(y.to_numpy()[-40:].reshape(10, 4).T, (h, 10))


TRUSTED = [latest_cycles]
FILE_NAMES = {"gam": "additive-gam"}  # some file systems would confuse it with GAM

# Each of these has a file in tests/saved for every released format since it was added.
CASES = {
    "quantile": pf.MultiQuantileForecaster(lags=2, n_paths=200),
    "conformal": pf.ConformalPID(regression(), scorecaster="acmcp"),
    "additive": regression(pf.SMIRegressor(start="linear", validation=20)),
    "curves": pf.CurveForecaster(),
    "horizon": pf.LongHorizonForecaster(),
    "experts": pf.NeighborExpertsForecaster(lengths=2, neighbors=3, horizon=HORIZON),
    "auto": pf.AutoForecaster(),
    "split": pf.SplitConformal(pf.MultiQuantileForecaster(2, n_paths=200), 50),
    "weighted": pf.WeightedConformal(regression(Ridge())),
    "adaptive": pf.AdaptiveConformal(baselines.Naive()),
    "block-bootstrap": pf.BlockBootstrap(regression(), 3),
    "conformal-bootstrap": pf.ConformalBootstrap(regression()),
    "combination": pf.Combination([regression(), baselines.SeasonalNaive(4)]),
    "smoothing": pf.SmoothingForecaster(),
    "theta": pf.ThetaForecaster(),
    "structural": pf.StructuralForecaster(),
    "double-seasonal": pf.DoubleSeasonalForecaster(),
    "direct-summaries": pf.DirectForecaster(),
    "similar-days": pf.SimilarDaysForecaster(),
    "day-ahead": pf.DayAheadForecaster(),
    "next-day": pf.NextDayForecaster(),
    "calendar": pf.CalendarForecaster(),
    "counts": pf.CountForecaster(),
    "function": pf.FunctionForecaster(latest_cycles),
    "direct": pf.RegressionForecaster(lags=2, strategy="direct"),
    "gam": regression(pf.AdditiveRegressor()),
    "backward": regression(pf.BackwardAdditiveRegressor()),
    "gaim": regression(pf.GAIMRegressor()),
    "pursuit": regression(pf.ProjectionPursuitRegressor()),
    "horizon-lasso": pf.LongHorizonForecaster("qtl", "lasso"),
    "horizon-lad": pf.LongHorizonForecaster("adj", "lad"),
    "experts-published": pf.NeighborExpertsForecaster(2, 3, published=True),
    **{name: getattr(baselines, name)() for name in baselines.__all__},
    "SARIMA": baselines.SARIMA((1, 0, 1)),
}


def simulate(freq="6h", tz="Europe/Paris", n=248):
    """A positive series with a cycle of four steps, and a covariate."""
    rng = np.random.default_rng(0)
    index = pd.date_range("2024-01-01", periods=n, freq=freq, tz=tz)
    X = pd.DataFrame({"heat": rng.normal(size=n).round(2)}, index)
    y = 20 + np.resize([0, 3, 1, -2], n) + X["heat"] + rng.normal(size=n)
    return y.round(2).rename("load"), X


def fit(model, y, X):
    """A copy of `model` that has been fitted, asked and updated, and the data still to come."""
    model = type(model)(**model.get_params(deep=False))
    model.random_state = 0
    X, stop = X if model._uses_covariates else None, len(y) - NEW - 4
    model.fit(y[: stop - 4], X).predict(HORIZON, X)
    return model.update(y[stop - 4 : stop], X), y[stop : stop + NEW], X


def forecasts(model, y_new, X):
    """Points and limits, before and after taking in `y_new`."""
    both = model.predict(HORIZON, X), model.update(y_new, X).predict(HORIZON, X)
    return pd.concat([pd.concat([f.point, f.interval(80)], axis=1) for f in both])


def write_json(path, content):
    path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def keep(name, model, y_new, X):
    """Write a model's file and what it must forecast, unless this format has them already."""
    path = SAVED / f"{FILE_NAMES.get(name, name)}-{_archive.FORMAT}.probfc"
    if not path.exists():
        pf.save({"model": model, "y_new": y_new, "X": X}, path)
        table = forecasts(model, y_new, X)
        rows = dict(zip(map(str, table.index), table.to_numpy().tolist(), strict=True))
        write_json(path.with_suffix(".json"), rows)
        print("wrote", path.name)


def record():
    """Add what tests/saved lacks. Nothing that is there changes."""
    for name, model in CASES.items():
        keep(name, *fit(model, *simulate()))


if __name__ == "__main__":
    import saved_cases  # files must name this module, not __main__

    saved_cases.record()
