"""Many whole series at once, as columns, with the same results as `SeriesMonitor` to the bit.

A series that is in any way unusual is declined, and left to `SeriesMonitor`.
"""
