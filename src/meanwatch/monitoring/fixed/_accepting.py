"""Taking a series' present level as normal, under a fixed baseline."""

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch.detection import FEWEST_VALUES, fit_values
from meanwatch.monitoring.fixed._designing import start_tests
from meanwatch.monitoring.fixed._records import SIDE
from meanwatch.monitoring.state._states import States

_NOTE = "No promise for now: this level was accepted by hand, and a baseline is being learnt there."


def accept(states: States, place: int, present: list[float]) -> None:
    """Test about the present level, from 0 and with no promise, until a baseline has been learnt there."""
    series, departure = states.series[place], states.departures.get(place)
    baseline, sides = series["baseline"], states.sides[place]
    alarming = sides[sides["alarms"] > 0]
    restarted = departure and states.settings.after_alarm == "restart"
    if not (series["testing"] and (len(alarming) or restarted)):
        return
    mean = departure.now if departure else alarming["total"].item(0) / alarming["rows"].item(0)
    values = departure.recent if departure else np.array(present)
    mean, variance = _present_moments(values, mean, baseline["variance"].item())
    old = sides[sides["sign"] != 0][0]
    new = np.zeros(1, SIDE)
    moved = series["moved"] + mean - baseline["mean"]
    for name in ("count", "count_size", "correlation", "low", "high"):
        new[name] = old[name]
    for name in ("lowest", "highest"):
        new[name] = min(max(old[name] + mean - old["mean"], old["low"]), old["high"])
    new["mean"], new["variance"] = mean, variance
    facts = np.array([place]), new, np.array([baseline["spacing"]]), np.array([moved])
    if reasons := start_tests(states, *facts, {})[1]:
        raise MeanwatchError(reasons[place])
    states.sides["promise"][place], states.notes[place] = 0, [_NOTE]
    baseline["mean"], baseline["variance"], baseline["flaw"] = mean, variance, 0
    series["accepted"], series["moved"] = True, moved
    states.open_windows(place, baseline["count"] or states.settings.default_rows)
    states.held.pop(place, None)


def _present_moments(values: Floats, mean: float, variance: float) -> tuple[float, float]:
    """From the latest values, or else `mean`. The variance is at least the old one."""
    if len(values) >= FEWEST_VALUES:
        fitted = fit_values(values)
        mean, variance = fitted.mean, max(variance, fitted.variance)
    elif len(values):  # the mean since the onset may hold values from before the change
        mean, variance = float(np.median(values)), max(variance, float(np.var(values)))
    # So wide that two standard errors of that level lie within half a deviation, where no evidence builds.
    return mean, variance * (1 + 25 / max(len(values), 1))
