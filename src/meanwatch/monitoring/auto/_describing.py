"""Trackers in the user's terms: what each forecast rests on."""

from collections.abc import Iterator

import numpy as np

from meanwatch import forecasting
from meanwatch._arrays import Ints
from meanwatch.monitoring.state._records import Record
from meanwatch.monitoring.state._states import States


def alike(states: States, places: Ints) -> Iterator[Ints]:
    """The indexes of those whose leaders are the same view of the same seasons."""
    panels = states.trackers["panel"]
    seasons = (panels["seasons"][name][places] for name in ("kind", "period", "slots", "parent"))
    keys = np.column_stack([*seasons, panels["leader"][places], states.trackers["calendar"][places]])
    distinct, which = np.unique(keys.view(f"V{keys.shape[1] * keys.itemsize}")[:, 0], return_inverse=True)
    return (np.flatnonzero(which == number) for number in range(len(distinct)))


def describe(states: States, places: Ints, models: Record) -> None:
    """Fill in a `MODEL` for each."""
    trackers = states.trackers
    models["expected"], models["spread"] = trackers["expected"][places], trackers["spread"][places]
    found = forecasting.trends_and_correlations(trackers["panel"], places, models["expected"])
    models["trend"], models["correlation"] = found
    for indexes in alike(states, places):
        tracker = trackers[places[indexes[0]]]
        names = forecasting.seasons_in_use(tracker["panel"], tracker["calendar"])
        models["seasons"][indexes] = " ".join(names)
