"""Probabilistic time-series forecasting. Each name is imported when it is first used."""

from typing import TYPE_CHECKING

from probfc.core._lazy import lazy_names

if TYPE_CHECKING:
    from . import baselines, datasets, testing
    from .additive.additive import AdditiveRegressor
    from .additive.backward import BackwardAdditiveRegressor
    from .additive.groups import GAIMRegressor
    from .additive.pursuit import ProjectionPursuitRegressor
    from .additive.smi import SMIRegressor
    from .conformal.bootstrap import BlockBootstrap, ConformalBootstrap
    from .conformal.regression import RegressionForecaster
    from .conformal.tables import calibrate
    from .conformal.wrappers import (
        AdaptiveConformal,
        ConformalPID,
        SplitConformal,
        WeightedConformal,
    )
    from .core.base import Forecaster
    from .core.features import calendar_features, fourier_terms, lag_matrix
    from .core.forecast import Forecast
    from .curves.forecaster import CurveForecaster
    from .curves.regressor import CurveRegressor
    from .evaluation.backtesting import RealisedCovariatesWarning, backtest
    from .evaluation.results import Backtest
    from .evaluation.significance import christoffersen, diebold_mariano, kupiec
    from .experts.aggregation import OnlineMixture
    from .experts.forecaster import NeighborExpertsForecaster
    from .horizon.forecaster import LongHorizonForecaster
    from .io.storage import load, save
    from .io.table import read_table
    from .quantile.forecaster import MultiQuantileForecaster
    from .quantile.regressor import MultiQuantileRegressor
    from .quantile.tuning import PenaltySearch, tune_penalties
    from .workflow.auto import AutoForecaster
    from .workflow.panel import backtest_panel, forecast_panel
    from .workflow.panel_results import PanelBacktest, PanelForecast

    __version__: str
else:
    _load, __dir__, __all__ = lazy_names(__name__)

    def __getattr__(name):
        if name == "__version__":
            from importlib.metadata import version

            return version("probfc")
        return _load(name)
