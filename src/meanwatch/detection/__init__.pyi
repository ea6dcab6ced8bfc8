from ._baseline import (
    Baseline as Baseline,
    check_length as check_length,
    draft_of as draft_of,
    fit_values as fit_values,
    too_short as too_short,
)
from ._checks import (
    UNBOUNDED as UNBOUNDED,
    accepted_range as accepted_range,
    as_float as as_float,
    checked_bounds as checked_bounds,
    refusal as refusal,
)
from ._design import Design as Design
from ._designing import checked_cap as checked_cap, design as design, page as page
from ._detector import Detector as Detector
from ._draft import (
    DRAFT as DRAFT,
    NO_SPREAD as NO_SPREAD,
    PROMISES as PROMISES,
    SIGNS as SIGNS,
    Draft as Draft,
    add_step as add_step,
    choose_level as choose_level,
    complete_from_tables as complete_from_tables,
    refit_flat as refit_flat,
)
from ._evaluating import (
    THRESHOLDS as THRESHOLDS,
    Comparison as Comparison,
    Evaluation as Evaluation,
    Point as Point,
    RuleRow as RuleRow,
    Simulated as Simulated,
    compare_rules as compare_rules,
    evaluate as evaluate,
    with_simulation as with_simulation,
)
from ._finishing import checked_rule as checked_rule, default_design as default_design, finish as finish
from ._fitted import (
    FEWEST_VALUES as FEWEST_VALUES,
    UNSQUARABLE as UNSQUARABLE,
    count_sizes as count_sizes,
    fit_rows as fit_rows,
    inflation as inflation,
    quantile as quantile,
    serial_correlation as serial_correlation,
    without_wild as without_wild,
)
from ._fleet import Fleet as Fleet, FleetAlarm as FleetAlarm, FleetAlarms as FleetAlarms
from ._remarks import level_notes as level_notes, refusal_of as refusal_of, threshold_notes as threshold_notes
from ._run import Alarm as Alarm, Run as Run
from .methods._bets import (
    add_bet as add_bet,
    advance as advance,
    bet_on as bet_on,
    cap as cap,
    leading_rung as leading_rung,
    offset as offset,
    review as review,
    rungs as rungs,
)
from .methods._cusum import after_alarm as after_alarm, next_sum as next_sum
from .methods._ladder import LadderStep as LadderStep
from .methods._method import Method as Method
