"""Which settings can be run on many series at once, and by what."""

from meanwatch.monitoring._settings import Settings
from meanwatch.monitoring.bulk._columns import Results, Stacked
from meanwatch.monitoring.bulk._fixed import run_fixed
from meanwatch.series import Clock


def suits(settings: Settings) -> bool:
    """Whether the kernels know these settings."""
    if settings.auto:
        return True
    usual = (settings.method or "mct", settings.threshold, settings.cap) == ("mct", "guaranteed", "auto")
    contrary = (settings.sigmas or 0) < 0 and settings.direction == "up"
    others = settings.stated or settings.season or contrary
    return usual and not others and settings.after_alarm in ("hold", "continue")


def run_together(rows: Stacked, settings: Settings, clock: Clock) -> Results | None:
    """For settings that suit. `clock` is that of the prepared rows."""
    if not settings.auto:
        return run_fixed(rows, settings, clock)
    from meanwatch.monitoring.bulk._tracking import run_auto

    return run_auto(rows, settings, clock)
