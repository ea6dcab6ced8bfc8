"""From the forecast's errors to each side's evidence of a change."""

import math

from meanwatch.detection import add_bet, bet_on, offset
from meanwatch.forecasting import (
    NEAR,
    OUTLIER,
    RUN,
    SETTLING_ROWS,
    WIDER,
    Record,
    clip,
    error_gain,
    excess_over_slow,
    frozen_spread,
    in_units,
    is_flat,
    is_settled,
    steady_level,
    to_scale,
)
from meanwatch.monitoring.auto._confirming import wait_for_outliers
from meanwatch.monitoring.auto._errors import allowance, in_data, learn_errors, sign_of, volatility
from meanwatch.monitoring.auto._records import DOWN, MOST_COUNTED, UP

_SUSPECT = 1.5  # the log-likelihood ratio of a step, from which a change is suspected
_NEARLY_BEST = 0.75  # a larger step that fits this well is chosen, since the forecast has followed part of it
_THIN = 0.1  # of what was expected in a suspected fall: a row that expects less cannot show it
_SLOW_LIMIT = 0.25  # slow spreads, for each squared spread of a jump: 3.8 at 0.0005 a side


def restart(ladder: Record) -> None:
    """Forget a side's evidence."""
    ladder.statistic, ladder.outliers = 0.0, 0
    for rung in range(len(ladder.sums)):
        ladder.sums[rung] = ladder.fits[rung] = 0.0


def best_rung(tracker: Record, ladder: Record) -> int:
    """The rung whose step fits the latest rows best. Its onset is the side's."""
    best = 0
    for rung in range(1, tracker.rung_count):
        best = rung if ladder.fits[rung] > _NEARLY_BEST * ladder.fits[best] else best
    return best


def is_calm(tracker: Record) -> bool:
    """Whether the value is in no jump, and no side has evidence of a change."""
    up, down = tracker.sides[UP], tracker.sides[DOWN]
    most = max(up.fits[best_rung(tracker, up)], down.fits[best_rung(tracker, down)])
    return bool(most <= _SUSPECT and tracker.jump_rows == 0)


def suspects_step(tracker: Record) -> bool:
    """Whether a step of 2 spreads or more is so likely that nothing should adapt to it."""
    for rung in range(tracker.rung_count):
        fit = max(tracker.sides[UP].fits[rung], tracker.sides[DOWN].fits[rung])
        if tracker.rules.depths[rung] <= 1 and fit > OUTLIER * tracker.rules.depths[rung]:
            return True
    return False


def _smallest_change(tracker: Record, side: int, spread: float) -> float:
    """The smallest change that matters, in spreads."""
    rules, panel = tracker.rules, tracker.panel
    if rules.factor == 0:
        return float(rules.sigmas)
    outward = (side == UP) == (tracker.expected > 0)
    level = tracker.expected * rules.factor if outward else tracker.expected / rules.factor
    scale = panel.leader % 2
    return min(abs(to_scale(panel, scale, level) - to_scale(panel, scale, tracker.expected)) / spread, 1e15)


def _fit_steps(tracker: Record, ladder: Record, z: float, expected: float) -> None:
    """Each rung dates a step of its own size, by a CUSUM that no one row can sway much."""
    for rung in range(tracker.rung_count):
        size = 2 / tracker.rules.depths[rung]
        kept = 1.0 if ladder.fits[rung] > 0 else 0.0
        ladder.onsets[rung] = ladder.onsets[rung] if kept else tracker.panel.time
        ladder.fits[rung] = max(0.0, ladder.fits[rung] + size * clip(z - size / 2, NEAR))
        ladder.rows[rung] = kept * ladder.rows[rung] + 1
        ladder.seen[rung] = kept * ladder.seen[rung] + tracker.given
        ladder.expected[rung] = kept * ladder.expected[rung] + in_data(tracker, expected)


def _bet(tracker: Record, ladder: Record, z: float) -> None:
    rules, statistic = tracker.rules, 0.0
    for rung in range(tracker.rung_count):
        statistic += add_bet(bet_on(z, rules.depths[rung], ladder.cap), rung, rules.weights, ladder.sums)
    before, ladder.statistic = ladder.statistic, statistic
    wait_for_outliers(tracker, ladder, z, before)


