from ._clock import (
    DAY as DAY,
    KINDS_IN_WORDS as KINDS_IN_WORDS,
    SECOND as SECOND,
    Clock as Clock,
    ClockKind as ClockKind,
    as_moment as as_moment,
    as_tick as as_tick,
    wider_clock as wider_clock,
    zone_name as zone_name,
)
from ._holidays import HolidayCalendar as HolidayCalendar
from ._spacing import (
    RECENT_TIMES as RECENT_TIMES,
    gap_notes as gap_notes,
    latest_times as latest_times,
    longest_pause as longest_pause,
    longest_pauses as longest_pauses,
    median_steps as median_steps,
    reliable_times as reliable_times,
    usual_spacing as usual_spacing,
)
from ._spans import (
    EARLIEST as EARLIEST,
    YEAR as YEAR,
    Duration as Duration,
    in_words as in_words,
    parse_duration as parse_duration,
    parse_stretch as parse_stretch,
    stretches_in as stretches_in,
)
from ._stacked import NO_ROWS as NO_ROWS, Rows as Rows, Stacked as Stacked, joined as joined, part as part
from ._tidy import Tidy as Tidy
