"""The words for what was found in working out a design."""

import math

from meanwatch.detection import _draft as found
from meanwatch.detection._draft import Draft
from meanwatch.detection._fitted import shortest_supported


def refusal_of(draft: Draft) -> str:
    """Why a draft with a `refusal` can have no test, and the cure."""
    level, mean, up = draft.level, draft.fitted_mean, draft.sign > 0
    return {
        found.NO_STEP: f"every baseline value is {mean:g}, and these counts cannot go any "
        f"{'higher' if up else 'lower'}. Watch the other direction.",
        found.OUT_OF_BOUNDS: f"the level {level:g} is outside the bounds {draft.low:g} to {draft.high:g}, "
        "so no mean can reach it. Choose a level within them.",
        found.NO_CHANGE: f"the level {level:g} equals the baseline mean, so there is no change to watch for. "
        "Choose a level above or below it.",
        found.WRONG_SIDE: f"the level {level:g} is {'below' if up else 'above'} the baseline mean {mean:g}, "
        f"but a {'rise' if up else 'fall'} is watched for. Change the level or the direction.",
        found.WITHIN_STEP: f"the level {level:g} is nearer the flat baseline than one count in {draft.count} "
        f"values would move it. Choose a level beyond {draft.mean:g}, or a longer baseline.",
        found.NO_SPREAD: f"the baseline is flat at {mean:g}, so no level follows from its spread. "
        "State a level.",
    }[draft.refusal]


def level_notes(draft: Draft) -> list[str]:
    """The remarks of `refit_flat` and `choose_level`."""
    notes = []
    if draft.remarks & found.REFITTED:
        notes.append("The baseline is flat, so it is fitted as if one value had been one step further.")
    if draft.remarks & found.FAR_DEFAULT:
        deviations = abs(draft.level - draft.mean) / math.sqrt(draft.variance)
        notes.append(
            f"This baseline supports no level nearer than {deviations:.1f}σ, so smaller changes may go "
            "unseen. A longer or steadier baseline would bring it nearer."
        )
    if draft.remarks & found.TOO_NEAR:
        notes.append(
            f"No promise: the level is too near the mean for a baseline of {draft.count} values; "
            f"{_cure(draft)} would earn one."
        )
    elif draft.remarks & found.TOO_SHORT:
        notes.append(
            f"No promise: at this false-alarm rate a baseline needs {shortest_supported(draft.alpha)} "
            f"values, and this one has {draft.count}."
        )
    return notes


def _cure(draft: Draft) -> str:
    gap, deviation = draft.level - draft.mean, math.sqrt(draft.variance)
    length = shortest_supported(draft.alpha, abs(gap) / deviation, draft.correlation)
    if draft.remarks & found.TOO_SHORT:
        return f"a baseline of {length:,} values"
    needed = deviation * found.nearest_supported(draft)
    digits = 4 + max(0, math.ceil(math.log10(abs(draft.mean) / needed + 1e-9)))
    # A little further out, so that the level as printed is far enough too.
    earned = draft.mean + math.copysign(needed * 1.002, gap)
    return f"a level of {earned:.{digits}g}, or a baseline of {length:,} values,"


def threshold_notes(draft: Draft, rule: str) -> list[str]:
    """The remarks of `remark_on_test`."""
    notes = []
    if draft.remarks & found.CORRELATED:
        effect = "the threshold allows for it" if rule == "guaranteed" else "this threshold ignores it"
        notes.append(f"Neighbouring values are correlated ({draft.correlation:.2f}); {effect}.")
    if draft.remarks & found.FLAT:
        cause = "the first value past the reference raises"
        cause = "a few values over half way to the level raise" if math.isnan(draft.reference) else cause
        notes.append(f"The baseline is flat, so {cause} an alarm.")
    if draft.remarks & found.NEEDS_NEGATIVES:
        notes.append("Only negative values could raise an alarm for this fall, and the baseline has none.")
    return [*notes, delay_note(draft.shortest_delay)] if draft.remarks & found.SLOW else notes


def delay_note(shortest: int) -> str:
    """For a test that is slow to catch even the largest jump."""
    return (
        f"No jump, however large, is caught in fewer than {shortest} observations. "
        "A further level, or a higher false-alarm rate, would shorten that."
    )


def wild_note(wild: tuple[float, ...]) -> str:
    """For a baseline in which these values were capped."""
    shown = ", ".join(f"{x:g}" for x in wild[:3]) + ", ..." * (len(wild) > 3)
    subject, verb = ("One value", "is") if len(wild) == 1 else (f"{len(wild):,} values", "are")
    return f"{subject}, {shown}, would make up most of the baseline's variance, and {verb} capped in the fit."
