import base64
import re
import zlib
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest

from meanwatch.forecasting import SLOT
from meanwatch.monitoring import States
from meanwatch.monitoring.auto._records import PIECE, TRACKER
from meanwatch.monitoring.auto._stored import pack, parts, unpack, unpack_group
from meanwatch.monitoring.state._storing import put_slots, put_trackers, restore, save
from meanwatch.series import Clock, parse_duration
from tests.monitoring.auto.series import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    busy_hours,
    every,
    levels,
    remembered,
    run,
    started,
)
from tests.monitoring.auto.tracker import Tracker
from tests.monitoring.one import ONLY


def eventful(step):
    """A tracker and rows with a season, gaps, holidays, denominators, and every kind of change."""
    values = levels((100, 400), (110, 15), (125, 70), (110, 60), (90, 12), (110, 100), (100, 60))
    rng, rows = np.random.default_rng(1), np.arange(len(values))
    times = every(step, len(values), "2025-03-20") + 20 * step * (rows > 300)
    values += 5 * busy_hours(times + 12 * HOUR)
    values[rng.random(len(values)) < 0.05] = np.nan
    return started(
        values,
        times,
        Clock("instant", zone="Europe/Berlin"),
        rng.uniform(50, 200, len(values)),
        times // DAY % 23 == 0,
        alpha=1e-3,
        season=parse_duration("--season", "1mo"),
    )


def core_of(tracker):
    ((_, core),) = pack(tracker.states.trackers)
    return core


def part(rows, start, end):
    return [one[start:end] if isinstance(one, np.ndarray) else one for one in rows]


@pytest.mark.parametrize("step", [MINUTE, HOUR, DAY])
@pytest.mark.parametrize(("size", "stored"), [(1, True), (1, False), (37, True)])
def test_batches_and_restarts_change_no_bit(step, size, stored):
    whole, rows = eventful(step)
    expected = whole.feed(*rows, 50)
    assert {change.kind for change in expected.events} == {"alarm", "cleared", "accepted"}
    tracker, traces, changes = eventful(step)[0], [], []
    for start in range(0, len(rows[0]), size):
        traces.append(tracker.feed(*part(rows, start, start + size), max(0, 50 - start)))
        changes += traces[-1].events
        tracker = tracker.reopened() if stored else tracker
    assert changes == expected.events
    for name in ("expected", "spread", "up", "down"):
        assert (
            np.concatenate([getattr(one, name) for one in traces]).tobytes()
            == getattr(expected, name).tobytes()
        )
    assert (core_of(tracker), tracker.states.slots.tobytes()) == (
        core_of(whole),
        whole.states.slots.tobytes(),
    )
    assert (tracker.model(), tracker.drift()) == (whole.model(), whole.drift())


@pytest.mark.parametrize(
    ("step", "season", "most"), [(DAY, None, 14_000), (SECOND, "1mo", 70_000), (MINUTE, "8h", 70_000)]
)
def test_the_state_is_small(step, season, most):
    season = season and parse_duration("--season", season)
    tracker = run(levels((100, 500)), every(step, 500), season=season).tracker
    assert len(core_of(tracker)) + tracker.states.slots.nbytes <= most


