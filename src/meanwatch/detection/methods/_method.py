"""What every method has in common. tests/detection/test_methods.py holds each to it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.calibration import Distribution, RatioStep
from meanwatch.detection._checks import as_float, refusal

if TYPE_CHECKING:
    from meanwatch.detection._design import Design

# A value that only one distribution allows has an infinite ratio, and two of them would sum to NaN.
_LARGEST_RATIO = 1e100


def checked_mode(after_alarm: object) -> str:
    """One of the library's `after_alarm` modes."""
    if after_alarm == "relearn":
        raise MeanwatchError(
            "after_alarm='relearn' needs a baseline to refit: use scan() or meanwatch.river.MeanChange."
        )
    return one_of("after_alarm", after_alarm, ("hold", "continue", "restart"))


def inputs_of(step: object, values: Floats) -> Floats:
    """The values, or for Page's test their log-likelihood ratios: infinite, so refused, if impossible."""
    if not isinstance(step, RatioStep):
        return values
    with np.errstate(all="ignore"):
        ratios = np.clip(step(values), -_LARGEST_RATIO, _LARGEST_RATIO)
    impossible = np.isnan(ratios) | np.isinf(values)
    return np.where(np.isnan(values), np.nan, np.where(impossible, np.inf, ratios))


class Method(ABC):
    """One design running on one series. Positions count every value given, missing ones too, from 0.

    A value at a time, a batch, and a column of a `Fleet` give the same results to the last bit.
    """

    family: ClassVar[str]  # methods of one family share a kernel in a fleet
    fleet_kernel: ClassVar[Callable[..., tuple[bool, Ints]]]  # advances a `Bank` of that family

    def __init__(self, design: Design, after_alarm: str) -> None:
        self.design, self.after_alarm, self._terms = design, checked_mode(after_alarm), self.terms(design)
        self._holds, self._restarts = after_alarm == "hold", after_alarm == "restart"
        self.resume(0, 0.0, False, 0)

    def resume(self, count: int, statistic: float, alarming: bool, onset: int) -> None:
        """Carry on after `count` values."""
        self.count, self.statistic, self.alarming, self._onset = count, statistic, alarming, onset

    @property
    def onset(self) -> int | None:
        """The estimated start of the change that the statistic points to; None if it points to none."""
        return self._onset if self.statistic > 0 else None

    def advance(self, values: Floats) -> tuple[Floats, Ints]:
        """Take a batch. Gives its statistic, and events as rows (index, onset), onset -1 for a clearing."""
        inputs, first = inputs_of(self.design._step, values), self.count
        statistic = np.empty(len(inputs))
        accepted, events = self._advance(inputs, statistic)
        if not accepted:
            at = np.argmax((inputs < self._terms[0]) | (inputs > self._terms[1]))
            raise refusal(f"position {first + at}", values[at], self.design._bounds)
        return statistic, events

    def _checked_input(self, x: Any) -> float:
        given = float(x) if isinstance(x, float) else as_float(x, f"the value at position {self.count}")
        value = given
        if isinstance(self.design._step, RatioStep):
            value = inputs_of(self.design._step, np.array([given])).item()
        if value < self._terms[0] or value > self._terms[1]:
            raise refusal(f"position {self.count}", given, self.design._bounds)
        return value

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):  # earlier releases pickled slots: in a `ScanResult`, or with `update`
            old = state[1]
            shown = "_crossing" if old.get("_crossed_at") == old["_count"] else "_total"
            statistic = old.get("_shown", old.get(shown))
            type(self).__init__(self, old["design"], old["after_alarm"])
            self.resume(int(old["_count"]), statistic, old["alarming"], int(old["_onset"]))
            state = {"memory": old["memory"]} if "memory" in old else {}
        vars(self).update(state)

    @abstractmethod
    def update(self, x: Any) -> bool:
        """Take one value. True if it raises an alarm."""

    @abstractmethod
    def _advance(self, inputs: Floats, statistic: Floats) -> tuple[bool, Ints]:
        """Fill `statistic`. Gives whether every input was acceptable, and the events."""

    @staticmethod
    @abstractmethod
    def terms(design: Design) -> tuple[float, ...]:
        """The numbers that the kernels need. The first two are the lowest and the highest input."""

    @staticmethod
    def fresh_memory(design: Design) -> list[float]:
        """What the kernels keep of a series besides its statistic and onset, before its first value."""
        return []

    @staticmethod
    @abstractmethod
    def run_length(design: Design, distribution: Distribution, shift: float = 0.0) -> float:
        """The mean run length if each value is drawn from `distribution`, with `shift` added."""
