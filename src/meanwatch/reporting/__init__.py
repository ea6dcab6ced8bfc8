"""From findings to the terminal, JSON, CSV, charts and the HTML page.

Internal: import from `meanwatch` itself.
"""
