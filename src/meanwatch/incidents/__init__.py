"""`--together`: slices are tested beside the series, and their alarms become one incident for each cause."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
