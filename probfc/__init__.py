"""Probabilistic time-series forecasting. Each name is imported when it is first used."""

import sys
from typing import TYPE_CHECKING

from probfc.core._lazy import lazy_names
from probfc.core._moved import OldPaths

sys.meta_path.insert(0, OldPaths())

if TYPE_CHECKING:
    from . import baselines, datasets, testing
    from .additive.additive import AdditiveRegressor
    from .additive.backward import BackwardAdditiveRegressor
    from .additive.groups import GAIMRegressor
    from .additive.pursuit import ProjectionPursuitRegressor
    from .additive.smi import SMIRegressor
    from .auto.calendar import CalendarForecaster
    from .auto.combination import Combination
    from .auto.counts import CountForecaster
    from .auto.day_ahead import DayAheadForecaster
    from .auto.direct import DirectForecaster
    from .auto.double_seasonal import DoubleSeasonalForecaster
    from .auto.forecaster import AutoForecaster
    from .auto.next_day import NextDayForecaster
    from .auto.similar_days import SimilarDaysForecaster
    from .auto.smoothing import SmoothingForecaster
    from .auto.structural import StructuralForecaster
    from .auto.theta import ThetaForecaster
    from .conformal.bootstrap import BlockBootstrap, ConformalBootstrap
    from .conformal.tables import calibrate
    from .conformal.wrappers import (
        AdaptiveConformal,
        ConformalPID,
        SplitConformal,
        WeightedConformal,
    )
    from .core._calendars import CalendarWarning
    from .core.base import Forecaster
    from .core.distributions import QuantileGrid, Sampled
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
    from .panel.forecasting import backtest_panel, forecast_panel
    from .panel.results import PanelBacktest, PanelForecast
    from .quantile.forecaster import MultiQuantileForecaster
    from .quantile.regressor import MultiQuantileRegressor
    from .quantile.tuning import PenaltySearch, tune_penalties
    from .reading.table import read_table
    from .regression.forecaster import RegressionForecaster
    from .regression.function import FunctionForecaster
    from .storage.files import load, save

    __version__: str
else:
    _load, __dir__, __all__ = lazy_names(__name__)

    def __getattr__(name):
        if name == "__version__":
            from importlib.metadata import version

            return version("probfc")
        return _load(name)
