"""All that `--together` adds to a table's series: its slices, their tests, and its incidents.

For each batch, `relate` comes before the series are tested and `group` after. A batch holds all the rows of
its times. However the times are cut into batches, the incidents are the same.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from meanwatch import monitoring
from meanwatch._arrays import Record
from meanwatch._words import fraction_change
from meanwatch.incidents._errors import ROW, Errors, error_rows
from meanwatch.incidents._grouping import Grouping
from meanwatch.incidents._incident import Alarm, AlarmName, Change
from meanwatch.incidents._locating import Locator
from meanwatch.incidents._nodes import Nodes
from meanwatch.monitoring import NEVER, Event, Prepared, States
from meanwatch.relating import INDEX, Slices, Where, relate
from meanwatch.series import Clock, Stacked
from meanwatch.stored import StoredTogether, dump, load

Events = Mapping[int, list[Event]]  # by place
_REVIEW_AFTER = 8  # rows
_END, _RAISE, _REVIEW = range(3)  # in the order in which they are taken at one time


class Table:
    """`series` are the states of its series, and `states` those of its slices, by their numbers."""

    nodes: Nodes

    def __init__(self, series: States, generation: int = 0) -> None:
        self.series, self.generation, self.states = series, generation, States(series.settings)
        self.states.add_array("indexes", INDEX, 0)
        self.slices, self.grouping = Slices(series.settings.within), Grouping()
        self.related_until = NEVER  # the latest time whose rows have been related
        self._errors: Record = np.empty(0, ROW)
        self._slice_errors: Record = self._errors
        self._slice_events: Events = {}

    def know(self, keys: Mapping[int, Where]) -> None:
        """Take the key of every series, by place: at first, and whenever they have changed."""
        before, self.nodes = self.slices.wheres, Nodes(self.slices, keys)
        self.forget([2 * number + 1 for number in before.keys() - self.slices.wheres.keys()])
        self.states.grow(len(self.nodes.slice_groups.ranks))
        self.states.widen("indexes", len(self.slices.kinds))
        self.states.widen("links", len(self.nodes.slice_groups.links))
        self.series.widen("links", len(self.slices.kinds))

    def relate(self, rows: Stacked, clock: Clock, tested_from: int = NEVER) -> Stacked:
        """Test the slices on these prepared rows of the series, and give the move of each row's peers."""
        series, states, nodes, until = self.series, self.states, self.nodes, self.related_until
        own = relate(series.members, series.links, states.indexes[:, 0], nodes.groups, rows, until)
        wider = states.indexes.reshape(-1)
        among = relate(states.members, states.links, wider, nodes.slice_groups, own.indexes, until)
        prepared = Prepared(own.indexes, clock, False, {}, {})
        outcome = monitoring.run_tests(states, prepared, tested_from=tested_from, peers=among.peers)
        self._slice_errors, self._slice_events = error_rows(own.indexes, outcome.errors, True), outcome.events
        self.related_until = int(rows.times.max(initial=until))
        return own.peers

    def group(self, rows: Stacked, errors: Record, events: Events) -> None:
        """Take the errors and events of the series on those rows into the `grouping`, in time order."""
        nodes, grouping, due, order = self.nodes, self.grouping, list[Any](), count()
        known = Errors([self._errors, error_rows(rows, errors, False), self._slice_errors], nodes.count)

        def put(time: int | None, step: int, name: AlarmName, what: Event | int) -> None:
            if time is not None:
                heappush(due, (time, step, nodes.order(name[0]), name, next(order), what))

        def review(alarms: list[Alarm]) -> None:
            for alarm in alarms:
                if alarm.doubtful is not None:
                    put(
                        known.time_at(alarm.node, alarm.doubtful, _REVIEW_AFTER),
                        _REVIEW,
                        alarm.name,
                        alarm.doubtful,
                    )

        for node, event in self._by_node(events):
            step = _RAISE if event.kind == "alarm" else _END
            put(event.time, step, (node, event.design.direction, event.raised or 0), event)
        review(grouping.alarms())
        while due:
            time, step, _, name, _, what = heappop(due)
            if step == _END:
                review(grouping.end(name, what.kind, time))
                continue
            if step == _RAISE:
                change = fraction_change(what.mean, what.expected)
                alarms = [Alarm(name[0], name[1], name[2], what.onset, change, what.recurring, time)]
            else:  # unless it has ended since, or its doubt is another
                alarms = [
                    one for one in grouping.alarms(name[:1]) if (one.name, one.doubtful) == (name, what)
                ]
            for alarm in alarms:
                grouping.take(Locator(nodes, known, alarm, time), self.generation)
            review(alarms)
        self._errors = known.latest()

    def _by_node(self, events: Events) -> Iterator[tuple[int, Event]]:
        for is_slice, some in enumerate((events, self._slice_events)):
            yield from ((2 * place + is_slice, event) for place, own in some.items() for event in own)

    def mark(self, place: int, event: Event) -> dict[str, str | None]:
        """What the record of a series' event gains, until `take_changes` is called."""
        return {"incident": self.grouping.causes.get((2 * place, event.design.direction, event.raised or 0))}

    def in_incidents(self) -> Any:
        """The places of the series that an open incident's place holds."""
        members = [self.nodes.members(one.node) for one in self.grouping.lasting() if one.open_alarms]
        return np.concatenate([np.empty(0, np.int64), *members]) // 2

    def accept(self, places: Collection[int], is_chosen: Callable[[Where], bool]) -> set[int]:
        """Accept what is on in these series and the chosen slices. Gives the series that the caller must."""
        nodes = {2 * number + 1 for number, where in self.slices.wheres.items() if is_chosen(where)}
        ended = self.grouping.end_all(nodes | {2 * place for place in places}, "accepted", self.related_until)
        for node in {alarm.node for alarm in ended if alarm.node % 2}:
            monitoring.accept(self.states, node // 2, [])
        return {alarm.node // 2 for alarm in ended if alarm.node % 2 == 0}

    def forget(self, nodes: Collection[int]) -> None:
        """Close what is open at nodes that have gone, or start afresh."""
        self.grouping.end_all(set(nodes), "cleared", self.related_until)
        self._errors = self._errors[~np.isin(self._errors["node"], list(nodes))]
        for node in (node for node in nodes if node % 2):
            self.states.clear(node // 2)

    def take_changes(self) -> list[Change]:
        """Those since the last call. The incidents that can no longer bear on an alarm are dropped."""
        grouping, self.grouping = self.grouping, Grouping(self.grouping.lasting(), self.grouping.alarms())
        return grouping.changes

    def data(self) -> dict[str, Any]:
        """All but the states, as JSON data."""
        own = {
            "generation": self.generation,
            "related_until": self.related_until,
            "columns": self.slices.columns,
        }
        own["wheres"] = list(self.slices.wheres.items())
        own |= {"incidents": self.grouping.lasting(), "alarms": self.grouping.alarms()}
        return dump(own | {"errors": self._errors.tobytes()}, StoredTogether)

    def restore(self, data: dict[str, Any]) -> None:
        """From what `data` gave."""
        stored = load(data, StoredTogether)
        self.generation, self.related_until = stored.generation, stored.related_until
        self.slices.columns, self.slices.wheres = stored.columns, dict(stored.wheres)
        self.grouping, self._errors = (
            Grouping(stored.incidents, stored.alarms),
            np.frombuffer(stored.errors, ROW),
        )
