"""From the forecast's errors to each side's evidence of a change, allowing for what they have been like.

Some series often have spikes. A lower cap on a bet lets them pass and only delays the alarm for
a change that lasts, where a wider spread would hide it. Lowering a cap or a sum never breaks the promise.
"""

import math

from meanwatch.detection import add_bet, bet_on, cap as usual_cap, offset
from meanwatch.forecasting import (
    LARGEST,
    LONG_MEMORY,
    MEMORY,
    NEAR,
    OUTLIER,
    RUN,
    SETTLING_ROWS,
    SHORT_MEMORY,
    SMOOTH_GAIN,
    WIDER,
    Record,
    clip,
    error_gain,
    error_spread,
    excess_over_slow,
    frozen_spread,
    in_units,
    is_fitted,
    is_flat,
    is_low_exposure,
    is_settled,
    steady_level,
    to_scale,
)
from meanwatch.monitoring.auto._records import DOWN, MOST_COUNTED, UP

# Large errors that come together can raise an alarm, so they count for as much as a bet makes of them.
_LIMIT_IN_RUN = 7.0  # spreads
_CHANCE = 0.15  # spreads of bias or persistence, which chance explains

PRIOR_ROWS = 50.0  # that are taken to have been as forecast, before the first
_OUTLIER_SHARE = 0.05  # the most that outliers may add to the mean bet
_LEAST_CAP = 3.0  # the least that outliers bring the cap down to

_SUSPECT = 1.5  # the log-likelihood ratio of a step, from which a change is suspected
_NEARLY_BEST = 0.75  # a larger step that fits this well is chosen, since the forecast has followed part of it
_THIN = 0.1  # of what was expected in a suspected fall: a row that expects less cannot show it
_SLOW_LIMIT = 0.25  # slow spreads, for each squared spread of a jump: 3.8 at 0.0005 a side


def sign_of(side: int) -> float:
    """1 for a rise, -1 for a fall."""
    return 1.0 if side == UP else -1.0


def in_data(tracker: Record, value: float) -> float:
    """One of a tracker's own values, with its peers' move on this row put back."""
    return clip((value + tracker.shift) * tracker.factor - tracker.shift, LARGEST)


def in_own(tracker: Record, value: float) -> float:
    """The inverse of `in_data`."""
    return clip((value + tracker.shift) / tracker.factor - tracker.shift, LARGEST)


def volatility(tracker: Record) -> float:
    """How much wider than the forecast's spread the errors have lately been. A step adds little to it."""
    return math.sqrt(max(1.0, tracker.local_variance / WIDER))


def allowance(tracker: Record, ladder: Record) -> float:
    """The spreads that a side takes off an error: its bias, and more if errors are autocorrelated.

    That is at most 1, so that no history hides a large step.
    """
    bias = max(0.0, ladder.bias - (_CHANCE if is_fitted(tracker.panel) else 0.0))
    return float(bias + max(0.0, min(1.0, tracker.persistence - _CHANCE)))


def _learn_persistence(tracker: Record, z: float) -> None:
    up, down = tracker.sides[UP], tracker.sides[DOWN]
    centred = clip(z - (up.bias - down.bias) / 2, OUTLIER)
    own = centred / math.sqrt(max(1.0, (up.variance + down.variance) / 2))
    tracker.mean_error += (own - tracker.mean_error) * SMOOTH_GAIN
    excess = min(tracker.mean_error**2 * (2 / SMOOTH_GAIN - 1), OUTLIER**2) - 1
    tracker.persistence += (excess - tracker.persistence) * _long_gain(tracker)


def learn_errors(tracker: Record, z: float) -> None:
    """Learn from an error, in spreads, that is part of no alarm."""
    panel, gain = tracker.panel, 1 / min(tracker.count + PRIOR_ROWS, MEMORY)
    one_count = abs(z) * error_spread(panel) < 1.5 * panel.resolutions[panel.leader % 2]  # never an outlier
    for side in range(2):
        ladder, sign = tracker.sides[side], sign_of(side)
        alone = 1.0 if sign * z > tracker.rules.jump else OUTLIER  # the cap on a bet allows for a spike
        clipped = max(-OUTLIER, min(sign * z, _LIMIT_IN_RUN if sign * tracker.last_z > 1 else alone))
        if not is_low_exposure(panel) and abs(tracker.jump_rows) <= 1:
            is_outlier = sign * z > OUTLIER and not one_count
            ladder.outlier_rate += (is_outlier - ladder.outlier_rate) * _long_gain(tracker)
        ladder.bias += (clipped - ladder.bias) * gain
        ladder.variance += (clipped * clipped - ladder.variance) * gain
    z = clip(z, tracker.rules.jump / 2 * volatility(tracker))  # so that one spike adds little
    tracker.local_variance += ((z - tracker.last_z) ** 2 / 2 - tracker.local_variance) / SHORT_MEMORY
    tracker.last_z = z
    _learn_persistence(tracker, z)


def _long_gain(tracker: Record) -> float:
    return float(1 / min(tracker.count + PRIOR_ROWS, LONG_MEMORY))


def _cap(tracker: Record, ladder: Record) -> float:
    """If one row was asked to be enough, it stays so."""
    rules, rate = tracker.rules, ladder.outlier_rate - _long_gain(tracker)  # one outlier does not count
    cap = usual_cap(1 / rules.threshold, rules.confirm)
    if rules.confirm > 1 and cap * rate > _OUTLIER_SHARE:
        cap = min(cap, max(_LEAST_CAP, _OUTLIER_SHARE / rate))
    return float(cap)


def wait_for_outliers(tracker: Record, ladder: Record, z: float, before: float) -> None:
    """After a bet, keep fewer than `confirm` outliers from raising an alarm on top of chance evidence.

    They take nothing from the statistic as it was `before` the bet.
    """
    rules, outlier = tracker.rules, z > OUTLIER
    has_evidence = ladder.fits[tracker.rung_count - 1] > 0
    ladder.outliers = min(ladder.outliers + outlier, MOST_COUNTED) if has_evidence else 0
    if outlier and ladder.outliers < min(rules.confirm, MOST_COUNTED):
        most = max(before, rules.threshold / math.sqrt(ladder.cap))  # a capped sum, a row before its alarm
        if ladder.statistic > most:
            for rung in range(len(ladder.sums)):
                ladder.sums[rung] *= most / ladder.statistic
            ladder.statistic = most


def review_caps(tracker: Record, calm: bool) -> None:
    """Let the counts of bursts decay over a run length. A change under way must not lower its own cap."""
    if tracker.count % SHORT_MEMORY == 0:  # a power costs too much for every value
        for side in range(2):
            ladder = tracker.sides[side]
            ladder.bursts /= 1 + SHORT_MEMORY / tracker.rules.threshold
            if calm:
                ladder.cap = _cap(tracker, ladder)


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
