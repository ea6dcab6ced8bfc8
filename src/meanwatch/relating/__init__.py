"""From the values of one time to the index of each slice, and the move of each series' peers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
