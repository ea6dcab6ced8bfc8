"""From alarms to incidents: an alarm joins the incident that explains it, widens one, or opens its own."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from meanwatch.incidents._incident import Alarm, AlarmName, Change, Incident
from meanwatch.incidents._locating import Locator


class Grouping:
    """A table's incidents by id, the oldest first; and by node, its alarms that are on."""

    def __init__(self, incidents: Iterable[Incident] = (), alarms: Iterable[Alarm] = ()) -> None:
        self.incidents = {one.id: one for one in incidents}
        self.alarms = defaultdict[int, dict[AlarmName, Alarm]](dict)
        self.changes: list[Change] = []  # for the caller to take
        self.causes: dict[AlarmName, str | None] = {}  # the id of the incident of each alarm that was taken
        self._at = defaultdict[int, list[Incident]](list)
        for incident in self.incidents.values():
            self._at[incident.node].append(incident)
        for alarm in alarms:
            self.alarms[alarm.node][alarm.name] = alarm

    def lasting(self, nodes: Iterable[int]) -> list[Incident]:
        """The incidents of these nodes that are open, and each one's latest if it was accepted and still stands."""
        found = []
        for own in (self._at[node] for node in nodes if node in self._at):
            latest = max(own, key=lambda one: one.time, default=None)
            found += [one for one in own if one.open_alarms or (one is latest and one.cleared is None)]
        return found

    def _during(self, nodes: Iterable[int], alarm: Alarm) -> list[Incident]:
        """The incidents of these nodes that were open at some time since an alarm's onset, and have not cleared."""
        return [one for one in self.lasting(nodes) if one.accepted is None or one.accepted >= alarm.onset]

    def take(self, found: Locator, generation: int) -> None:
        """Take an alarm that has been raised, or one that is `doubtful` again, with more rows."""
        alarm, nodes = found.alarm, found.nodes
        is_new, alarm.doubtful = alarm.name not in self.alarms[alarm.node], False
        self.alarms[alarm.node][alarm.name] = alarm

        def is_free(node: int) -> bool:
            on = (
                *self.alarms.get(node, {}).values(),
                *(one for one in self.lasting([node]) if one.open_alarms),
            )
            return all(_began_together(one, alarm) for one in on)

        node, way = found.best(is_free)
        earlier = [one for one in nodes.around(node) if not is_free(one)]
        node = found.widened(node, earlier)
        around = self._during(dict.fromkeys([node, *nodes.around(node)[::-1]]), alarm)
        if incident := next((one for one in around if _began_together(one, alarm)), None):
            self._join(incident, alarm)
        elif alarm.node % 2 and not found.is_shown():
            alarm.doubtful = is_new
        elif incident := self._side_effect_of(found, node, around):
            alarm.doubtful, self.causes[alarm.name] = is_new, incident.id
        else:
            self._open(found, node, way, generation)

    def _side_effect_of(self, found: Locator, node: int, around: list[Incident]) -> Incident | None:
        """The incident, if any, without which an alarm that did not begin with it would not have been raised."""
        alarm = found.alarm
        for incident in around:  # a member that shows it late, or in its own way
            if (
                incident.node % 2
                and incident.node != alarm.node
                and not found.stands_out(incident.node, True)
            ):
                return incident
        if alarm.node % 2:  # a slice that some of its members have moved
            inside = self._during(
                set(found.overlapping().tolist()) - {node, *found.nodes.around(alarm.node)}, alarm
            )
            if inside and found.left_without([one.node for one in inside]) < 0.5:
                return min(inside, key=lambda one: (found.left_without([one.node]), one.time, one.id))
        if found.has_peers:  # one that stood still while many of its peers moved
            others = self._during(
                set(found.large_slices().tolist()) - set(found.nodes.around(alarm.node)), alarm
            )
            for incident in sorted(others, key=lambda one: (-one.members, one.id)):
                if (
                    incident.node % 2
                    and incident.direction != alarm.direction
                    and not found.stands_out(incident.node, False)
                ):
                    return incident
        return None

    def _join(self, incident: Incident, alarm: Alarm) -> None:
        """An incident's size is that of its own node's alarm, once there is one."""
        self.causes[alarm.name] = incident.id
        if incident.open_alarms:
            alarm.holds, incident.open_alarms = incident.id, incident.open_alarms + 1
            if alarm.node == incident.node != incident.main[0]:
                incident.main, incident.mean, incident.expected = alarm.name, alarm.mean, alarm.expected

    def _open(self, found: Locator, node: int, way: int, generation: int) -> None:
        """An open incident inside the node that began with the alarm grows to the node instead."""
        alarm, nodes, place = found.alarm, found.nodes, found.describe(node, way)
        inside = self.lasting(nodes.overlapping(nodes.members(node), 0).tolist() if node % 2 else ())
        inside = [
            one
            for one in inside
            if one.open_alarms and _began_together(one, alarm) and node in nodes.around(one.node)
        ]
        if incident := min(inside, key=lambda one: (one.time, one.id), default=None):
            self._at[incident.node].remove(incident)
            vars(incident).update(place)
            self._join(incident, alarm)
        else:
            identity = Incident.identify(place["where"], place["direction"], found.time, generation)
            facts = {name: getattr(alarm, name) for name in ("onset", "mean", "expected", "recurring")}
            incident = self.incidents[identity] = Incident(
                identity, time=found.time, main=alarm.name, **place, **facts
            )
            alarm.holds = self.causes[alarm.name] = identity
        self._at[node].append(incident)
        self.changes.append(Change("incident_grew" if inside else "incident", found.time, replace(incident)))

    def end(self, name: AlarmName, kind: str, time: int) -> None:
        """Take an alarm's acceptance or clearing. An incident closes with the last alarm that holds it open.

        It has cleared if they all have. One that was accepted clears when its main alarm does.
        """
        alarm = self.alarms.get(name[0], {}).pop(name, None)
        if alarm and alarm.holds:
            incident = self.incidents[alarm.holds]
            incident.open_alarms -= 1
            incident.stands = kind == "accepted" if name == incident.main else incident.stands
            if not incident.open_alarms:
                setattr(incident, "accepted" if incident.stands else "cleared", time)
                self.changes.append(Change("incident_closed", time, replace(incident)))
        elif (incident := self.incidents.get(self.causes.get(name))) and incident.main == name:
            incident.stands, incident.cleared = False, None if incident.open_alarms else time


def _began_together(one: Incident | Alarm, alarm: Alarm) -> bool:
    """Whether two onsets agree. The longer a change took to show, the less sure is its onset."""
    return 2 * abs(one.onset - alarm.onset) <= (one.time - one.onset) + (alarm.time - alarm.onset)
