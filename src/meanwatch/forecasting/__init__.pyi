from ._calendar import cycle_ticks as cycle_ticks
from ._fixed_season import (
    FEWEST_PERIODS as FEWEST_PERIODS,
    FixedSeason as FixedSeason,
    periods_covered as periods_covered,
)
from ._forecast import (
    error_spread as error_spread,
    has_strayed as has_strayed,
    in_units as in_units,
    is_correlated as is_correlated,
    is_fitted as is_fitted,
    is_flat as is_flat,
    is_settled as is_settled,
    next_level as next_level,
    overreach as overreach,
    standing_spread as standing_spread,
    steady_level as steady_level,
    widening_ahead as widening_ahead,
)
from ._noise import is_thin as is_thin, learn_grain as learn_grain, set_floors as set_floors
from ._panel import is_weekly as is_weekly, learn as learn, observe as observe, predict as predict
from ._records import (
    BYTE as BYTE,
    PANEL as PANEL,
    POSITIVE as POSITIVE,
    REAL as REAL,
    SLOT as SLOT,
    WHOLE as WHOLE,
    Field as Field,
    Record as Record,
    clip as clip,
    record as record,
)
from ._scales import LARGEST as LARGEST, from_scale as from_scale, stretch as stretch, to_scale as to_scale
from ._seasons import candidates as candidates, season_name as season_name
from ._standing import (
    SETTLING_ROWS as SETTLING_ROWS,
    go_back as go_back,
    move as move,
    resume as resume,
    stand_still as stand_still,
)
from ._starting import (
    centre_and_spread as centre_and_spread,
    empty_table as empty_table,
    set_levels as set_levels,
    start as start,
    usual_spacing as usual_spacing,
)
from ._storing import Part as Part, has_view as has_view, is_sound as is_sound, panel_parts as panel_parts
from ._summary import (
    drifts as drifts,
    seasons_in_use as seasons_in_use,
    trends_and_correlations as trends_and_correlations,
)
