"""Change-point detection for the mean of a series, with a stated rate of false alarms.

The public names are those in `__all__`, and in `meanwatch.river` and `meanwatch.spark`. Each loads when it
is first used, so that importing this package costs nothing. The other packages are internal: they may use
the names in one another's `__init__.pyi`, which load in the same way.
"""

import lazy_loader

from meanwatch.stored import resolve_old_paths as _resolve_old_paths

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_resolve_old_paths()
