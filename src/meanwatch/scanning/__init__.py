"""From tidy series and settings to findings.

Internal: import from `meanwatch` itself.
"""
