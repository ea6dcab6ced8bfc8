from ._api import ScanResult as ScanResult, scan as scan
from ._findings import Findings as Findings
from ._frames import (
    TABLES as TABLES,
    alarm_table as alarm_table,
    column_names as column_names,
    columns_of as columns_of,
    flat_table as flat_table,
    key_names as key_names,
    keys_of as keys_of,
    series_table as series_table,
    with_keys as with_keys,
    with_times as with_times,
)
from ._scan import (
    in_zone as in_zone,
    prepare_table as prepare_table,
    scan_each as scan_each,
    scan_table as scan_table,
    table_notes as table_notes,
)
from ._series import (
    MODEL_KEYS as MODEL_KEYS,
    TEST_KEYS as TEST_KEYS,
    Episode as Episode,
    Finding as Finding,
    SeriesFindings as SeriesFindings,
    model_data as model_data,
    nothing_found as nothing_found,
    tests_data as tests_data,
)
from ._together import no_shared_times as no_shared_times
