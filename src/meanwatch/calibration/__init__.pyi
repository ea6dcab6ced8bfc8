from ._checks import NUMBERS as NUMBERS, checked_alpha as checked_alpha, finite as finite
from ._paper import (
    bessel_bound as bessel_bound,
    gap_ratio as gap_ratio,
    moderate_gap_delay as moderate_gap_delay,
    moderate_gap_threshold as moderate_gap_threshold,
    page_delay as page_delay,
    small_gap_delay as small_gap_delay,
    small_gap_threshold as small_gap_threshold,
    tail_bound_threshold as tail_bound_threshold,
    tilted_delay as tilted_delay,
)
from ._steps import LinearStep as LinearStep, RatioStep as RatioStep, Step as Step
from ._tilt import Tilt as Tilt, tilt as tilt
from .distributions._distribution import Distribution as Distribution
from .distributions._quadrature import weighted_points as weighted_points
from .run_lengths._run_length import exact_threshold as exact_threshold, run_length as run_length
from .worst_case._guaranteed import (
    fitted_threshold as fitted_threshold,
    guaranteed_threshold as guaranteed_threshold,
    listed_threshold as listed_threshold,
    worst_case_run_length as worst_case_run_length,
)
from .worst_case._table import tables as tables
