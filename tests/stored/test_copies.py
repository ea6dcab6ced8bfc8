"""Every public class can be pickled and copied."""

import copy
import inspect
import pickle
from dataclasses import fields

import numpy as np
import polars as pl
import pytest
from scipy import stats

import meanwatch as mw
import meanwatch.river
from tests.stored.samples import CUT, VALUES, contents, designs

CLASSES = {
    name: getattr(module, name)
    for module in (mw, meanwatch.river)
    for name in module.__all__
    if inspect.isclass(getattr(module, name))
}


def design():
    return designs()["fitted"]


def fed(one, rows=VALUES):
    for x in rows[:CUT]:
        one.update(x)
    return one


def fleet_alarms():
    return mw.Fleet([design()]).update(VALUES[:, None])


def monitor_event():
    monitor = mw.Monitor()
    return next(filter(None, map(monitor.update, VALUES)))


def public_fields(one):
    return {field.name: getattr(one, field.name) for field in fields(one) if not field.name.startswith("_")}


def later_updates(one):
    return [one.update(x) for x in VALUES[CUT:]]


# For each class: how to make an instance, and what a copy must have in common with it.
EXAMPLES = {
    "AccuracyError": (lambda: mw.AccuracyError("a cause"), str),
    "Alarm": (lambda: design().run(VALUES).alarms[0], public_fields),
    "Baseline": (lambda: design().baseline, public_fields),
    "Design": (design, lambda one: (public_fields(one), one.run(VALUES).alarms)),
    "Detector": (lambda: fed(design().detector()), later_updates),
    "Fleet": (
        lambda: fed(mw.Fleet([design()]), VALUES[:, None]),
        lambda one: list(one.update(VALUES[CUT:, None])),
    ),
    "FleetAlarm": (lambda: next(iter(fleet_alarms())), repr),
    "FleetAlarms": (fleet_alarms, list),
    "MeanChange": (
        lambda: fed(meanwatch.river.MeanChange()),
        lambda one: [(one.update(x), one.drift_detected) for x in VALUES[CUT:]],
    ),
    "MeanwatchError": (lambda: mw.MeanwatchError("a cause"), str),
    "Monitor": (lambda: fed(mw.Monitor()), later_updates),
    "MonitorEvent": (monitor_event, public_fields),
    "Run": (lambda: design().run(VALUES), lambda one: (one.statistic, one.alarms)),
    "ScanResult": (lambda: mw.scan(pl.DataFrame({"x": VALUES})), contents),
    "Tilt": (lambda: mw.tilt(stats.norm(), 1), lambda one: (public_fields(one), one.density(1))),
}
COPIERS = {"pickle": lambda one: pickle.loads(pickle.dumps(one)), "copy": copy.copy, "deep": copy.deepcopy}


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("name", CLASSES)
def test_a_copy_behaves_as_the_original_and_leaves_it_unchanged(name, copier):
    make, observe = EXAMPLES[name]
    original = make()
    copied = COPIERS[copier](original)
    assert type(copied) is CLASSES[name]
    np.testing.assert_equal(observe(copied), observe(original))
