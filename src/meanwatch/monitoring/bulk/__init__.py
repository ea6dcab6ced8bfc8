"""Many whole series at once, in compiled code: a fast twin of `SeriesMonitor`, which it matches to the bit.

It gives figures, and the kinds of its remarks. A series that is in any way unusual is declined, and
left to `SeriesMonitor`. tests/scanning/test_bulk.py holds the two together.
"""
