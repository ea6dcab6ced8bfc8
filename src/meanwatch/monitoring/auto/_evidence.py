"""From the forecast's errors to each side's evidence of a change."""

import math

from meanwatch._jitable import jitable
from meanwatch.detection import advance, offset
from meanwatch.forecasting import (
    SETTLING_ROWS,
    Record,
    clip,
    excess_over_slow,
    frozen_spread,
    in_units,
    is_far_from_slow,
    is_fitted,
    is_flat,
    is_settled,
    to_scale,
)
from meanwatch.monitoring.auto._confirming import row_cap, wait_for_outliers
from meanwatch.monitoring.auto._errors import allowance, learn_errors, sign_of, volatility
from meanwatch.monitoring.auto._records import MOST_COUNTED, UP

# CUSUMs, as the ladder keeps them.
_CALM = 2.0  # too little to suspect a change
_SUSPECT = 6.0  # enough to stop following the data in an alarm
_STEEP = 15.0  # enough to keep a plain mean from following them

_JUMP_END = 1.5  # spreads: a jump lasts while the values stay this far out
_SLOW_LIMIT = 0.25  # slow spreads, for each squared spread of a jump: 3.8 at 0.0005 a side
_LONGEST_CHAIN = 4.0  # times the wait for acceptance
_FURTHER = 1.3  # allows for how little is known of the level in an alarm


@jitable
def restart(ladder: Record) -> None:
    """Forget a side's evidence."""
    ladder.statistic, ladder.outliers = 0.0, 0
    for rung in range(len(ladder.sums)):
        ladder.sums[rung] = ladder.cusums[rung] = 0.0


@jitable
def is_calm(tracker: Record) -> bool:
    """Whether the value is in no jump and near the slow level, and no side has evidence of a change."""
    most = 0.0
    for side in range(2):
        for rung in range(tracker.rung_count):
            most = max(most, tracker.sides[side].cusums[rung])
    return bool(most <= _CALM and tracker.jump_rows == 0 and not is_far_from_slow(tracker.panel))


@jitable
def suspects_further(tracker: Record) -> bool:
    """Whether an open alarm's own side has good evidence of a further step."""
    ladder = tracker.sides[tracker.open[0].side if tracker.open_count else UP]
    return bool(tracker.open_count > 0 and ladder.cusums[tracker.rung_count - 1] > _SUSPECT)


@jitable
def _seeks_further(tracker: Record) -> bool:
    """Whether to bet on a further step. Nothing is learnt in an alarm, so a long chain of them must end."""
    panel, rules, side = tracker.panel, tracker.rules, tracker.open[0].side
    wait = max(rules.accept_rows[side], rules.accept_ticks[side] / panel.spacing)
    return bool(panel.recent_rows >= SETTLING_ROWS and panel.frozen_rows <= _LONGEST_CHAIN * wait)


@jitable
def _smallest_change(tracker: Record, side: int, spread: float) -> float:
    """The smallest change that matters, in spreads."""
    rules, panel = tracker.rules, tracker.panel
    if rules.factor == 0:
        return float(rules.sigmas)
    outward = (side == UP) == (tracker.expected > 0)
    level = tracker.expected * rules.factor if outward else tracker.expected / rules.factor
    scale = panel.leader % 2
    return min(abs(to_scale(panel, scale, level) - to_scale(panel, scale, tracker.expected)) / spread, 1e15)


@jitable
def _bet(tracker: Record, side: int, z: float, expected: float) -> None:
    ladder, rules, count = tracker.sides[side], tracker.rules, tracker.rung_count
    for rung in range(count):
        kept = 1.0 if ladder.cusums[rung] > 0 else 0.0
        ladder.rows[rung] = kept * ladder.rows[rung] + 1
        ladder.seen[rung] = kept * ladder.seen[rung] + tracker.value
        ladder.expected[rung] = kept * ladder.expected[rung] + expected
    depths, time, cap = rules.depths[:count], tracker.panel.time, row_cap(tracker, ladder, z)
    before = ladder.statistic
    ladder.statistic = advance(z, time, cap, depths, rules.weights, ladder.sums, ladder.cusums, ladder.onsets)
    wait_for_outliers(tracker, ladder, z, cap, before)


@jitable
def _is_jump(tracker: Record, ladder: Record, z: float, begun: bool) -> bool:
    """Whether the row lies so far out that the forecast should not follow it.

    One row must be beyond any noise. Less will do once a jump has begun, where there is no noise, and where
    a plain mean leads and a few rows have given the largest rung twice the evidence of the smallest.
    """
    if z <= _JUMP_END:
        return False
    steep = ladder.cusums[tracker.rung_count - 1] > max(_STEEP, 2 * ladder.cusums[0])
    view = tracker.panel.views[tracker.panel.leader]
    plain = is_fitted(tracker.panel) and not view.members.correlation[view.best] > 0
    return bool(begun or z > tracker.rules.jump or is_flat(tracker.panel) or (steep and plain))


@jitable
def _note_jump(tracker: Record, rows_before: int, expected: float) -> None:
    if rows_before == 0:
        tracker.jump_onset, tracker.jump_seen, tracker.jump_expected = tracker.panel.time, 0.0, 0.0
    if rows_before < MOST_COUNTED:
        tracker.jump_seen += tracker.value
        tracker.jump_expected += expected


@jitable
def weigh(tracker: Record, error: float, usual: float, steady: float, tested: bool) -> None:
    """Bet on the row in both directions, if it is tested, and note whether it is part of a jump.

    `error` and `usual` are the forecast's error and spread on its scale, and `steady` is the value that
    was expected before any suspected change. In an alarm, its own side bets on a further step.
    """
    panel = tracker.panel
    view, jump_rows = panel.views[panel.leader], 0
    beyond = excess_over_slow(panel, view.value - error, _SLOW_LIMIT * tracker.rules.jump**2)
    for side in range(2):
        ladder, sign = tracker.sides[side], sign_of(side)
        widening = math.sqrt(max(1.0, ladder.variance)) * volatility(tracker)
        spread, excess, expected = usual * widening, sign * error - allowance(tracker, ladder) * usual, steady
        further = tracker.open_count > 0 and side == tracker.open[0].side
        if further:
            spread = _FURTHER * max(spread, view.recent_spread * view.slot_sd_ratio * panel.exposure_sd_ratio)
            excess = sign * (view.value - view.recent) if _seeks_further(tracker) else -math.inf
            expected = in_units(panel, view.recent)
        elif tracker.open_count:
            spread = frozen_spread(panel) * widening
        else:
            excess += max(0.0, sign * beyond)
        if side == UP and tracker.value == 0 and panel.scale_count > 1 and panel.views[0].slow >= 0:
            excess = min(excess, 0.0)  # a forecast that has gone below 0 does not make a rise of it
        z = clip(excess / spread, 1e18)
        rows = max(0, int(sign) * tracker.jump_rows)
        if (further or not tracker.open_count) and _is_jump(tracker, ladder, z, rows > 0):
            jump_rows = int(sign) * min(rows + 1, MOST_COUNTED)
            _note_jump(tracker, rows, expected)
        if tested:
            _bet(tracker, side, z - offset(_smallest_change(tracker, side, spread)), expected)
    if is_settled(panel):
        tracker.jump_rows = jump_rows
        if not tracker.open_count and abs(jump_rows) <= 1:
            learn_errors(tracker, clip(error / usual, 1e3))
