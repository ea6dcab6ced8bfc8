"""What a scan comes to: the order that matters, the counts, and the promise in words."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from meanwatch import monitoring
from meanwatch._words import counted
from meanwatch.monitoring import NOT_BACK, RemarkTally, tally_statuses
from meanwatch.scanning import Finding, Findings
from meanwatch.series import in_words

STATUS_WORDS = {"alarm": "in alarm"} | {
    word: word for word in ("silent", "shifted", "recovered", "quiet", "skipped")
}
_RANKS = {status: rank for rank, status in enumerate(STATUS_WORDS)}
_GROUNDS = {
    "approximate": " by the paper's approximation, which is no guarantee",
    "estimated": ", at most (estimated from the baseline)",
    "guaranteed": ", at most (guaranteed if the stated baseline holds)",
}


def shown_status(finding: Finding) -> str:
    """The status for a person: a series that has stopped is `silent`, unless it is in alarm or too short."""
    too_short = finding.reason is not None and finding.last is not None
    return monitoring.shown_status(finding.status, finding.silent and not too_short)


def most_urgent(findings: Findings, count: int | None, wanted: Callable[[Finding], bool]) -> list[Finding]:
    """By status as in `STATUS_WORDS`, and within each the doubtful and the newest alarms first.

    Only the first `count` of those `wanted` are made into findings.
    """
    groups = [group for group in findings.alike if wanted(group.first)]
    if not groups:
        return []
    sizes = [len(group.series) for group in groups]
    ranks = [2 * _RANKS[shown_status(group.first)] + (not group.first.doubt) for group in groups]
    places = np.concatenate([group.series for group in groups])
    newest = np.concatenate([-group.alarm_times * bool(group.first.alarms) for group in groups])
    order = np.lexsort((places, newest, np.repeat(ranks, sizes)))
    return [findings.series[place] for place in places[order[:count]].tolist()]


def tally(findings: Findings, left_out: Iterable[Finding] = (), skipped: bool = True) -> str:
    """'2 in alarm, 40 quiet'."""
    counts, also, away = Counter[str](), 0, 0
    groups = [(group.first, len(group.series)) for group in findings.alike]
    for finding, count in groups + [(finding, -1) for finding in left_out]:
        status = shown_status(finding)
        counts[status] += count * (skipped or status != "skipped")
        also += count * (finding.silent and status == "alarm")
        away += count * (finding.doubt == NOT_BACK and status == "recovered")
    words = STATUS_WORDS | ({"alarm": f"in alarm ({also:,} of them silent)"} if also else {})
    if away:
        words["recovered"] = f"recovered ({away:,} of them not back)"
    return tally_statuses(counts, words)


def usual_level(finding: Finding) -> float:
    """What is expected of a tested series now."""
    tests = finding.baselines[0]
    return model.expected if (model := tests.model) else tests.mean


def promise_in_words(findings: Findings) -> str:
    """One line on what was promised, and on how many series nothing could be."""
    tested = [group for group in findings.alike if group.first.reason is None]
    promised = [group for group in tested if all(design.promise for design in group.first.designs)]
    count = sum(len(group.series) for group in tested)
    if not promised:
        by_number = not isinstance(findings.settings.threshold, str)
        cause = "the threshold was given as a number" if by_number else "see the remarks"
        return f"Nothing could be promised about false alarms for {counted(count, 'series')}: {cause}."
    rates = np.concatenate([group.rates for group in promised])
    spacings = np.concatenate([group.spacings for group in promised])
    if findings.settings.shared_budget:  # the slices spend their share too
        rates = rates * (1 + findings.series.slice_count / len(findings.series))
    combine = np.sum if findings.settings.shared_budget else np.max
    if findings.clock.is_calendar and spacings.all():
        wait = in_words(1 / float(combine(rates / spacings)))
    else:
        wait = f"{1 / combine(rates):,.0f} observations"
    each = "per series or slice" if findings.settings.together else "per series"
    scope = "across the whole table" if findings.settings.shared_budget else each
    kinds = {design.promise for group in promised for design in group.first.designs}
    grounds = next(words for kind, words in _GROUNDS.items() if kind in kinds)
    if findings.settings.auto:
        grounds = ", at most, if the forecasts are right. Real events such as holidays raise alarms too"
    line = f"Promise: about one false alarm in {wait} {scope}{grounds}."
    if len(rates) < count:
        line += f" Nothing could be promised for {count - len(rates):,} of the {count:,} tested."
    return line


def grouped(
    remarks: Iterable[tuple[str, str]], most: int, series: int, sizes: Mapping[str, int] = {}
) -> list[str]:
    """Remarks (series name, text) as a few lines: those that differ only in their figures go together.

    `sizes` says how many series a name stands for, if not one.
    """
    if series == 1:
        return [text for _, text in remarks]
    groups, lines = RemarkTally(), []
    for name, text in remarks:
        groups.add(name, text, sizes.get(name, 1))
    for alike in groups.commonest(most):
        others = sum(sizes.get(name, 1) for name in alike.names) - 1
        lines.append(f"{alike.name}{f' (and {others:,} more like it)' if others else ''}: {alike.text}")
    if len(groups) > most:
        lines.append(f"... and {counted(len(groups) - most, 'other kind')}; --format json has them all.")
    return lines
