"""From baselines to the test of each direction."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from meanwatch import detection
from meanwatch._arrays import Floats, Ints
from meanwatch._errors import MeanwatchError
from meanwatch._native import Kernel
from meanwatch.calibration import tables
from meanwatch.detection import NO_SPREAD, SIGNS, Baseline, Draft, draft_of, refusal_of
from meanwatch.monitoring._event import alpha_refusal, series_alphas
from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.fixed._records import DEPTHS, LEVEL_RULES, SIDE, WEIGHTS
from meanwatch.monitoring.state._records import Record
from meanwatch.monitoring.state._states import States

_BY_PYTHON = -1.0  # as a threshold: the draft is left for `finish`
_SMOOTHED = "No promise: smoothing makes neighbouring values alike. Fit the baseline, or do not smooth."

Notes = dict[int, list[str]]


def level_choices(settings: Settings) -> tuple[float, float, float]:
    """The level, the factor and the sigmas, with NaN for those that were not given."""
    if (settings.sigmas or 0) < 0 and settings.direction == "up":
        raise MeanwatchError(
            "a negative --sigmas asks for a fall, but --direction is up. Change one of them."
        )
    given = settings.level, settings.factor, settings.sigmas
    return tuple(math.nan if one is None else one for one in given)  # type: ignore[return-value]


def sign_of_level(mean: float, level: float, factor: float, sigmas: float) -> int:
    """1 or -1, for the side that the level is on; 1 if there is no level."""
    if not math.isnan(factor):
        return -1 if (factor < 1) != (mean < 0) else 1
    return -1 if level < mean or sigmas < 0 else 1


def given_level(draft: Draft, mirrored: bool, level: float, factor: float, sigmas: float) -> float:
    """The level that one of the last three gives, or NaN. It is `mirrored` for the other side of `both`."""
    if not math.isnan(level):
        return float(2 * draft.fitted_mean - level) if mirrored else level
    if not math.isnan(factor):
        return float(draft.mean / factor if mirrored else draft.mean * factor)
    return float(draft.mean + draft.sign * abs(sigmas) * (math.sqrt(draft.variance) or math.nan))


def level_for(baseline: Baseline, settings: Settings) -> float | None:
    """The level that the settings give for a baseline that was not fitted; None for the default."""
    choices = level_choices(settings)
    sign = SIGNS.get(settings.direction or "") or sign_of_level(baseline.mean, *choices)
    draft = draft_of(baseline, sign=sign, fitted_mean=baseline.mean, refusal=NO_SPREAD)
    if math.isnan(level := given_level(draft, False, *choices)) and settings.sigmas is not None:
        raise MeanwatchError(refusal_of(draft))
    return None if math.isnan(level) else level


def draft_tests(sides: Record, all_rules: Record, near: Floats, far: Floats) -> int:
    """Work out two drafts for each series, which hold its baseline and any level that was given."""
    rules = all_rules[0]
    for at in range(len(sides)):
        side = sides[at]
        level, natural = side.level, sign_of_level(side.mean, side.level, rules.factor, rules.sigmas)
        side.sign = 1 - 2 * (at % 2) if rules.both else 0 if at % 2 else rules.sign or natural
        if not side.sign:
            continue
        if math.isnan(level) and not abs(rules.factor) * abs(side.mean) > 0:
            detection.add_step(side)
        detection.refit_flat(side)
        if not (side.refusal and math.isnan(level)):
            mirrored = rules.both and side.sign != natural
            side.level = given_level(side, mirrored, level, rules.factor, rules.sigmas)
            detection.choose_level(side)
        if side.threshold == 0 and side.count and side.variance > 0 and not side.refusal:
            detection.complete_from_tables(side, near, far)
    return 0


drafting = Kernel(draft_tests, SIDE, LEVEL_RULES)


def as_draft(side: Record) -> Draft:
    """A `SIDE` record as an object."""
    return SimpleNamespace(**dict(zip(SIDE.names or (), side.item(), strict=True)))


def as_side(draft: Draft) -> tuple[Any, ...]:
    """The fields of a `SIDE` record. Those that the draft lacks are 0."""
    return tuple(getattr(draft, name, 0) for name in SIDE.names or ())


def start_tests(
    states: States, places: Ints, baselines: Record, spacings: Floats, moved: Floats, wild: dict[int, Any]
) -> tuple[Notes, dict[int, str]]:
    """Give these series new tests against these `SIDE` records, in which only the baselines are filled in.

    Their levels and caps have `moved` from those given, and `wild` has the values capped in their fits.
    Gives the remarks by place, and the reason for each series that keeps the tests it had.
    """
    settings = states.settings
    both = settings.direction == "both"
    alphas = series_alphas(settings, spacings, settings.implied_alpha)
    reasons = dict.fromkeys(places[np.isnan(alphas)].tolist(), alpha_refusal(settings))
    try:
        level, factor, sigmas = level_choices(settings)
    except MeanwatchError as error:
        return {}, dict.fromkeys(places.tolist(), str(error)) | reasons
    baselines["alpha"], baselines["level"] = np.nan_to_num(alphas, nan=0.5) / (1 + both), level + moved
    distinct, which = np.unique(baselines["alpha"], return_inverse=True)
    baselines["quantile"] = np.array(list(map(detection.quantile, distinct.tolist())))[which]
    usual = (settings.method or "mct", settings.threshold, settings.cap) == ("mct", "guaranteed", "auto")
    baselines["threshold"] = np.where(np.isin(places, list(wild)) | (not usual), _BY_PYTHON, 0.0)
    sides = np.stack([baselines, baselines], axis=1)
    rules = np.array([(detection.SIGNS.get(settings.direction or "", 0), both, factor, sigmas)], LEVEL_RULES)
    drafting(sides, rules, *tables())
    notes = {}
    unusual = ((sides["sign"] != 0) & ((sides["threshold"] <= 0) | (sides["remarks"] != 0))).any(axis=1)
    for index in np.flatnonzero(unusual & ~np.isnan(alphas)).tolist():
        place = places.item(index)
        try:
            notes[place] = _finish_sides(sides[index], settings, moved.item(index), wild.get(place, ()))
        except MeanwatchError as error:
            reasons[place] = str(error)
    started = ~np.isin(places, list(reasons))
    states.sides[places[started]] = sides[started]
    for place in places[started].tolist() if settings.ladder_confirm else ():
        start_ladders(states, place)
    return notes, reasons


def _finish_sides(sides: Record, settings: Settings, moved: float, wild: tuple[float, ...]) -> list[str]:
    """Gives the remarks. Where one of two directions cannot be watched, the other still is."""
    notes: list[str] = []
    cap = settings.cap + moved if isinstance(settings.cap, float) else settings.cap
    for at, draft in enumerate(map(as_draft, sides)):
        if not draft.sign:
            continue
        if draft.threshold > 0:
            notes += detection.level_notes(draft) + detection.threshold_notes(draft, "guaranteed")
            continue
        try:
            design = detection.finish(
                draft, settings.method or "mct", settings.threshold, cap, settings.ladder_confirm, wild
            )
        except MeanwatchError as error:
            sides["sign"][at] = 0
            if not sides["sign"].any():
                raise
            notes.append(f"A {'rise' if draft.sign > 0 else 'fall'} is not watched for: {error}")
            continue
        notes += design.notes
        if not draft.count and settings.smooth > 1 and design.rule == "guaranteed":
            draft.promise, notes = 0, [*notes, _SMOOTHED]
        sides[at] = as_side(with_step(draft, design))
    return list(dict.fromkeys(notes))


def with_step(draft: Draft, design: detection.Design) -> Draft:
    """The draft, with the fields of its design's step if that is a ladder's."""
    if isinstance(step := design._step, detection.LadderStep):
        draft.centre, draft.scale, draft.change = step.centre, step.scale, step.change
        draft.largest_bet = step.cap
        draft.ceiling = step.ceiling
        draft.rung_count = len(detection.rungs(step.change)[0])
    return draft


def start_ladders(states: States, place: int) -> None:
    """Lay out the rungs of a series' two sides."""
    sides = states.sides[place]
    for name in ("rungs", "onsets"):
        states.widen(name, sides["rung_count"].max())
    states.rungs[place] = 0.0
    for at, (count, change) in enumerate(sides[["rung_count", "change"]].tolist()):
        if count:
            states.rungs[place, at, [DEPTHS, WEIGHTS], :count] = detection.rungs(change)


def stated_baselines(settings: Settings, count: int) -> Record:
    """So many `SIDE` records that hold the stated baseline."""
    assert settings.stated is not None
    return np.array([as_side(detection.draft_of(settings.stated))], SIDE).repeat(count)


def check_stated(settings: Settings) -> None:
    """Refuse a stated baseline that cannot be tested: once, and not for each series."""
    if settings.stated and not settings.false_alarm_every:
        place, zero = np.zeros(1, np.int64), np.zeros(1)
        _, reasons = start_tests(States(settings, 1), place, stated_baselines(settings, 1), zero, zero, {})
        if reasons:
            raise MeanwatchError(reasons[0])
