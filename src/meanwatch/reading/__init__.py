"""From bytes or a frame to tidy series, with a note of every guess and of every row left out."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
