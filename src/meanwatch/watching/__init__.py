"""Scanning a batch at a time: sources, the store and notifications.

Internal: import from `meanwatch` itself.
"""
