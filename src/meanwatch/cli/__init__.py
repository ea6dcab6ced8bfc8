"""The command line: a thin file for each group of commands, and `_main.py` to run them. Internal."""
