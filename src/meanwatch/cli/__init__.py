"""The command line, one thin file a command.

Internal: import from `meanwatch` itself.
"""
