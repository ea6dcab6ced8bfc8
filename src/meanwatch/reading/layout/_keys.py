"""The keys that the user did not name, and what to say of rows that may belong to several series."""

import shlex
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from meanwatch._arrays import Floats
from meanwatch._errors import MeanwatchError
from meanwatch.reading._coded import Coded, Codes, Mask, combine
from meanwatch.reading._limits import SAMPLE_ROWS
from meanwatch.reading._notes import ReadingNotes, listing, quote
from meanwatch.reading._selection import Selection
from meanwatch.reading.layout import _evidence as evidence
from meanwatch.reading.layout._cells import kind
from meanwatch.reading.layout._grouping import Grouping
from meanwatch.reading.layout._names import is_coordinate, is_identifier, names_quantity, role
from meanwatch.reading.layout._survey import Survey
from meanwatch.series import SECOND

_MOST = 50  # columns that are read as possible keys
_SHARED = 0.25  # of their times, that separate series have in common at least
_SHARED_IN_A_LOG = 0.9  # in a busy log of milliseconds, many times are tied by chance


@dataclass
class SpareLabels:
    """The columns that have no role and could be keys, with those in `first` before the rest."""

    survey: Survey
    taken: set[str]
    keep: Mask
    first: list[str]
    plain: bool
    notes: ReadingNotes
    read: dict[str, Coded] = field(default_factory=dict)

    def is_weak(self, name: str) -> bool:
        """Whether a column holds plain numbers, which could be measurements."""
        survey = self.survey
        return survey.kind(name) == "number" and not (survey.is_code(name) or survey.is_serial(name))

    def names(self, every: bool) -> list[str]:
        """The columns, the likeliest first. Unless `every` one is wanted, just the quick and likely ones."""
        survey = self.survey

        def could_be_key(name: str) -> bool:
            cells = set(survey.cells(name))
            if self.is_weak(name):  # the whole of something may be -1, or "all"
                whole = (cell.isdigit() or cell == "-1" or kind(cell) != "number" for cell in cells)
                return every and not role(name) and all(whole)
            if not every and 2 * len(cells) > SAMPLE_ROWS and not names_quantity(name):
                return False
            return survey.kind(name) not in ("time", "clock") or is_identifier(name)

        names = [name for name in survey.grid.names if name not in self.taken and not is_coordinate(name)]
        if not every and len(names) > 2 * _MOST:
            names = names[:_MOST] + names[-_MOST:]
        return sorted(
            filter(could_be_key, names),
            key=lambda n: (n not in self.first, self.is_weak(n), survey.kind(n) == "number"),
        )[:_MOST]

    def columns(self, every: bool = False) -> dict[str, Codes]:
        """The codes of those of the `names` that vary over the rows in use."""
        names = self.names(every)
        if unread := [name for name in names if name not in self.read]:
            table = Selection(self.survey.grid, self.notes, unread)
            if len(table.lines) != len(self.keep):
                raise MeanwatchError("the file changed while it was being read. Try again.")
            self.read.update({n: c.take(self.keep).ranked(self.plain) for n, c in table.labels.items()})
        return {name: self.read[name].codes for name in names if len(self.read[name].labels) > 1}


