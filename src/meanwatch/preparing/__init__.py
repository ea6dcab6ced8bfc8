"""From a series' rows to the values that are tested: periods, differences, ratios and smoothing."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