def test_a_row_changes_one_slot_of_each_season():
    tracker, rows = eventful(HOUR)
    for row in range(500):
        before = np.frombuffer(tracker.states.slots.tobytes(), np.uint8)
        tracker.states.marks[:] = 0
        tracker.feed(*part(rows, row, row + 1), int(row < 50))
        changed = np.flatnonzero(before != np.frombuffer(tracker.states.slots.tobytes(), np.uint8))
        assert tracker.states.marks[0, changed // (PIECE * SLOT.itemsize)].all()
        assert len(set(changed // SLOT.itemsize)) <= 3


def test_damaged_bytes_are_refused():
    tracker, rows = eventful(DAY)
    tracker.feed(*part(rows, 0, 460), 50)
    good = save(tracker.states, ONLY)
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(0, len(good), 7)]
    for bad in [good[:-1], good + b"\0", *flipped]:
        with pytest.raises(ValueError, match="checksum"):
            restore(States(tracker.states.settings), 0, bad)


def test_damaged_bytes_of_format_1_are_refused():
    core, tables = map(base64.b64decode, Path(__file__).with_name("format-1.txt").read_text().split("\n\n"))
    flipped = [core[:at] + bytes([core[at] ^ 1]) + core[at + 1 :] for at in range(0, len(core), 7)]
    for bad in [b"", core[:-1], core + b"\0", *flipped]:
        with pytest.raises(ValueError, match="damaged"):
            unpack(bad, tables)
    for bad in (b"", tables[:-1], b"\1" + tables[1:]):
        with pytest.raises(ValueError, match="tables"):
            unpack(core, bad)


def test_a_state_that_is_wrong_under_a_right_checksum_is_refused_or_safe():
    tracker, rows = eventful(DAY)
    tracker.feed(*part(rows, 0, 460), 50)
    core, stored, refused = core_of(tracker), tracker.stored, 0
    for at in range(len(core)):
        try:
            trackers = unpack_group(core[:at] + (b"\x7f" if at % 2 else b"\xff") + core[at + 1 :], 1)
        except ValueError:
            refused += 1
        else:
            put_trackers(
                (loaded := Tracker(tracker.states.settings, stored)).states, "trackers", ONLY, trackers
            )
            loaded.feed(*part(rows, 460, 480), 0)
    assert refused > 50


def test_a_state_of_format_1_opens_and_goes_on():
    """The file is never rewritten. It holds the core and the tables after 410 of these rows."""
    times = every(DAY, 440)
    values = levels((100, 300), (120, 100), (140, 10), (100, 30)) - 30 * ((times // DAY + 3) % 7 >= 5)
    core, tables = map(base64.b64decode, Path(__file__).with_name("format-1.txt").read_text().split("\n\n"))
    tracker, _ = started(values, times)
    trackers, slots = unpack(core, tables)
    put_trackers(tracker.states, "trackers", ONLY, trackers)
    put_slots(tracker.states, 0, 0, np.resize(slots, (1, PIECE)))
    tracker.feed(times[:0], values[:0], None, Clock("local"), None, 0)
    assert len(core_of(tracker)) == len(core[:-9])
    assert (remembered(tracker, "onset"), tracker.open_alarms[0].onset) == ([times[300]], times[400])
    assert tracker.model().seasons == ["1w"]
    trace = tracker.feed(times[410:], values[410:], None, Clock("local"), None, 0)
    assert [change.kind for change in trace.events] == ["cleared", "cleared"]
    assert trace.expected[-14:] == pytest.approx(values[-14:], abs=4)


def test_the_layout_has_not_changed():
    """Give a new checksum only if a field was renamed. Any other change needs a new format.

    The first format has the same bytes, and `unpack` converts the fields whose meaning differs.
    """
    stored = [field[:3] for _, _, fields in parts(np.zeros(1, TRACKER), 4, 2, 6, 4, 4) for field in fields]
    assert zlib.crc32(repr([stored, SLOT.descr]).encode()) == 1206047678


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("smallest_rung", 2),
        ("spread", np.nan),
        ("panel.spacing", 0),
        ("panel.sampling_share", 1),
        ("panel.leader", 8),
        ("panel.views.best", 4),
        ("panel.views.members.correlation", -1),
        ("panel.seasons.first_rows", np.inf),
        ("panel.seasons.filling", 999),
        ("accepted.rows", 0),
        ("accepted.side", 2),
        ("accepted.leader", 8),
        ("visits", -1),
        ("variances", -1),
        ("logarithm", np.inf),
    ],
)
def test_a_field_beyond_its_limits_is_refused(path, value):
    tracker, rows = eventful(DAY)
    tracker.feed(*part(rows, 0, 460), 50)
    records = tracker.states.slots if path in SLOT.names else tracker.states.trackers
    reduce(getitem, path.split("."), records)[...] = value
    with pytest.raises(ValueError, match="damaged"):
        tracker.reopened()


def test_the_core_can_be_read_from_the_manual():
    page = (Path(__file__).parents[3] / "docs" / "reference" / "auto-state.md").read_text()
    listed = {
        name: [(field, f"<{code}") for field, code in re.findall(r"`(\w+)` (\d?[fiu]\d)", fields)]
        for name, fields in re.findall(r"^\| (.+?) \| .+ \| (`.+) \|$", page, re.MULTILINE)
    }
    plain = listed["view"], listed["its members"]
    seasonal = listed["view"], listed["its season's work"], listed["its members"]
    side = listed["side"], [(field, code, 3) for field, code in listed["its rungs"]]
    order = [
        listed["tracker"],
        listed["panel"],
        listed["season"],
        *plain * 2,
        *(listed["season"], *seasonal * 2) * 3,
    ]
    kind = np.dtype([("", part) for part in (*order, *side * 2, listed["alarm"])])
    times = every(DAY, 310)
    core = core_of(run(levels((100, 300), (120, 10)), times).tracker)
    tracker, panel, _, _, members, *_, alarm = np.frombuffer(core, kind)[0]
    assert (tracker["count"], panel["time"], alarm["onset"]) == (310, times[-1], times[300])
    assert members["level"][0] == pytest.approx(100, abs=0.3)
