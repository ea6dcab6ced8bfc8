"""One tracker, driven below the routine's windows so that a test can say which rows are only learnt from."""

from types import SimpleNamespace

import numpy as np

from meanwatch import forecasting, monitoring
from meanwatch.monitoring import Settings, States
from meanwatch.monitoring._batch import Batch
from meanwatch.monitoring._routine import Outcome, _run
from meanwatch.monitoring.auto._starting import start_trackers
from meanwatch.monitoring.auto._tests import confirming_rows
from meanwatch.series import Stacked
from tests.monitoring.one import ONLY


def settings_for(
    alpha, directions=("up", "down"), accept_rows=30, accept_ticks=0, seasons=True, season=None, **more
):
    """`alpha` is for each direction."""
    direction = "both" if len(directions) > 1 else directions[0]
    season = season.text if season else None if seasons else "none"
    settings = Settings.of(
        auto=True, alpha=alpha * len(directions), direction=direction, season=season, **more
    )
    if not accept_ticks:
        return settings.changed(accept_after=min(accept_rows, 2**62))
    return settings.changed(
        implied_accept_rows=min(accept_rows, 2**62),
        implied_accept_time=f"{min(accept_ticks // 10**6, 10**11)}s",
    )


class Tracker:
    def __init__(self, settings, stored=None):
        self.states = States(settings, 1)
        if stored:
            monitoring.from_json(self.states, stored)

    @classmethod
    def start(cls, settings, times, values, exposures, clock, holidays=None):
        tracker = cls(settings)
        rows = Stacked.of({0: (times, values, exposures)})
        present = ~np.isnan(values) & (True if exposures is None else exposures > 0)
        tracker._set_holidays(holidays if holidays is None else holidays[present])
        start_trackers(tracker.states, rows.where(present), clock)
        tracker.states.series["opened"] = tracker.states.series["testing"] = True
        return tracker

    def _set_holidays(self, holidays):
        vars(self.states.settings)["calendar"] = holidays is not None and SimpleNamespace(
            covers=lambda _: holidays.copy()
        )

    def feed(self, times, values, exposures, clock, holidays, untested):
        self._set_holidays(holidays)
        tested_from = times[untested] if untested < len(times) else 2**62
        batch = Batch(Stacked.of({0: (times, values, exposures)}), clock, int(tested_from), traced=True)
        _run(
            self.states, batch, outcome := Outcome(batch.rows, batch.trace, batch.errors, ONLY, {}, {}), False
        )
        columns = dict(zip(("expected", "spread", "up", "down"), batch.trace.T, strict=True))
        return SimpleNamespace(**columns, events=outcome.events.get(0, []))

    @property
    def stored(self):
        return monitoring.as_json(self.states)

    def reopened(self):
        return Tracker(self.states.settings, self.stored)

    @property
    def threshold(self):
        return self.states.sides["threshold"].item(0)

    @property
    def statistics(self):
        tests = monitoring.running_tests(self.states, ONLY)[0]
        return {test.direction: now for test, now in zip(tests.designs, tests.statistics, strict=True)}

    @property
    def open_alarms(self):
        return monitoring.standing(self.states, 0)

    def model(self):
        confirm = dict(zip(("up", "down"), confirming_rows(self.states, ONLY)[0].tolist(), strict=True))
        return SimpleNamespace(
            **monitoring.running_tests(self.states, ONLY)[0].model._asdict(), confirm=confirm
        )

    def drift(self):
        panels = self.states.trackers["panel"]
        start, amount, spreads = (one.item() for one in forecasting.drifts(panels, ONLY, self.states.slots))
        since = panels["drift_since"].item()
        return SimpleNamespace(
            start=start, amount=amount, spreads=spreads, since=since, far=abs(spreads) >= forecasting.OUTLIER
        )
