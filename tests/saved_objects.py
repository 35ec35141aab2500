"""What users can save besides a forecaster in use. `python tests/saved_objects.py` records them.

One file holds forecasts, backtests, panel results, and forecasters that are unfitted or were never
asked for a forecast. The figures that each must give stand beside it.
"""

import numpy as np
import pandas as pd
from saved_cases import CASES, HORIZON, SAVED, TRUSTED, fit, simulate, write_json
from sklearn.base import clone

import probfc as pf
from probfc.storage import _archive

OBJECTS = SAVED / "objects"
FITTED_STEPS = 200
KINDS = {"forecast": lambda forecast: forecast, "total": pf.Forecast.total}

# A file cannot hold a bound method, so a forecast that draws its paths through one cannot be saved.
# These are all such forecasts, by that method. Any other that fails to save or to load is a fault.
SIMULATING = {
    "bootstrap": ["additive", "direct", "gam", "backward", "gaim", "pursuit", "AR"],
    "_fitted_plus_errors": ["horizon", "horizon-lasso", "horizon-lad", "RobustBayes"],
    "paths": ["GAS"],
}
UNSAVEABLE = {
    f"{kind}/{name}": method
    for method, names in SIMULATING.items()
    for name in names
    for kind in KINDS
}
UNSAVEABLE |= {"total/quantile": "simulate", "total/QAR": "simulate"}


def fitted_afresh(model):
    y, X = simulate()
    model = clone(model).set_params(random_state=0)
    return model.fit(y[:FITTED_STEPS], X if model._uses_covariates else None)


def results():
    y, X = simulate()
    naive = pf.baselines.Naive(random_state=0)
    table = pd.DataFrame({"unique_id": np.repeat(["a", "b"], 124), "ds": y.index, "y": y.values})
    return {
        "backtest": pf.backtest(naive, y, HORIZON, n_windows=5, n_paths=20),
        "panel-forecast": pf.forecast_panel(naive, table, HORIZON),
        "panel-backtest": pf.backtest_panel(naive, table, HORIZON, n_windows=3, n_paths=20),
    }


def forecasts(name):
    """The forecast of the case `name` and its total, each under `kind/name`."""
    used, _, X = fit(CASES[name], *simulate())
    return {f"{kind}/{name}": ask(used.predict(HORIZON, X)) for kind, ask in KINDS.items()}


def objects():
    """Each object under `kind/name`, but for the `UNSAVEABLE`."""
    found = {f"result/{name}": result for name, result in results().items()}
    for name, model in CASES.items():
        found[f"unfitted/{name}"] = clone(model)
        found[f"fresh/{name}"] = fitted_afresh(model)
        found |= forecasts(name)
    return {key: value for key, value in found.items() if key not in UNSAVEABLE}


def figures(key, saved):
    """The numbers that the object `saved` must give, as a flat list."""
    kind = key.partition("/")[0]
    if kind == "result":
        return saved.to_frame().select_dtypes("float").to_numpy().ravel().tolist()
    if kind == "unfitted":
        saved = fitted_afresh(saved)
    if kind in ("unfitted", "fresh"):
        saved = saved.predict(HORIZON, simulate()[1] if saved._uses_covariates else None)
    table = pd.concat([saved.point, saved.interval(80), saved.band(80)], axis=1)
    return table.to_numpy().ravel().tolist()


def record():
    """Write this format's file, unless it exists."""
    path = OBJECTS / f"objects-{_archive.FORMAT}.probfc"
    if not path.exists():
        found = objects()
        # Loading comes first, so that a fault leaves no file that would pass for a record.
        loaded = _archive.loads(_archive.dumps(found), TRUSTED)
        expected = {key: figures(key, saved) for key, saved in loaded.items()}
        pf.save(found, path)
        write_json(path.with_suffix(".json"), expected)


if __name__ == "__main__":
    record()
