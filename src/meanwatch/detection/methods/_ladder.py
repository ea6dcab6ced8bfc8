"""The ladder: Shiryaev-Roberts sums of bets on every size of change. docs/ladder.md proves its promise."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from meanwatch._arrays import Floats, Ints
from meanwatch._errors import AccuracyError, MeanwatchError
from meanwatch._native import allocating_kernel
from meanwatch.calibration import Distribution
from meanwatch.detection._checks import UNBOUNDED, accepted_range
from meanwatch.detection._draft import Draft
from meanwatch.detection._fitted import inflation
from meanwatch.detection.methods._bets import advance, cap, leading_rung, offset, review, rungs
from meanwatch.detection.methods._cusum import BANK_TYPES
from meanwatch.detection.methods._method import Method

if TYPE_CHECKING:
    from meanwatch.detection._design import Design

_FLAT_CHANGE = 16  # a flat baseline has no σ, so its level counts as this many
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

    @classmethod
    def of(cls, draft: Draft, confirm: Any) -> LadderStep:
        """Stated moments are taken as they are. Fitted ones are moved toward the level by their own error."""
        if isinstance(confirm, bool) or not isinstance(confirm, Integral) or not 1 <= int(confirm) <= 10_000:
            raise MeanwatchError(f"confirm must be a whole number from 1 to 10,000, not {confirm!r}.")
        gap, widening = draft.level - draft.mean, inflation(draft.correlation)
        # Under correlation a sum of z varies f times as much, but the z² in each bet pays only for once.
        deviation = math.sqrt(draft.variance * (2 * widening - 1)) or abs(gap) / _FLAT_CHANGE
        margin = 0.0
        if draft.count:
            error = math.sqrt(widening / draft.count)
            margin = math.copysign(min(error * math.sqrt(draft.variance), abs(gap) / 4), gap)
            deviation *= 1 + error
        change = abs(gap - margin) / deviation
        centre, scale = draft.mean + margin, math.copysign(1 / deviation, gap)
        ceiling = math.inf if math.isnan(draft.cap) else (draft.cap - centre) * scale
        return cls(centre, scale, change, cap(draft.alpha, int(confirm)), ceiling)

    def shortest_delay(self, threshold: float) -> int:
        """How many of the largest bets it takes to reach the threshold."""
        # After n of them the sum is c(cⁿ − 1)/(c − 1).
        return max(1, math.ceil(math.log1p(threshold * (1 - 1 / self.cap)) / math.log(self.cap) - 1e-9))


def advance_ladders(
    trace: Floats,
    block: Floats,
    terms: Floats,
    statistics: Floats,
    onsets: Ints,
    memory: Floats,
    start: int,
    stop: int,
    first: int,
    hold: bool,
    restart: bool,
) -> tuple[bool, Ints]:
    """As the CUSUM's kernel for a `Bank`, but a clearing is an event too, with onset -1.

    `trace` takes the statistic after each row, unless it is empty.
    """
    events: list[int] = []
    place = 5 * int(terms[-1, :start].sum())
    for series in range(start, stop):
        low, high, centre, scale, ignored, ceiling, largest_bet, threshold, count = terms[:, series]
        own = memory[place : place + 5 * int(count)].reshape(5, -1)
        depths, weights, sums, cusums, rung_onsets = own[0], own[1], own[2], own[3], own[4]
        statistic, alarming = statistics[series], onsets[series] < 0
        onset = ~onsets[series] if alarming else onsets[series]
        for row in range(len(block)):
            x = block[row, series]
            if x < low or x > high:
                return False, np.empty((0, 3), np.int64)
            if x == x:
                z = min((x - centre) * scale, ceiling) - ignored
                statistic = advance(z, first + row, largest_bet, depths, weights, sums, cusums, rung_onsets)
                onset = onset if alarming else int(rung_onsets[leading_rung(weights, sums)])
                statistic, event = review(statistic, threshold, alarming, hold, weights, sums, cusums)
                if event:
                    events.extend((series, first + row, onset if event > 0 else -1))
                    alarming = event > 0 and not restart
                    if not alarming:
                        sums[:], cusums[:] = 0.0, 0.0
            if len(trace):
                trace[row] = statistic
        statistics[series], onsets[series] = statistic, ~onset if alarming else onset
        place += own.size
    return True, np.array(events, np.int64).reshape(-1, 3)


_kernel = allocating_kernel(advance_ladders, f"(f8[::1], {BANK_TYPES})")


class Ladder(Method):
    """An alarm clears when the CUSUM beside the leading rung is back at 0, and the sums then start afresh."""

    family, fleet_kernel = "ladder", partial(_kernel, np.empty(0))

    def __init__(self, design: Design, after_alarm: str) -> None:
        super().__init__(design, after_alarm)
        self.memory, self._column = np.array(self.fresh_memory(design)), np.array(self._terms)[:, None].copy()

    def update(self, x: Any) -> bool:
        events = self._advance(np.array([self._checked_input(x)]), np.empty(0))[1]
        return len(events) > 0 and bool(events[0, 1] >= 0)

    def _advance(self, inputs: Floats, statistic: Floats) -> tuple[bool, Ints]:
        shown, onsets = np.array([self.statistic]), np.array([~self._onset if self.alarming else self._onset])
        bank = self._column, shown, onsets, self.memory, 0, 1  # of this one series
        accepted, events = _kernel(statistic, inputs[:, None], *bank, self.count, self._holds, self._restarts)
        onset = onsets.item()
        self.resume(self.count + len(inputs), shown.item(), onset < 0, max(onset, ~onset))
        return accepted, events[:, 1:]

    @staticmethod
    def terms(design: Design) -> tuple[float, ...]:
        step = cast(LadderStep, design._step)
        standardising = step.centre, step.scale, offset(step.change), step.ceiling
        limits = step.cap, design.threshold, len(rungs(step.change)[0])
        return (*accepted_range(design._bounds), *standardising, *limits)

    @staticmethod
    def fresh_memory(design: Design) -> list[float]:
        """Five runs of one number for each rung: depths, weights, sums, CUSUMs and onsets."""
        depths, weights = rungs(cast(LadderStep, design._step).change)
        return [*depths, *weights, *[0.0] * (3 * len(depths))]

    @staticmethod
    def run_length(design: Design, distribution: Distribution, shift: float = 0.0) -> float:
        ladder = Ladder(replace(design, _bounds=UNBOUNDED), "restart")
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
