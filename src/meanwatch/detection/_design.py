"""A test that is ready to run: its step, its threshold and what it promises."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from meanwatch._errors import MeanwatchError
from meanwatch.calibration import Distribution, LinearStep, RatioStep, finite, worst_case_run_length
from meanwatch.detection._baseline import Baseline, draft_of
from meanwatch.detection._checks import Bounds, as_series, checked_bounds
from meanwatch.detection._draft import SIGNS, standardised
from meanwatch.detection._run import Run
from meanwatch.detection.methods._cusum import Cusum
from meanwatch.detection.methods._ladder import Ladder, LadderStep
from meanwatch.detection.methods._method import Method
from meanwatch.stored import StoredDesign, StoredDetector, StoredStep, built_from, dump, load

if TYPE_CHECKING:
    from meanwatch.detection._detector import Detector

METHODS: dict[str, type[Method]] = {"mct": Cusum, "tilted": Cusum, "page": Cusum, "ladder": Ladder}


@dataclass(frozen=True)
class Design:
    """A test that is ready to run. `design` and `page` make one.

    Attributes
    ----------
    method, rule, direction, alpha, baseline, level, cap
        The arguments of `design`, with the defaults filled in. `rule` is that of the threshold.
    promise
        "guaranteed", "estimated", "approximate", or None if nothing is promised about false alarms.
    reference
        The value that leaves the statistic where it is; None for Page's test and the ladder.
    threshold
        The statistic at which an alarm is raised.
    shortest_delay
        The fewest observations in which any jump can be caught.
    notes
        Remarks, in sentences.

    Examples
    --------
    >>> import meanwatch as mw
    >>> design = mw.design(mw.Baseline(mean=10, variance=4), level=12)
    >>> design.reference, design.promise
    (11.0, 'guaranteed')
    """

    method: str
    rule: str
    direction: str
    promise: str | None
    alpha: float
    baseline: Baseline | None
    level: float | None
    reference: float | None
    threshold: float
    cap: float | None
    shortest_delay: int
    notes: tuple[str, ...]
    _step: LinearStep | RatioStep | LadderStep = field(repr=False)
    _bounds: Bounds = field(repr=False)

    def run(self, values: Any, after_alarm: str = "hold") -> Run:
        """Test a whole series, from a statistic of 0.

        Parameters
        ----------
        values
            A list, an array, or a pandas, polars or Arrow series. Missing values are passed over.
        after_alarm
            "hold" (default) stops the statistic at the threshold, "continue" lets it run on, and
            "restart" clears the alarm at once and starts again.

        Returns
        -------
        Run
            The statistic after each value, and the alarms.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.design(mw.Baseline(0, 1), level=2, threshold=3).run([0, 3, 3, -2, -2]).alarms
        [Alarm(index=2, onset=1, cleared=3)]
        """
        series = as_series(values)
        statistic, events = METHODS[self.method](self, after_alarm).advance(series)
        return Run(self, statistic, series, events, after_alarm == "restart")

    def detector(self, after_alarm: str = "hold") -> Detector:
        """Start a detector, for values that come one at a time.

        Parameters
        ----------
        after_alarm
            As in `run`.

        Returns
        -------
        Detector

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.design(mw.Baseline(0, 1), level=2, threshold=3).detector()
        <Detector at 0 of 3, alarming=False>
        """
        from meanwatch.detection._detector import Detector

        return Detector(self, after_alarm)

    def average_run_length(self, distribution: Any) -> float:
        """Compute the mean number of observations up to the first alarm.

        Parameters
        ----------
        distribution
            The scipy distribution of each observation. One from before the change gives the run length
            to a false alarm, and one from after it the delay.

        Returns
        -------
        float
            The mean run length. The ladder's is simulated, with a standard error of 1% up to a length of
            5,000 and 10% at most. `AccuracyError` is raised in place of a figure that may be worse.

        Examples
        --------
        >>> import meanwatch as mw, scipy.stats
        >>> design = mw.design(mw.Baseline(0, 1), level=1, threshold=4)
        >>> round(design.average_run_length(scipy.stats.norm(0)))
        335
        """
        return METHODS[self.method].run_length(self, Distribution.of(distribution))

    def worst_case_run_length(self) -> float:
        """Compute the shortest mean run length to a false alarm, over all that the baseline allows.

        Returns
        -------
        float
            The run length. A baseline that is a distribution allows only that distribution. For
            the ladder on any other baseline, this is the proved lower bound.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.design(mw.Baseline(0, 1), level=1, alpha=0.01).worst_case_run_length() >= 100
        True
        """
        if isinstance(self._step, RatioStep):
            return self.average_run_length(self._step.before)
        assert self.baseline is not None
        if self.baseline._distribution:
            return self.average_run_length(self.baseline._distribution)
        if self.method == "ladder":
            return max(self.threshold, 1.0)
        if self.baseline.variance == 0:
            return math.inf
        draft = draft_of(self.baseline, sign=SIGNS[self.direction], reference=self.reference, cap=self.cap)
        unit, *problem = standardised(draft)
        return worst_case_run_length(self.threshold / unit, *problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return Design._unpickled, (dump(self, StoredDesign),)

    @staticmethod
    def _unpickled(data: dict[str, Any]) -> Any:
        return load(data, StoredDesign)


@built_from(StoredStep)
def _stored_step(**terms: Any) -> LinearStep | RatioStep | LadderStep:
    if "before" in terms:
        return RatioStep(Distribution.from_state(terms["before"]), Distribution.from_state(terms["after"]))
    return LadderStep(**terms) if "change" in terms else LinearStep(**terms)


@built_from(StoredDesign)
def _stored_design(threshold: float, _bounds: Any, **fields: Any) -> Design:
    return Design(threshold=checked_threshold(threshold), _bounds=checked_bounds(_bounds), **fields)


@built_from(StoredDetector)
def _stored_method(
    design: Design, after_alarm: str, onset: int | None, memory: Any = None, **now: Any
) -> Method:
    method = METHODS[design.method](design, after_alarm)
    method.resume(onset=onset or 0, **now)
    if not 0 <= method.statistic < math.inf:
        raise ValueError(f"the statistic is {method.statistic}")
    if isinstance(method, Ladder):
        if memory is None or len(memory) != len(method.memory) or not (memory >= 0).all():
            raise ValueError("the ladder's sums are not whole")
        method.memory = memory
    return method


def checked_threshold(threshold: Any) -> float:
    """A threshold given as a number."""
    value = finite("the threshold", threshold)
    if value <= 0:
        raise MeanwatchError(
            f"the threshold must be above 0, not {value:g}. Leave it out to have one chosen for you."
        )
    return value
