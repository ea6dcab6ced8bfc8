"""Numerical routines: the paper's formulas, run lengths for a known distribution, and the worst case."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
