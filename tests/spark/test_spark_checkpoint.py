"""The checkpoint's one field as format 1 wrote it. Every later release must carry on from it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meanwatch as mw
from meanwatch.monitoring._settings import Settings
from meanwatch.series._clock import SECOND, Clock

pytestmark = pytest.mark.slow
SAMPLE = Path(__file__).with_name("checkpoint-1.json")
CHOICES = {"time": "t", "value": "x", "smooth": 2, "baseline_rows": 100, "threshold": 20}
STEPS = np.arange(300)
VALUES = STEPS * STEPS % 7 + 4.0 * ((STEPS >= 165) & (STEPS < 220))


class Stored:
    """The part of Spark's `GroupState` that is used."""

    def __init__(self, text):
        self.exists, self.get = text is not None, (text,)

    def update(self, row):
        self.get = row


def advance(state, start, stop):
    from meanwatch.spark._plan import Plan
    from meanwatch.spark._stream import _COLUMNS, _advance

    rows = pd.DataFrame({"time": STEPS * SECOND, "value_0": VALUES, "text_0": False})[start:stop]
    return list(
        _advance(
            Plan(Settings.of(**CHOICES), Clock("number")), False, None, list(_COLUMNS), ("",), [rows], state
        )
    )


def test_a_checkpoint_of_format_1_carries_on_in_the_middle_of_a_rise():
    (events,) = advance(Stored(SAMPLE.read_text()), 170, 300)
    (alarm,) = mw.scan(pd.DataFrame({"t": STEPS, "x": VALUES}), **CHOICES).alarms.itertuples()
    assert alarm.onset < 170 <= alarm.time
    assert (events["time"] // SECOND).tolist() == [alarm.time, alarm.cleared]
    assert (events["onset"] // SECOND).tolist() == [alarm.onset] * 2
