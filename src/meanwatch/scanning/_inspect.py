"""A table as it would be tested: read and prepared, with no baseline needed."""

from dataclasses import replace

import numpy as np

from meanwatch._errors import MeanwatchError
from meanwatch.monitoring import Settings, States, first_windows, fit_season, prepare
from meanwatch.scanning._scan import in_zone, table_extent, table_notes
from meanwatch.series import Tidy, gap_notes


def prepare_table(tidy: Tidy, settings: Settings) -> Tidy:
    """Every series prepared, with the remarks that preparing makes."""
    tidy = in_zone(tidy, settings)
    extent, clock = table_extent(tidy, settings), settings.preparation.clock(tidy.clock)
    states = States(settings, len(tidy.keys))
    with np.errstate(invalid="ignore"):
        rows, failures = prepare(states, tidy.stacked(), tidy.clock, True, extent)
    if failures:
        raise MeanwatchError(next(iter(failures.values())))
    gaps, notes, skipped = gap_notes(rows, clock), {}, dict(tidy.skipped)
    for place, preparer in states.preparers.items():
        notes[place] = tidy.series_notes.get(place, []) + preparer.notes(tidy.clock, True, extent)
        notes[place] += [gaps[place]] if place in gaps else []
    if period := settings.fixed_season:
        windows = first_windows(states, rows, clock)
        for place in states.preparers:
            times, values, _ = rows.rows(place)
            try:
                season = fit_season(*windows.rows(place)[:2], period, clock)[0]
                values[:] = season.remove(times, values, period, clock)
            except MeanwatchError as error:
                skipped.setdefault(place, str(error))
    tidy = replace(tidy, starts=rows.starts, times=rows.times, values=rows.values, divisors=None, clock=clock)
    return replace(tidy, skipped=skipped, series_notes=notes, notes=table_notes(tidy, settings))
