"""The interface that every method has. tests/detection/test_methods.py holds each to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._words import one_of
from meanwatch.calibration import Distribution, RatioStep
from meanwatch.detection._baseline import Baseline
from meanwatch.detection._checks import Bounds, as_float, refusal
from meanwatch.stored import StoredDetector, dump

AFTER_ALARM = ("hold", "continue", "restart")


def checked_mode(after_alarm: object) -> str:
    """One of the library's `after_alarm` modes."""
    if after_alarm == "relearn":
        raise MeanwatchError(
            "after_alarm='relearn' needs a baseline to refit: use scan() or meanwatch.river.MeanChange."
        )
    return one_of("after_alarm", after_alarm, AFTER_ALARM)


class Specification(Protocol):
    """What a method reads of a `Design`."""

    @property
    def method(self) -> str: ...
    @property
    def threshold(self) -> float: ...
    @property
    def baseline(self) -> Baseline | None: ...
    @property
    def _step(self) -> Any: ...
    @property
    def _bounds(self) -> Bounds: ...


class Method(ABC):
    """One design running on one series. Positions count every value given, missing ones too, from 0.

    A value at a time, a batch, and a column of a `Fleet` give the same results to the last bit.
    """

    __slots__ = ("after_alarm", "alarming", "design")
    family: ClassVar[str]  # methods of one family share a kernel in a fleet

    def __init__(self, design: Specification, after_alarm: str) -> None:
        self.design, self.after_alarm, self.alarming = design, checked_mode(after_alarm), False

    @property
    @abstractmethod
    def count(self) -> int:
        """How many values it has been given."""

    @property
    @abstractmethod
    def statistic(self) -> float:
        """The statistic after the latest value. An alarm is raised when it reaches the threshold."""

    @property
    @abstractmethod
    def onset(self) -> int | None:
        """The estimated start of the change that the statistic points to; None if it points to none."""

    @abstractmethod
    def update(self, x: Any) -> bool:
        """Take one value. True if it raises an alarm."""

    @abstractmethod
    def resume(
        self, count: int, statistic: float, alarming: bool, onset: int, memory: Floats | None = None
    ) -> None:
        """Carry on from the fields of `state()`."""

    @abstractmethod
    def _advance(self, inputs: Floats, statistic: Floats, events: Ints) -> tuple[int, int]:
        """Take inputs until they end, one is refused or `events` is full. Gives how many of each."""

    def advance(self, values: Floats, stop_at_event: bool = False) -> tuple[Floats, Ints]:
        """Take a batch. Gives its statistic, and events as rows (index, onset), onset -1 for a clearing."""
        inputs = self._inputs(values)
        statistic, done, batches = np.empty(len(inputs)), 0, []
        while True:
            room = np.empty((1 if stop_at_event else min(len(inputs) + 1, 16_384), 2), dtype=np.int64)
            taken, found = self._advance(inputs[done:], statistic[done:], room)
            done += taken
            batches.append(room[:found])
            if done == len(inputs) or (stop_at_event and found):
                return statistic[:done], batches[0] if len(batches) == 1 else np.concatenate(batches)
            if found < len(room):
                raise self._refusal(values[done])

    def state(self) -> dict[str, Any]:
        """Everything needed to carry on, as a `StoredDetector`."""
        return dump(self, StoredDetector)

    def _inputs(self, values: Floats) -> Floats:
        return values

    def _number(self, x: Any) -> float:
        return float(x) if isinstance(x, float) else as_float(x, f"the value at position {self.count}")

    def _refusal(self, value: float) -> MeanwatchError:
        return refusal(f"position {self.count}", value, self.design._bounds)

    @staticmethod
    @abstractmethod
    def terms(design: Specification) -> tuple[float, ...]:
        """The numbers that the kernels need. The first two are the lowest and the highest input."""

    @staticmethod
    def fresh_memory(design: Specification) -> Floats:
        """What the kernels keep of a series besides its statistic and onset, before its first value."""
        return np.empty(0)

    @staticmethod
    def ratio_step(design: Specification) -> RatioStep | None:
        """The step whose log-likelihood ratios are the kernels' inputs, if the values themselves are not."""
        return None

    @staticmethod
    @abstractmethod
    def fleet_kernel() -> Callable[..., tuple[bool, Ints]]:
        """The compiled function that advances a `Bank` of this family."""

    @staticmethod
    @abstractmethod
    def run_length(design: Specification, distribution: Distribution, shift: float = 0.0) -> float:
        """The mean run length if each value is drawn from `distribution`, with `shift` added."""

    @staticmethod
    @abstractmethod
    def worst_case_run_length(design: Specification) -> float:
        """The shortest mean run length to a false alarm, over all that the design's baseline allows."""
