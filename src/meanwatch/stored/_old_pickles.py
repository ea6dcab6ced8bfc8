"""Keeps the pickles of earlier releases loading. They name modules, classes and attributes as they were."""

import sys
from collections import namedtuple
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PLAIN = "types:SimpleNamespace"  # for a class of which only the attributes are needed
# By old module: each name that a pickle may ask it for, and where that is now.
_MOVED = {
    "meanwatch.calibration._law": {
        "Law": "meanwatch.calibration.distributions._distribution:Distribution",
        "_unpickled": "meanwatch.calibration.distributions._distribution:_unpickled",
    },
    "meanwatch.monitoring._auto_tests": {"AutoTests": _PLAIN, "Moments": f"{__name__}:_Moments"},
    "meanwatch.monitoring._outcome": {"TestedRows": _PLAIN},
    "meanwatch.monitoring.auto._options": {"AutoOptions": _PLAIN},
    "meanwatch.monitoring.auto._tracker": {"Tracker": f"{__name__}:_Tracker"},
    "meanwatch.monitoring.bulk": {},
    "meanwatch.monitoring.bulk._columns": {"Results": _PLAIN},
    "meanwatch.monitoring.fixed._baseline_tests": {"BaselineTests": _PLAIN},
    "meanwatch.monitoring.fixed._side": {"Side": _PLAIN},
    "meanwatch.scanning._monitor": {"Stretch": _PLAIN},
    "meanwatch.scanning._settings": {"Settings": _PLAIN},
    "meanwatch.scanning._stage": {"Side": _PLAIN, "Stage": _PLAIN},
    "meanwatch.tables": {},
    "meanwatch.tables._clock": {"Clock": "meanwatch.series:Clock"},
    "meanwatch.tables._options": {"ReadOptions": _PLAIN},
    "meanwatch.tables._prepare": {"Preparation": _PLAIN},
    "meanwatch.tables._season": {"Season": _PLAIN},
    "meanwatch.tables._spans": {"Duration": _PLAIN},
}
_RENAMED = {"_law": "_distribution"}
_Moments = namedtuple("_Moments", "first last count centre total squares")
_Tracker = namedtuple("_Tracker", "options core slots")


class _MovedModules:
    """An import hook that stands in for the modules in `_MOVED`."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, place in _MOVED[module.__name__].items():
            home, new_name = place.split(":")
            setattr(module, name, getattr(import_module(home), new_name))


def resolve_old_paths() -> None:
    """Let the old modules be imported."""
    sys.meta_path.append(_MovedModules())


def set_attributes(instance: object, attributes: dict[str, Any]) -> None:
    """A `__setstate__` for pickles that hold an object's attributes, perhaps under their old names."""
    vars(instance).update({_RENAMED.get(name, name): value for name, value in attributes.items()})


def upgraded_fleet(old: dict[str, Any]) -> dict[str, Any]:
    """A fleet's pickle of format 1, as a `StoredFleet`."""
    bank = {"method": "mct", "series": None, "terms": old["_terms"].ravel(), "memory": []}
    bank |= {"statistic": old["_statistic"], "onset": old["_onset"]}
    bank["pages"] = [{"step": vars(step), "columns": columns} for step, columns in old["_ratios"]]
    return {"format": 1, "after_alarm": old["_after_alarm"], "count": old["_count"], "banks": [bank]}


def upgrade_finding(old: Any) -> Any:
    """A finding of the first release, with its parts under the names that the second gave them."""
    for stage in old.stages:
        for side in stage.sides:
            side.method = side.detector
    for stretch in old.stretches:
        stretch.tests, stretch.forecast = stretch.stage, None
    for alarm in old.alarms:
        alarm.expected = alarm.baseline_mean
    old.baselines, old.tested = old.stages, old.stretches
    return old


def upgraded_adapter(old: dict[str, Any]) -> dict[str, Any]:
    """The river adapter's pickle of format 1, as a `StoredAdapter` of format 2."""
    history, detectors = old["_history"], old["_detectors"]
    preparer: dict[str, Any] = dict.fromkeys(("total", "first_fall", "resampler"))
    preparer |= {"rows": 0, "tail": [], "falls": 0, "undivided": 0}
    monitor: dict[str, Any] = dict.fromkeys(("window", "stage", "reason"))
    monitor |= {"preparer": preparer, "observations": 0, "unplaced": 0}
    if detectors and not old["_drift_detected"]:
        baseline = detectors[0].design.baseline
        tests = {"first": None, "last": None, "count": baseline.count, "spacing": None, "season": None}
        tests |= {"mean": baseline.mean, "variance": baseline.variance, "notes": []}
        tests["sides"] = [{"detector": one.state(), "onset": 0, "total": 0, "count": 0} for one in detectors]
        monitor["stage"] = tests
    else:
        window = {"counts": "values", "first": 1, "last": old["baseline_size"], "span": 0, "divisors": None}
        monitor["window"] = window | {"times": [0] * len(history), "values": history}
    flags = {"drift": old["_drift_detected"], "warning": old["_warning_detected"]}
    return flags | {"format": 2, "parameters": {}, "monitor": monitor}
