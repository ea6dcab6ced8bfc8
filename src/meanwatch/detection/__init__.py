"""Baseline, Design, Detector, Fleet, and the one recursion they share.

Internal: import from `meanwatch` itself.
"""
