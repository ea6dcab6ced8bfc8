from ._events import (
    event_record as event_record,
    incident_record as incident_record,
    series_name as series_name,
    utc_label as utc_label,
)
from ._http import Address as Address
from ._plan import Plan as Plan
from ._real_time import Stop as Stop, on_signals as on_signals, ticks_of as ticks_of, unix_time as unix_time
from ._run import Watch as Watch
from .live._feeding import feed as feed
from .live._states import LiveStates as LiveStates, Update as Update
from .many._check import check_config as check_config
from .many._config import read_config as read_config
from .many._supervisor import run_config as run_config
from .notify._apprise import AppriseTarget as AppriseTarget
from .notify._message import readable as readable
from .notify._programs import Alertmanager as Alertmanager, Webhook as Webhook
from .notify._target import Target as Target
from .showing._metrics import metrics_text as metrics_text, serving_metrics as serving_metrics
from .showing._view import MonitorView as MonitorView, view_of as view_of
from .state._series import upgrade_live as upgrade_live
from .state._status import URGENCY as URGENCY, read_status as read_status
from .upkeep._by_hand import drop_messages as drop_messages, request as request, reset_state as reset_state
from .upkeep._replaying import recover_state as recover_state