def _least_shared(grouping: Grouping) -> float:
    steps = np.diff(grouping.times[: 100 * SAMPLE_ROWS])
    is_busy = np.count_nonzero(steps == SECOND // 1000) > 0.05 * len(steps)
    return _SHARED_IN_A_LOG if is_busy else _SHARED


def _by_ties(
    series: Codes, moments: Codes, labels: dict[str, Codes], spare: SpareLabels, least: float
) -> list[str]:
    """The labels that tell apart rows with the same time, less those that do so only now and then."""
    chosen = evidence.separating_labels(series, moments, labels, set(filter(spare.is_weak, labels)))
    for name in chosen[:-1]:  # a first choice may turn out only to cut the series that the others make
        parts, count = combine(series, *(labels[other] for other in chosen if other != name))
        slots, distinct = combine(parts, moments)
        if combine(parts, labels[name])[1] > count and combine(slots, labels[name])[1] == distinct:
            chosen.remove(name)
    while chosen:
        parts = combine(series, *(labels[name] for name in chosen[:-1]))[0]
        if evidence.shared_times(parts, moments, labels[chosen[-1]]) >= least:
            break
        chosen.pop()
    return chosen


def _restarting(grouping: Grouping, keys: list[Codes], labels: dict[str, Codes]) -> list[str]:
    """The labels that change where the times start again, within the series that further `keys` make."""
    if grouping.order is None or not labels or not grouping.turns_back():
        return []
    series, times = np.empty(len(grouping.times), np.int32), np.empty_like(grouping.times)
    series[grouping.order], times[grouping.order] = grouping.series(), grouping.times
    return evidence.restarting_labels(combine(series, *keys)[0], times, labels)


def _choose_keys(
    grouping: Grouping, labels: dict[str, Codes], spare: SpareLabels, values: Floats
) -> tuple[list[str], str]:
    """The keys of a table that was taken as one series, and the evidence for them."""
    series, repeats = grouping.series(), grouping.repeats()
    moments, ties, rows = np.cumsum(~repeats, dtype=np.int32) - 1, np.count_nonzero(repeats), len(series)
    ordered = {name: grouping.arrange(label) for name, label in labels.items()}
    least = _least_shared(grouping)
    strong = [name for name in labels if not spare.is_weak(name)]

    def tied(names: list[str]) -> int:
        return rows - combine(moments, *(ordered[name] for name in names))[1]

    if ties and (chosen := _by_ties(series, moments, ordered, spare, least)):
        full = len(chosen) == 1 and moments[-1] > 3
        full = full and evidence.shared_times(series, moments, ordered[chosen[0]]) > 0.8
        codes, count = combine(series, *(labels[name] for name in chosen))
        follow_one_another = evidence.changes(codes) == count - 1
        if follow_one_another or tied(chosen) <= (0.2 if full else 0.05) * ties:
            return chosen, "they tell apart rows with the same time"
    if chosen := _restarting(grouping, [], labels):
        return chosen, "the times start again where they change"
    for name in filter(names_quantity, strong):
        count = int(labels[name].max()) + 1
        if 3 * count <= rows and evidence.changes(ordered[name]) >= 2 * count:
            others = _by_ties(ordered[name], moments, ordered, spare, least) if tied([name]) else []
            others = others if tied([name, *others]) <= 0.05 * tied([name]) else []
            return [name, *others], "they name what is measured"
    for name in labels if ties else ():
        if not tied([name]) and evidence.are_consecutive(moments, ordered[name]):
            return [name], "they tell apart rows with the same time"
    for name in strong if 2 * ties >= rows else ():
        if evidence.differ_in_level(moments, ordered[name], grouping.arrange(values)):
            return [name], "their values are of different sizes"
    return [], ""


def _slicing(
    grouping: Grouping, chosen: list[str], labels: dict[str, Codes], spare: SpareLabels
) -> list[str]:
    """The other labels that stay the same within each series, such as a pod's zone."""
    series, count = combine(grouping.series(), *(labels[name] for name in chosen))
    others = (name for name in labels if name not in chosen and not spare.is_weak(name))
    return [name for name in others if labels[name].max() + 1 < count == combine(series, labels[name])[1]]


def infer_keys(grouping: Grouping, spare: SpareLabels, values: Floats, together: bool) -> dict[str, Coded]:
    """The labels that make separate series of a table that was taken as one."""
    labels = spare.columns(every=bool(grouping.repeats().any()) or grouping.turns_back())
    if not labels:
        return {}
    chosen, why = _choose_keys(grouping, labels, spare, values)
    if any(map(spare.survey.is_serial, chosen)):  # a block's number is a key only for want of its labels
        named = {name: label for name, label in labels.items() if not spare.survey.is_serial(name)}
        better, reason = _choose_keys(grouping, named, spare, values)
        counts = [combine(grouping.series(), *(labels[n] for n in names))[1] for names in (better, chosen)]
        if counts[0] >= counts[1]:
            chosen, why = better, reason
    if chosen:
        chosen += _restarting(grouping, [labels[name] for name in chosen], spare.columns())
        if slices := _slicing(grouping, chosen, labels, spare) if together else []:
            chosen, why = chosen + slices, f"{why}, or group them"
        chosen.sort(key=spare.survey.grid.names.index)
        spare.notes.assume(f"key columns: {', '.join(chosen)} ({why})")
    spare.taken.update(chosen)
    return {name: spare.read[name] for name in chosen}


def _flags(names: list[str]) -> str:
    return " ".join(f"--by {shlex.quote(quote(name)[1:-1])}" for name in names)


def mixed_series(grouping: Grouping, spare: SpareLabels) -> dict[int, str]:
    """The series that cannot be tested, since a label shows each to be several."""
    before, sizes = grouping.ties(), np.diff(grouping.starts)
    if not before.any():
        return {}
    series = grouping.series()
    rows = np.flatnonzero(before[series] > 0)
    part = {name: grouping.arrange(label)[rows] for name, label in spare.columns(every=True).items()}
    moments = np.unique(grouping.times[rows], return_inverse=True)[1]
    affected = np.cumsum(before > 0, dtype=np.int32)[series[rows]] - 1
    chosen = sorted(_by_ties(affected, moments, part, spare, _least_shared(grouping)), key=list(part).index)
    if not chosen:
        return {}
    slots = np.cumsum(~grouping.repeats(), dtype=np.int32)[rows] - 1
    codes, count = combine(slots, *(part[name] for name in chosen))
    owner = np.zeros(count, np.int64)
    owner[codes] = series[rows]
    after = sizes - np.bincount(owner, minlength=len(sizes))
    mixed = (before > 0) & (after <= 0.05 * before) & ~((before < 3) & evidence.are_few(before, sizes))
    if spare.notes.tolerant and (before[mixed] == 1).any():  # in a short batch, one tie looks like many
        spare.notes.assume(
            f"some times repeat; if {listing(chosen)} tells series apart, add {_flags(chosen)}"
        )
        mixed &= before > 1
    cure = f"add {_flags(chosen)}, or --aggregate"
    reason = f"its times repeat, and {listing(chosen)} tells the rows apart: {cure}"
    return dict.fromkeys(np.flatnonzero(mixed).tolist(), reason)


def suggest_keys(spare: SpareLabels, filtered: Collection[str], is_whole: bool) -> None:
    """Name the labels of a table that is read as one series. Unless `is_whole`, its first rows decide."""
    survey, rows = spare.survey, int(np.count_nonzero(spare.keep))
    texts = [name for name in spare.names(False) if survey.is_label(name) and name not in filtered]
    if is_whole:
        counts = {name: len(spare.read[name].labels) for name in spare.columns()}
    else:
        counts, rows = {name: len(set(survey.cells(name))) for name in texts}, survey.grid.sample.height
    labels = [name for name in texts if (rows < 3 and not is_whole) or 1 < counts.get(name, 1) <= rows / 3]
    if labels:
        labels.sort(key=lambda name: not names_quantity(name))
        spare.notes.assume(f"all rows are one series; to split them by {listing(labels, 3)}, pass --by")


def note_mixed(grouping: Grouping, spare: SpareLabels, is_guessed: bool) -> None:
    """Name the labels that may divide series further. Unless the keys are guessed, it takes good reason."""

    def divides(name: str, label: Codes) -> bool:
        parts, count = combine(grouping.series(), grouping.arrange(label))
        takes_turns = is_guessed and 3 * count <= len(parts) < 1.5 * evidence.changes(parts)
        return count > len(grouping.keys) and (takes_turns or names_quantity(name))

    mixed = []
    if is_guessed or any(names_quantity(name) for name in spare.survey.grid.names if name not in spare.taken):
        mixed = [name for name, label in spare.columns().items() if divides(name, label)][:3]
    if not mixed and not is_guessed and grouping.turns_back():
        mixed = _restarting(grouping, [], spare.columns())
    if mixed:
        cure = f"to split it, add {_flags(mixed)}"
        spare.notes.assume(f"a series has rows of more than one {listing(mixed)}; {cure}")
