"""From bytes to tidy series: encodings, layouts, times, numbers and preparation.

Internal: import from `meanwatch` itself.
"""
