"""Other Python detectors behind one face: values in, the positions of alarms out. Each restarts after one."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from changepoint_online import Focus, Gaussian
from detecta import detect_cusum
from river.drift import ADWIN, PageHinkley

Alarms = Callable[[np.ndarray], Iterable[int]]


@dataclass(frozen=True)
class Rival:
    """`tuned(knob, gap, both_ways)` is for values in σ from the baseline mean. A higher knob alarms less."""

    default: Alarms
    tuned: Callable[[float, float, bool], Alarms]
    knobs: tuple[float, float]


def from_river(make: Callable[[], ADWIN | PageHinkley], gain: float = 1.0) -> Alarms:
    def alarms(values: np.ndarray) -> Iterator[int]:
        detector = make()
        for index, value in enumerate((gain * values).tolist()):
            detector.update(value)
            if detector.drift_detected:
                yield index

    return alarms


def from_focus(threshold: float, mean: float | None = None, side: str = "both") -> Alarms:
    def alarms(values: np.ndarray) -> Iterator[int]:
        detector = Focus(Gaussian(mean), side)
        for index, value in enumerate(values.tolist()):
            detector.update(value)
            if detector.statistic() >= threshold:
                yield index
                detector = Focus(Gaussian(mean), side)

    return alarms


def from_detecta(**settings: float) -> Alarms:
    return lambda values: detect_cusum(values, show=False, **settings)[0].tolist()


RIVALS = {
    "river PageHinkley": Rival(
        from_river(PageHinkley),
        lambda knob, gap, both: from_river(
            lambda: PageHinkley(delta=gap / 2, threshold=knob, alpha=1.0, mode="both" if both else "up")
        ),
        (2, 60),
    ),
    # ADWIN's bound has a term for values within 0 to 1. The gain makes it negligible, so that delta can act.
    "river ADWIN": Rival(
        from_river(ADWIN),
        lambda knob, gap, both: from_river(lambda: ADWIN(delta=math.exp(-knob), clock=4), gain=100),
        (0.01, 20),
    ),
    # Focus has no default threshold; 10 is that of its documentation's example.
    "changepoint-online Focus": Rival(
        from_focus(10.0), lambda knob, gap, both: from_focus(knob, 0.0, "both" if both else "right"), (2, 60)
    ),
    "detecta": Rival(
        from_detecta(),
        lambda knob, gap, both: from_detecta(threshold=knob, drift=gap / 2, reference=0.0),
        (2, 60),
    ),
}


def tune(rival: Rival, noise: np.ndarray, gap: float, both_ways: bool, run_length: float) -> Alarms:
    """Bisect the knob until standardised `noise` gives one alarm in `run_length` values."""
    low, high = rival.knobs
    for _ in range(9):
        knob = math.sqrt(low * high)
        if len(list(rival.tuned(knob, gap, both_ways)(noise))) > len(noise) / run_length:
            low = knob
        else:
            high = knob
    return rival.tuned(math.sqrt(low * high), gap, both_ways)


def standardising(alarms: Alarms, mean: float, deviation: float) -> Alarms:
    return lambda values: alarms((values - mean) / deviation)
