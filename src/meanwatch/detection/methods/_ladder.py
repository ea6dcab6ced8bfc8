"""The ladder: Shiryaev-Roberts sums of bets on every size of change. docs/ladder.md proves its promise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import AccuracyError
from meanwatch.calibration import Distribution
from meanwatch.detection._checks import UNBOUNDED, accepted_range
from meanwatch.detection.methods._method import Method, Specification

# A run length is simulated until its standard error is 1%, or for this many values.
_RUNS, _FEWEST_RUNS, _MOST_VALUES, _BLOCK = 10_000, 100, 50_000_000, 100_000


@dataclass(frozen=True)
class LadderStep:
    """z = (x − centre)·scale, the smallest `change` that matters in those units, and the largest bet."""

    centre: float
    scale: float
    change: float
    cap: float
    ceiling: float = math.inf  # on z


class Ladder(Method):
    """An alarm clears when the CUSUM beside the leading rung is back at 0, and the sums then start afresh."""

    __slots__ = ("_count", "_onset", "_shown", "_terms", "memory")
    family = "ladder"

    def __init__(self, design: Specification, after_alarm: str) -> None:
        super().__init__(design, after_alarm)
        self._terms, self.memory = np.array(self.terms(design)), self.fresh_memory(design)
        self._count, self._shown, self._onset = 0, 0.0, 0

    def resume(
        self, count: int, statistic: float, alarming: bool, onset: int, memory: Floats | None = None
    ) -> None:
        if memory is None or len(memory) != len(self.memory) or not (memory >= 0).all():
            raise ValueError("the ladder's sums are not whole")
        self._count, self._shown, self.alarming, self._onset = count, statistic, alarming, onset
        self.memory = memory

    @property
    def count(self) -> int:
        return self._count

    @property
    def statistic(self) -> float:
        return self._shown

    @property
    def onset(self) -> int | None:
        return self._onset if self._shown > 0 else None

    def update(self, x: Any) -> bool:
        events = self.advance(np.array([self._number(x)]))[1]
        return len(events) > 0 and bool(events[0, 1] >= 0)

    def _advance(self, inputs: Floats, statistic: Floats, events: Ints) -> tuple[int, int]:
        from meanwatch.detection.methods._ladder_kernel import series_kernel

        mode = self.after_alarm == "hold", self.after_alarm == "restart"
        state = self._shown, self.alarming, self._onset
        taken, found, self._shown, self.alarming, self._onset = series_kernel()(
            inputs, statistic, events, self._count, self._terms, self.memory, *mode, *state
        )
        self._count += taken
        return taken, found

    @staticmethod
    def terms(design: Specification) -> tuple[float, ...]:
        from meanwatch.detection.methods._bets import offset, rungs

        step = cast(LadderStep, design._step)
        standardising = step.centre, step.scale, offset(step.change), step.ceiling
        limits = step.cap, design.threshold, len(rungs(step.change)[0])
        return (*accepted_range(design._bounds), *standardising, *limits)

    @staticmethod
    def fresh_memory(design: Specification) -> Floats:
        from meanwatch.detection.methods._bets import rungs

        depths, weights = rungs(cast(LadderStep, design._step).change)
        return np.concatenate((depths, weights, np.zeros(3 * len(depths))))

    @staticmethod
    def fleet_kernel() -> Callable[..., tuple[bool, Ints]]:
        from meanwatch.detection.methods._ladder_kernel import fleet_kernel

        return fleet_kernel()

    @staticmethod
    def run_length(design: Specification, distribution: Distribution, shift: float = 0.0) -> float:
        ladder = Ladder(replace(cast(Any, design), _bounds=UNBOUNDED), "restart")
        random = np.random.default_rng(0)
        runs = length = 0
        while runs < _RUNS and ladder.count < _MOST_VALUES:
            events = ladder.advance(distribution.sample(_BLOCK, random) + shift)[1]
            runs, length = runs + len(events), int(events[-1, 0]) + 1 if len(events) else length
        if runs < _FEWEST_RUNS:
            raise AccuracyError(
                f"the ladder's run length is simulated, and is too long for that: {_MOST_VALUES:,} values "
                f"raised {runs} alarms. Try a larger alpha."
            )
        return length / runs

    @staticmethod
    def worst_case_run_length(design: Specification) -> float:
        assert design.baseline is not None
        if design.baseline._distribution is not None:
            return Ladder.run_length(design, design.baseline._distribution)
        return max(design.threshold, 1.0)  # the proved bound
