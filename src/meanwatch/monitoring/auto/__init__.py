"""`auto`: betting against a forecast, row by row. Start at `_tests.py`, then `_loop.py`."""
