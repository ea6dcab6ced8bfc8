"""All that `--together` adds to a table's series: its slices, their tests, and its incidents.

For each batch, `relate` comes before the series are tested and `group` after. Rows come in time order from one
batch to the next, and however they are cut into batches the incidents are the same.
"""

from collections.abc import Mapping
from heapq import heappop, heappush
from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch._arrays import Record
from meanwatch.incidents._errors import ROW, Errors, error_rows
from meanwatch.incidents._grouping import Grouping
from meanwatch.incidents._incident import Alarm, AlarmName
from meanwatch.incidents._locating import Locator
from meanwatch.incidents._nodes import Nodes
from meanwatch.monitoring import NEVER, Event, Prepared, Settings, States
from meanwatch.relating import INDEX, Slices, Where, relate
from meanwatch.series import Clock, Stacked

Events = Mapping[int, list[Event]]  # by place
_REVIEW_AFTER = 8  # rows
_END, _RAISE, _REVIEW = range(3)  # in the order in which they are taken at one time


class Table:
    """`states` are those of the slices, by their numbers. `nodes` is None until the series' keys are known."""

    def __init__(self, settings: Settings) -> None:
        self.slices, self.grouping, self.states = Slices(settings.within), Grouping(), States(settings)
        self.states.add_array("indexes", INDEX, 0)
        self.nodes: Nodes | None = None
        self.latest_errors: Record = np.empty(0, ROW)
        self.generation = 0
        self._errors: list[Record] = []
        self._events: Events = {}

    def know(self, keys: Mapping[int, Where]) -> None:
        """Take the key of every series, by place, whenever they have changed."""
        self.nodes = Nodes(self.slices, keys)
        self.states.grow(len(self.slices.wheres))
        self.states.widen("indexes", len(self.slices.kinds))
        self.states.widen("links", self.nodes.slice_groups.numbers.shape[1])

    def relate(self, series: States, rows: Stacked, clock: Clock, tested_from: int = NEVER) -> Stacked:
        """Test the slices on these prepared rows of the series, and give the moves of each row's peers."""
        assert self.nodes is not None
        states, indexes = self.states, self.states.indexes
        series.widen("links", len(self.slices.kinds))
        own = relate(series.members, series.links, indexes[:, 0], self.nodes.groups, rows)
        among = relate(
            states.members, states.links, indexes.reshape(-1), self.nodes.slice_groups, own.indexes
        )
        prepared = Prepared(own.indexes, clock, False, {}, {})
        outcome = monitoring.test_rows(states, prepared, tested_from=tested_from, peers=among.peers)
        self._errors, self._events = [error_rows(own.indexes, outcome.errors, True)], outcome.events
        return own.peers

    def group(self, rows: Stacked, errors: Record, events: Events) -> None:
        """Take what came of testing the series on those rows into the `grouping`, in time order."""
        nodes, grouping, due = self.nodes, self.grouping, list[Any]()
        assert nodes is not None
        known = Errors([self.latest_errors, error_rows(rows, errors, False), *self._errors], nodes.count)

        def put(time: int | None, step: int, name: AlarmName, what: Alarm | str) -> None:
            if time is not None:
                heappush(due, (time, step, nodes.order(name[0]), name, str(what), what))

        def review(alarm: Alarm) -> None:
            if alarm.doubtful:
                put(known.time_at(alarm.node, alarm.time, _REVIEW_AFTER), _REVIEW, alarm.name, alarm)

        for is_slice, some in enumerate((events, self._events)):
            for node, event in ((2 * place + is_slice, one) for place, own in some.items() for one in own):
                name = node, event.design.direction, event.raised or 0
                if event.kind == "alarm":
                    put(
                        event.time,
                        _RAISE,
                        name,
                        Alarm(*name, event.onset, event.mean, event.expected, event.recurring),
                    )
                else:
                    put(event.time, _END, name, event.kind)
        for alarm in (one for own in grouping.alarms.values() for one in own.values()):
            review(alarm)
        while due:
            time, step, _, name, _, what = heappop(due)
            if step == _END:
                grouping.end(name, what, time)
            elif step == _RAISE or name in grouping.alarms[what.node]:
                grouping.take(Locator(nodes, known, what, time), self.generation)
                review(what)
        self.latest_errors = known.latest()
