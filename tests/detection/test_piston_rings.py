"""Montgomery's piston rings: the means of 40 samples of five, and `cusum` of R's qcc 2.7 on them."""

import math

import numpy as np
import pytest

import meanwatch as mw

CENTRE, ERROR = 74.001176, 0.0097850386930353 / math.sqrt(5)
MEANS = """
74.0102 74.0006 74.008 74.003 74.0034 73.9956 74 73.9968 74.0042 73.998 73.9942 74.0014 73.9984 73.9902
74.006 73.9966 74.0008 74.0074 73.9982 74.0092 73.9998 74.0016 74.0024 74.0052 73.9982 74.0086 74.0022
73.9922 74.0036 73.9974 74.0072 74.0056 73.9978 74.0112 74.0126 74.004 74.0166 74.0196 74.0234 74.0128
"""
UPPER = """
1.56215612 0.930529134 1.989943292 1.906762083 1.914988502 0.1407661479 0 0 0.1910416786 0 0 0 0 0
0.6023760112 0 0 0.9223027142 0 1.333637047 0.5191948015 0.1160868887 0 0.4195607523 0 1.196525603
0.930529134 0 0.05393023447 0 0.8765988995 1.387567281 0.1160868887 1.906762083 4.01736398 4.162701844
7.187380035 10.89761545 15.47622334 17.63252905
"""
LOWER = """
0 0 0 0 0 0.7742223545 0.5429607851 1.042960251 0 0.2257765778 1.319925635 0.7687373629 0.9031063113
2.911331663 1.308955652 1.854658933 1.440582105 0 0.1800727631 0 0 0 0 0 0.1800727631 0 0 1.551187205
0.4972569704 0.8601449924 0 0 0.2714803925 0 0 0 0 0 0 0
"""


@pytest.mark.parametrize(
    ("sign", "expected", "violations"), [(1, UPPER, [37, 38, 39, 40]), (-1, LOWER, [])], ids=["up", "down"]
)
def test_the_statistic_matches_qcc(sign, expected, violations):
    design = mw.design(mw.Baseline(CENTRE, ERROR**2), CENTRE + sign * ERROR, threshold=5 * ERROR)
    run = design.run(np.array(MEANS.split(), dtype=float), "continue")
    assert run.statistic / ERROR == pytest.approx(np.array(expected.split(), dtype=float), abs=1e-8)
    assert (np.flatnonzero(run.statistic >= design.threshold) + 1).tolist() == violations
    assert [alarm.index + 1 for alarm in run.alarms] == violations[:1]


def test_scanning_the_single_rings_gives_the_same_statistic(real_data):
    found = mw.scan(
        real_data / "process" / "pistonrings.csv",
        time="sample",
        value="diameter",
        aggregate="mean",
        mean=CENTRE,
        variance=ERROR**2,
        sigmas=1,
        direction="both",
        threshold=5 * ERROR,
        after_alarm="continue",
    )
    expected = np.array((UPPER + LOWER).split(), dtype=float)
    assert found.trace["statistic"].to_numpy() / ERROR == pytest.approx(expected, abs=1e-8)
