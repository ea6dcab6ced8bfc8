from ._batch import Extent as Extent, prepare as prepare
from ._event import (
    Event as Event,
    Standing as Standing,
    Test as Test,
    alpha_refusal as alpha_refusal,
    series_alphas as series_alphas,
)
from ._keywords import (
    in_python as in_python,
    python_errors as python_errors,
    show_settings as show_settings,
    takes as takes,
)
from ._monitor import Monitor as Monitor, MonitorEvent as MonitorEvent
from ._routine import (
    Outcome as Outcome,
    Prepared as Prepared,
    Stretch as Stretch,
    feed as feed,
    first_windows as first_windows,
    prepare_rows as prepare_rows,
    run_tests as run_tests,
)
from ._setting import Setting as Setting
from ._settings import SETTINGS as SETTINGS, Settings as Settings
from ._summary import (
    ALARM as ALARM,
    DOUBTS as DOUBTS,
    IN_INCIDENT as IN_INCIDENT,
    NOT_BACK as NOT_BACK,
    SHIFTED as SHIFTED,
    STATUSES as STATUSES,
    SUMMARY as SUMMARY,
    RemarkTally as RemarkTally,
    Tests as Tests,
    accept as accept,
    alarms_on as alarms_on,
    doubts as doubts,
    is_away as is_away,
    kind_of as kind_of,
    missing as missing,
    row_remarks as row_remarks,
    running_tests as running_tests,
    shown_status as shown_status,
    standing as standing,
    statuses as statuses,
    summaries as summaries,
    tally_statuses as tally_statuses,
    test_remarks as test_remarks,
    tests_of as tests_of,
)
from .auto._records import ERRORS as ERRORS, FILLED as FILLED, UNSAVED as UNSAVED
from .fixed._designing import as_draft as as_draft, check_stated as check_stated, level_for as level_for
from .fixed._fitting import fit_season as fit_season
from .state._records import NEVER as NEVER, VALUES as VALUES, Record as Record, columns as columns
from .state._states import States as States
from .state._storing import (
    as_json as as_json,
    from_json as from_json,
    restore as restore,
    restore_one as restore_one,
    save as save,
    save_piece as save_piece,
    upgrade_auto as upgrade_auto,
    upgrade_fixed as upgrade_fixed,
    upgrade_series as upgrade_series,
)
