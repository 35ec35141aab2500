"""The benchmarks that the five works compare against, as ordinary forecasters."""

from typing import TYPE_CHECKING

from probfc.core._lazy import lazy_names

if TYPE_CHECKING:
    from .adjusted import ARMAX, ETS, NNAR
    from .gas import GAS
    from .naive import Naive, SeasonalNaive
    from .robust_bayes import RobustBayes
    from .sarima import SARIMA
    from .simple import AR, QAR, DayOfWeekAverage, MeanExperts, MovingAverage
    from .slots import GAM, SAR, SARX
    from .smoothing import HoltWinters
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
