from ._designs import (
    check_stated as check_stated,
    level_toward as level_toward,
    series_alpha as series_alpha,
    side_of_level as side_of_level,
)
from ._event import AutoDesign as AutoDesign, Event as Event, Standing as Standing
from ._keywords import (
    in_python as in_python,
    python_errors as python_errors,
    show_settings as show_settings,
    takes as takes,
)
from ._monitor import Monitor as Monitor, MonitorEvent as MonitorEvent
from ._outcome import Outcome as Outcome, TestedRows as TestedRows, Tests as Tests
from ._series_monitor import NOT_BACK as NOT_BACK, SeriesMonitor as SeriesMonitor
from ._setting import Setting as Setting
from ._settings import SETTINGS as SETTINGS, Settings as Settings
from ._tally import (
    RemarkTally as RemarkTally,
    kind_of as kind_of,
    shown_status as shown_status,
    tally_statuses as tally_statuses,
)
from ._window import Window as Window
from .bulk._columns import Results as Results, Stacked as Stacked
from .bulk._fixed import run_fixed as run_fixed, suits as suits
from .bulk._tracking import run_auto as run_auto
from .fixed._baseline_tests import BaselineTests as BaselineTests, fit_season as fit_season
