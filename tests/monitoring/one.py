"""A short way to take one series through the routine."""

from types import SimpleNamespace

import numpy as np

from meanwatch import monitoring
from meanwatch.series import Stacked

ONLY = np.zeros(1, np.int64)


class One:
    def __init__(self, settings, stored=None):
        self.states = monitoring.States(settings, 1)
        if stored:
            monitoring.from_json(self.states, stored)

    def feed(self, times, values, divisors, clock, **keywords):
        rows, whole = Stacked.of({0: (times, values, divisors)}), keywords.get("whole", False)
        prepared = monitoring.prepare_rows(self.states, rows, clock, whole, keywords.pop("extent", None))
        outcome = monitoring.run_tests(self.states, prepared, **keywords)
        found = {"events": outcome.events.get(0, []), "refused": outcome.refused.get(0, [])}
        return SimpleNamespace(**found, times=outcome.rows.times, values=outcome.rows.values)

    @property
    def stored(self):
        return monitoring.as_json(self.states)

    @property
    def tests(self):
        return monitoring.running_tests(self.states, ONLY).get(0)

    @property
    def status(self):
        return monitoring.STATUSES[monitoring.statuses(self.states, ONLY)[0]]
