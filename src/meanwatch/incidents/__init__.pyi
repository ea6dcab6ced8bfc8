from ._comparing import place_and_rest as place_and_rest
from ._incident import Change as Change, Incident as Incident, by_urgency as by_urgency
from ._table import Table as Table
