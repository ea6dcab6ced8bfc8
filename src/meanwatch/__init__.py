"""Early warning that the mean of a series has moved, with a stated promise about false alarms.

The public names are those in `__all__`, and in `meanwatch.river` and `meanwatch.spark`. Each loads when it
is first used, so that importing this package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meanwatch._errors import AccuracyError, MeanwatchError
    from meanwatch.calibration._paper import (
        bessel_bound,
        gap_ratio,
        moderate_gap_delay,
        moderate_gap_threshold,
        page_delay,
        small_gap_delay,
        small_gap_threshold,
        tail_bound_threshold,
        tilted_delay,
    )
    from meanwatch.calibration._tilt import Tilt, tilt
    from meanwatch.detection._baseline import Baseline
    from meanwatch.detection._design import Design
    from meanwatch.detection._designing import design, page
    from meanwatch.detection._detector import Detector
    from meanwatch.detection._fleet import Fleet, FleetAlarm, FleetAlarms
    from meanwatch.detection._run import Alarm, Run
    from meanwatch.scanning._api import ScanResult, scan

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Alarm",
    "Baseline",
    "Design",
    "Detector",
    "Fleet",
    "FleetAlarm",
    "FleetAlarms",
    "MeanwatchError",
    "Run",
    "ScanResult",
    "Tilt",
    "bessel_bound",
    "design",
    "gap_ratio",
    "moderate_gap_delay",
    "moderate_gap_threshold",
    "page",
    "page_delay",
    "scan",
    "small_gap_delay",
    "small_gap_threshold",
    "tail_bound_threshold",
    "tilt",
    "tilted_delay",
]

# Where to look for a public name, from the lightest module to the heaviest.
_HOMES = (
    "_errors",
    "calibration._paper",
    "calibration._tilt",
    "detection._baseline",
    "detection._design",
    "detection._designing",
    "detection._detector",
    "detection._fleet",
    "detection._run",
    "scanning._api",
)

if not TYPE_CHECKING:  # so that a type checker still reports a name that does not exist

    def __getattr__(name: str) -> Any:
        for home in _HOMES if name in __all__ else ():
            module = import_module(f"meanwatch.{home}")
            if hasattr(module, name):
                globals()[name] = getattr(module, name)
                return globals()[name]
        raise AttributeError(f"module 'meanwatch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
