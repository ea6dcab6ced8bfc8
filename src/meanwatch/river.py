"""A drift detector for river. Needs the `river` extra."""

import inspect
import warnings
from numbers import Integral
from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch._errors import MeanwatchError
from meanwatch.calibration import finite
from meanwatch.detection import accepted_range, as_float, check_length, default_design, refusal
from meanwatch.monitoring import SETTINGS, Settings, States, in_python, python_errors
from meanwatch.series import SECOND, Clock, Stacked
from meanwatch.stored import RIVER_FORMAT, StoredAdapter, dump, load, reading_state, upgraded_adapter

try:
    from river import base
except ImportError as error:
    raise ImportError("meanwatch.river needs river. Run: pip install river") from error

__all__ = ["MeanChange"]

_ROWS = Clock("row")


class MeanChange(base.DriftAndWarningDetector, base.Estimator):
    """Learns a baseline from its first values, tests the rest, and learns a new one after each drift.

    Its drifts are the alarms of `scan` with `after_alarm="relearn"`. Booleans count as 0 and 1, and a
    missing value is passed over.

    Parameters
    ----------
    baseline_size
        How many values a baseline is fitted to.
    alpha
        False alarms per value tested.
    sigmas
        The level, in standard deviations from the baseline mean. Default: 1, or as far as the baseline needs.
    factor
        The level as a multiple of the baseline mean, in place of `sigmas`.
    direction
        "up", "down" or "both". Default: the side that the level is on, else up, as suits an error rate.
    bounds
        Limits that no value can pass.
    warning
        The share of the threshold at which a warning starts. It lasts until the statistic is back at 0, or
        under `auto` at a tenth of that share.
    auto
        Whether to test against a forecast that keeps learning, as `scan` does with `auto=True`. A drift is
        then an alarm, and `direction` defaults to "both".
    season, confirm, accept_after
        With `auto`, as for `scan`. A season is a number of values.

    Examples
    --------
    >>> from meanwatch.river import MeanChange
    >>> detector = MeanChange()
    >>> for position, x in enumerate([0, 1, 2] * 100 + [3, 4, 5] * 100):
    ...     detector.update(x)
    ...     if detector.drift_detected:
    ...         print(300 <= position < 315)
    True
    """

    def __init__(
        self,
        baseline_size: int = 120,
        alpha: float = 0.001,
        sigmas: float | None = None,
        factor: float | None = None,
        direction: str | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        warning: float = 0.25,
        auto: bool = False,
        season: int | None = None,
        confirm: int | None = None,
        accept_after: int | str | None = None,
    ) -> None:
        self.baseline_size, self.alpha, self.sigmas, self.factor = baseline_size, alpha, sigmas, factor
        self.direction, self.bounds, self.warning = direction, bounds, warning
        self.auto, self.season, self.confirm, self.accept_after = auto, season, confirm, accept_after
        if not auto and (season, confirm, accept_after) != (None, None, None):
            raise MeanwatchError("season, confirm and accept_after are for auto. Pass auto=True.")
        if not isinstance(baseline_size, Integral):
            raise MeanwatchError(f"baseline_size must be a whole number, not {baseline_size!r}.")
        check_length(baseline_size)
        if not 0 <= finite("warning", warning) <= 1:
            raise MeanwatchError(f"warning is a share of the threshold: give 0 to 1, not {warning!r}.")
        with python_errors():
            chosen = Settings.of(**{name: getattr(self, name) for name in _PARAMETERS if name in SETTINGS})
            chosen.check_clock(_ROWS)
        self._settings: Settings = chosen.pinned().changed(after_alarm="hold" if auto else "relearn")
        self._accepted: tuple[float, float] = accepted_range(chosen.limits)
        super().__init__()
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._states = States(self._settings, 1)
        self._states.open_windows(0, int(self.baseline_size))

    @property
    def designs(self) -> list[Any]:
        """The design of each direction that is being tested; none while a baseline is being learnt."""
        states = self._states
        if not (states.series["testing"].item() or self._drift_detected):
            return []
        if self.auto:
            return monitoring.running_tests(states, np.zeros(1, np.int64))[0].designs
        return [default_design(monitoring.as_draft(side)) for side in states.sides[0] if side["sign"]]

    def update(self, x: float | None) -> None:
        """Test one value, and set `drift_detected` and `warning_detected`.

        Parameters
        ----------
        x
            A number or a boolean. None or NaN is passed over.

        Examples
        --------
        >>> from meanwatch.river import MeanChange
        >>> detector = MeanChange()
        >>> detector.update(True)
        >>> detector.drift_detected
        False
        """
        value, states = as_float(x, "the value"), self._states
        if value == value and not self._accepted[0] <= value <= self._accepted[1]:
            raise refusal("update()", value, self._settings.limits)
        self._drift_detected = False
        if value != value:
            return
        row = states.series["observations"].item() + 1
        events = monitoring.feed(states, Stacked.of_one(row * SECOND, value), _ROWS).events
        self._drift_detected = any(event.kind == "alarm" for event in events.get(0, ()))
        if states.reasons and not states.held:  # a window has just ended, and the next may do
            message = f"MeanChange is learning another baseline: {in_python(states.reasons[0])}"
            warnings.warn(message, stacklevel=2)
        sides = states.sides[0] if states.series["testing"].item() else states.sides[0, :0]
        tests = sides[["sign", "statistic", "threshold"]].tolist()
        # An alarm that is still on keeps its statistic at the threshold, and is no warning of another.
        shares = [now / threshold for sign, now, threshold in tests if sign and now < threshold]
        share = max(shares, default=0)
        # river's wrappers act on a drift only if there is no warning at the same step.
        warned = share > self.auto * self.warning / 10 and (self._warning_detected or share >= self.warning)
        self._warning_detected = warned and not self._drift_detected

    def __getstate__(self) -> dict[str, Any]:
        flags = {"drift": self._drift_detected, "warning": self._warning_detected}
        parameters = {name: getattr(self, name) for name in _PARAMETERS}
        monitor = monitoring.as_json(self._states)
        return dump(flags | {"parameters": parameters, "monitor": monitor}, StoredAdapter)

    def __setstate__(self, state: dict[str, Any]) -> None:
        parameters = state.get("parameters", state)
        MeanChange.__init__(self, **{name: parameters[name] for name in _PARAMETERS if name in parameters})
        state = state if "format" in state else upgraded_adapter(state)
        with reading_state("river adapter", state, RIVER_FORMAT):
            stored = load(state, StoredAdapter)
            monitoring.restore_one(self._states, stored.monitor)
        self._drift_detected, self._warning_detected = stored.drift, stored.warning


_PARAMETERS = tuple(inspect.signature(MeanChange).parameters)