def _is_jump(tracker: Record, ladder: Record, z: float, begun: bool) -> bool:
    """Whether the row lies so far out that the forecast should not follow it.

    One row must be beyond any noise. Less will do once a jump has begun, where there is no noise, and where
    a few rows together are as unlikely. That takes more, the more closely the leader follows the data.
    """
    if z <= NEAR:
        return False
    view, jump = tracker.panel.views[tracker.panel.leader], tracker.rules.jump
    gain = error_gain(view, view.best)
    steep = ladder.fits[best_rung(tracker, ladder)] * (1 - gain) > jump * jump / 2
    return bool(begun or z > jump or is_flat(tracker.panel) or steep)


def _hides_fall(tracker: Record) -> bool:
    """Whether a large fall is suspected that this row cannot show, as between the runs of a daily job."""
    ladder, top = tracker.sides[DOWN], tracker.rung_count - 1
    thin = max(0.0, in_data(tracker, tracker.expected)) * ladder.rows[top] < _THIN * ladder.expected[top]
    halved = ladder.fits[top] > 0 and ladder.seen[top] < ladder.expected[top] / 2
    return bool(halved and thin and tracker.panel.scale_count > 1)


def _further_step(tracker: Record, sign: float, spread: float) -> float:
    """How far the value has gone on from where the data were, but not to a level that an open alarm left."""
    view = tracker.panel.views[tracker.panel.leader]
    excess = sign * (view.value - view.recent) if tracker.panel.recent_rows >= SETTLING_ROWS else -math.inf
    for index in range(tracker.open_count):
        alarm = tracker.open[index]
        if sign != sign_of(alarm.side):
            excess = min(excess, sign * (steady_level(view) + alarm.before - view.value) - NEAR * spread)
    return float(excess)


def weigh(tracker: Record, error: float, usual: float, steady: float, tested: bool) -> None:
    """Bet on the row in both directions, if it is tested, and note whether it is part of a jump.

    `error` and `usual` are the forecast's error and spread on its scale, and `steady` is the value that
    was expected before any suspected change. In an alarm, each side bets on a further step.
    """
    panel, oldest = tracker.panel, tracker.open[0]
    view, jump_rows = panel.views[panel.leader], 0
    beyond = excess_over_slow(panel, view.value - error, _SLOW_LIMIT * tracker.rules.jump**2)
    panel.hides_fall, tracker.error, tracker.evidence = _hides_fall(tracker), error / usual, 0.0
    for side in range(1 if panel.hides_fall else 2):
        ladder, sign = tracker.sides[side], sign_of(side)
        widening = math.sqrt(max(1.0, ladder.variance)) * volatility(tracker)
        spread, excess, expected = usual * widening, sign * error - allowance(tracker, ladder) * usual, steady
        if tracker.open_count:
            past = excess - max(0.0, sign * oldest.before) if side != oldest.side else -math.inf
            spread = WIDER * max(spread, view.recent_spread * view.slot_sd_ratio * panel.exposure_sd_ratio)
            excess, expected = _further_step(tracker, sign, spread), in_units(panel, view.recent)
            about_old = max(spread, frozen_spread(panel) * widening)
            if past * spread > excess * about_old:  # a change from the old level
                spread, excess, expected = about_old, past, steady
        else:
            excess += max(0.0, sign * beyond)
        if side == UP and tracker.given == 0 and panel.scale_count > 1 and panel.views[0].slow >= 0:
            excess = min(excess, 0.0)  # a forecast that has gone below 0 does not make a rise of it
        z, rows = clip(excess / spread, 1e18), max(0, int(sign) * tracker.jump_rows)
        beyond_smallest = z - offset(_smallest_change(tracker, side, spread))
        tracker.evidence += sign * max(0.0, z)
        _fit_steps(tracker, ladder, beyond_smallest, expected)
        if _is_jump(tracker, ladder, z, rows > 0):
            jump_rows = int(sign) * min(rows + 1, MOST_COUNTED)
        if tested:
            _bet(tracker, ladder, beyond_smallest)
    if is_settled(panel):
        tracker.jump_rows = jump_rows
        if not tracker.open_count and abs(jump_rows) < RUN:
            learn_errors(tracker, tracker.error)
