"""Everything that users have stored: the schema of each format, and the paths that old pickles name."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
