"""The mean run length under a known distribution, and the lowest threshold that makes it 1/α.

The run length is an excursion's mean length over its chance of ending in an alarm, which keeps its digits
where the plain linear system would lose them.
"""

import math
from dataclasses import dataclass
from functools import cache

from meanwatch._errors import AccuracyError, MeanwatchError
from meanwatch.calibration._roots import first_crossing
from meanwatch.calibration._steps import Step
from meanwatch.calibration.distributions._distribution import Distribution
from meanwatch.calibration.run_lengths._excursion import PointPaths, finish_excursion, follow
from meanwatch.calibration.run_lengths._step_distribution import StepDistribution

# Relative errors: grids are refined until the first is met, and an answer is refused short of the second.
_AIM, _LIMIT = 2e-4, 5e-3
_THRESHOLD_AIM, _THRESHOLD_LIMIT = 4e-5, 2e-3  # the same, for how far too high a threshold may be
_MOST_CELLS = 140_000


@dataclass(frozen=True)
class Estimate:
    """The logarithm of a run length, and how far off it may be."""

    log: float
    error: float

    def within(self, tolerance: float) -> bool:
        """Past a run length of 5e8 the tolerance grows with the logarithm."""
        return self.error <= tolerance * max(1.0, min(self.log, 1e3) / 20)


def run_length(step: Step, distribution: Distribution, threshold: float) -> float:
    """The mean number of observations up to the first alarm; inf if none can come, or past 1e300."""
    found = estimate(StepDistribution.of(step, distribution), threshold)
    if not found.within(_LIMIT):
        raise AccuracyError(
            f"the run length under {distribution} at threshold {threshold:g} could not be solved to "
            f"{_LIMIT:.1%}. Simulate it instead."
        )
    return math.exp(found.log) if found.log < 691 else math.inf


def estimate(steps: StepDistribution, threshold: float, target: float | None = None) -> Estimate:
    """Refine the grid until the answer settles, or is plainly to one side of a `target` logarithm."""
    if steps.chance_above(0.0) == 0:
        return Estimate(math.inf, 0.0)
    lattice = steps.lattice(threshold)
    if lattice is not None and (unit := lattice.unit) is not None and threshold > unit:
        # The same alarms, from a threshold that a grid can tell from its neighbours on the lattice.
        snapped = (math.ceil(threshold / unit - 1e-7) - 0.5) * unit
        # A step that alarms from anywhere need not be on the lattice, and must go on alarming.
        low, high = sorted((snapped, threshold))
        if steps.chance_above(low * (1 - 1e-9)) == steps.chance_above(high):
            threshold = snapped
    paths = follow(steps, threshold)
    if not len(paths.left) and not (len(paths.visits) and len(steps.chances)):
        return Estimate(_log_ratio(paths.length, paths.alarm), 0.0)
    found = _refined(steps, paths, threshold, target, cutoff=1e-30)
    if found.log > 50 and target is None:  # so rare an alarm may come by the rarest steps
        found = _refined(steps, paths, threshold, target, cutoff=0.0)
    return found


def _refined(
    steps: StepDistribution, paths: PointPaths, threshold: float, target: float | None, cutoff: float
) -> Estimate:
    """Halve the cells, and extrapolate each pair of grids to a width of 0."""
    count = min(max(math.ceil(2 * threshold / steps.bulk[1]), 16), 256)
    logs: list[float] = []
    extrapolated: list[float] = []
    found = Estimate(math.nan, math.inf)
    while count <= _MOST_CELLS and (excursion := finish_excursion(steps, paths, threshold, count, cutoff)):
        logs.append(_log_ratio(excursion[1], excursion[0]))
        if logs[-1] > 691:  # a coarse grid adds variance, and so only understates a long run length
            return Estimate(math.inf, 0.0)
        if len(logs) > 1:
            change = logs[-1] - logs[-2]
            extrapolated.append(logs[-1] + change / 3)
        if len(extrapolated) > 1:
            # Two extrapolations can agree by chance, so the grids themselves must be close too.
            found = Estimate(extrapolated[-1], max(abs(extrapolated[-1] - extrapolated[-2]), change**2 / 25))
            decided = target is not None and abs(found.log - target) > 10 * found.error
            if decided or found.within(_AIM if count < 1000 else 5 * _AIM):
                break
        count *= 2
    return found


def _log_ratio(length: float, alarm: float) -> float:
    return math.log(length) - math.log(alarm) if alarm > 0 else math.inf


def exact_threshold(step: Step, distribution: Distribution, alpha: float) -> float:
    """The lowest threshold whose mean run length is at least 1/α, after allowing for the solver's error."""
    steps = StepDistribution.of(step, distribution)
    centre, spread = steps.bulk
    target = -math.log(alpha)
    if steps.atom_chances[steps.atoms == math.inf].sum() >= alpha:
        raise MeanwatchError(
            f"{distribution} raises alarms at any threshold more often than alpha allows. Raise alpha."
        )
    if (rising := steps.chance_above(0.0)) <= alpha:  # any threshold would do
        return float(steps.atoms[steps.atoms > 0].min(initial=(abs(centre) or spread) / 500) / 2)

    @cache
    def solved(threshold: float) -> Estimate:
        found = estimate(steps, threshold, target)
        if math.isnan(found.log):
            raise _out_of_reach(distribution, alpha)
        return found

    def excess(threshold: float) -> float:
        return solved(threshold).log - solved(threshold).error - target

    low, high = (0.0, -math.log(rising) - target), (2 * spread, excess(2 * spread))
    while high[1] < 0:
        if solved(high[0]).log > target + 1 or high[0] > 1e13 * spread:
            raise _out_of_reach(distribution, alpha)
        slope = (high[1] - low[1]) / (high[0] - low[0])
        further = high[0] + min(max(-1.2 * high[1] / max(slope, 1e-300), 0.1 * high[0]), 3 * high[0])
        low, high = high, (further, excess(further))
    threshold = first_crossing(excess, low, high, _THRESHOLD_AIM)
    if solved(threshold).error > 1e-3:
        lower = solved(threshold * (1 - _THRESHOLD_LIMIT))
        if lower.log + lower.error >= target:
            raise _out_of_reach(distribution, alpha)
    # Keep clear of every sum of steps. The run length jumped just under `threshold`, and if that was at a
    # lattice point, half way to the next alarms no sooner.
    lattice = steps.lattice(threshold * (1 + _THRESHOLD_AIM))
    if lattice is None or (unit := lattice.unit) is None or unit < 4 * _THRESHOLD_AIM * threshold:
        return threshold * (1 + 1e-7)
    return max((math.ceil(threshold / unit - 1e-7) - 0.5) * unit, threshold * (1 + 1e-7))


def _out_of_reach(distribution: Distribution, alpha: float) -> AccuracyError:
    return AccuracyError(
        f"the exact threshold for {distribution} at alpha {alpha:g} could not be solved to "
        f'{_THRESHOLD_LIMIT:.1%}. Choose "guaranteed" or "log-alpha", which are safe.'
    )
