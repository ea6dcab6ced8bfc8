from ._defaults import STORED_DEFAULTS as STORED_DEFAULTS
from ._detectors import (
    DETECTOR_FORMAT as DETECTOR_FORMAT,
    FLEET_FORMAT as FLEET_FORMAT,
    StoredBank as StoredBank,
    StoredBaseline as StoredBaseline,
    StoredDesign as StoredDesign,
    StoredDetector as StoredDetector,
    StoredFleet as StoredFleet,
    StoredPageColumns as StoredPageColumns,
    StoredSample as StoredSample,
    StoredStep as StoredStep,
)
from ._old_pickles import (
    resolve_old_paths as resolve_old_paths,
    set_attributes as set_attributes,
    upgrade_finding as upgrade_finding,
    upgraded_adapter as upgraded_adapter,
    upgraded_fleet as upgraded_fleet,
)
from ._old_series import (
    SERIES_FORMAT as SERIES_FORMAT,
    StoredMonitor as StoredMonitor,
    StoredSeries as StoredSeries,
)
from ._records import (
    as_text as as_text,
    built_from as built_from,
    dump as dump,
    load as load,
    packed as packed,
    reading_state as reading_state,
    revived as revived,
    structured as structured,
)
from ._scans import SCAN_FORMAT as SCAN_FORMAT, StoredScan as StoredScan
from ._series import (
    CHECKPOINT_FORMAT as CHECKPOINT_FORMAT,
    MONITOR_FORMAT as MONITOR_FORMAT,
    RIVER_FORMAT as RIVER_FORMAT,
    TABLE_FORMAT as TABLE_FORMAT,
    StoredAdapter as StoredAdapter,
    StoredCheckpoint as StoredCheckpoint,
    StoredDeparture as StoredDeparture,
    StoredLiveMonitor as StoredLiveMonitor,
    StoredNumbering as StoredNumbering,
    StoredOpening as StoredOpening,
    StoredReturn as StoredReturn,
    StoredSeason as StoredSeason,
    StoredStanding as StoredStanding,
    StoredTable as StoredTable,
    StoredWaiting as StoredWaiting,
)
from ._tables import (
    StoredAlarm as StoredAlarm,
    StoredIncident as StoredIncident,
    StoredTogether as StoredTogether,
)
from ._watches import (
    FILE_FORMAT as FILE_FORMAT,
    StoredChoices as StoredChoices,
    StoredClock as StoredClock,
    StoredDelimited as StoredDelimited,
    StoredFeed as StoredFeed,
    StoredJsonLines as StoredJsonLines,
    StoredMute as StoredMute,
    StoredNumberStyle as StoredNumberStyle,
    StoredProgress as StoredProgress,
    StoredReplay as StoredReplay,
    StoredRequest as StoredRequest,
    StoredRoles as StoredRoles,
    StoredRun as StoredRun,
    StoredSettings as StoredSettings,
    StoredTables as StoredTables,
    StoredTextPosition as StoredTextPosition,
    StoredTimeStyle as StoredTimeStyle,
    StoredTurnedAway as StoredTurnedAway,
    StoredUndo as StoredUndo,
)
