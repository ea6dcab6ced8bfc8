"""The states of many series as columns, and how they are stored. Start at `_states.py`."""
