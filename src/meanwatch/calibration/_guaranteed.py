"""The threshold for an unknown law, in units of σ with the mean at 0."""

from meanwatch.calibration._proved import proved_run_length, proved_threshold


def guaranteed_threshold(alpha: float, drift: float, lower: float, upper: float) -> float:
    return proved_threshold(alpha, drift, upper)


def worst_case_run_length(threshold: float, drift: float, lower: float, upper: float) -> float:
    return proved_run_length(threshold, drift, upper)


def fitted_threshold(alpha: float, drift: float, lower: float, upper: float) -> float:
    return proved_threshold(alpha, drift, upper)
