"""From alarms to incidents: an alarm joins the incident that explains it, widens one, or opens its own."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from meanwatch.incidents._incident import Alarm, AlarmName, Change, Incident
from meanwatch.incidents._locating import Locator


class Grouping:
    """A table's incidents by id, and by node its alarms that are on. `changes` are for the caller to take."""

    def __init__(self, incidents: Iterable[Incident] = (), alarms: Iterable[Alarm] = ()) -> None:
        self.incidents, self.changes = {one.id: one for one in incidents}, list[Change]()
        self.causes: dict[AlarmName, str | None] = {}  # the id of each alarm's incident
        self._alarms = defaultdict[int, dict[AlarmName, Alarm]](dict)
        self._at = defaultdict[int, list[Incident]](list)  # those open, and any accepted since the latest
        for incident in self.incidents.values():
            self._at[incident.node].append(incident)
            self.causes[incident.main] = incident.id
        for alarm in alarms:
            self._alarms[alarm.node][alarm.name], self.causes[alarm.name] = alarm, alarm.incident

    def alarms(self, nodes: Iterable[int] | None = None) -> list[Alarm]:
        """Those that are on, at these nodes or at all."""
        nodes = self._alarms if nodes is None else self._alarms.keys() & nodes
        return [alarm for node in nodes for alarm in self._alarms[node].values()]

    def lasting(self, nodes: Iterable[int] | None = None) -> list[Incident]:
        """The incidents that can bear on a later alarm, at these nodes or at all, the oldest first."""
        nodes = self._at if nodes is None else self._at.keys() & nodes
        found = (one for node in nodes for one in self._at[node] if one.cleared is None)
        return sorted(found, key=lambda one: (one.time, one.id))

    def _during(self, nodes: Iterable[int], alarm: Alarm) -> list[Incident]:
        """Those of them that were open at some time since an alarm's onset."""
        return [one for one in self.lasting(nodes) if one.accepted is None or one.accepted >= alarm.onset]

    def take(self, found: Locator, generation: int) -> None:
        """Take an alarm that has been raised; or one that is `doubtful`, again and with more rows."""
        alarm, nodes = found.alarm, found.nodes
        self._alarms[alarm.node][alarm.name], alarm.doubtful = alarm, None
        if alarm.holds:
            self._part_with(found, generation)
            return

        def is_free(node: int) -> bool:
            incidents = (_began_together(one, alarm) for one in self.lasting([node]) if one.open_alarms)
            return all(incidents) and all(_began_together(one, alarm) for one in self.alarms([node]))

        best = found.best(is_free)
        if best is not found and self._moved_by(best):
            best = found
        if best.alarm.direction != alarm.direction:  # the change is a peer's
            found = best
        best = best.widened(lambda node: bool(self._during([node], alarm)))
        around = self._during([best.alarm.node, *nodes.around(best.alarm.node)], alarm)
        if any(one.node == found.table for one in around) and found.is_beyond_table():
            around = [one for one in around if one.node != found.table]
            best = found if best.alarm.node == found.table else best
        if incident := next((one for one in around if _began_together(one, alarm)), None):
            self._join(incident, alarm)
            is_member = alarm.holds and alarm.node % 2 == 0 and incident.node % 2
            if is_member and not found.stands_out(incident.node, is_inside=True, surely=True):
                alarm.doubtful = found.time
        elif not found.is_shown():
            alarm.doubtful = found.time
        elif incident := next(self._with_side_effect(found, around), None):
            alarm.doubtful, alarm.incident = found.time, incident.id
        else:
            self._open(best, alarm, generation)
        self.causes[alarm.name] = alarm.incident

    def _part_with(self, found: Locator, generation: int) -> None:
        """Give a series its own incident, if it moved with its slice and has now gone far beyond it.

        Its own test misses a step that comes just after an alarm.
        """
        alarm, incident = found.alarm, self.incidents[found.alarm.incident or ""]
        if incident.open_alarms > 1 and found.stands_out(incident.node, True, surely=True):
            incident.open_alarms -= 1
            self._open(found, alarm, generation)
            self.causes[alarm.name] = alarm.incident

    def _with_side_effect(self, found: Locator, around: list[Incident]) -> Iterator[Incident]:
        """The incidents that account for an alarm, though it did not begin with them."""
        alarm, own = found.alarm, set(found.nodes.around(found.alarm.node))
        # A member shows its slice's change late, or in its own way.
        wider = (one for one in around if one.node % 2 and one.node != alarm.node)
        yield from (one for one in wider if not found.stands_out(one.node, is_inside=True))
        yield from self._moved_by(found)
        # It stood still, while many of its peers moved.
        beside = self._during(set(found.large_slices()) - own, alarm) if found.has_peers else []
        yield from (
            one
            for one in beside
            if one.direction != alarm.direction and not found.stands_out(one.node, is_inside=False)
        )

    def _moved_by(self, found: Locator) -> list[Incident]:
        """If incidents in some of a slice's members account for its change, the one that does most."""
        alarm = found.alarm
        nodes = set(found.overlapping()) - set(found.nodes.around(alarm.node)) if alarm.node % 2 else ()
        inside = self._during(nodes, alarm)
        if inside and found.is_due_to([one.node for one in inside]):
            return [min(inside, key=lambda one: found.shown([one.node]))]
        return []

    def _join(self, incident: Incident, alarm: Alarm) -> None:
        """An incident's main alarm is its own node's, once there is one."""
        alarm.incident = incident.id
        if incident.accepted is None:
            alarm.holds, incident.open_alarms = True, incident.open_alarms + 1
            if alarm.node == incident.node != incident.main[0]:
                incident.main = alarm.name

    def _open(self, found: Locator, alarm: Alarm, generation: int) -> None:
        """If an incident inside the node began with the alarm and is open, that one grows to the node."""
        node, nodes, place = found.alarm.node, found.nodes, found.describe()
        inside = self.lasting(found.overlapping())
        begun = (one for one in inside if one.open_alarms and _grows(one, found, alarm))
        if incident := next((one for one in begun if node in (one.node, *nodes.around(one.node))), None):
            kind = "incident_grew"
            self._at[incident.node].remove(incident)
            vars(incident).update(place)
        else:
            kind, identity = "incident", Incident.identify(place["where"], alarm, found.time, generation)
            facts = identity, found.time, alarm.onset, alarm.name, alarm.recurring
            incident = self.incidents[identity] = Incident(*facts, **place)
        self._join(incident, alarm)
        self._at[node] = [*(one for one in self._at[node] if one.open_alarms), incident]
        self.changes.append(Change(kind, found.time, replace(incident)))

    def end(self, name: AlarmName, kind: str, time: int) -> list[Alarm]:
        """Take an alarm's acceptance or clearing. Gives the alarms that have become doubtful by that.

        An incident closes with the last alarm of its own node, or if it has none, with the last of all.
        It is accepted if its main alarm was, and then clears when that does.
        """
        alarm, left = self._alarms[name[0]].pop(name, None), list[Alarm]()
        if (incident := self.incidents.get(self.causes.get(name) or "")) is None:
            return left
        if name == incident.main:
            incident.stands = kind == "accepted"
            incident.cleared = time if incident.accepted is not None else None
        if not (alarm and alarm.holds):
            return left
        incident.open_alarms -= 1
        is_last = alarm.node == incident.node and not any(
            one.holds for one in self._of(incident, [alarm.node])
        )
        if is_last and incident.open_alarms and incident.direction != "mixed":
            left, incident.open_alarms = [one for one in self._of(incident) if one.holds], 0
        for one in left:  # if one goes on when its slice has come back, it has a cause of its own
            one.holds, one.fresh_after, one.doubtful = False, time, None if incident.stands else time
        if not incident.open_alarms:
            setattr(incident, "accepted" if incident.stands else "cleared", time)
            self.changes.append(Change("incident_closed", time, replace(incident)))
        return left

    def _of(self, incident: Incident, nodes: list[int] | None = None) -> list[Alarm]:
        return [one for one in self.alarms(nodes) if one.incident == incident.id]

    def end_all(self, nodes: Collection[int], kind: str, time: int) -> list[Alarm]:
        """End the alarms of these nodes, and those that hold their incidents open. Gives them."""
        own = {one.id for one in self.lasting(nodes)}
        ended = [one for one in self.alarms() if one.node in nodes or (one.holds and one.incident in own)]
        for alarm in ended:
            self.end(alarm.name, kind, time)
        for node in nodes if kind == "cleared" else ():
            self._at.pop(node, None)
        return ended


def _began_together(one: Incident | Alarm, alarm: Alarm) -> bool:
    """Whether two onsets agree. The longer a change took to show, the less sure is its onset."""
    return 2 * abs(one.onset - alarm.onset) <= (one.time - one.onset) + (alarm.time - alarm.onset)


def _grows(incident: Incident, found: Locator, alarm: Alarm) -> bool:
    """Whether an alarm shows more of an incident's change, and not another.

    In the incident's own place, that is a further step up to twice as large.
    """
    if incident.node != found.alarm.node:
        return found.is_new and _began_together(incident, alarm)
    is_smaller = abs(alarm.change or 0) <= 2 * abs(incident.change or math.inf)
    return incident.direction == found.alarm.direction and is_smaller
