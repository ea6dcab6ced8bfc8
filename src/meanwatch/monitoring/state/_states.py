"""The states of many series, as columns, and the windows of rows that their baselines are learnt from."""

import mmap
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from meanwatch._arrays import Floats, Ints, Record
from meanwatch.forecasting import FEWEST_PERIODS, SLOT, FixedSeason
from meanwatch.monitoring._event import Standing
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.auto._records import CHOICE, PIECE, ROW, TRACKER, UNSAVED
from meanwatch.monitoring.fixed._departure import Departure
from meanwatch.monitoring.fixed._records import RUNG_RUNS, SIDE
from meanwatch.monitoring.state._records import CLOSED, KEPT, ROWS, SERIES, TEST, TIMES, UNFINISHED, VALUES
from meanwatch.relating import LINK, MEMBER
from meanwatch.series import Clock, Rows, Stacked, parse_stretch

if TYPE_CHECKING:
    from meanwatch.preparing import Preparer

_SERIES_DETAILS = ("preparers", "held", "held_peers", "unrelated", "reasons", "departures", "shifts")
_BASELINE_DETAILS = ("notes", "seasons")

_SPACING_COUNT = 11  # a stated baseline needs values only to find their spacing


class States:
    """Each array has a row for each series' place, all zeros for a new series. Few are in any of the maps."""

    series: Record
    sides: Record  # two for each, with the fields of a `TEST` and, against a baseline, those of a `SIDE`
    rungs: Record  # the ladders of those sides
    onsets: Record
    trackers: Record  # under `auto`
    rivals: Record  # under `together`, with the next three
    choices: Record
    members: Record
    links: Record
    indexes: Record  # if the series are slices
    slots: Record  # their season tables
    marks: Record  # for each `PIECE` of those: `FILLED`, `UNSAVED` or 0

    def __init__(self, settings: Settings, count: int = 0) -> None:
        self.settings, self.count = settings, count
        self.spare: list[Record] = []  # zeroed `slots` to use again, since new memory is slow to touch
        self.arrays: list[str] = []
        self.details = [*_SERIES_DETAILS, *_BASELINE_DETAILS]
        self.add_array("series", SERIES)
        self.add_array("sides", TEST if settings.auto else SIDE, 2)
        self.tracked = ("trackers", "rivals")[: settings.auto + settings.together]
        for name in self.tracked:
            self.add_array(name, TRACKER)
        if settings.together:
            self.add_array("choices", CHOICE)
        if settings.auto:
            self.workspace = np.zeros(1, TRACKER), np.zeros(1, ROW)
            self.add_array("marks", np.uint8, 0)
            self.slots = np.zeros((count, 0), SLOT)
        else:
            self.add_array("rungs", float, 2, RUNG_RUNS, 0)
            self.add_array("onsets", np.int64, 2, 0)
        self._monitored = tuple(self.arrays)
        if settings.together:
            self.add_array("members", MEMBER)
            self.add_array("links", LINK, 0)
        self.preparers: dict[int, Preparer] = {}
        self.held: dict[int, Rows] = {}  # the values in a window
        self.held_peers: dict[int, Rows] = {}  # their peers' moves
        self.unrelated: dict[int, Rows] = {}  # prepared rows that wait for the other series' of their time
        self.reasons: dict[int, str] = {}  # why its latest window gave no tests
        self.departures: dict[int, Departure] = {}  # from an alarm that cleared at once
        self.shifts: dict[int, list[Standing]] = {}  # the alarms accepted since the latest was raised
        self.notes: dict[int, list[str]] = {}  # on its fixed baseline and tests
        self.seasons: dict[int, FixedSeason] = {}

    @property
    def kind(self) -> Any:
        """`auto/_tests.py` or `fixed/_tests.py`, which have the same functions. The other is not imported."""
        return import_module(f"meanwatch.monitoring.{'auto' if self.settings.auto else 'fixed'}._tests")

    def add_array(self, name: str, kind: Any, *shape: int) -> None:
        """Give every series a further column, or several."""
        self.arrays.append(name)
        setattr(self, name, np.zeros((self.count, *shape), kind))

    def grow(self, count: int) -> None:
        """Add new series, so that there are at least so many."""
        self.count = max(self.count, count)
        if count > len(self.series):
            self.reserve(max(count, 2 * len(self.series)))

    def reserve(self, room: int) -> None:
        """Make room for series to come."""
        if room > len(self.series):
            for name in self.arrays:
                self._resize(name, (room, *getattr(self, name).shape[1:]))

    def widen(self, name: str, width: int) -> None:
        """Make room for so many entries along an array's last axis."""
        if width > (shape := getattr(self, name).shape)[-1]:
            self._resize(name, (*shape[:-1], width))

    def _resize(self, name: str, shape: tuple[int, ...]) -> None:
        old = getattr(self, name)
        setattr(self, name, new := np.zeros(shape, old.dtype))
        as_bytes(new)[tuple(map(slice, old.shape))] = as_bytes(old)
        if name == "marks":
            pieces, filled = self.pieces, old.nonzero()
            wanted = shape[0], shape[1] * PIECE
            self.slots = (
                self.spare.pop() if [one.shape for one in self.spare] == [wanted] else _untouched(wanted)
            )
            self.pieces[filled] = pieces[filled]

    def release(self) -> None:
        """Give up the season tables, for other states that share `spare`."""
        if self.settings.auto:
            self.pieces[self.marks.nonzero()] = b""
            self.spare[:] = [self.slots]

    @property
    def pieces(self) -> Any:
        """The `slots` as bytes, with an entry for each piece."""
        rows, width = self.slots.shape
        return self.slots.reshape(-1).view(f"V{PIECE * SLOT.itemsize}").reshape(rows, width // PIECE)

    def visited(self, places: slice, piece: int) -> Any:
        """Whether each of these series has learnt anything in this piece of its season tables."""
        return self.slots["visits"][places, piece * PIECE : (piece + 1) * PIECE].any(axis=1)

    def clear(self, place: int, arrays: Any = None, details: Any = None) -> None:
        """Make a series new: in all, or only in these arrays and maps."""
        for name in self.arrays if arrays is None else arrays:
            if name == "marks":
                filled = np.flatnonzero(self.marks[place])
                self.pieces[place, filled], self.marks[place, filled] = b"", UNSAVED
            else:
                as_bytes(getattr(self, name))[place] = b""
        for name in self.details if details is None else details:
            getattr(self, name).pop(place, None)

    def open_windows(self, places: Ints | int, counts: Any) -> None:
        """For so many of the next values, or more if a fixed season needs them."""
        season, windows = self.settings.fixed_season, self.series["window"]
        windows[places], self.series["opened"][places] = 0, True
        windows["counts"][places], windows["last"][places] = VALUES, counts
        windows["span"][places] = FEWEST_PERIODS * season.ticks if season else 0

    def is_stated(self, places: Ints | int) -> Any:
        """Whether the stated baseline holds for each. It does not once another level has been accepted."""
        return (self.series["accepted"][places] == 0) & (self.settings.stated is not None)

    def relearn(self, place: int) -> None:
        """Drop the baseline and any alarm. A fitted baseline is learnt again from the rows that come next."""
        settings, series = self.settings, self.series[place]
        first, last = settings.baseline_rows or (1, settings.default_rows)
        count = series["baseline"]["count"] * (series["testing"] and not settings.auto)
        self.open_windows(place, count or last - first + 1)
        series["testing"] = series["tracked"] = False
        if self.is_stated(place):
            series["opened"], series["window"]["counts"] = False, CLOSED
        arrays = self._monitored[1:] if settings.auto else ()
        self.clear(place, arrays, ("held", "held_peers", "reasons", "shifts", *_BASELINE_DETAILS))

    def forget_times(self, place: int) -> None:
        """For rows on another clock: start afresh, but for any tests against a baseline."""
        series = self.series[place]
        if self.settings.auto or not series["testing"]:
            related = ("members", "links") * self.settings.together
            self.clear(place, (*self._monitored, *related), _SERIES_DETAILS + _BASELINE_DETAILS)
            return
        self.clear(place, (), _SERIES_DETAILS)
        series["blank"] = series["unplaced"] = 0
        if series["window"]["counts"]:
            self.open_windows(place, series["window"]["last"].item())


def as_bytes(array: Any) -> Any:
    """A view in which each record is a run of bytes, which numpy copies far faster."""
    return array.view(f"V{array.itemsize}")


def _untouched(shape: tuple[int, int]) -> Record:
    """Zeroed slots that take memory only where they are written to."""
    if not (size := shape[0] * shape[1] * SLOT.itemsize):
        return np.zeros(shape, SLOT)
    memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):  # where there are huge pages, one write would take 2 MB
        memory.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(memory, SLOT).reshape(shape)


