"""Settings, and the one routine over the states of many series. Start at `_routine.py`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
