"""From a series' times and values to an expected value and its spread: seasons, and a panel of forecasters.

A panel is one record and a table of slots, set up by `start`. For each row, compiled code calls `predict`,
`observe` and `learn`, and in between may tell it to `freeze`, `resume` or `move_level`.

Internal. Other packages may use the names in `__init__.pyi`. docs/glossary.md defines the terms.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
