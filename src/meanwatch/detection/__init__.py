"""Baselines and designs, and running a design on plain arrays. It knows nothing of times or tables."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
