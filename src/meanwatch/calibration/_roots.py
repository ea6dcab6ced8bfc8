"""Root finding for the paths that must not load scipy."""

from collections.abc import Callable


def first_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least x in (low, high] at which a condition holds, given that it holds from there on."""
    while low < (middle := (low + high) / 2) < high:
        if holds(middle):
            high = middle
        else:
            low = middle
    return high
