"""States as format 1 wrote them. Every later release must open these as they are."""

import math
import pickle

import pytest
from scipy import stats

import meanwatch as mw

FITTED = {
    "format": 1,
    "after_alarm": "hold",
    "count": 4,
    "statistic": 3.9000000000000004,
    "alarming": False,
    "onset": 2,
    "design": {
        "method": "mct",
        "rule": "guaranteed",
        "direction": "up",
        "promise": "estimated",
        "alpha": 0.001,
        "level": 3.0,
        "reference": 2.05,
        "cap": 5.858928013741357,
        "shortest_delay": 3,
        "threshold": 8.231016515874138,
        "notes": [],
        "baseline": {
            "mean": 1.1,
            "variance": 0.9081632653061223,
            "bounds": [0.0, None],
            "correlation": 0.0,
            "sample": {"count": 50, "lowest": 0.0, "highest": 3.0, "count_size": 1.0},
            "law": None,
        },
        "bounds": [0.0, None],
        "step": {"scale": 1.0, "offset": 2.05, "cap": 5.858928013741357},
    },
}
PAGE = {
    "format": 1,
    "after_alarm": "restart",
    "count": 2,
    "statistic": 1.0794415416798357,
    "alarming": False,
    "onset": 1,
    "design": {
        "method": "page",
        "rule": "number",
        "direction": "up",
        "promise": None,
        "alpha": 0.001,
        "level": 2.0,
        "reference": None,
        "cap": None,
        "shortest_delay": 1,
        "threshold": 4.0,
        "notes": [],
        "baseline": {
            "mean": 1.0,
            "variance": 1.0,
            "bounds": [0.0, None],
            "correlation": 0.0,
            "sample": None,
            "law": {"name": "poisson", "parameters": {"mu": 1.0}},
        },
        "bounds": [0.0, None],
        "step": {
            "before": {"name": "poisson", "parameters": {"mu": 1.0}},
            "after": {"name": "poisson", "parameters": {"mu": 2.0}},
        },
    },
}
PICKLE_START = b"c__builtin__\ngetattr\np0\n(cmeanwatch.detection._detector\nDetector\np1\nVfrom_state"


def test_a_fitted_detector_of_format_1_carries_on():
    detector = mw.Detector.from_state(FITTED)
    step = 4 - FITTED["design"]["reference"]
    steps = math.ceil(FITTED["design"]["threshold"] / step) - 2
    assert (detector.statistic, detector.onset, detector.design.baseline.count) == (2 * step, 2, 50)
    assert [detector.update(4) for _ in range(steps)] == [False] * (steps - 1) + [True]
    with pytest.raises(mw.MeanwatchError, match="outside the bounds"):
        detector.update(-1)


def test_a_page_detector_of_format_1_carries_on():
    detector = mw.Detector.from_state(PAGE)
    assert detector.update(7)
    assert detector.statistic == pytest.approx(10 * math.log(2) - 2)


def test_a_pickle_names_the_class_where_earlier_pickles_look_for_it():
    assert pickle.dumps(mw.Detector.from_state(FITTED), 0).startswith(PICKLE_START)


def test_a_law_with_no_json_form_can_still_be_pickled():
    design = mw.design(mw.Baseline.from_distribution(Triangle(a=0, b=1)()), 0.8, threshold=1)
    assert pickle.loads(pickle.dumps(design.detector())).design.threshold == 1
    with pytest.raises(mw.MeanwatchError):
        design.detector().state()


class Triangle(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (FITTED | {"format": 99}, "Upgrade"),
        ({"format": 1}, "damaged"),
        (FITTED | {"statistic": math.nan}, "damaged"),
        (FITTED | {"design": FITTED["design"] | {"threshold": -1}}, "damaged"),
        ("{}", "not a detector state"),
    ],
)
def test_a_state_that_is_newer_or_damaged_is_refused(state, words):
    with pytest.raises(mw.MeanwatchError, match=words):
        mw.Detector.from_state(state)


@pytest.mark.parametrize("name", ["Cusum", "Page"])
def test_an_update_that_was_pickled_with_its_methods_slots_carries_on(name):
    if name == "Page":
        design = mw.page(stats.norm(0), stats.norm(2), threshold=7)
    else:
        design = mw.design(mw.Baseline(0, 1), level=2, threshold=3)
    detector = design.detector()
    detector.update(3.0)
    slots = {"design": design, "after_alarm": "hold", "alarming": False, "_count": 1.0, "_onset": 0.0}
    slots |= {"_total": detector.statistic, "_crossing": 0.0, "_crossed_at": -1}
    method = object.__new__(pickle.loads(f"cmeanwatch.detection.methods._cusum\n{name}\n.".encode()))
    method.__setstate__((None, slots))
    values = (None, 3, 0.5, -9.0)
    assert [method.update(x) for x in values] == [False, True, False, False]
