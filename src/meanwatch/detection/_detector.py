"""The public detector: one design's method, fed a value at a time."""

from typing import Any, Self

from meanwatch.calibration import Distribution
from meanwatch.detection._design import METHODS, Design
from meanwatch.detection.methods._method import Method
from meanwatch.stored import DETECTOR_FORMAT, StoredDetector, dump, load, reading_state


class Detector:
    """Tests one series as its values arrive. `Design.detector` makes one too.

    Parameters
    ----------
    design
        The test to run.
    after_alarm
        "hold" (default), "continue" or "restart", as in `Design.run`.

    Examples
    --------
    >>> import meanwatch as mw
    >>> detector = mw.design(mw.Baseline(mean=0, variance=1), level=2, threshold=3).detector()
    >>> [detector.update(x) for x in (0.5, 3, None, 2.5, 4)], detector.alarming, detector.onset
    ([False, False, False, True, False], True, 1)
    """

    def __init__(self, design: Design, after_alarm: str = "hold") -> None:
        self._use(METHODS[design.method](design, after_alarm))

    def _use(self, method: Method) -> None:
        self._method = method
        if type(self).update is Detector.update:  # passing the call on would add a quarter to its cost
            self.update = method.update  # type: ignore[method-assign]

    @property
    def design(self) -> Design:
        """The design that it runs."""
        return self._method.design

    @property
    def statistic(self) -> float:
        """The statistic after the latest observation. Under `restart`, the next one starts from 0."""
        return self._method.statistic

    @property
    def alarming(self) -> bool:
        """Whether an alarm is on."""
        return self._method.alarming

    @property
    def onset(self) -> int | None:
        """The first observation since the statistic was last 0, counted from 0; None while it is 0."""
        return self._method.onset

    def update(self, x: Any) -> bool:
        """Test one observation.

        Parameters
        ----------
        x
            A number. None or NaN is a missing value, which leaves the statistic as it is.

        Returns
        -------
        bool
            Whether this observation raises an alarm.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.design(mw.Baseline(0, 1), level=2, threshold=3).detector().update(5)
        True
        """
        return self._method.update(x)

    def state(self) -> dict[str, Any]:
        """Save the detector.

        Returns
        -------
        dict
            Strict JSON data with everything needed to carry on, the design included.

        Examples
        --------
        >>> import meanwatch as mw
        >>> mw.design(mw.Baseline(0, 1), level=2).detector().state()["count"]
        0
        """
        return dict(_as_json(dump(self._method, StoredDetector)))

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """Restore a saved detector.

        Parameters
        ----------
        state
            What `state()` gave, in this release or an earlier one.

        Returns
        -------
        Detector
            One that carries on exactly where the other stopped.

        Examples
        --------
        >>> import meanwatch as mw
        >>> detector = mw.design(mw.Baseline(0, 1), level=2, threshold=3).detector()
        >>> detector.update(3), mw.Detector.from_state(detector.state()).update(3)
        (False, True)
        """
        with reading_state("detector", state, DETECTOR_FORMAT):
            method = load(state, StoredDetector)
        detector = cls(method.design, method.after_alarm)
        detector._use(method)
        return detector

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds the versioned state, not the attributes, so that it opens in later releases.
        return type(self).from_state, (dump(self._method, StoredDetector),)

    def __repr__(self) -> str:
        return f"<Detector at {self.statistic:g} of {self.design.threshold:g}, alarming={self.alarming}>"


def _as_json(data: Any) -> Any:
    """A stored form with each distribution as JSON data. Only a pickle can hold one that has none."""
    if isinstance(data, dict):
        return {name: _as_json(part) for name, part in data.items()}
    return data.state() if isinstance(data, Distribution) else data
