"""`--together`: a table's slices are tested beside its series, and their alarms become one incident a cause."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
