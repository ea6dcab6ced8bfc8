"""Testing a source a batch at a time, with its state in a file and its events sent on."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
