from ._constants import (
    FARTHEST as FARTHEST,
    FEWEST as FEWEST,
    HORIZON as HORIZON,
    LONG_MEMORY as LONG_MEMORY,
    MEMORY as MEMORY,
    NEAR as NEAR,
    OUTLIER as OUTLIER,
    RUN as RUN,
    SHORT_MEMORY as SHORT_MEMORY,
    WIDER as WIDER,
)
from ._fixed_season import (
    FEWEST_PERIODS as FEWEST_PERIODS,
    FixedSeason as FixedSeason,
    periods_covered as periods_covered,
)
from ._forecast import (
    drifts as drifts,
    error_spread as error_spread,
    excess_over_slow as excess_over_slow,
    frozen_spread as frozen_spread,
    in_units as in_units,
    is_fitted as is_fitted,
    is_flat as is_flat,
    is_settled as is_settled,
    next_level as next_level,
    own_spread as own_spread,
    seasons_in_use as seasons_in_use,
    steady_level as steady_level,
    trends_and_correlations as trends_and_correlations,
    widening_ahead as widening_ahead,
)
from ._freezing import (
    SETTLING_ROWS as SETTLING_ROWS,
    freeze as freeze,
    move_level as move_level,
    ramp_slope as ramp_slope,
    restore_level as restore_level,
    resume as resume,
)
from ._members import (
    MARGIN as MARGIN,
    MOST_REGRET as MOST_REGRET,
    SMOOTH_GAIN as SMOOTH_GAIN,
    error_gain as error_gain,
    inverse_t_density as inverse_t_density,
    loss as loss,
)
from ._noise import (
    LARGEST as LARGEST,
    SMALL_MSE as SMALL_MSE,
    from_scale as from_scale,
    is_low_exposure as is_low_exposure,
    jacobian as jacobian,
    learn_resolution as learn_resolution,
    set_floors as set_floors,
    to_scale as to_scale,
)
from ._panel import (
    are_sound as are_sound,
    centre_and_spread as centre_and_spread,
    have_views as have_views,
    is_weekly as is_weekly,
    learn as learn,
    observe as observe,
    predict as predict,
    start as start,
    usual_spacings as usual_spacings,
)
from ._patterns import (
    LEARNT_CYCLES as LEARNT_CYCLES,
    Season as Season,
    candidates as candidates,
    cycle_ticks as cycle_ticks,
    season_name as season_name,
)
from ._records import (
    BYTE as BYTE,
    PANEL as PANEL,
    POSITIVE as POSITIVE,
    REAL as REAL,
    SLOT as SLOT,
    WHOLE as WHOLE,
    Field as Field,
    Part as Part,
    Record as Record,
    are_sound_slots as are_sound_slots,
    clip as clip,
    panel_parts as panel_parts,
    record as record,
    slots_needed as slots_needed,
)
