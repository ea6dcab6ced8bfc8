"""Numbers only: the paper's formulas, run lengths and the worst case.

Internal: import from `meanwatch` itself.
"""
