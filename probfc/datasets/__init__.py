"""Real series to try the methods on, each with its source and licence."""

from typing import TYPE_CHECKING

from probfc.core._lazy import lazy_names

if TYPE_CHECKING:
    from ._catalogue import load
    from ._descriptions import DatasetInfo, info, names
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
