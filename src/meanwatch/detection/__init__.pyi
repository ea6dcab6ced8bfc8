from ._baseline import (
    FLAT_STEP as FLAT_STEP,
    Baseline as Baseline,
    check_length as check_length,
    count_size as count_size,
    facing as facing,
    fit_values as fit_values,
    moved_to as moved_to,
    wild_positions as wild_positions,
    with_step as with_step,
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
from ._fitted import (
    FEWEST_VALUES as FEWEST_VALUES,
    Sample as Sample,
    automatic_cap as automatic_cap,
    count_sizes as count_sizes,
    inflation as inflation,
    moments_of as moments_of,
    nearest_supported as nearest_supported,
    quantile as quantile,
    serial_correlation as serial_correlation,
    support as support,
)
from ._fleet import Fleet as Fleet, FleetAlarm as FleetAlarm, FleetAlarms as FleetAlarms
from ._level import SIGNS as SIGNS, deviation_of as deviation_of
from ._rules import checked_rule as checked_rule
from ._run import Alarm as Alarm, Run as Run
from ._wild import may_be_wild as may_be_wild, tame_range as tame_range, tame_ranges as tame_ranges
from .evaluation._comparing import (
    Comparison as Comparison,
    RuleRow as RuleRow,
    compare_rules as compare_rules,
)
from .evaluation._evaluating import (
    THRESHOLDS as THRESHOLDS,
    Evaluation as Evaluation,
    Point as Point,
    evaluate as evaluate,
    with_simulation as with_simulation,
)
from .evaluation._simulating import Simulated as Simulated
from .methods._bets import (
    advance as advance,
    cap as cap,
    leading_rung as leading_rung,
    offset as offset,
    rungs as rungs,
)
from .methods._choice import start as start
from .methods._cusum_kernel import load_kernel as load_kernel, next_sum as next_sum
from .methods._method import Method as Method