def open_first(states: States, rows: Stacked, clock: Clock, whole: bool) -> None:
    """The first window of each of these series. If they are `whole`, the default is a share of their rows."""
    settings, places, windows = states.settings, rows.places, states.series["window"]
    before = windows["rows"][places]
    states.open_windows(places, settings.default_rows)
    windows["rows"][places] = before
    if settings.stated:
        windows["last"][places] = _SPACING_COUNT if settings.false_alarm_every else 0
    elif settings.baseline:
        ends = parse_stretch("--baseline", settings.baseline, clock)
        windows["counts"][places], (windows["first"][places], windows["last"][places]) = TIMES, ends
    elif settings.baseline_rows or (whole and not settings.auto):
        numbers = settings.baseline_rows or (1, _default_lengths(states, rows))
        windows["counts"][places], (windows["first"][places], windows["last"][places]) = ROWS, numbers


def _default_lengths(states: States, rows: Stacked) -> Any:
    """A quarter of the rows, or 50, or what a season needs; but no more than half."""
    present = np.append(np.flatnonzero(rows.values == rows.values), len(rows.values))
    ones = firsts = np.minimum(present[present.searchsorted(rows.starts[:-1])], rows.starts[1:])
    if states.preparers:  # preparing may use up the first few values
        ones = rows.starts[:-1] - states.series["window"]["rows"][rows.places]
    counts = rows.starts[1:] - ones
    wanted = np.maximum(counts // 4, 50)
    if season := states.settings.fixed_season:
        for index in np.flatnonzero(firsts < rows.starts[1:]).tolist():
            end = rows.times.item(firsts[index]) + FEWEST_PERIODS * season.ticks
            times = rows.times[ones[index] : rows.starts[index + 1]]
            wanted[index] = max(wanted[index], times.searchsorted(end))
    return np.minimum(wanted, counts // 2)


def _gather(job: Record, window: Record, times: Ints, values: Floats, kept: Ints, tally: Ints) -> None:
    """Add the rows whose values fall in the window to `kept`, and stop the job where the window ends."""
    row = job.row
    while True:
        if window.counts == VALUES:  # it ends before the first row that is far enough from its first value
            spanned = window.held == 0 or times[min(row, job.limit - 1)] - window.began >= window.span
            job.complete = window.held >= window.last and spanned
        elif window.counts == ROWS:
            job.complete = window.rows >= window.last
        else:
            job.complete = row < job.limit and times[row] > window.last
        if job.complete or row == job.limit:
            job.until = row
            return
        present = values[row] == values[row]
        window.rows += job.numbered or window.rows > 0 or present  # row 1 is the first with a value
        if present and (times[row] if window.counts == TIMES else window.rows) >= window.first:
            window.began = window.began if window.held else times[row]
            window.held += 1
            job.kept += 1
            kept[tally[KEPT]] = row
            tally[KEPT] += 1
        row += 1


def begin(job: Record, series: Record, times: Ints, values: Floats, kept: Ints, tally: Ints) -> None:
    """Count a job's rows and fill its window. That leaves the rows from `row` to `until` for its tests."""
    if not job.counted:
        present = 0
        for row in range(job.row, job.stop):
            present += values[row] == values[row]
        series.observations += present
        series.blank += job.stop - job.row - present
        job.counted = True
    if job.row < job.until or job.row == job.stop:
        return
    job.until = job.limit if series.opened else job.row
    if series.window.counts:
        _gather(job, series.window, times, values, kept, tally)
        tally[UNFINISHED] = True
    if not series.testing:
        job.row = job.until
