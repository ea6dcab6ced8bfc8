"""Checks on the arguments of the public formulas."""

import math
from numbers import Real

from meanwatch._errors import MeanwatchError


def finite(name: str, value: object) -> float:
    """`value` as a float."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise MeanwatchError(f"{name} is {value!r}. Give a finite number.")
    return float(value)


def positive(name: str, value: object) -> float:
    """`value` as a float above 0."""
    if (number := finite(name, value)) <= 0:
        raise MeanwatchError(f"{name} is {number:g}. Give a number above 0.")
    return number


def log_run_length(alpha: object) -> float:
    """−ln α."""
    if not 0 < (number := finite("alpha", alpha)) < 1:
        raise MeanwatchError(f"alpha is {number:g}. Give a rate between 0 and 1, such as 0.001.")
    return -math.log(number)


def gap(mean: float, level: object, bounds: tuple[float, float]) -> float:
    """The level less the mean."""
    number = finite("level", level)
    if number == mean:
        raise MeanwatchError(f"level equals the mean, {mean:g}. Give a level above or below it.")
    if not bounds[0] <= number <= bounds[1]:
        raise MeanwatchError(
            f"level {number:g} is outside the bounds {bounds[0]:g} to {bounds[1]:g}. Give one between them."
        )
    return number - mean
